package dawg

import "github.com/xlcs/xlcs/internal/base/budget"

// A set is the paper's "size" node: the colours below a node, and their number.
//
// The paper takes the sets that it unites to be disjoint, but in a graph the children
// of a node can share a document. So a set is a digital search tree, which branches
// on one bit of the colour at each level, and finds a colour in O(log m) steps.
type set struct{ root, size int32 }

// A member is a node of such a tree. Index 0 is no member.
type member struct {
	colour int32
	below  [2]int32
}

// A setPool holds the members of all sets.
type setPool struct {
	members []member
	unused  int32 // the first of a list, which below[0] links

	moved, copied int64 // colours, from one set to another
}

func setPoolCost(members int64) int64 { return budget.Cost[member](members + 1) }

func newSetPool(members int64, batch *budget.Batch) setPool {
	all := budget.Take[member](batch, int(members+1))
	return setPool{members: all[:min(1, len(all))]}
}

// add puts a colour in a set, unless it is there.
func (p *setPool) add(to *set, colour int32) {
	link := &to.root
	for path := colour; *link != 0; path >>= 1 {
		if p.members[*link].colour == colour {
			return
		}
		link = &p.members[*link].below[path&1]
	}
	at := p.unused
	if at == 0 {
		at, p.members = int32(len(p.members)), p.members[:len(p.members)+1]
	}
	p.unused = p.members[at].below[0]
	p.members[at], *link = member{colour: colour}, at
	to.size++
}

// copy adds the colours of the tree at root to another set.
func (p *setPool) copy(to *set, root int32) {
	if root == 0 {
		return
	}
	m := p.members[root]
	p.copied++
	p.add(to, m.colour)
	p.copy(to, m.below[0])
	p.copy(to, m.below[1])
}

// move is like copy, but takes the tree apart, and so needs no more members.
func (p *setPool) move(to *set, root int32) {
	if root == 0 {
		return
	}
	m := p.members[root]
	p.members[root].below[0], p.unused = p.unused, root
	p.moved++
	p.add(to, m.colour)
	p.move(to, m.below[0])
	p.move(to, m.below[1])
}
