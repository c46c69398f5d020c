package main

import (
	"context"
	"errors"
	"os"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/xlcs/xlcs/internal/base/system"
	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/lcs"
)

func workCommand() command {
	return command{
		name:     "work",
		usage:    "DIR INDEX",
		summary:  "Run one task for a query with --executor",
		about:    "Executors call this. DIR is the folder of a step, and INDEX counts its tasks from 0. It is safe to run twice.",
		examples: []string{"xlcs work /scratch/run1/tasks/scan-5c1f0e8a9b3d7246 7"},
		define:   func(*pflag.FlagSet) runner { return runWork },
	}
}

func runWork(ctx context.Context, con *console, args []string) error {
	if len(args) != 2 {
		return usagef("give the folder of a step and the number of a task; see 'xlcs help work'")
	}
	index, err := strconv.Atoi(args[1])
	if err != nil {
		return usagef("%q is not the number of a task; they count from 0", args[1])
	}
	if task, err := cluster.Load(args[0], index); err == nil { // or else lcs.Work reports it
		con.confine(task.Memory)
	}
	return lcs.Work(ctx, args[0], index)
}

func (r *request) defineCluster(flags *pflag.FlagSet) {
	c := &r.options.Cluster
	c.Program, _ = os.Executable() // else the one on the PATH
	choiceVar(flags, &c.Executor, "executor", "run the heavy steps as tasks under `NAME`: local, slurm or script; needs --work-dir",
		lcs.ExecutorLocal, lcs.ExecutorSlurm, lcs.ExecutorScript)
	flags.Var(parsedBy(&c.Shards, parsePositive[int]), "shards", "divide each step into at most `N` tasks (default 16, or all cores for local)")
	flags.Var(parsedBy(&c.Threshold, parseThreshold), "shard-threshold",
		"run a step of less than `SIZE` in place; 0 submits all (default 1GiB, or 64MiB for local)")
	flags.StringArrayVar(&c.SlurmArgs, "slurm-arg", nil, "pass `OPTION` on to sbatch, as in --slurm-arg=--partition=short")
	flags.StringVar(&c.Script, "script", "", "with --executor script, start the tasks by running `FILE`")
}

func parseThreshold(text string) (*int64, error) {
	size, err := units.ParseSize(text)
	if err != nil {
		return nil, errors.New("write a size such as 4GiB, or 0")
	}
	return &size, nil
}

// addCluster adds the work of this process and of each task to the statistics.
func (s *session) addCluster(line *jsonLine) {
	run, hasTasks := s.opened.(interface{ StepCosts() []lcs.StepCost })
	if !hasTasks || s.options.Cluster.Executor == "" {
		return
	}
	line.key("cluster").open('{').seconds("cpu_seconds", system.CPUTime().Seconds()).key("steps").open('[')
	for _, step := range run.StepCosts() {
		line.open('{').text("kind", step.Kind).key("tasks").open('[')
		for _, task := range step.Tasks {
			line.open('{').
				seconds("cpu_seconds", task.CPUSeconds).
				seconds("seconds", task.Seconds).
				number("peak_rss", task.PeakResident).
				number("bytes_read", task.BytesRead).
				number("bytes_spilled", task.BytesSpilled).
				close('}')
		}
		line.close(']').close('}')
	}
	line.close(']').close('}')
}
