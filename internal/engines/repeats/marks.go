package repeats

import (
	"context"
	"encoding/binary"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/spill"
)

// marks holds the marked ranges of the job's text, divided into stripes by position. A
// page is pairs of varints: the gap since the range before, and the length.
type marks struct {
	stripes []*series
	stripe  int64       // the positions in each; a power of two
	failed  atomic.Bool // some are lost
}

const (
	mostStripes = 256
	markPage    = 32 * budget.KiB
	// A mark in memory is its position, and below that one less than its length in so many bits.
	lengthBits = 14
)

func (s *search) newMarks(store *spill.Store, saved []*spill.Blocks) (*marks, error) {
	if s.branches != nil {
		return s.newBranchLists(store, saved)
	}
	m, size := &marks{stripe: s.stripe}, s.size-s.start
	for size > m.stripe*mostStripes {
		m.stripe *= 2
	}
	var kept *arena
	if s.mayKeep() {
		memory, err := budget.Make[byte](s.Ledger, int(min(s.Ledger.Available()/16, size+budget.KiB)))
		if err != nil {
			return nil, err
		}
		kept = &arena{memory: memory}
	}
	m.stripes = newSeries(int((size-1)/m.stripe)+1, store, kept)
	for i, blocks := range saved {
		m.stripes[i].blocks.Join(blocks)
	}
	return m, nil
}

// A marker gathers the marks of one worker.
type marker struct {
	open     text.Range // which the next mark may extend
	pending  []uint64
	spare    []uint64 // for sorting them
	markPage []byte
}

func newMarker(arrays *budget.Batch, size int) marker {
	return marker{pending: budget.Take[uint64](arrays, size)[:0], spare: budget.Take[uint64](arrays, size), markPage: budget.Take[byte](arrays, markPage)}
}

// mark marks a part of the buffer, in which positions run as they do in a forward run.
func (w *worker) mark(r *run, start, end int) {
	offset := r.place - int64(r.at) - w.start
	w.markRange(text.Range{Start: offset + int64(start), End: offset + int64(end) + int64(r.span)})
}

func (w *worker) markRange(next text.Range) {
	if w.open.Start <= next.Start && next.Start <= w.open.End {
		w.open.End = max(w.open.End, next.End)
		return
	}
	w.closeMark()
	w.open = next
}

func (w *worker) closeMark() {
	for r := w.open; r.Len() > 0; {
		end := min(r.End, r.Start+1<<lengthBits, r.Start|(w.marks.stripe-1)+1)
		if w.pending = append(w.pending, uint64(r.Start<<lengthBits|(end-r.Start-1))); len(w.pending) == cap(w.pending) {
			w.writeMarks()
		}
		r.Start = end
	}
	w.open = text.Range{}
}

func (w *worker) flushMarks() {
	w.closeMark()
	w.writeMarks()
	w.flushBranches()
}

func unpackMark(mark uint64) text.Range {
	start := int64(mark >> lengthBits)
	return text.Range{Start: start, End: start + int64(mark&(1<<lengthBits-1)) + 1}
}

// sortMarks sorts marks by position, and returns whichever of the two arrays then holds them.
func sortMarks(marks, spare []uint64) []uint64 {
	const digitBits = 10
	var ends [1 << digitBits]uint32
	if len(marks) < len(ends) {
		slices.Sort(marks)
		return marks
	}
	for shift, top := lengthBits, bits.Len64(slices.Max(marks)); shift < top; shift += digitBits {
		clear(ends[:])
		for _, mark := range marks {
			ends[mark>>shift%(1<<digitBits)]++
		}
		var sum uint32
		for digit, count := range ends {
			ends[digit], sum = sum, sum+count
		}
		for _, mark := range marks {
			end := &ends[mark>>shift%(1<<digitBits)]
			spare[*end] = mark
			*end++
		}
		marks, spare = spare, marks
	}
	return marks
}

func (w *worker) writeMarks() {
	m := w.marks
	for rest := sortMarks(w.pending, w.spare[:len(w.pending)]); len(rest) > 0; {
		stripe := unpackMark(rest[0]).Start / m.stripe
		page, last, limit := w.markPage[:0], int64(0), (stripe+1)*m.stripe
		for len(rest) > 0 && unpackMark(rest[0]).Start < limit && len(page)+2*binary.MaxVarintLen64 <= cap(page) {
			r := unpackMark(rest[0])
			for ; len(rest) > 0 && unpackMark(rest[0]).Start <= min(r.End, limit-1); rest = rest[1:] {
				r.End = max(r.End, unpackMark(rest[0]).End)
			}
			page = binary.AppendUvarint(binary.AppendUvarint(page, uint64(r.Start-last)), uint64(r.Len()))
			last = r.End
		}
		if err := m.stripes[stripe].add(&w.codec, page, 0); err != nil {
			m.failed.Store(true)
			w.fail(err)
		}
	}
	w.pending = w.pending[:0]
}

// eachMark visits the ranges of a stripe, whose pages it reads into some memory.
func eachMark(ctx context.Context, stripe *series, c *codec, memory []byte, visit func(text.Range)) error {
	return stripe.each(ctx, c, func() []byte { return memory }, func(page []byte) error {
		for list, end := varints(page), int64(0); len(list) > 0; {
			start := end + int64(list.next())
			end = start + int64(list.next())
			visit(text.Range{Start: start, End: end})
		}
		return nil
	})
}
