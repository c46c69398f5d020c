package round

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/search/scan"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

const window = 12

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// quoting returns random documents of the given sizes. Each has pieces of the first.
func quoting(sizes ...int) *text.Memory {
	source := rand.NewChaCha8([32]byte{1})
	random, documents := rand.New(source), make([]string, len(sizes))
	for i, size := range sizes {
		data := make([]byte, size)
		_, _ = source.Read(data)
		for at := 0; i > 0 && at+2*window < size; at += 2*window + random.IntN(size/8) {
			copy(data[at:][:2*window], documents[0][random.IntN(sizes[0]-2*window):])
		}
		documents[i] = string(data)
	}
	return text.Of(documents...)
}

// A trial is one round at width 1 on a whole text, under some conditions.
type trial struct {
	text    text.Text
	tiny    bool
	scratch spill.Options
	durable bool // the scratch folder is a work folder, and a checkpoint is always due
	shards  int
}

func (c trial) job(scratch *spill.Scratch, folder *work.Folder) engine.Job {
	return engine.Job{Text: c.text, Ledger: budget.New(4 * budget.MiB), Scratch: scratch, Work: folder, Threads: 2}
}

// with hands use a runner, which must return all that it takes.
func (c trial) with(t *testing.T, use func(*Runner, Summary) error) error {
	t.Helper()
	c.scratch.Dir = cmp.Or(c.scratch.Dir, t.TempDir())
	job := c.job(spill.NewScratch(c.scratch), nil)
	defer job.Scratch.Close()
	if c.durable {
		root, err := work.Open(work.Options{Scratch: c.scratch, Interval: time.Nanosecond})
		if err != nil {
			return err
		}
		defer root.Close()
		if job.Work, err = root.Inputs("text"); err != nil {
			return err
		}
		job.Scratch = root.Scratch()
	}
	if c.shards > 0 {
		job.Cluster = cluster.New(cluster.Options{Executor: twice{c}, Shards: c.shards})
	}
	summary, err := Summarize(AllWindows(c.text).Lengthen(window), 2)
	check(t, err)
	err = use(NewRunner(job, scan.Options{Tiny: c.tiny}), summary)
	if kept := 4*budget.MiB - job.Ledger.Available(); kept != 0 {
		t.Errorf("%d bytes were not returned, after %v", kept, err)
	}
	return err
}

func (c trial) survivors(ctx context.Context, t *testing.T) (all []Survivor, passes int, err error) {
	t.Helper()
	err = c.with(t, func(r *Runner, summary Summary) error {
		s, err := r.Shuffle(ctx, summary, 1)
		if err != nil {
			return err
		}
		defer s.Close()
		s.AfterSlice = func() error { passes++; return nil }
		return s.Reduce(ctx, func(some []Survivor) error { all = append(all, some...); return nil })
	})
	slices.SortFunc(all, func(a, b Survivor) int { return cmp.Compare(a.Start, b.Start) })
	return all, passes + 1, err
}

func (c trial) candidates(t *testing.T) (all []scan.Span, err error) {
	t.Helper()
	err = c.with(t, func(r *Runner, summary Summary) error {
		set, err := r.Round(t.Context(), summary, 1)
		if err != nil {
			return err
		}
		defer set.Close()
		for span, err := range set.Spans() {
			if all = append(all, span); err != nil {
				return err
			}
		}
		return nil
	})
	return all, err
}

// plain returns the survivors of an undisturbed round.
func (c trial) plain(t *testing.T) []Survivor {
	t.Helper()
	want, passes, err := trial{text: c.text, tiny: c.tiny}.survivors(t.Context(), t)
	if check(t, err); len(want) < 50 || passes != 1 {
		t.Fatalf("a plain round kept %d records in %d passes", len(want), passes)
	}
	return want
}

// twice is an executor that runs each task two times in this process.
type twice struct{ trial }

func (twice) Stop() error { return nil }

func (e twice) Run(ctx context.Context, batch *cluster.Batch) error {
	for i := range 2 * batch.Tasks {
		task, err := cluster.Load(batch.Dir, i/2)
		if err != nil {
			return err
		}
		root, err := work.Join(work.Options{Scratch: e.scratch})
		if err != nil {
			return err
		}
		run := map[string]func(context.Context, engine.Job, *cluster.Task) error{ScanKind: RunScan, ReduceKind: RunReduce}[task.Kind]
		if err := errors.Join(run(ctx, e.job(root.Scratch(), task.Folder(root)), task), root.Close(), task.Finish(cluster.Cost{})); err != nil {
			return err
		}
	}
	return nil
}

// A watched text counts the bytes read, and calls a function at each read.
type watched struct {
	text.Text
	read   atomic.Int64
	onRead func()
}

func (w *watched) ReadAt(p []byte, position int64) (int, error) {
	if w.read.Add(int64(len(p))); w.onRead != nil {
		w.onRead()
	}
	return w.Text.ReadAt(p, position)
}

