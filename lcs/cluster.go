package lcs

import (
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"path/filepath"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/base/system"
	"github.com/xlcs/xlcs/internal/cluster"
)

// A Cluster says where the heavy steps of the default engine and of [Screen] run. The zero value
// runs them in this process. Any other needs [Options.WorkDir]. The search of
// [Corpus.Locate] always runs in this process.
//
// Each task has [Options.Memory] and [Options.Threads] to itself; the default for
// a task is one thread. Nothing here changes an answer.
type Cluster struct {
	// Executor is [ExecutorLocal], [ExecutorSlurm] or [ExecutorScript].
	Executor string
	// Shards is the most tasks in a step. The default is the number of cores
	// for "local", and otherwise 16.
	Shards int
	// Threshold is the number of bytes below which a step runs in this process.
	// The default is 64 MiB for "local", and otherwise 1 GiB.
	Threshold *int64
	// SlurmArgs are options for sbatch, such as "--partition=short".
	SlurmArgs []string
	// Script is the program that hands tasks to another scheduler; see docs/cluster.md.
	Script string
	// Program runs a task when it is called as "Program work DIR INDEX". The default
	// is xlcs on the PATH, which must be of this package's version; a program of
	// your own calls [Work].
	Program string
}

// maxShards bounds the stores that one task reads: one from every task before it.
const maxShards = 4096

func (m method) checkTasks(asked bool) error {
	if asked && m.name != EngineSieve {
		return usagef(OptionExecutor, "%s runs in one process; the engines that run as tasks are auto and sieve", m.name)
	}
	return nil
}

func (o Options) checkCluster() error {
	c := o.Cluster
	switch {
	case c.Executor != "" && o.WorkDir == "":
		return usagef(OptionExecutor, "%s needs Options.WorkDir, a folder that every task can reach", c.Executor)
	case c.Executor != "" && o.MaxDisk > 0:
		return usagef(OptionMaxDisk, "it counts the data of one process, and cannot hold for tasks; leave it out, or leave out Cluster.Executor")
	case c.Executor != ExecutorSlurm && len(c.SlurmArgs) > 0:
		return usagef(OptionSlurmArgs, "it needs Cluster.Executor slurm")
	case c.Executor != ExecutorScript && c.Script != "":
		return usagef(OptionScript, "it needs Cluster.Executor script")
	case c.Executor == ExecutorScript && c.Script == "":
		return usagef(OptionExecutor, "script needs the program that starts the tasks; name it with Cluster.Script")
	case c.Executor == "" && (c.Shards != 0 || c.Threshold != nil):
		return usagef(OptionExecutor, "shards need a place to run; choose local, slurm or script")
	case c.Shards < 0 || c.Shards > maxShards:
		return usagef(OptionShards, "%d is out of range; choose from 1 to %d", c.Shards, maxShards)
	}
	for _, arg := range c.SlurmArgs {
		if err := cluster.CheckSlurmArg(arg); err != nil {
			return usagef(OptionSlurmArgs, "%v", err)
		}
	}
	return nil
}

// newCluster makes sure that tasks can be started, and starts none. It returns nil
// if there is no executor.
func newCluster(ctx context.Context, options Options, r resources, meter *progress.Meter) (*cluster.Cluster, error) {
	c := options.Cluster
	err := options.checkCluster()
	if err != nil || c.Executor == "" {
		return nil, err
	}
	o := cluster.Options{
		Resources: cluster.Resources{Memory: r.cap, Threads: cmp.Or(options.Threads, 1)},
		Meter:     meter, Warn: options.Warn, Note: options.Note, Shards: 16, Threshold: budget.GiB,
	}
	switch c.Executor {
	case ExecutorLocal:
		o.Executor, o.Shards, o.Threshold = cluster.Local{}, system.Processors(), 64*budget.MiB
	case ExecutorSlurm:
		o.Executor, err = cluster.NewSlurm(ctx, options.WorkDir, o.Resources, c.SlurmArgs)
	case ExecutorScript:
		var script cluster.Script
		script.Path, err = findProgram(c.Script)
		o.Executor = script
	default:
		err = usagef(OptionExecutor, "there is no executor %q; choose local, slurm or script", c.Executor)
	}
	if err != nil {
		return nil, err
	}
	o.Shards = cmp.Or(c.Shards, o.Shards)
	if c.Threshold != nil {
		o.Threshold = *c.Threshold
	}
	if o.Program, err = findProgram(cmp.Or(c.Program, "xlcs")); err != nil {
		return nil, err
	}
	return cluster.New(o), nil
}

func findProgram(name string) (string, error) {
	path, err := exec.LookPath(name)
	if err != nil {
		return "", fmt.Errorf("cannot start tasks: %w; give the path of an executable file", err)
	}
	return filepath.Abs(path)
}

// A StepCost is the measured work of a step that ran as tasks.
type StepCost struct {
	Kind  string // for people, such as "scan"; the names may change
	Tasks []TaskCost
}

// A TaskCost is the measured work of the first run of a task that succeeded.
type TaskCost struct {
	CPUSeconds   float64 // user and system
	Seconds      float64
	PeakResident int64
	BytesRead    int64
	BytesSpilled int64
}

// StepCosts returns the steps that have run as tasks, in order. It works after
// Close too.
func (c *Corpus) StepCosts() []StepCost { return stepCosts(c.cluster) }

func stepCosts(tasks *cluster.Cluster) []StepCost {
	var steps []StepCost
	for _, cost := range tasks.Costs() {
		step := StepCost{Kind: cost.Kind}
		for _, task := range cost.Tasks {
			step.Tasks = append(step.Tasks, TaskCost(task))
		}
		steps = append(steps, step)
	}
	return steps
}
