package lookup

import (
	"context"
	"iter"
	"math"
	"sync/atomic"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/internal/store/minimizers"
)

// candidates are the blocks of an index in which a query has hits.
//
// They are kept by cells of consecutive blocks. A cell is one block unless the index is
// too large for that. A match may run through neighbouring cells, which then form a
// stretch and are read together.
type candidates struct {
	x       *index.Index
	threads int

	base, end int64 // the range of the blocks that have minimizers
	shift     int   // a cell has 1<<shift blocks
	cells     int

	chosen  bitmap // must be read, whatever is settled
	crosses bitmap // has a hit that crosses the end of a block
	joined  bitmap // must be normalized with the cell before

	// Each cell has a list of the keys that hit it. Index 0 ends a list.
	heads []int32
	links []link
	used  atomic.Int64
}

type link struct{ key, next int32 }

// cellCost bounds the bytes of a cell: the head of its list, and its bits.
const cellCost = 5

// newCandidates takes about so much memory for its cells, until the ledger is closed. It has no lists.
func newCandidates(ctx context.Context, x *index.Index, ledger *budget.Ledger, memory int64, threads int) (*candidates, error) {
	c := &candidates{x: x, threads: max(threads, 1), base: math.MaxInt64}
	for _, r := range x.Runs {
		c.base, c.end = min(c.base, r.FirstBlock), max(c.end, r.EndBlock)
	}
	c.base = min(c.base, c.end)
	for (c.end-c.base)>>c.shift > min(max(memory/cellCost, 1), largestTable) {
		c.shift++
	}
	c.cells = c.cell(c.end) + 1
	arrays := budget.Batch{Ledger: ledger}
	c.chosen, c.crosses, c.joined = newBitmap(&arrays, c.cells), newBitmap(&arrays, c.cells), newBitmap(&arrays, c.cells)
	if c.heads = budget.Take[int32](&arrays, c.cells); arrays.Err != nil {
		return nil, arrays.Err
	}
	return c, x.RunError(minimizers.Joined(ctx, x.RunFiles(), x.Runs, func(block int64) { c.joined.add(c.cell(block)) }))
}

func (c *candidates) cell(block int64) int { return int((block - c.base) >> c.shift) }

// holds reports whether a block is in some cell.
func (c *candidates) holds(block int64) bool { return c.base <= block && block < c.end }

// block returns the first block of a cell.
func (c *candidates) block(cell int) int64 { return min(c.base+int64(cell)<<c.shift, c.end) }

// makeLists gives so much memory to the lists.
func (c *candidates) makeLists(ledger *budget.Ledger, memory int64) (err error) {
	c.links, err = budget.Make[link](ledger, int(min(max(memory, 0)/8, largestTable)))
	return err
}

// forget readies the cells for another text.
func (c *candidates) forget() {
	clear(c.chosen)
	clear(c.crosses)
	clear(c.heads)
	c.used.Store(0)
}

// choose makes sure that the blocks in which some fingerprints have hits are read.
func (c *candidates) choose(ctx context.Context, fingerprints []uint64) error {
	return c.find(ctx, fingerprints, func(_ int32, block int64) bool {
		c.chosen.add(c.cell(block))
		return true
	})
}

// enter notes that a key hits a block. If the lists are full, the block is chosen.
func (c *candidates) enter(key int32, block int64) {
	if cell := c.cell(block); !c.chosen.has(cell) {
		if at := c.used.Add(1); at < int64(len(c.links)) {
			c.links[at] = link{key, atomic.SwapInt32(&c.heads[cell], int32(at))}
		} else {
			c.chosen.add(cell)
		}
	}
}

// find is [minimizers.Find] on all threads, of which one has all the hits of a fingerprint.
// It notes the hits that cross.
func (c *candidates) find(ctx context.Context, fingerprints []uint64, visit func(i int32, block int64) bool) error {
	const fewest = 256 // that are worth a thread
	tasks := min(c.threads, len(fingerprints)/fewest+1, mostFinders)
	return parallel.For(ctx, tasks, tasks, func(ctx context.Context, _, task int) error {
		first, end := len(fingerprints)*task/tasks, len(fingerprints)*(task+1)/tasks
		return c.x.RunError(minimizers.Find(ctx, c.x.RunFiles(), c.x.Runs, fingerprints[first:end], func(i int, hit minimizers.Hit) bool {
			if hit.Crosses {
				c.crosses.add(c.cell(hit.Block))
			}
			return visit(int32(first+i), hit.Block)
		}))
	})
}

// list enters all the hits of some keys of a table.
func (c *candidates) list(ctx context.Context, t *table, isWanted func(key int32) bool) error {
	var keys [findBatch]int32
	var fingerprints [findBatch]uint64
	for key := int32(0); int(key) < len(t.fingerprints); {
		count := 0
		for ; int(key) < len(t.fingerprints) && count < findBatch; key++ {
			if isWanted(key) {
				keys[count], fingerprints[count] = key, t.fingerprints[key]
				count++
			}
		}
		err := c.find(ctx, fingerprints[:count], func(i int32, block int64) bool {
			c.enter(keys[i], block)
			return true
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// count adds up the hits of each fingerprint, as far as manyHits.
func (c *candidates) count(ctx context.Context, fingerprints []uint64, hits []int32) error {
	return c.find(ctx, fingerprints, func(i int32, _ int64) bool {
		hits[i] = min(hits[i]+1, manyHits)
		return hits[i] < manyHits
	})
}

const (
	manyHits = 1 << 12
	// findBatch is the most keys that list looks up at once.
	findBatch = 8 << 10
)

// mostFinders bounds the threads of find, and so its heap.
const mostFinders = 8

// follows reports whether a cell is in the stretch of the one before.
func (c *candidates) follows(cell int) bool {
	return cell > 0 && cell < c.cells && (c.joined.has(cell) || c.crosses.has(cell) && c.crosses.has(cell-1))
}

// stretchEnd returns the first cell after that of a stretch.
func (c *candidates) stretchEnd(cell int) int {
	for cell++; c.follows(cell); {
		cell++
	}
	return cell
}

func (c *candidates) isChosen(first, end int) bool { return c.chosen.next(first, end, true) < end }

// needed reports whether one of some cells is chosen, or is hit by a key that is not settled.
func (c *candidates) needed(first, end int, isSettled func(key int32) bool) bool {
	if c.isChosen(first, end) {
		return true
	}
	for key := range c.keys(first, end) {
		if !isSettled(key) {
			return true
		}
	}
	return false
}

// keys yields the lists of some cells.
func (c *candidates) keys(first, end int) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for _, at := range c.heads[first:end] {
			for ; at != 0; at = c.links[at].next {
				if !yield(c.links[at].key) {
					return
				}
			}
		}
	}
}
