package round

import (
	"cmp"
	"context"
	"iter"
	"math/bits"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/scan"
	"github.com/xlcs/xlcs/internal/text"
	"github.com/xlcs/xlcs/spill"
)

// Survivors reduces the shuffle and returns the windows that stay live. When the
// width is 1, these are exactly the windows of the surviving records.
func (s *Shuffle) Survivors(ctx context.Context) (Set, error) {
	scope, store := s.runner.Ledger.Scope(), s.runner.Scratch.NewStore()
	defer scope.Close()
	defer store.Close()
	marks, err := s.newMarks(scope, store)
	if err != nil {
		return Set{}, err
	}
	if err := s.Reduce(ctx, marks.add); err != nil {
		return Set{}, err
	}
	builder, err := s.runner.NewBuilder(s.census.Length)
	if err != nil {
		return Set{}, err
	}
	return builder.Finish(intersect(s.census.Spans(), marks.ranges(ctx), builder.Add))
}

// marks puts survivors, which come in no order, back into corpus order.
//
// A few are sorted. Once there are many, they go into a bitmap, provided that
// there is room for one whose cells are narrow beside the records.
type marks struct {
	sorter *spill.Sorter[text.Range]
	few    int64 // how many the sorter takes before the bitmap is used

	bitmap   []uint64
	cellBits int
	inBitmap bool
}

func (s *Shuffle) newMarks(scope *budget.Ledger, store *spill.Store) (*marks, error) {
	r, m := s.runner, &marks{}
	size, memory := r.Text.Shape().Size, r.Share(3, 64*budget.MiB)
	for m.cellBits = max(0, bits.Len(uint(s.Keying.Width))-6); size>>m.cellBits/8 > memory; {
		m.cellBits++
	}
	var err error
	if 1<<m.cellBits <= (s.Keying.Width+1)/2 {
		if m.bitmap, err = budget.Make[uint64](scope, int(size>>m.cellBits/64+1)); err != nil {
			return nil, err
		}
		memory = min(memory/8, 2*budget.MiB)
	}
	memory = min(memory, 16*s.Records)
	m.few = memory / 16
	m.sorter, err = spill.NewSorter(store, scope, memory, func(a, b text.Range) int { return cmp.Compare(a.Start, b.Start) })
	return m, err
}

func (m *marks) add(survivors []Survivor) error {
	m.inBitmap = m.inBitmap || m.bitmap != nil && m.sorter.Len()+int64(len(survivors)) > m.few
	for i := range survivors {
		r := text.Range{Start: survivors[i].Start, End: survivors[i].End()}
		if m.inBitmap {
			m.paint(r)
		} else if err := m.sorter.Add(r); err != nil {
			return err
		}
	}
	return nil
}

func (m *marks) paint(r text.Range) {
	first, last := uint64(r.Start>>m.cellBits), uint64((r.End-1)>>m.cellBits)
	mask := ^uint64(0) << (first % 64)
	for word := first / 64; word < last/64; word++ {
		m.bitmap[word] |= mask
		mask = ^uint64(0)
	}
	m.bitmap[last/64] |= mask & (^uint64(0) >> (63 - last%64))
}

// ranges yields disjoint ranges that cover the survivors, in order.
func (m *marks) ranges(ctx context.Context) iter.Seq2[text.Range, error] {
	if !m.inBitmap {
		return m.sorter.Sorted(ctx)
	}
	return func(yield func(text.Range, error) bool) {
		for r, err := range m.sorter.Sorted(ctx) {
			if err != nil {
				yield(r, err)
				return
			}
			m.paint(r)
		}
		for start := m.next(0, 0); start < 64*int64(len(m.bitmap)); {
			end := m.next(start, ^uint64(0))
			if !yield(text.Range{Start: start << m.cellBits, End: end << m.cellBits}, nil) {
				return
			}
			start = m.next(end, 0)
		}
	}
}

// next returns the first cell from a given one whose bit differs from skip's.
func (m *marks) next(cell int64, skip uint64) int64 {
	for ; cell < 64*int64(len(m.bitmap)); cell = cell | 63 + 1 {
		if differ := (m.bitmap[cell/64] ^ skip) >> (cell % 64); differ != 0 {
			return cell + int64(bits.TrailingZeros64(differ))
		}
	}
	return cell
}

// intersect adds each longest part of a span that the ranges cover.
func intersect(spans iter.Seq2[scan.Span, error], ranges iter.Seq2[text.Range, error], add func(scan.Span) error) error {
	next, stop := iter.Pull2(spans)
	defer stop()
	var span scan.Span
	cover := func(r text.Range) error {
		for r.Len() > 0 {
			for span.End <= r.Start {
				following, err, ok := next()
				if !ok || err != nil {
					return err
				}
				span = following
			}
			part := scan.Span{Start: max(span.Start, r.Start), End: min(span.End, r.End), Document: span.Document}
			if r.Start = span.End; part.Len() > 0 {
				if err := add(part); err != nil {
					return err
				}
			}
		}
		return nil
	}
	var open text.Range
	for r, err := range ranges {
		if err == nil && r.Start > open.End {
			err, open.Start = cover(open), r.Start
		}
		if open.End = r.End; err != nil {
			return err
		}
	}
	return cover(open)
}
