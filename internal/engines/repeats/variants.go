package repeats

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"hash/maphash"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
)

// A variant is the runs of a group that have the same text.
type variant struct {
	first, end uint32 // of its runs in the group
	// Its text is [start, limit) in the buffer, and its minimizer is at anchor.
	start, anchor, limit uint32
	rank                 [2]uint32 // among the variants, by their text on each side of the minimizer
	census
}

// A census sums up some copies of a window.
type census struct {
	least     int64  // of their positions; in a variant, those of the minimizers
	documents uint32 // at least as many as they are in, and 1 only if they are in one
	document  uint32 // the last
}

func (c *census) add(more census) {
	if c.documents == 0 || more.least < c.least {
		c.least = more.least
	}
	if c.documents == 0 || more.documents > 1 || more.document != c.document {
		c.documents = uint32(min(int64(c.documents)+int64(more.documents), math.MaxUint32))
	}
	c.document = more.document
}

// A brancher finds the branches in a group. Two windows are equal if they agree on both sides
// of the minimizer. So a class that branches on one side is a part of a node in the trie of
// the texts on that side, and its variants are neighbours in the order of the other side.
type brancher struct {
	variants []variant
	sorted   [2][]uint32 // the variants, by their text on each side
	shared   []uint32    // how many bytes of whole characters each of those shares with the one before
	node     []member    // some variants, each below its rank on the other side
}

// newBrancher takes about a seventh of the size of a worker's text.
func newBrancher(arrays *budget.Batch, size int) brancher {
	const textPerVariant = 512
	count := max(leastRuns, size/textPerVariant)
	return brancher{
		variants: budget.Take[variant](arrays, count), sorted: [2][]uint32{budget.Take[uint32](arrays, count), budget.Take[uint32](arrays, count)},
		shared: budget.Take[uint32](arrays, count), node: budget.Take[member](arrays, count),
	}
}

// findBranchesIn adds the branches of a group of runs with one key. It returns false, and
// adds none, if the variants are too many.
func (w *worker) findBranchesIn(group []member, d division) bool {
	if len(group) < w.documents || !slices.ContainsFunc(group, func(m member) bool { return w.runs[m.index()].document != w.runs[group[0].index()].document }) {
		return true
	}
	if !w.findVariants(group) {
		return false
	}
	for side := range w.sorted {
		sorted := w.sorted[side][:len(w.variants)]
		for i := range sorted {
			sorted[i] = uint32(i)
		}
		slices.SortFunc(sorted, func(i, j uint32) int { return w.compareOn(Side(side), &w.variants[i], &w.variants[j]) })
		for rank, i := range sorted {
			w.variants[i].rank[side] = uint32(rank)
		}
	}
	for side := range w.sorted {
		t := trie{worker: w, group: group, side: Side(side), width: w.schemes[d.scheme].Width}
		for rank := 1; rank < len(w.variants); rank++ {
			x, y := t.variantAt(rank-1), t.variantAt(rank)
			w.shared[rank] = uint32(t.wholeCharacters(x, w.commonOn(t.side, x, y)))
		}
		t.visit(0, len(w.variants), -1)
	}
	return true
}

// findVariants sorts the runs of a group into variants, and reports whether those fit.
func (w *worker) findVariants(group []member) bool {
	for i, m := range group {
		start, end := w.bounds(&w.runs[m.index()])
		group[i] = member(maphash.Bytes(w.runSeed, w.text[start:end])<<32) | member(m.index())
	}
	slices.Sort(group)
	w.variants = w.variants[:0]
	var last *run
	var v *variant
	for i, m := range group {
		r := &w.runs[m.index()]
		start, end := w.bounds(r)
		if last == nil || r.head != last.head || r.tail != last.tail || r.minimizer != last.minimizer || !bytes.Equal(w.text[start:end], w.text[v.start:v.limit]) {
			if len(w.variants) == cap(w.variants) {
				return false
			}
			w.variants = append(w.variants, variant{first: uint32(i), start: uint32(start), anchor: r.at + r.minimizer, limit: uint32(end)})
			v = &w.variants[len(w.variants)-1]
		}
		v.add(census{least: r.place + int64(r.minimizer), documents: 1, document: r.document})
		last, v.end = r, uint32(i+1)
	}
	return true
}

// textOn returns the text of a variant before its minimizer, or from it on.
func (w *worker) textOn(side Side, v *variant) []byte {
	if side == Left {
		return w.text[v.start:v.anchor]
	}
	return w.text[v.anchor:v.limit]
}

func (w *worker) commonOn(side Side, x, y *variant) int {
	if side == Left {
		return text.CommonSuffix(w.textOn(side, x), w.textOn(side, y))
	}
	return text.CommonPrefix(w.textOn(side, x), w.textOn(side, y))
}

// compareOn orders variants by their text on one side, read away from the minimizer.
func (w *worker) compareOn(side Side, x, y *variant) int {
	a, b := w.textOn(side, x), w.textOn(side, y)
	if side == Right {
		return bytes.Compare(a, b)
	}
	if n := text.CommonSuffix(a, b); n < min(len(a), len(b)) {
		return cmp.Compare(a[len(a)-1-n], b[len(b)-1-n])
	}
	return cmp.Compare(len(a), len(b))
}

// A trie is that of the texts of a group's variants on one side.
type trie struct {
	*worker
	group []member
	side  Side
	width int
}

func (t *trie) variantAt(rank int) *variant { return &t.variants[t.sorted[t.side][rank]] }

// wholeCharacters cuts a length of a variant's text on the trie's side to end between characters.
func (t *trie) wholeCharacters(v *variant, length int) int {
	switch {
	case t.context == 1:
	case t.side == Right:
		length -= text.PartialTail(t.text[v.anchor:][:length])
	default:
		for length > 0 && !utf8.RuneStart(t.text[int(v.anchor)-length]) {
			length--
		}
	}
	return length
}

