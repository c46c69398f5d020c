package lcs

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/system"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/engines/overlap"
	"github.com/xlcs/xlcs/internal/engines/repeats"
	"github.com/xlcs/xlcs/internal/engines/screen"
	"github.com/xlcs/xlcs/internal/rewrite"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/search/round"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// A taskFunc runs a task on the corpus. The job has no query.
type taskFunc func(ctx context.Context, job engine.Job, task *cluster.Task) error

func taskFuncs() map[string]taskFunc {
	return map[string]taskFunc{
		round.ScanKind:      round.RunScan,
		round.ReduceKind:    round.RunReduce,
		overlap.CompareKind: overlap.RunCompare,
		repeats.CutKind:     runCut,
		repeats.MatchKind:   repeats.RunMatch,
	}
}

// Work runs one task for a query with a [Cluster], in a process that does nothing
// else. Dir is the folder of a step, and index counts its tasks from 0. A task
// may be run any number of times, also side by side.
func Work(ctx context.Context, dir string, index int) error {
	began := time.Now()
	task, err := cluster.Load(dir, index)
	if err != nil {
		return err
	}
	cost, err := runTask(ctx, task)
	switch {
	case err == nil:
		cost.CPUSeconds, cost.Seconds = system.CPUTime().Seconds(), time.Since(began).Seconds()
		cost.PeakResident = system.PeakResident()
		return task.Finish(cost)
	case ctx.Err() != nil:
		return err // the executor knows better why
	}
	return task.Fail(err)
}

func runTask(ctx context.Context, task *cluster.Task) (cost cluster.Cost, err error) {
	root, err := work.Join(work.Options{Scratch: spill.Options{Dir: task.WorkDir(), HugePages: budget.HugePages(task.Memory)}})
	if err != nil {
		return cost, err
	}
	defer func() {
		cost.BytesSpilled = root.Scratch().Written()
		err = errors.Join(err, root.Close())
	}()
	folder := task.Folder(root)
	if folder.Has(task.Output()) {
		return cost, nil
	}
	options := dataset.Options{Ledger: budget.New(budget.Working(task.Memory)), Scratch: root.Scratch(), Threads: task.Threads}
	switch task.Kind {
	case dataset.DecodeKind:
		return cost, dataset.RunDecode(ctx, task, folder, options)
	case rewrite.WriteKind:
		return cost, rewrite.RunWrite(ctx, root, task, source.Environment{Ledger: options.Ledger, Scratch: options.Scratch, Threads: task.Threads})
	case screen.TaskKind:
		cost.BytesRead, err = screen.RunTask(ctx, root, task, options)
		return cost, err
	}
	run, known := taskFuncs()[task.Kind]
	if !known {
		return cost, fmt.Errorf("this xlcs has no task of the kind %q; every node must run the same one", task.Kind)
	}
	text, err := dataset.Reopen(root.InputsFolder(), options)
	if err != nil {
		return cost, err
	}
	defer text.Close()
	err = run(ctx, engine.Job{
		Text: text, Ledger: options.Ledger, Scratch: options.Scratch, Work: folder, Threads: task.Threads, Seed: task.Seed,
	}, task)
	return cluster.Cost{BytesRead: text.BytesRead()}, err
}
