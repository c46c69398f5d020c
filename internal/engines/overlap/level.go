package overlap

import (
	"cmp"
	"context"
	"fmt"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/search/round"
	"github.com/xlcs/xlcs/internal/search/scan"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// A band selects the matches that are wanted: the first Most of those whose lengths
// are in [Start, End). It is zero for regions. Its field names are part of the name of
// a checkpoint, and must not change.
type band struct{ Start, End, Most int64 }

// A level finds the shared strings that start in a set of windows.
type level struct {
	engine.Job
	assignment
	runner *round.Runner
	scheme *scan.Scheme
	// mayGiveUp lets it end with errNoRoom.
	mayGiveUp bool
}

// An assignment is all that another process needs to solve a level's buckets. It
// travels as JSON, by the names of its fields.
type assignment struct {
	thresholds
	Scanning scan.Options
	Shared   int // d
	Band     band
	Length   int64 // of the windows
	Width    int   // w: the positions of a window that may be its minimizer
	Windows  int64
}

func newLevel(job engine.Job, a assignment) *level {
	job.MinDocs = a.Shared
	windows := round.Summary{Set: round.Set{Length: a.Length}, Windows: a.Windows}
	runner := round.NewRunner(job, a.Scanning)
	runner.ExtraDisk = 2 // nearly all records may survive, and then take more room
	return &level{Job: job, assignment: a, runner: runner, scheme: runner.Scheme(windows, a.Width)}
}

func (l *level) forRegions() bool { return l.Band == band{} }

// widthFor returns w for windows of a length. A larger w gives fewer minimizers, but
// leaves a shorter k-mer, and short k-mers are equal by chance.
func widthFor(length int64) int {
	const distinctive = 32
	key := max(length/3+1, min(distinctive, length-length/4), scan.MinKmer)
	return int(max(1, min(length-key+1, scan.MaxWidth)))
}

func (s *search) newLevel(candidates round.Summary, wanted band) *level {
	l := newLevel(s.Job, assignment{
		thresholds: s.thresholds, Scanning: s.scanning, Shared: s.MinDocs, Band: wanted,
		Length: candidates.Length, Width: widthFor(candidates.Length), Windows: candidates.Windows,
	})
	l.mayGiveUp = s.mayGiveUp
	return l
}

// step names the checkpoint of the level's results.
func (l *level) step() string {
	return fmt.Sprintf("strings of %d bytes for %+v", l.Length, l.Band) + l.runner.StepSuffix(l.scheme)
}

// firstStep names the checkpoint of the first level for a band.
func (s *search) firstStep(wanted band) (string, error) {
	if s.Work == nil {
		return "", nil
	}
	all, err := s.allWindows(wanted.Start)
	if err != nil || all.Empty() {
		return "", err
	}
	return s.newLevel(all, wanted).step(), nil
}

// runLevel runs a level on some windows, and calls use with its findings, in no order.
// It keeps its checkpoints in a folder, and returns the folder for the steps that
// depend on them.
func (s *search) runLevel(ctx context.Context, folder *work.Folder, candidates round.Summary, wanted band, use func(finding) error) (*work.Folder, error) {
	l := s.newLevel(candidates, wanted)
	out, err := openResults(s.Job, folder, l.step(), s.share(2, resultsBuffer))
	if err != nil {
		return nil, err
	}
	defer out.close()
	switch {
	case folder == nil:
		err = l.solveBySlices(ctx, candidates, out)
	case !out.Done:
		err = l.solveDurably(ctx, candidates, out)
	}
	if err != nil {
		return nil, err
	}
	return out.Below(), out.Replay(ctx, use)
}

// solveBySlices solves the survivors of each slice of the keys before the next
// is scanned, so that they need not fit the disk together.
func (l *level) solveBySlices(ctx context.Context, candidates round.Summary, out *results) error {
	shuffle, err := l.runner.Shuffle(ctx, candidates, l.Width)
	if err != nil {
		return err
	}
	defer shuffle.Close()
	b, err := l.newBuckets(shuffle.Records)
	if err != nil {
		return err
	}
	defer func() { b.close() }()
	solve := func() error {
		b.finish()
		out.Next = make([]int64, len(b.Counts))
		return l.solve(ctx, b, out)
	}
	shuffle.AfterSlice = func() (err error) {
		if err = solve(); err == nil {
			b.close()
			b, err = l.newBuckets(shuffle.Records)
		}
		return err
	}
	if err := shuffle.Reduce(ctx, func(survivors []round.Survivor) error { return b.add(survivors) }); err != nil {
		return err
	}
	return solve()
}

// solveDurably solves with checkpoints. It saves the buckets once, as a step below the
// results, which record how far each bucket has been solved.
func (l *level) solveDurably(ctx context.Context, candidates round.Summary, out *results) error {
	b, err := loadBuckets(l.Job, out.Below())
	if err == nil && (b == nil || len(out.Next) != len(b.Counts)) {
		b.close()
		b, err = l.saveBuckets(ctx, candidates, out)
	}
	if err != nil {
		return err
	}
	defer b.close()
	if shards := l.Cluster.Shards(min(l.Windows, sum(b.Counts)*int64(l.Width))); shards > 0 && sum(b.Counts) > 0 {
		err = l.distribute(ctx, b, shards, out)
	} else if err = l.solve(ctx, b, out); err != nil && ctx.Err() != nil {
		return cmp.Or(out.Save(), err)
	}
	if err != nil {
		return err
	}
	out.Done, out.Next = true, nil
	if err := out.Save(); err != nil {
		return err
	}
	return out.Below().Drop(bucketsStep)
}

// saveBuckets runs the round, and saves its survivors with empty results.
func (l *level) saveBuckets(ctx context.Context, candidates round.Summary, out *results) (*buckets, error) {
	// The outputs of earlier tasks belong to the old buckets, so they are dropped.
	if err := out.Below().Keep(); err != nil {
		return nil, err
	}
	shuffle, err := l.runner.Shuffle(ctx, candidates, l.Width)
	if err != nil {
		return nil, err
	}
	defer shuffle.Close()
	b, err := l.newBuckets(shuffle.Records)
	if err != nil {
		return nil, err
	}
	if err = shuffle.Reduce(ctx, b.add); err == nil {
		b.finish()
		out.Next = make([]int64, len(b.Counts))
		err = out.Save()
	}
	if err == nil {
		err = b.save(out.Below())
	}
	if err == nil {
		err = shuffle.Forget()
	}
	if err != nil {
		b.close()
		return nil, err
	}
	return b, nil
}

// solve solves the keys that the results lack, on all cores.
func (l *level) solve(ctx context.Context, b *buckets, out *results) error {
	var unsolved []int
	for bucket, count := range b.Counts {
		if count > 0 && out.Next[bucket] < unbounded {
			unsolved = append(unsolved, bucket)
		}
	}
	// If the decoded text around all the survivors does not fit in scratch space, the
	// buckets are solved some at a time, each time with a pass over the inputs. No seed is
	// then extended beyond the text that was kept.
	reach, uncappedBytes := l.Length, 8*l.Text.Shape().Size
	for most := len(unsolved); len(unsolved) > 0; {
		some := unsolved[:min(most, len(unsolved))]
		prepared, err := l.prepare(ctx, b, some, reach)
		if err != nil {
			return err
		}
		if !prepared && len(some) > 1 {
			if most, uncappedBytes = len(some)*2/3, 0; !l.forRegions() {
				reach = growth * l.Length
			}
			continue
		}
		done := sum(b.Counts)
		for _, bucket := range unsolved {
			done -= b.Counts[bucket]
		}
		l.Meter.Begin(l.phase(), sum(b.Counts)*sizeOf[survivor]())
		l.Meter.Add(done * sizeOf[survivor]())
		if err := l.solveBuckets(ctx, b, some, uncappedBytes, out); err != nil {
			return err
		}
		unsolved = unsolved[len(some):]
	}
	return nil
}

// solveBuckets solves some buckets. Together, the small groups may extend their seeds
// by uncappedBytes beyond the limit of the level.
func (l *level) solveBuckets(ctx context.Context, b *buckets, unsolved []int, uncappedBytes int64, out *results) error {
	scope, store := l.Ledger.Scope(), l.Scratch.NewStore()
	defer scope.Close()
	defer store.Close()
	// Some memory is left free, because solvers can have many stores open at once.
	memory := scope.Available() - min(scope.Available()/4, 2*budget.MiB)
	count, textSize := max(1, min(int64(min(l.Threads, len(unsolved))), memory/leastSolver)), l.Text.Shape().Size
	solvers := make([]*solver, count)
	// Memory that a short text cannot fill would only take time to map.
	size := min(memory/count-solverTables, l.SolverSize, 256*(budget.KiB+textSize))
	for i := range solvers {
		var err error
		w := &worker{ctx: ctx, batch: budget.Batch{Ledger: scope}, store: store}
		if solvers[i], err = l.newSolver(w, size, uncappedBytes/count); err != nil {
			return err
		}
	}
	return parallel.For(ctx, len(solvers), len(unsolved), func(ctx context.Context, worker, i int) error {
		return solvers[worker].solveBucket(ctx, b, unsolved[i], out)
	})
}

// prepare decodes and keeps the text around the survivors in some buckets, unless the
// text can already be read cheaply. It reports whether there was room for it.
func (l *level) prepare(ctx context.Context, b *buckets, some []int, reach int64) (bool, error) {
	if text.AtHand(l.Text) {
		return true, nil
	}
	scope, store := l.Ledger.Scope(), l.Scratch.NewStore()
	defer scope.Close()
	defer store.Close()
	buffer, err := budget.Make[byte](scope, spill.MaxBlock)
	if err != nil {
		return false, err
	}
	memory := min(scope.Available()/4, largestSorter)
	sorter, err := spill.NewSorter(store, scope, memory, compareRanges)
	if err != nil {
		return false, err
	}
	margin := l.Length + 2*l.BlockSize // reads are of whole blocks, and go on until bytes differ
	for _, bucket := range some {
		err := b.read(bucket, buffer, func(s survivor) error {
			return sorter.Add(text.Range{Start: s.Start - margin, End: s.End + reach + margin})
		})
		if err := cmp.Or(err, context.Cause(ctx)); err != nil {
			return false, err
		}
	}
	sorted, err := spill.NewList[text.Range](store, scope, memory/4)
	if err != nil {
		return false, err
	}
	var covered int64
	for r, err := range text.Joined(sorter.Sorted(ctx), 0) {
		covered += r.Len()
		if err := cmp.Or(err, sorted.Append(r)); err != nil {
			return false, err
		}
	}
	sorter.Close()
	prepared, err := text.Prepare(ctx, l.Text, sorted.All())
	// For less of the text, solving some buckets at a time takes fewer passes than the other method.
	// That holds several windows in memory, so they must not be very long.
	const much, longest = 8, 16 * budget.MiB
	if err == nil && !prepared && l.mayGiveUp && l.MinLength <= longest && covered > l.Text.Shape().Size/much {
		return false, errNoRoom
	}
	return prepared, err
}

func (l *level) phase() string { return fmt.Sprintf("comparing at %d bytes", l.Length) }
