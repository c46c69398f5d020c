package overlap

import (
	"context"
	"errors"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/engines/repeats"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/spill"
)

// There are two methods. Seed and extend is fast where little is shared, but reads the text at
// random. The engine of package repeats reads it in order, and takes about the same time on any
// text. This file chooses, and changes to the other method if one cannot go on.

// errNoRoom ends a level whose seeds cover much of a text that must be decoded, and cannot be kept.
var errNoRoom = errors.New("no room for the text around the seeds")

// mostlyShared guesses whether the text is best read in order, for strings of some length.
func mostlyShared(job engine.Job, length int64) (bool, error) {
	if job.MinLength = length; length >= shortestSketch {
		return false, nil
	}
	return repeats.IsMostlyShared(job)
}

// needsSeeds reports whether seed and extend should take over after an error of the other
// method. Where the disk itself is full, checkpoints are kept instead, for a run with more room.
func needsSeeds(job engine.Job, err error) bool {
	full, noDisk := errors.AsType[*spill.SpaceError](err)
	_, noMemory := errors.AsType[*budget.Error](err)
	return errors.Is(err, repeats.ErrDense) || noMemory || noDisk && (full.Capped || job.Work == nil)
}

// eitherMethod runs one of the methods, and if need be the other. Seed and extend is told
// whether it may end with errNoRoom.
func eitherMethod(inOrderFirst bool, inOrder func() (failed bool, err error), bySeeds func(mayGiveUp bool) error) error {
	if !inOrderFirst {
		if err := bySeeds(true); !errors.Is(err, errNoRoom) {
			return err
		}
	}
	if failed, err := inOrder(); !failed || err != nil {
		return err
	}
	return bySeeds(false)
}

// regions goes on as it began if it has checkpoints.
func (t tuning) regions(ctx context.Context, job engine.Job, emit func(text.Range) error) (err error) {
	if job.Cluster != nil {
		return t.regionsBySeeds(ctx, job, false, emit)
	}
	inOrderFirst := repeats.HasBegun(job)
	if job.Work.IsEmpty() {
		if inOrderFirst, err = t.prefersOrder(job, job.MinLength); err != nil {
			return err
		}
	}
	return eitherMethod(inOrderFirst, func() (bool, error) {
		if !repeats.HasBegun(job) {
			if err := job.Work.Keep(); err != nil {
				return false, err
			}
		}
		emitted := false
		err := repeats.Regions(ctx, job, func(covered text.Range) error {
			emitted = true
			return emit(covered)
		})
		if emitted || !needsSeeds(job, err) {
			return false, err
		}
		return true, job.Work.Keep()
	}, func(mayGiveUp bool) error { return t.regionsBySeeds(ctx, job, mayGiveUp, emit) })
}

// findMatches finds the matches of a band, and reports whether it read the text in order.
// What a method found before it gave up stays in the list.
func (s *search) findMatches(ctx context.Context, wanted band, found *matchList) (inOrder bool, err error) {
	bySeeds := func(mayGiveUp bool) error {
		s.mayGiveUp, inOrder = mayGiveUp, false
		return s.runLevels(ctx, wanted, found)
	}
	switch {
	case s.prefersSuffixes(wanted.Start):
		return false, s.matchesBySuffixArray(ctx, wanted, found)
	case s.Cluster != nil:
		return false, bySeeds(false)
	}
	seedsStep, err := s.firstStep(wanted)
	inOrderFirst := s.Work.Has(branchesStep(wanted))
	// Without a top there is one band, so any other step is that of a round.
	if err == nil && !inOrderFirst && !s.Work.Has(seedsStep) && (s.Top > 0 || s.Work.IsEmpty()) {
		inOrderFirst, err = s.prefersOrder(s.Job, wanted.Start)
	}
	if err != nil {
		return false, err
	}
	err = eitherMethod(inOrderFirst, func() (bool, error) {
		inOrder = true
		if err := s.Work.Drop(seedsStep); err != nil {
			return false, err
		}
		return s.matchesByBranches(ctx, wanted, found)
	}, bySeeds)
	return inOrder, err
}
