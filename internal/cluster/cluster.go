// Package cluster runs the tasks of a step as processes of their own, on this
// machine or under a batch scheduler. It knows nothing of what they compute.
//
// The processes talk only through the work folder. A task saves its output
// there as a checkpoint, which is published by one rename, so a task that dies,
// runs twice or outlives its submitter does no harm. While a step runs, it has
// a folder beside those checkpoints, named by its kind and a hash:
//
//	step.json   what its tasks are to do, and with what resources
//	7.log       what task 7 printed, in all its attempts
//	7.done      its cost, written after its output
//	7.failed    the error of its last attempt
//	7.claim-*   under Slurm, the job that runs it in one attempt
package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/store/work"
)

// An Executor starts tasks. It need not tell whether they succeed.
type Executor interface {
	// Run runs each unfinished task of the batch once. It returns when all have
	// finished or ended, or with an error if they cannot be started.
	Run(ctx context.Context, batch *Batch) error
	// Stop ends the tasks of this work folder that are still queued or running.
	Stop() error
}

// Resources are what each task may use.
type Resources struct {
	Memory  int64 // the cap on its process
	Threads int
	Seed    uint64
}

// Options configure a [Cluster].
type Options struct {
	Resources
	Executor  Executor
	Meter     *progress.Meter
	Warn      func(message string) // may be nil
	Note      func(message string) // is told why tasks wait; the default is Warn
	Program   string               // the absolute path of xlcs
	Shards    int
	Threshold int64 // the bytes below which a step runs in place
}

// A Cluster hands steps to an executor, one at a time. A nil Cluster has no
// shards, so that every step runs in place.
type Cluster struct {
	options Options

	mu    sync.Mutex
	costs []StepCost
}

// attempts is how often a task is started before its step fails.
const attempts = 3

// New returns a cluster, which must be closed.
func New(options Options) *Cluster {
	if options.Warn == nil {
		options.Warn = func(string) {}
	}
	if options.Note == nil {
		options.Note = options.Warn
	}
	return &Cluster{options: options}
}

// Shards returns the number of tasks for a step that reads so many bytes, or 0
// if it is too small to be worth the wait in the queue.
func (c *Cluster) Shards(bytes int64) int {
	if c == nil || bytes < c.options.Threshold {
		return 0
	}
	return c.options.Shards
}

// leastWork is the least work for a task, in bytes that could be scanned in the same time. That
// is several times what its process takes to start and to publish a store.
const leastWork = 512 * budget.MiB

// DecodeCost is about how many bytes can be scanned in the time that it takes to decode one of text.
const DecodeCost = 4

// Worth lowers a number of tasks until each has enough work to be worth a process, but not
// below two. Work is in bytes that could be scanned in the same time. A low threshold
// asks for small tasks, and so lowers the least work.
func (c *Cluster) Worth(tasks int, work int64) int {
	if c.options.Threshold == 0 {
		return tasks
	}
	return int(min(int64(tasks), max(2, work/(8*min(c.options.Threshold, leastWork/8)))))
}

// ShardsAfter is Shards for a step whose tasks each begin with the same work, such as building
// an index, which takes as long as reading setup bytes. It keeps that work to a quarter of the rest.
// The bytes are those of text that is decoded.
func (c *Cluster) ShardsAfter(setup, bytes int64) int {
	shards := c.Shards(bytes)
	if shards == 0 || c.options.Threshold == 0 {
		return shards
	}
	return int(min(int64(c.Worth(shards, DecodeCost*bytes)), 1+bytes/(4*max(setup, 1))))
}

// Tasks returns the number of tasks, at least one, for a step whose tasks each read
// from every task of the step before. It gives each enough bytes to be worth the wait
// in the queue.
func (c *Cluster) Tasks(bytes int64) int {
	if c.options.Threshold == 0 {
		return c.options.Shards
	}
	return int(min(bytes/c.options.Threshold+1, int64(c.options.Shards)))
}

// UseSeed sets the seed that the tasks of later steps are given.
func (c *Cluster) UseSeed(seed uint64) {
	if c != nil {
		c.options.Seed = seed
	}
}

// Costs returns what the steps have cost so far.
func (c *Cluster) Costs() []StepCost {
	if c == nil {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.costs)
}

// Bytes returns what all those tasks have read and spilled.
func (c *Cluster) Bytes() (read, spilled int64) {
	for _, step := range c.Costs() {
		for _, task := range step.Tasks {
			read, spilled = read+task.BytesRead, spilled+task.BytesSpilled
		}
	}
	return read, spilled
}

// Close ends the tasks that are left, also those of an earlier submitter. To fail
// at that is only a warning, since it takes nothing from an answer.
func (c *Cluster) Close() {
	if c == nil {
		return
	}
	if err := c.options.Executor.Stop(); err != nil {
		c.options.Warn(err.Error())
	}
}

// Run returns when every task of the step has saved its output in the folder.
// Tasks whose output is already there are not run. The input reaches them as
// JSON, which keeps a path whole only if it is a []byte.
func Run[Input any](ctx context.Context, c *Cluster, folder *work.Folder, step Step, input Input) error {
	missing := make([]int, 0, step.Tasks)
	for i := range step.Tasks {
		if !folder.Has(step.Output(i)) {
			missing = append(missing, i)
		}
	}
	if len(missing) == 0 {
		return nil
	}
	dir, err := describe(folder, step, c.options.Resources, input)
	if err != nil {
		return fmt.Errorf("describing the tasks of a step: %w", err)
	}
	return c.run(ctx, &Batch{
		Dir: dir, Program: c.options.Program, Resources: c.options.Resources, Tasks: step.Tasks,
		step: step, meter: c.options.Meter, warn: c.options.Warn, note: c.options.Note, unfinished: missing,
	})
}

// RunAndLoad is [Run], and then calls load for each task in order. That reports whether it
// found the output. Loading drops a damaged one, so the task is run again if it did not.
func RunAndLoad[Input any](ctx context.Context, c *Cluster, folder *work.Folder, step Step, input Input, load func(task int) (bool, error)) error {
	for task, rounds := 0, 0; task < step.Tasks; rounds++ {
		if rounds > step.Tasks {
			return fmt.Errorf("the outputs of the %s tasks in %s are damaged again and again; check its file system", step.Kind, folder.Path())
		}
		if err := Run(ctx, c, folder, step, input); err != nil {
			return err
		}
		for ; task < step.Tasks; task++ {
			if found, err := load(task); err != nil {
				return err
			} else if !found {
				break
			}
		}
	}
	return nil
}

func (c *Cluster) run(ctx context.Context, batch *Batch) error {
	started := slices.Clone(batch.unfinished)
	if err := batch.begin(); err != nil {
		return err
	}
	for attempt := 1; ; attempt++ {
		if err := c.options.Executor.Run(ctx, batch); err != nil || ctx.Err() != nil {
			return cmp.Or(ctx.Err(), err)
		}
		unfinished, err := batch.Unfinished()
		if err != nil {
			return err
		}
		if len(unfinished) == 0 {
			break
		}
		failed := batch.failure(unfinished, attempt)
		if attempt == attempts || failed.permanent() {
			return failed
		}
		c.options.Warn("trying again: " + failed.Error())
	}
	cost := batch.cost(started)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.costs = append(c.costs, cost)
	_ = os.RemoveAll(batch.Dir) // a second run of a task may be writing its log
	return nil
}

// ignoreAbsent passes over the error that a file does not exist.
func ignoreAbsent(err error) error {
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	return err
}
