package cluster

import (
	"context"
	"fmt"
	"path/filepath"
	"strconv"
)

// Script hands each batch to a program of the user's, for any other scheduler:
//
//	Path PROGRAM DIR TASKS MEMORY THREADS
//
// That must run "PROGRAM work DIR i" for each i below TASKS, and end when they
// have ended. A task that has finished before returns at once.
type Script struct{ Path string }

// scriptLog takes the output of the script, and so of tasks that have no log of their own.
const scriptLog = "script" + logFile

// Run implements [Executor].
func (s Script) Run(ctx context.Context, batch *Batch) error {
	log := filepath.Join(batch.Dir, scriptLog)
	ending, err := runChild(ctx, log, nil, s.Path, batch.Program, batch.Dir, strconv.Itoa(batch.Tasks),
		strconv.FormatInt(batch.Memory, 10), strconv.Itoa(batch.Threads))
	if err != nil {
		return err
	}
	if ending != "" {
		for task := range batch.Tasks {
			batch.Ended(task, fmt.Sprintf("%s: %s", s.Path, ending))
		}
	}
	return nil
}

// Stop implements [Executor]. The script is told by SIGTERM before Run returns.
func (Script) Stop() error { return nil }
