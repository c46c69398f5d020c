package overlap

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/engines/enginetest"
	"github.com/xlcs/xlcs/internal/engines/repeats"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/spill"
)

var inOrder = seedAndExtend.with(func(t *tuning) {
	t.prefersOrder, t.findBranches = func(engine.Job, int64) (bool, error) { return true, nil }, repeats.FindBranches
})

// counted returns a tuning that counts its searches whose branches were found.
func (t tuning) counted(searches *atomic.Int64) tuning {
	t.findBranches = func(ctx context.Context, job engine.Job, use func(*repeats.Branches) error) error {
		return repeats.FindBranches(ctx, job, func(branches *repeats.Branches) error {
			searches.Add(1)
			return use(branches)
		})
	}
	return t
}

// checkingTexts is an [engine.MatchesFunc] that fails if a match comes with the wrong string.
func (t tuning) checkingTexts(ctx context.Context, job engine.Job, emit func(engine.Match) error) error {
	return t.matches(ctx, job, func(m engine.Match) error {
		want := make([]byte, m.Length)
		if err := text.Read(job.Text, want, m.Start); err != nil || m.Text != "" && m.Text != string(want) {
			return errors.Join(err, errors.New("a match came with another string"))
		}
		return emit(m)
	})
}

func TestInOrder(t *testing.T) {
	enginetest.Engine{Matches: inOrder.checkingTexts, Rounds: 2}.Run(t)
}

func FuzzBranches(f *testing.F) {
	for seed := range rounds(60) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		r := enginetest.Rand(seed)
		sample := recombined(r, 2+r.IntN(6), 120)
		query := engine.Query{MinDocs: 2 + r.IntN(sample.Documents-1)*r.IntN(2), MinLength: repeats.ShortestBranch + r.Int64N(2<<r.IntN(6))}
		job := enginetest.NewJob(t, enginetest.Opaque{Text: sample}, query, 8*budget.MiB)
		var searches atomic.Int64
		tune := inOrder.counted(&searches)
		if job.Seed = seed; seed%50 == 0 { // every sorter, list, table and buffer goes to disk
			tune.memory, tune.SolverSize = 4*budget.KiB, 4*budget.KiB
		}
		enginetest.Engine{Matches: tune.checkingTexts}.Check(t, job)
		if searches.Load() == 0 {
			t.Error("the text was not read in order")
		}
	})
}

// A decoded text cannot be kept, and counts how much of it is read.
type decoded struct{ counting }

func (*decoded) AtHand() bool { return false }
func (*decoded) Prepare(context.Context, iter.Seq2[text.Range, error]) (bool, error) {
	return false, nil
}
func (*decoded) FirstPass() text.FirstPass { return nil }
func (*decoded) Notes() text.NoteReader    { return nil }

func TestWithoutRoomForTheTextItIsReadInOrder(t *testing.T) {
	sample := versions(12, 20_000, 8)
	for name, ask := range queries {
		query := engine.Query{MinDocs: 3, MinLength: 600}
		want, err := ask(t.Context(), standard, enginetest.NewJob(t, sample, query, 64*budget.MiB))
		source := &decoded{counting{Text: sample}}
		got, otherErr := ask(t.Context(), standard.with(func(t *tuning) { t.loadText = false }), enginetest.NewJob(t, source, query, 16*budget.MiB))
		if err := errors.Join(err, otherErr); err != nil || len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s: got %d lines, want %d (%v)", name, len(got), len(want), err)
		}
		// One pass each for the seeds, the runs and the strings.
		if read, size := source.read.Load(), sample.Shape().Size; read > 3*size+size/10 {
			t.Errorf("%s: read %d bytes of %d", name, read, size)
		}
	}
}

func TestAnOutlineOnDiskAndALongPeriod(t *testing.T) {
	sample := versions(40, 2000, 10)
	sample.Add("x" + strings.Repeat("ab", 700) + "y")
	sample.Add(strings.Repeat("ab", 600), "z"+strings.Repeat("ba", 650))
	job := enginetest.NewJob(t, sample, engine.Query{MinDocs: 2, MinLength: 30}, 64*budget.MiB)
	want, err := queries["matches"](t.Context(), seedAndExtend, job)
	var searches atomic.Int64
	got, otherErr := queries["matches"](t.Context(), inOrder.counted(&searches).with(func(t *tuning) { t.memory, t.Stride = 16*budget.KiB, 1000 }), job)
	if err := errors.Join(err, otherErr); err != nil || searches.Load() != 1 || len(want) == 0 || !slices.Equal(got, want) {
		t.Errorf("got %d lines in %d searches, want %d (%v)", len(got), searches.Load(), len(want), err)
	}
}

func TestSeedsTakeOverWhereBranchesFail(t *testing.T) {
	sample := versions(2, 2000, 10)
	want := undisturbed(t, queries["matches"], sample)
	for _, failure := range []error{repeats.ErrDense, &spill.SpaceError{Capped: true}, &budget.Error{}} {
		failing := inOrder.with(func(t *tuning) {
			t.findBranches = func(context.Context, engine.Job, func(*repeats.Branches) error) error { return failure }
		})
		if got, err := queries["matches"](t.Context(), failing, enginetest.NewJob(t, sample, longEnough, 8*budget.MiB)); err != nil || !slices.Equal(got, want) {
			t.Errorf("after %v: got %d lines, want %d (%v)", failure, len(got), len(want), err)
		}
	}
}

// A stoppingLater context is done after it has been asked so many times.
type stoppingLater struct {
	context.Context //nolint:containedctx // it is one
	left            atomic.Int64
	stop            func()
}

func (s *stoppingLater) Err() error {
	if s.left.Add(-1) < 0 {
		s.stop()
	}
	return s.Context.Err()
}

func TestBranchesResumeWhereverTheyAreStopped(t *testing.T) {
	sample := versions(6, 1500, 10)
	want := undisturbed(t, queries["matches"], sample)
	dir, stops := t.TempDir(), 0
	ask := func(ctx context.Context, _ tuning, job engine.Job) ([]string, error) {
		return queries["matches"](ctx, inOrder, job)
	}
	for checks := int64(1); ; checks += 1 + checks/2 {
		parent, stop := context.WithCancel(t.Context())
		ctx := &stoppingLater{Context: parent, stop: stop}
		ctx.left.Store(checks)
		got, err := inFolder(ctx, dir, ask, enginetest.NewJob(t, sample, longEnough, 8*budget.MiB))
		if stop(); errors.Is(err, context.Canceled) {
			stops++
			continue
		}
		if err != nil || stops < 3 || !slices.Equal(got, want) {
			t.Errorf("after %d stops: got %d lines, want %d (%v)", stops, len(got), len(want), err)
		}
		return
	}
}
