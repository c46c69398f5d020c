package dawg

import (
	"context"
	"slices"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/engines/inmemory"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/trie"
)

// Compact returns the method of the paper's section 3. It takes 156 bytes for each
// byte beside the text itself.
//
// The paper claims O(n) time. Its copies do come to at most n colours: a node's set is
// copied once for each edge into it that is not on its longest path, that edge is the
// first such one for a suffix in each of the set's documents, and there are n suffixes.
// But moving the smaller set into the larger moves O(n log m) colours, which random text
// reaches. Each is looked up in O(log m) steps, so the time is O(n log² m).
func Compact() inmemory.Counter {
	return inmemory.Counter{
		// With at most 256 MiB of text, 32 bits number the edges.
		Method: inmemory.Method{Name: "cdawg", MaxSize: 256 * budget.MiB, Cost: compactCost, BytesPerSecond: 5e5},
		Count: func(ctx context.Context, t *text.Memory, ledger *budget.Ledger, meter *progress.Meter) (inmemory.Longest, error) {
			return new(edgeCount).run(ctx, t, ledger, meter)
		},
	}
}

// mostMembers bounds the documents in the sets that exist at one time. The graph unfolds
// into the suffix tree. There, the nodes that are done and whose parents are not have
// no leaf in common, so their sets have n members at most. One more set is being made.
func mostMembers(size, colours int64) int64 { return size + colours }

func compactCost(shape text.Shape, _ engine.Query) int64 {
	colours := inmemory.MaxColours(shape)
	// The stack takes the place of the graph's temporary array, and the sets that of the stack's.
	return trie.DAWGCost(shape.Size) + inmemory.ColoursCost(shape) + graphCost(shape.Size) + budget.Cost[set](2*shape.Size+1) +
		setPoolCost(mostMembers(shape.Size, colours)) + inmemory.LongestCost(shape)
}

// An edgeCount is the state of the paper's CountNumBis.
type edgeCount struct {
	graph *prunedGraph
	setPool
	sets []set // for each node, until its last parent takes it
}

func (c *edgeCount) run(ctx context.Context, t *text.Memory, ledger *budget.Ledger, meter *progress.Meter) (inmemory.Longest, error) {
	plain, err := build(ctx, t, ledger, meter)
	if err != nil {
		return nil, err
	}
	meter.Begin("counting documents", 0)
	batch := budget.Batch{Ledger: ledger}
	colours := inmemory.NewColours(t, &batch)
	longest := inmemory.NewLongest(colours.Count, &batch)
	c.setPool = newSetPool(mostMembers(int64(len(t.Bytes)), int64(colours.Count)), &batch)
	if batch.Err != nil {
		return nil, batch.Err
	}
	if c.graph, err = newPrunedGraph(ctx, plain, t, colours, ledger); err != nil {
		return nil, err
	}
	stack, err := c.graph.stack(ctx, ledger)
	if err != nil {
		return nil, err
	}
	if c.sets, err = budget.Make[set](ledger, plain.States()); err != nil {
		return nil, err
	}
	// The initial node is the empty string, and needs no count.
	for i, node := range slices.Backward(stack[1:]) {
		if inmemory.Cancelled(ctx, i) {
			return nil, ctx.Err()
		}
		length := plain.Length(trie.State(node))
		longest.OfferBytes(t, c.unite(node), int(c.graph.ends[node])-length, length)
	}
	return longest, nil
}

// unite is the paper's StringD test and UnionD, and returns num. The set of a child
// moves to its last parent, and is copied for the others. Of the sets that move, the
// largest is taken whole.
func (c *edgeCount) unite(node int32) int32 {
	g, largest := c.graph, int32(trie.Initial) // which has no set
	for at := g.edges[node]; at != empty; at = g.cells[at].next {
		if child := g.cells[at].value; child >= 0 && g.parents[child] == 1 && c.sets[child].size > c.sets[largest].size {
			largest = child
		}
	}
	united := &c.sets[node]
	*united, c.sets[largest] = c.sets[largest], set{}
	for at := g.edges[node]; at != empty; at = g.cells[at].next {
		child := g.cells[at].value
		if child < 0 {
			c.add(united, ^child)
		} else if g.parents[child]--; g.parents[child] > 0 {
			c.copy(united, c.sets[child].root)
		} else {
			c.move(united, c.sets[child].root)
		}
	}
	return united.size
}

// stack returns the nodes in breadth-first order, each at its last visit. The paper
// enters a node at every visit and deletes the entry before; we enter it once, when
// its last parent is reached.
func (g *prunedGraph) stack(ctx context.Context, ledger *budget.Ledger) ([]int32, error) {
	batch := budget.Batch{Ledger: ledger}
	nodes, visits := budget.Take[int32](&batch, g.States()), budget.Take[int32](&batch, g.States())
	if batch.Err != nil {
		return nil, batch.Err
	}
	defer budget.Free(ledger, visits)
	nodes = append(nodes[:0], int32(trie.Initial))
	for i := 0; i < len(nodes) && !inmemory.Cancelled(ctx, i); i++ {
		for at := g.edges[nodes[i]]; at != empty; at = g.cells[at].next {
			if child := g.cells[at].value; child >= 0 {
				if visits[child]++; visits[child] == g.parents[child] {
					nodes = append(nodes, child)
				}
			}
		}
	}
	return nodes, ctx.Err()
}
