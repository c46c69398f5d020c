// Package tradeoff is Theorem 1 of Starikovskaya and Vildhøj, "Time-Space
// Trade-Offs for the Longest Common Substring Problem". With τ = n^2ε it finds
// the longest common substring, deterministically, in O(n/√τ) words.
//
//	                long answers               short answers
//	d = m = 2       3.1, pair_long.go          3.2, pair_short.go
//	d of m          4.1, many_long.go          4.2, many_short.go
//
// Two documents take O(n√τ) time, and more take a polylogarithmic factor beyond
// that. docs/tradeoff.md maps each lemma to its code, and lists the departures.
package tradeoff

import (
	"context"

	"github.com/xlcs/xlcs/dcsa"
	"github.com/xlcs/xlcs/internal/engine"
	"github.com/xlcs/xlcs/internal/text"
)

// Find implements [engine.FindFunc]. The string that it reports depends on the
// text, d and τ alone.
func Find(ctx context.Context, job engine.Job, emit func(engine.Match) error) error {
	layout, err := chooseLayout(job.Text.Shape(), job.Query, job.Limits())
	if err != nil {
		return err
	}
	found, err := (&search{job, layout}).combine(ctx)
	if err != nil || found.Len() == 0 {
		return err
	}
	return emit(engine.Match{Start: found.Start, Length: found.Len()})
}

// A search is a job with the sizes that were chosen for it. Each of its four
// cases returns one occurrence of a string in d documents, or an empty range.
type search struct {
	engine.Job
	layout
}

// combine is Theorem 1. A long case finds the answer if it reaches the threshold,
// and nothing otherwise; only then is the short case needed.
func (s *search) combine(ctx context.Context) (text.Range, error) {
	long, short := s.longOfMany, s.shortOfMany
	if s.pair {
		long, short = s.longOfPair, s.shortOfPair
	}
	if s.shape.Size == 0 {
		return text.Range{}, nil
	}
	found, err := long(ctx)
	if err != nil || found.Len() > 0 || s.threshold == 1 {
		return found, err
	}
	return short(ctx)
}

// sampledText returns the paper's T. Its separators are the edges of segments.
func (s *search) sampledText() dcsa.Text {
	return dcsa.Text{
		ReaderAt: s.Text, Size: s.shape.Size, UTF8: s.shape.UTF8,
		Bounds: func(position int64) (start, end int64, err error) {
			segment, err := s.Text.SegmentAt(position)
			return segment.Start, segment.End, err
		},
	}
}
