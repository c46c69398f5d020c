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
	"fmt"

	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/store/work"
)

// Find implements [engine.FindFunc]. The string that it reports depends on the
// text, d, τ and whether it prunes, and on nothing else.
func Find(ctx context.Context, job engine.Job, emit func(engine.Match) error) error {
	layout, err := chooseLayout(job.Text.Shape(), job.Query, job.Limits())
	if err != nil || layout.shape.Size == 0 {
		return err
	}
	everyTau := job.Work.Below("tradeoff")
	if layout.tau != layout.askedTau && hasCheckpoints(everyTau.Below(tauStep(layout.askedTau))) {
		// The first release always ran with the τ that was asked for.
		begun := newLayout(layout.shape, layout.askedTau)
		if begun.spillBeyond(job.Limits().Memory); begun.memory() <= job.Limits().Memory {
			layout = begun
		}
	}
	// Checkpoints are of no use to a run whose budget has chosen another τ.
	if err := everyTau.Supersede(tauStep(layout.tau)); err != nil {
		return err
	}
	job.Work = everyTau.Below(tauStep(layout.tau))

	found, err := (&search{job, layout}).combine(ctx)
	if err != nil || found.Len() == 0 {
		return err
	}
	return emit(engine.Match{Start: found.Start, Length: found.Len()})
}

// The phases of a search, as its meter names them. The first two also name steps in
// the work folder, and so must not change.
const (
	PhaseSuffixes = "sorting sampled suffixes"
	PhaseBlocks   = "sorting reversed blocks"
	PhasePoints   = "indexing coloured points"
	PhaseRounds   = "pairing the samples"      // section 3.1
	PhaseLists    = "merging lists of samples" // section 4.1
	PhaseTrees    = "traversing suffix trees"  // sections 3.2 and 4.2
)

// The steps of the two cases in the work folder.
const (
	longStep  = "long"
	shortStep = "short"
)

// tauStep names the step that holds all checkpoints for one τ.
func tauStep(tau int64) string { return fmt.Sprint("τ = ", tau) }

func hasCheckpoints(folder *work.Folder) bool {
	return folder.Has(longStep) || folder.Below(arraysStep).Has(PhaseSuffixes)
}

// A search is a job with the sizes that were chosen for it.
type search struct {
	engine.Job
	layout
}

// combine is Theorem 1. A long case finds the answer if it reaches the threshold,
// and nothing otherwise; only then is the short case needed. The paper runs both.
func (s *search) combine(ctx context.Context) (text.Range, error) {
	long, short := (*search).longOfMany, (*search).shortOfMany
	if s.pair {
		long, short = (*search).longOfPair, (*search).shortOfPair
	}
	found, err := s.runCase(ctx, longStep, long)
	if err != nil || found.Len() > 0 && !s.NoPruning || s.threshold == 1 {
		return found, err
	}
	if err := s.Work.Drop(arraysStep); err != nil {
		return text.Range{}, err
	}
	shorter, err := s.runCase(ctx, shortStep, short)
	if found.Len() == 0 {
		found = shorter
	}
	return found, err
}
