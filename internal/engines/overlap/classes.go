package overlap

import (
	"cmp"
	"context"
	"math/rand/v2"

	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/engines/repeats"
	"github.com/xlcs/xlcs/spill"
)

// A start is a place where a match may begin. The starts of a group have the same text up to
// their next entries in the outline.
type start struct {
	parent   int64 // the number of the group that it was split from
	common   int64 // the entries in which it agrees with the pivot there
	position int64
	entry    int64
	document uint32
	// after is its own character where it differs from the pivot.
	before, after character
}

func compareStarts(a, b start) int {
	switch {
	case a.parent != b.parent:
		return cmp.Compare(a.parent, b.parent)
	case a.common != b.common:
		return cmp.Compare(a.common, b.common)
	case a.after != b.after:
		return cmp.Compare(a.after, b.after)
	}
	return cmp.Compare(a.position, b.position)
}

// A classSolver finds the matches that begin with one class of windows after another. Like a
// [solver] it compares a group with a pivot and then splits it, but it compares outlines and
// only to the right. It is for one goroutine.
type classSolver struct {
	*search
	outlineReader
	length int64 // of the windows
	random *rand.Rand

	starts    spillBuffer[start] // the group, in text order
	documents int
	document  uint32 // that of the last start
	// usual is the character before most of the starts, if there is one, and lead its votes (Boyer and Moore).
	usual character
	lead  int64
	kth   kthLargest

	splits     int64
	split      *spill.Sorter[start] // the groups that were split off; nil if there are none
	sorterSize int64

	reporter *reporter
	found    spillBuffer[finding] // since the last commit
}

// newClassSolver returns a solver that takes about size bytes, and its tables.
func (s *search) newClassSolver(w *worker, o *outline, wanted band, size int64) *classSolver {
	part := min(size, s.SolverSize) / 64
	c := &classSolver{
		search: s, length: wanted.Start, random: rand.New(rand.NewPCG(s.Seed, 0)),
		outlineReader: o.newReader(w, min(size-34*part, max(o.entries.size, 8*o.firsts.size, 30*part))),
		starts:        newSpillBuffer[start](w, 4*part),
		kth:           kthLargest{k: int64(s.MinDocs), values: newSpillBuffer[int64](w, part)},
		sorterSize:    3 * part, // twice, and six times for a list
		found:         newSpillBuffer[finding](w, 2*part),
	}
	c.reporter = newReporter(w, s.Job, wanted, 2*part, c.found.add)
	return c
}

// solveList solves the classes of a list that the results lack.
func (c *classSolver) solveList(ctx context.Context, branches *repeats.Branches, list int, out *results) error {
	class := out.next(list)
	if class == listSolved {
		return nil
	}
	w := c.worker
	w.ctx, w.store = ctx, c.Scratch.NewStore()
	defer w.store.Close()
	sorter, err := spill.NewSorter(w.store, w.batch.Ledger, 6*c.sorterSize, func(a, b repeats.Branch) int {
		if a.Class != b.Class {
			return cmp.Compare(a.Class, b.Class)
		}
		return cmp.Compare(a.Position, b.Position)
	})
	if err != nil {
		return err
	}
	defer sorter.Close()
	err = branches.Each(ctx, w.batch.Ledger, repeats.Left, list, func(b repeats.Branch) error {
		if b.Class < class {
			return nil
		}
		return sorter.Add(b)
	})
	if err != nil {
		return err
	}
	uncommitted, last := int64(0), int64(noPosition)
	for b, err := range sorter.Sorted(ctx) {
		if err == nil && b.Class != class {
			c.solveGroup()
			if class = b.Class; uncommitted >= c.Stride {
				c.commit(out, list, class)
				uncommitted = 0
			}
		}
		if w.setErr(err); w.err != nil {
			return w.err
		}
		if b.Position != last {
			c.add(start{position: b.Position, entry: c.find(b.Position), document: b.Document, before: character(b.Character)})
		}
		uncommitted, last = uncommitted+1, b.Position
	}
	c.solveGroup()
	c.commit(out, list, listSolved)
	return w.err
}

// commit solves the groups that were split off, and adds to the results what was found in a
// list's classes before next.
func (c *classSolver) commit(out *results, list int, next int64) {
	for c.split != nil && c.worker.err == nil {
		groups, last := c.split, start{}
		c.split = nil
		for s, err := range groups.Sorted(c.worker.ctx) {
			if c.worker.setErr(err); c.worker.err != nil {
				break
			}
			if s.parent != last.parent || s.common != last.common || s.after != last.after {
				c.solveGroup()
			}
			last, s.entry = s, s.entry+s.common+1
			c.add(s)
		}
		c.solveGroup()
		groups.Close()
	}
	if c.worker.err == nil {
		c.worker.setErr(out.commit(c.worker.ctx, list, next, c.found.values))
	}
	c.found.reset()
}

