package overlap

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/engines/enginetest"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/search/round"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// versions returns copies of a random text, each with its own changes.
func versions(documents, size, changes int) *text.Memory {
	r, t := enginetest.Rand(1), &text.Memory{}
	original := enginetest.Random(r, enginetest.DNA, size)
	for range documents {
		version := []byte(original)
		for range changes {
			version[r.IntN(size)] = 'N'
		}
		t.Add(string(version))
	}
	return t
}

// A query writes out its whole answer.
type query func(ctx context.Context, t tuning, job engine.Job) ([]string, error)

var queries = map[string]query{
	"regions": func(ctx context.Context, t tuning, job engine.Job) (lines []string, err error) {
		err = t.regions(ctx, job, func(r text.Range) error { lines = append(lines, fmt.Sprint(r)); return nil })
		return lines, err
	},
	"matches": func(ctx context.Context, t tuning, job engine.Job) (lines []string, err error) {
		err = t.matches(ctx, job, func(m engine.Match) error {
			lines = append(lines, fmt.Sprint(m.Start, m.Length, m.Documents))
			for position, err := range m.Occurrences {
				if lines = append(lines, fmt.Sprint(position)); err != nil {
					return err
				}
			}
			return nil
		})
		return lines, err
	},
}

// levelByLevel leaves every long match to a later level.
var levelByLevel = seedAndExtend.with(func(t *tuning) { t.SmallGroup = 0 })

var longEnough = engine.Query{MinDocs: 2, MinLength: 40}

func undisturbed(t *testing.T, ask query, sample text.Text) []string {
	t.Helper()
	want, err := ask(t.Context(), standard, enginetest.NewJob(t, sample, longEnough, 64*budget.MiB))
	if err != nil || len(want) < 10 {
		t.Fatalf("an undisturbed run wrote %d lines (%v)", len(want), err)
	}
	return want
}

// inFolder runs a job in a work folder.
func inFolder(ctx context.Context, dir string, ask query, job engine.Job) ([]string, error) {
	root, err := work.Open(work.Options{Scratch: spill.Options{Dir: dir}, Interval: time.Hour})
	if err != nil {
		return nil, err
	}
	defer root.Close()
	if job.Work, err = root.Inputs("text"); err != nil {
		return nil, err
	}
	job.Scratch = root.Scratch()
	return ask(ctx, levelByLevel, job)
}

// A stopping text cancels its run after some reads for comparisons.
type stopping struct {
	text.Text
	meter *progress.Meter
	left  atomic.Int64
	stop  func()
}

func (s *stopping) ReadAt(p []byte, position int64) (int, error) {
	if strings.HasPrefix(s.meter.Read().Phase, "comparing") && s.left.Add(-int64(len(p))) < 0 {
		s.stop()
	}
	return s.Text.ReadAt(p, position)
}

// No run may read as much as the text, so only one that resumes can finish.
func TestAStoppedSearchResumes(t *testing.T) {
	sample := versions(2, 2000, 10)
	for name, ask := range queries {
		dir, want := t.TempDir(), undisturbed(t, ask, sample)
		for run := 1; ; run++ {
			ctx, stop := context.WithCancel(t.Context())
			job := enginetest.NewJob(t, sample, longEnough, int64(6+run%2)*budget.MiB)
			source := &stopping{Text: sample, meter: job.Meter, stop: stop}
			source.left.Store(3500)
			job.Text, job.Threads = source, 1+run%2
			got, err := inFolder(ctx, dir, ask, job)
			if stop(); errors.Is(err, context.Canceled) && run < 30 {
				continue
			}
			if err != nil || run == 1 || !slices.Equal(got, want) {
				t.Errorf("%s: run %d wrote %d lines of %d (%v)", name, run, len(got), len(want), err)
			}
			break
		}
		if testing.Short() {
			break
		}
	}
}

// An inProcess executor runs tasks one by one, and counts those that compare.
type inProcess struct {
	text     text.Text
	compared int
}

func (*inProcess) Stop() error { return nil }

func (e *inProcess) Run(ctx context.Context, batch *cluster.Batch) error {
	for i := range batch.Tasks {
		task, err := cluster.Load(batch.Dir, i)
		if err != nil {
			return err
		}
		root, err := work.Join(work.Options{Scratch: spill.Options{Dir: task.WorkDir()}})
		if err != nil {
			return err
		}
		job := engine.Job{Text: e.text, Ledger: budget.New(6 * budget.MiB), Scratch: root.Scratch(), Work: task.Folder(root), Threads: 2}
		switch task.Kind {
		case round.ScanKind:
			err = round.RunScan(ctx, job, task)
		case round.ReduceKind:
			err = round.RunReduce(ctx, job, task)
		case CompareKind:
			err = RunCompare(ctx, job, task)
			e.compared++
		}
		if err := errors.Join(err, root.Close(), task.Finish(cluster.Cost{})); err != nil {
			return err
		}
	}
	return nil
}

func TestTasksGiveTheSameAnswer(t *testing.T) {
	if testing.Short() {
		t.Skip("opens many stores")
	}
	sample := versions(3, 1000, 4)
	for name, ask := range queries {
		executor := &inProcess{text: sample}
		job := enginetest.NewJob(t, sample, longEnough, 6*budget.MiB)
		job.Cluster = cluster.New(cluster.Options{Executor: executor, Shards: 3})
		got, err := inFolder(t.Context(), t.TempDir(), ask, job)
		if want := undisturbed(t, ask, sample); err != nil || executor.compared < 3 || !slices.Equal(got, want) {
			t.Errorf("%s: %d tasks wrote %d lines of %d (%v)", name, executor.compared, len(got), len(want), err)
		}
	}
}

func TestAShortDiskGivesTheSameAnswer(t *testing.T) {
	if testing.Short() {
		t.Skip("has a million minimizers")
	}
	sample, ask := &counting{Text: versions(2, 2<<20, 100)}, queries["regions"]
	job := enginetest.NewJob(t, sample, longEnough, 6*budget.MiB)
	job.Scratch = spill.NewScratch(spill.Options{Dir: t.TempDir(), MaxDisk: 16 * budget.MiB})
	defer job.Scratch.Close()
	bySeeds := standard
	bySeeds.prefersOrder = func(engine.Job, int64) (bool, error) { return false, nil }
	got, err := ask(t.Context(), bySeeds, job)
	if sample.read.Load() < 3*sample.Shape().Size {
		t.Error("one pass was enough")
	}
	if want := undisturbed(t, ask, sample); err != nil || !slices.Equal(got, want) {
		t.Errorf("wrote %d lines of %d (%v)", len(got), len(want), err)
	}
}
