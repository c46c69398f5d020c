package overlap

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/engines/repeats"
)

// branchesStep names the checkpoint of [search.matchesByBranches].
func branchesStep(wanted band) string { return fmt.Sprintf("matches from branches for %+v", wanted) }

// listSolved is the next class of a list that has none left.
const listSolved = math.MaxInt64

// matchesByBranches finds the matches of a band with the engine of package repeats, which
// reads the text in order. A match begins with a window that branches on the left and ends
// with one that branches on the right, and all else is done on the lists of those. If the
// text or the disk does not allow that, it adds nothing and reports that it has failed.
func (s *search) matchesByBranches(ctx context.Context, wanted band, found *matchList) (failed bool, err error) {
	const longestText = 1 << (64 - characterBits)
	if s.Text.Shape().Size >= longestText {
		return true, nil
	}
	out, err := openResults(s.Job, s.Work, branchesStep(wanted), s.share(2, resultsBuffer))
	if err != nil {
		return false, err
	}
	defer out.close()
	if !out.Done {
		job := s.Job
		job.MinLength, job.Work = wanted.Start, out.Below()
		if err = out.Save(); err == nil {
			err = s.findBranches(ctx, job, func(branches *repeats.Branches) error { return s.solveBranches(ctx, branches, wanted, out) })
		}
	}
	if needsSeeds(s.Job, err) {
		return true, s.Work.Drop(branchesStep(wanted))
	}
	if err == nil {
		err = out.Below().Keep()
	}
	if err != nil {
		return false, err
	}
	return false, out.Replay(ctx, found.Add)
}

// solveBranches solves the classes that the results lack, on all cores.
func (s *search) solveBranches(ctx context.Context, branches *repeats.Branches, wanted band, out *results) error {
	scope, store := s.Ledger.Scope(), s.Scratch.NewStore()
	defer scope.Close()
	defer store.Close()
	if len(out.Next) != branches.Lists() {
		out.Next = make([]int64, branches.Lists())
	}
	// Some memory is left free, because solvers can have many stores open at once.
	spare := min(scope.Available()/4, 2*budget.MiB)
	o, err := s.newOutline(ctx, branches, scope, store, min(s.memory, scope.Available()-spare)/8*5)
	if err != nil {
		return err
	}
	memory := scope.Available() - spare
	solvers := make([]*classSolver, max(1, min(int64(min(s.Threads, branches.Lists())), memory/leastSolver)))
	size := min(memory/int64(len(solvers))-solverTables, 256*(budget.KiB+s.Text.Shape().Size))
	for i := range solvers {
		w := &worker{ctx: ctx, batch: budget.Batch{Ledger: scope}}
		if solvers[i] = s.newClassSolver(w, o, wanted, size); w.batch.Err != nil {
			return w.batch.Err
		}
	}
	s.Meter.Begin(fmt.Sprintf("comparing branches at %d bytes", wanted.Start), int64(branches.Lists()))
	err = parallel.For(ctx, len(solvers), branches.Lists(), func(ctx context.Context, worker, list int) error {
		defer s.Meter.Add(1)
		return solvers[worker].solveList(ctx, branches, list, out)
	})
	if err != nil && ctx.Err() == nil {
		return err
	}
	out.Done = err == nil
	return cmp.Or(out.Save(), err)
}
