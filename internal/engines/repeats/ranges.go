package repeats

import (
	"cmp"
	"context"
	"math/bits"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
)

// emitRanges sets a bit for each marked byte, some positions at a time, and emits the
// stretches of set bits within each segment.
func (s *search) emitRanges(ctx context.Context, emit func(text.Range) error) error {
	size := s.size - s.start
	s.Meter.Begin("listing ranges", size)
	arrays := budget.Batch{Ledger: s.Ledger}
	c := codec{stored: budget.Take[byte](&arrays, storedSize(markPage))}
	page := budget.Take[byte](&arrays, markPage)
	marked := bitmap(budget.Take[uint64](&arrays, int(min(min(size, s.marks.stripe)/64, s.Ledger.Available()/16)+1)))
	if arrays.Err != nil {
		return arrays.Err
	}
	out := joiner{text: s.Text, emit: emit}
	for from := int64(0); from < size; {
		stripe := from / s.marks.stripe
		to := min(size, from+64*int64(len(marked)), (stripe+1)*s.marks.stripe)
		clear(marked)
		err := eachMark(ctx, s.marks.stripes[stripe], &c, page, func(r text.Range) {
			marked.set(max(r.Start, from)-from, min(r.End, to)-from)
		})
		for at := marked.next(0, 0); err == nil && at < to-from; {
			end := marked.next(at, allOnes)
			err = cmp.Or(out.add(text.Range{Start: from + at, End: from + end}), context.Cause(ctx))
			at = marked.next(end, 0)
		}
		if err != nil {
			return err
		}
		s.Meter.Add(to - from)
		from = to
	}
	return out.flush()
}

type bitmap []uint64

const allOnes = 1<<64 - 1

func (b bitmap) set(start, end int64) {
	for start < end {
		n := min(end-start, 64-start%64)
		b[start/64] |= allOnes >> (64 - n) << (start % 64)
		start += n
	}
}

// next returns the first bit from an index on that differs from those of a word, or the size.
func (b bitmap) next(from int64, word uint64) int64 {
	for ; from/64 < int64(len(b)); from = from | 63 + 1 {
		if differ := (b[from/64] ^ word) >> (from % 64); differ != 0 {
			return from + int64(bits.TrailingZeros64(differ))
		}
	}
	return from
}

// A joiner joins ranges that touch, and cuts them where segments end.
type joiner struct {
	text       text.Text
	emit       func(text.Range) error
	open       text.Range
	segmentEnd int64
}

func (j *joiner) add(r text.Range) error {
	if r.Start != j.open.End {
		if err := j.flush(); err != nil {
			return err
		}
		j.open.Start = r.Start
	}
	j.open.End = r.End
	return nil
}

func (j *joiner) flush() error {
	for j.open.Len() > 0 {
		if j.open.Start >= j.segmentEnd {
			segment, err := j.text.SegmentAt(j.open.Start)
			if err != nil {
				return err
			}
			j.segmentEnd = segment.End
		}
		r := text.Range{Start: j.open.Start, End: min(j.open.End, j.segmentEnd)}
		if err := j.emit(r); err != nil {
			return err
		}
		j.open.Start = r.End
	}
	return nil
}
