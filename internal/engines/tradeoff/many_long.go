package tradeoff

import (
	"context"
	"math"
	"math/bits"

	"github.com/xlcs/xlcs/dcsa"
	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
)

// A plane is the samples as coloured points: x is the rank of a sample's suffix,
// y that of its reversed block, and the colour stands for its document.
type plane struct {
	cover    *dcsa.Cover
	suffixes *dcsa.Array[int64]
	blocks   *dcsa.Array[int32]
	points   *colouredPoints
}

// colourCount returns the most documents that can have a sample.
func (l *layout) colourCount() int64 { return min(int64(l.shape.Documents), l.arrays.Samples) }

// mergers returns the number of threads for section 4.1. Each has sets of colours.
func (l *layout) mergers(threads int) int {
	return min(l.workers(threads), int(max(2, l.arrays.Samples/max(1, l.colourCount()))))
}

func (l *layout) longOfManyCost() int64 {
	bySample := budget.Cost[int32](l.arrays.Samples)
	points, temporary := colouredPointsCost(l.arrays.Samples, l.colourCount())
	whole := l.arrays.Suffixes + l.arrays.ReversedBlocks + bySample + points
	return max(l.arrays.Suffixes+l.arrays.Building,
		whole+bySample+temporary,
		whole+int64(l.mergers(math.MaxInt))*mergerCost(l.period, l.colourCount()))
}

// longOfMany is Lemma 6: the LCS of d documents, if it reaches the threshold, in
// O(n/√τ) space. It finds the longest prefix in d documents of every suffix, or
// with pruning of those that could become the best.
func (s *search) longOfMany(ctx context.Context, st *caseState) error {
	if float64(s.MinDocs) > float64(s.shape.Size)/math.Sqrt(float64(s.tau)) && s.tau <= s.period {
		return nil // Lemma 5
	}
	ledger := s.Ledger.Scope()
	defer ledger.Close()
	p, err := s.newPlane(ctx, ledger)
	if err != nil {
		return err
	}
	mergers := make([]*merger, s.mergers(s.Threads))
	for i := range mergers {
		if mergers[i], err = s.newMerger(ledger, p); err != nil {
			return err
		}
	}

	size := max(16*budget.KiB, s.period) // the starts in a task
	s.Meter.Begin(PhaseLists, max(0, s.shape.Size-st.next(0)*size))
	return st.forTasks(ctx, 0, len(mergers), (s.shape.Size+size-1)/size, func(ctx context.Context, worker int, task int64) error {
		start, end := task*size, min((task+1)*size, s.shape.Size)
		m := mergers[worker]
		defer func() {
			s.Meter.Add(end - start)
			s.Meter.Count(m.takeOperations())
		}()
		for segment, err := range s.Text.Segments(start) {
			// The first of d documents has d − 1 after it.
			if err != nil || segment.Start >= end || !s.NoPruning && segment.Document > s.shape.Documents-s.MinDocs {
				return err
			}
			starts := text.Range{Start: max(start, segment.Start), End: min(end, segment.End)}
			if s.NoPruning {
				err = m.tryEach(ctx, st, starts, segment.End)
			} else {
				err = m.try(ctx, st, starts, text.Range{Start: starts.Start, End: segment.End})
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// tryEach offers the string at each start in a range, whose segment ends at limit.
func (m *merger) tryEach(ctx context.Context, st *caseState, starts text.Range, limit int64) error {
	for start := starts.Start; start < starts.End && ctx.Err() == nil; start++ {
		if length := m.longest(start, limit, 1); length >= m.threshold {
			st.offer(text.Range{Start: start, End: start + length})
		}
	}
	return ctx.Err()
}

// try is tryEach with pruning. The range lies within a stretch which
// ends with its segment, and whose earlier starts have been tried. It halves the
// range until it is one position, and drops each part that cannot become the best.
func (m *merger) try(ctx context.Context, st *caseState, starts, within text.Range) error {
	need := max(m.threshold, st.need(starts.Start))
	if starts.End = min(starts.End, within.End-need+1); starts.Len() <= 0 {
		return nil
	}
	m.operations++
	if starts.Len() <= m.widestStarts() && (!m.reaches(starts, within.End, need) || m.repeats(starts, within, need)) {
		return ctx.Err()
	}
	if starts.Len() == 1 {
		st.offer(text.Range{Start: starts.Start, End: starts.Start + m.longest(starts.Start, within.End, need)})
		return ctx.Err()
	}
	middle := starts.Start + starts.Len()/2
	if err := m.try(ctx, st, text.Range{Start: starts.Start, End: middle}, within); err != nil {
		return err
	}
	return m.try(ctx, st, text.Range{Start: middle, End: starts.End}, within)
}

// repeats reports whether the need bytes at each of the starts are seen to stand
// at an earlier start within the stretch too, where they did not win. Periodic
// text ties with the best string at every period, and reaches cannot drop that.
func (m *merger) repeats(starts, within text.Range, need int64) bool {
	stop := m.cover.Sample(min(starts.Start+m.cover.Period(), within.End))
	for sample := m.cover.Sample(starts.Start); sample < stop; sample++ {
		x, position := m.suffixes.Rank(sample), m.cover.Position(sample)
		for _, neighbour := range [...]int{x - 1, x + 1} {
			if neighbour < 0 || neighbour == m.suffixes.Len() {
				continue
			}
			m.operations++
			earlier := m.suffixes.Sample(neighbour)
			shift := position - m.cover.Position(earlier)
			if shift > 0 && starts.Start-shift >= within.Start &&
				position+m.suffixes.Common(x, neighbour) >= starts.End-1+need &&
				position-int64(m.blocks.Common(m.blocks.Rank(sample), m.blocks.Rank(earlier))) < starts.Start {
				return true
			}
		}
	}
	return false
}

func (s *search) newPlane(ctx context.Context, ledger *budget.Ledger) (p *plane, err error) {
	p = &plane{cover: dcsa.NewCover(s.period)}
	if p.suffixes, err = s.sortSuffixes(ctx, ledger, p.cover); err != nil {
		return nil, err
	}
	if p.blocks, err = s.sortBlocks(ctx, ledger, p.cover); err != nil {
		return nil, err
	}

	s.Meter.Begin(PhasePoints, 0)
	batch := budget.Batch{Ledger: ledger}
	ys, colours := budget.Take[int32](&batch, p.suffixes.Len()), budget.Take[int32](&batch, p.suffixes.Len())
	if batch.Err != nil {
		return nil, batch.Err
	}
	defer budget.Free(ledger, ys)
	sample, colourCount, document := 0, 0, -1
	for segment, err := range s.Text.Segments(0) {
		if err != nil {
			return nil, err
		}
		for stop := p.cover.Sample(segment.End); sample < stop; sample++ {
			if segment.Document != document {
				colourCount, document = colourCount+1, segment.Document
			}
			x := p.suffixes.Rank(sample)
			ys[x], colours[x] = int32(p.blocks.Rank(sample)), int32(colourCount-1)
		}
	}
	s.Meter.Count(int64(len(ys)) * int64(bits.Len(uint(len(ys)))))
	p.points, err = newColouredPoints(ctx, ledger, ys, colours, colourCount)
	return p, err
}