func TestAShortDiskMeansMorePasses(t *testing.T) {
	if testing.Short() {
		t.Skip("spills megabytes")
	}
	// With a key in each of many documents, records are longer than expected.
	lines := make([]string, 300_000)
	for i := range lines {
		lines[i] = fmt.Sprintf("%0*d", window+1, i/2*7919+i%2*(i%50))
	}
	for _, c := range []trial{
		{text: quoting(600_000, 600_000), scratch: spill.Options{MaxDisk: 7 * budget.MiB}},
		{text: quoting(600_000, 600_000), scratch: spill.Options{MaxDisk: 1}},
		{text: text.Of(lines...), scratch: spill.Options{MaxDisk: 8 * budget.MiB}},
	} {
		got, passes, err := c.survivors(t.Context(), t)
		if check(t, err); passes < 2 || !slices.Equal(got, c.plain(t)) {
			t.Errorf("cap %d: %d survivors in %d passes, unlike a plain round's", c.scratch.MaxDisk, len(got), passes)
		}
	}
}

func TestTooShortADiskSaysWhatWouldDo(t *testing.T) {
	c := trial{text: quoting(400, 400), tiny: true, scratch: spill.Options{MaxDisk: 1}}
	_, _, err := c.survivors(t.Context(), t)
	short, ok := errors.AsType[*spill.SpaceError](err)
	if !ok || !short.Capped {
		t.Fatalf("got %v", err)
	}
	c.scratch.MaxDisk = short.Need
	if got, _, err := c.survivors(t.Context(), t); err != nil || !slices.Equal(got, c.plain(t)) {
		t.Errorf("with the %d bytes that it asked for: %v", short.Need, err)
	}
}

func TestTasksKeepWhatAPlainRoundKeeps(t *testing.T) {
	for _, c := range []trial{
		{text: quoting(300, 200, 250), tiny: true, shards: 3},
		{text: quoting(60, 3000), shards: 1}, // with a filter
		{text: quoting(500, 400, 40), shards: 9},
		{text: quoting(append([]int{300}, slices.Repeat([]int{2*window + 1}, fewSpans)...)...), shards: 2},
	} {
		c.durable, c.scratch.Dir = true, t.TempDir()
		if got, _, err := c.survivors(t.Context(), t); err != nil || !slices.Equal(got, c.plain(t)) {
			t.Errorf("%d shards: %d survivors, unlike a plain round's (%v)", c.shards, len(got), err)
		}
		if testing.Short() {
			break
		}
	}
}

func TestAStoppedRoundResumes(t *testing.T) {
	whole := quoting(200, 150, 150)
	want := trial{text: whole, tiny: true}.plain(t)
	for _, patience := range []int64{17} {
		source := &watched{Text: whole}
		c := trial{text: source, tiny: true, durable: true, scratch: spill.Options{Dir: t.TempDir()}}
		for runs := 1; ; runs++ {
			// Each run is stopped a little later than the one before.
			ctx, stop := context.WithCancel(t.Context())
			var events atomic.Int64
			source.onRead = func() {
				if events.Add(1) > patience*int64(runs) {
					stop()
				}
			}
			c.scratch.Fault = func(string) error { source.onRead(); return nil }
			source.read.Store(0)
			got, _, err := c.survivors(ctx, t)
			if stop(); errors.Is(err, context.Canceled) {
				continue
			}
			if check(t, err); runs < 3 || source.read.Load() > 0 || !slices.Equal(got, want) {
				t.Errorf("run %d read %d bytes and kept %d records of %d", runs, source.read.Load(), len(got), len(want))
			}
			break
		}
	}
}

func TestARoundFromBeforeRunsWereRankedIsReplayed(t *testing.T) {
	source := &watched{Text: quoting(500, 500)}
	c := trial{text: source, durable: true, scratch: spill.Options{Dir: t.TempDir()}}
	for _, ranked := range []bool{false, true} {
		source.read.Store(0)
		check(t, c.with(t, func(r *Runner, summary Summary) error {
			summary, err := Summarize(summary.Lengthen(63), 2)
			check(t, err)
			r = NewRunner(r.Job, scan.Options{RankRuns: ranked})
			set, err := r.Round(t.Context(), summary, 32)
			set.Close()
			if read := source.read.Load(); r.Scheme(summary, 32).RanksRuns() != ranked || (read == 0) != ranked {
				t.Errorf("with runs ranked %t, the round read %d bytes", ranked, read)
			}
			return err
		}))
	}
}

func TestAFinishedRoundIsReplayed(t *testing.T) {
	source := &watched{Text: quoting(500, 500)}
	c := trial{text: source, durable: true, scratch: spill.Options{Dir: t.TempDir()}}
	want, err := c.candidates(t)
	check(t, err)
	source.read.Store(0)
	if got, err := c.candidates(t); err != nil || len(got) == 0 || !slices.Equal(got, want) || source.read.Load() > 0 {
		t.Errorf("the second run read %d bytes and kept %v (%v)", source.read.Load(), got, err)
	}
}
