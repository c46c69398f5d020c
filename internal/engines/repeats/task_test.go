package repeats

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/engines/enginetest"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// An inProcess executor runs the unfinished tasks one by one.
type inProcess struct {
	text    text.Text
	threads int
	matched int // the match tasks that it has run
	// beforeMatch may be nil. It is called once, before the first of those.
	beforeMatch func() error

	firstCut *cluster.Task
}

func (*inProcess) Stop() error { return nil }

func (e *inProcess) Run(ctx context.Context, batch *cluster.Batch) error {
	unfinished, err := batch.Unfinished()
	if err != nil {
		return err
	}
	for _, index := range unfinished {
		task, err := cluster.Load(batch.Dir, index)
		if err == nil {
			err = cmp.Or(e.runOne(ctx, task), task.Finish(cluster.Cost{}))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *inProcess) runOne(ctx context.Context, task *cluster.Task) error {
	root, err := work.Join(work.Options{Scratch: spill.Options{Dir: task.WorkDir()}})
	if err != nil {
		return err
	}
	defer root.Close()
	job := engine.Job{Text: e.text, Ledger: budget.New(32 * budget.MiB), Scratch: root.Scratch(), Work: task.Folder(root), Threads: e.threads, Seed: task.Seed}
	if task.Kind == CutKind {
		e.firstCut = cmp.Or(e.firstCut, task)
		return RunCut(ctx, job, task, nil)
	}
	if e.matched++; e.matched == 1 && e.beforeMatch != nil {
		if err := e.beforeMatch(); err != nil {
			return err
		}
	}
	return RunMatch(ctx, job, task)
}

// newClusterJob returns a job whose tasks an executor runs on one thread, and its answer.
// With two threads, a cut task has other batches, and so leaves other runs to the match tasks.
func newClusterJob(t *testing.T) (engine.Job, *inProcess, []text.Range) {
	t.Helper()
	sample := pages(3, enginetest.Characters, 400, 150)
	job := enginetest.NewJob(t, sample, engine.Query{MinLength: 40}, 32*budget.MiB)
	want, err := standard.ranges(t.Context(), job, rule{}, nil)
	if err != nil || len(want) < 400 {
		t.Fatalf("got %d ranges, and the error %v", len(want), err)
	}
	root, err := work.Open(work.Options{Scratch: spill.Options{Dir: t.TempDir()}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = root.Close() })
	if job.Work, err = root.Inputs("text"); err != nil {
		t.Fatal(err)
	}
	executor := &inProcess{text: sample, threads: 1}
	job.Scratch, job.Cluster = root.Scratch(), cluster.New(cluster.Options{Executor: executor, Shards: 2})
	return job, executor, want
}

func checkTasks(t *testing.T, name string, job engine.Job, want []text.Range) {
	t.Helper()
	if got, err := standard.ranges(t.Context(), job, rule{}, nil); err != nil || !slices.Equal(got, want) {
		t.Fatalf("%s: got %d ranges for %d, and the error %v", name, len(got), len(want), err)
	}
}

func TestMatchTasksCountOnlyWithTheCutsThatTheyRead(t *testing.T) {
	job, executor, want := newClusterJob(t)
	checkTasks(t, "at first", job, want)
	if checkTasks(t, "resumed", job, want); executor.matched != 2 {
		t.Errorf("%d match tasks have run, for 2", executor.matched)
	}
	if err := job.Work.Drop(executor.firstCut.Output()); err != nil {
		t.Fatal(err)
	}
	executor.threads = 2
	checkTasks(t, "after the loss of a cut", job, want)
}

func TestALateRunOfACutTaskChangesNoAnswer(t *testing.T) {
	job, executor, want := newClusterJob(t)
	executor.beforeMatch = func() error {
		executor.threads = 2
		return executor.runOne(t.Context(), executor.firstCut)
	}
	checkTasks(t, "with two runs", job, want)
}

func TestMatchTasksRefuseACutThatWasReplaced(t *testing.T) {
	job, executor, want := newClusterJob(t)
	executor.beforeMatch = func() error {
		executor.threads = 2
		return cmp.Or(job.Work.Drop(executor.firstCut.Output()), executor.runOne(t.Context(), executor.firstCut))
	}
	if _, err := standard.ranges(t.Context(), job, rule{}, nil); !errors.Is(err, errReplaced) {
		t.Fatalf("got the error %v", err)
	}
	checkTasks(t, "once more", job, want)
}