func (c *classSolver) add(s start) {
	if c.starts.length == 0 || s.document != c.document {
		c.documents, c.document = c.documents+1, s.document
	}
	switch {
	case c.lead == 0:
		c.usual, c.lead = s.before, 1
	case s.before == c.usual:
		c.lead++
	default:
		c.lead--
	}
	c.starts.add(s)
}

// isUnusual reports whether a start differs on the left from the usual ones. A string whose
// starts all follow the same character is no match, so every match has an unusual one.
func (c *classSolver) isUnusual(s *start) bool { return s.before != c.usual || s.before == noCharacter }

// solveGroup solves and empties the group.
func (c *classSolver) solveGroup() {
	if c.documents >= c.MinDocs && c.worker.running() {
		var pivot start
		var unusual int64
		for s := range c.starts.all() {
			if c.isUnusual(s) {
				if unusual++; unusual == 1 || c.random.Int64N(unusual) == 0 {
					pivot = *s
				}
			}
		}
		if unusual > 0 {
			c.solveAround(pivot, unusual > 1)
		}
	}
	c.starts.reset()
	c.documents, c.lead = 0, 0
}

// solveAround reports the longest shared string at the pivot if it is a match, and splits off
// the groups that may hold other matches.
func (c *classSolver) solveAround(pivot start, mayHoldMore bool) {
	shared := c.compare(pivot)
	if c.worker.err != nil {
		return
	}
	length := c.position(pivot.entry+shared, pivot.position) - pivot.position + c.length
	if after := c.character(pivot.entry + shared); c.reporter.begin(length) {
		for s := range c.starts.all() {
			if s.common > shared {
				c.reporter.add(s.position, c.segmentOf(s), [2]character{s.before, after})
			} else if s.common == shared {
				c.reporter.add(s.position, c.segmentOf(s), [2]character{s.before, s.after})
			}
		}
		c.reporter.finish()
	}
	if mayHoldMore && c.starts.length > int64(c.MinDocs) {
		c.splitOff(shared)
	}
}

// compare compares each start with the pivot, and returns the entries that d documents share with it.
func (c *classSolver) compare(pivot start) int64 {
	// In periodic text a start lies within what the one before has in common with the pivot. The
	// pivot's outline equals itself at that distance for at least so many entries.
	var distance, periodic int64
	var previous start
	c.kth.reset()
	c.starts.update(func(s *start) {
		if s.position == pivot.position {
			s.common, s.after = unbounded, noCharacter
		} else {
			var known int64
			if step := s.entry - previous.entry; 0 < step && step < previous.common && c.worker.running() {
				if step != distance {
					distance, periodic = step, 0
				}
				periodic += c.common(pivot.entry+periodic, pivot.entry+step+periodic, previous.common-step-periodic)
				known = min(periodic, previous.common-step)
			}
			s.common = known + c.common(s.entry+known, pivot.entry+known, unbounded)
			s.after, previous = c.character(s.entry+s.common), *s
		}
		c.kth.add(int(s.document), s.common)
	})
	return c.kth.result()
}

// segmentOf returns as much of a start's segment as the reporter needs.
func (c *classSolver) segmentOf(s *start) text.Segment {
	if !c.stranded {
		return text.Segment{Document: int(s.document)}
	}
	segment, err := c.Text.SegmentAt(s.position)
	c.worker.setErr(err)
	return segment
}

// splitOff makes new groups of the starts that differ from the pivot in the same way. It leaves
// out most of those that have no unusual start.
func (c *classSolver) splitOff(shared int64) {
	var filter [16]uint64
	bit := func(s *start) (*uint64, uint64) {
		i := hashIndex(s.common<<characterBits+int64(s.after), 64*len(filter))
		return &filter[i/64], 1 << (i % 64)
	}
	goesOn := func(s *start) bool { return s.common <= shared && s.after != noCharacter }
	for s := range c.starts.all() {
		if goesOn(s) && c.isUnusual(s) {
			word, mask := bit(s)
			*word |= mask
		}
	}
	c.splits++
	for s := range c.starts.all() {
		if word, mask := bit(s); *word&mask == 0 || !goesOn(s) {
			continue
		}
		if c.split == nil && c.worker.err == nil {
			c.split, c.worker.err = spill.NewSorter(c.worker.store, c.worker.batch.Ledger, c.sorterSize, compareStarts)
		}
		if c.worker.err != nil {
			return
		}
		next := *s
		next.parent = c.splits
		c.worker.err = c.split.Add(next)
	}
}