// visit adds the branches at and below the node of the variants with the ranks [from, to).
func (t *trie) visit(from, to, parent int) {
	first := t.variantAt(from)
	depth := len(t.textOn(t.side, first)) // which is that of a window only where a segment ends
	if to-from > 1 {
		depth = int(slices.Min(t.shared[from+1 : to]))
	}
	offset, deepest := depth, t.width-1 // of the windows before the minimizer
	if t.side == Right {
		offset, deepest = t.length-depth, t.length
	}
	if depth > deepest || depth == parent {
		return
	}
	if offset < t.width {
		t.addClasses(from, to, offset)
	}
	for child, end := from, from+1; to-from > 1 && end <= to; end++ {
		if end == to || int(t.shared[end]) == depth {
			t.visit(child, end, depth)
			child = end
		}
	}
}

// addClasses adds the branches among the windows at some offset in the variants of a node.
func (t *trie) addClasses(from, to, offset int) {
	other, length := Right, t.length-offset
	if t.side == Right {
		other, length = Left, offset
	}
	node := t.node[:0]
	for _, i := range t.sorted[t.side][from:to] {
		v := &t.variants[i]
		if r := &t.runs[t.group[v.first].index()]; offset <= int(r.minimizer) && int(r.minimizer)-offset < int(r.windows) {
			node = append(node, member(v.rank[other])<<32|member(i))
		}
	}
	slices.Sort(node)
	for len(node) > 0 {
		n := 1
		for n < len(node) && t.commonOn(other, &t.variants[node[0].index()], &t.variants[node[n].index()]) >= length {
			n++
		}
		t.addClass(node[:n], offset)
		node = node[n:]
	}
}

// addClass adds the windows at some offset in some variants, which are equal, if they branch.
func (t *trie) addClass(class []member, offset int) {
	var all census
	var f fork
	for _, m := range class {
		v := &t.variants[m.index()]
		r := &t.runs[t.group[v.first].index()]
		all.add(v.census)
		f.add(t.neighbour(t.side, r, int(r.minimizer)-offset))
	}
	if !f.branches || int(all.documents) < t.documents {
		return
	}
	for _, m := range class {
		v := &t.variants[m.index()]
		r := &t.runs[t.group[v.first].index()]
		window := int(r.minimizer) - offset
		next := t.branchAt(t.side, r, window, all.least-int64(offset))
		for _, m := range t.group[v.first:v.end] {
			r := &t.runs[m.index()]
			next.Position, next.Document = r.place+int64(window), r.document
			t.addBranch(t.side, next)
		}
	}
}

// A fork tells whether the characters beside the copies of a window differ.
type fork struct {
	first         int32
	met, branches bool
}

func (f *fork) add(c int32) {
	if !f.met {
		f.first, f.met = c, true
	}
	f.branches = f.branches || c != f.first || c == NoCharacter
}

// withinCharacter is the neighbour of a window that splits a character on that side.
const withinCharacter = -2

// neighbour returns the character on one side of a window of a run.
func (w *worker) neighbour(side Side, r *run, window int) int32 {
	first, limit := w.bounds(r)
	start := int(r.at) + window
	end := start + w.length
	switch {
	case side == Left && start == first, side == Right && end == limit:
		return NoCharacter
	case side == Left && w.context == 1:
		return int32(w.text[start-1])
	case w.context == 1:
		return int32(w.text[end])
	case side == Left && utf8.RuneStart(w.text[start]):
		c, _ := utf8.DecodeLastRune(w.text[first:start])
		return c
	case side == Right && utf8.RuneStart(w.text[end]):
		c, _ := utf8.DecodeRune(w.text[end:limit])
		return c
	}
	return withinCharacter
}

// branchAt returns the branch at a window of a run, whose first copy is at some position.
func (w *worker) branchAt(side Side, r *run, window int, least int64) Branch {
	b := Branch{Position: r.place + int64(window), Character: w.neighbour(side, r, window), Document: r.document}
	if side == Left {
		_, limit := w.bounds(r)
		for at := int(r.at) + window + w.length; w.context > 1 && at < limit && !utf8.RuneStart(w.text[at]); at++ {
			b.Class = (b.Class<<6 | int64(w.text[at]&0x3f)) & (1<<restBits - 1)
		}
		b.Class |= least << restBits
	}
	return b
}

// findBranchesOfOne adds the branches of a series of any size, whose runs are single windows.
// If those are not all equal, it splits the series.
func (w *worker) findBranchesOfOne(ctx context.Context, s *series, d division) error {
	var all census
	var forks [2]fork
	window, equal := w.page[:0], true
	err := w.eachRun(ctx, s, func(int) (int, error) {
		if !equal {
			return 0, errDiffer
		}
		return margin, nil
	}, func(r *run) {
		if all.documents == 0 {
			window = append(window, w.text[r.at:][:w.length]...)
		}
		equal = equal && bytes.HasPrefix(w.text[r.at:], window)
		all.add(census{least: r.place, documents: 1, document: r.document})
		forks[Left].add(w.neighbour(Left, r, 0))
		forks[Right].add(w.neighbour(Right, r, 0))
	})
	if errors.Is(err, errDiffer) {
		return w.split(ctx, s, d, d.scheme)
	}
	if err != nil || int(all.documents) < w.documents {
		return err
	}
	return w.eachRun(ctx, s, w.atStart, func(r *run) {
		for side, f := range forks {
			if f.branches {
				w.addBranch(Side(side), w.branchAt(Side(side), r, 0, all.least))
			}
		}
	})
}
