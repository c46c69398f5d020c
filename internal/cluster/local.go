package cluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"syscall"
	"time"

	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/base/system"
)

// Local runs tasks as child processes, as many at a time as the cores and the
// memory of this machine allow.
type Local struct{}

// Run implements [Executor].
func (Local) Run(ctx context.Context, batch *Batch) error {
	tasks, err := batch.Unfinished()
	if err != nil {
		return err
	}
	byMemory := system.Memory()/batch.Memory - 1 // the submitter has the same cap
	workers := int(min(int64(system.Processors()/batch.Threads), byMemory))
	return parallel.For(ctx, workers, len(tasks), func(ctx context.Context, _, i int) error {
		return runTask(ctx, batch, tasks[i])
	})
}

// Stop implements [Executor]. No child outlasts Run.
func (Local) Stop() error { return nil }

func runTask(ctx context.Context, batch *Batch, task int) error {
	cores := "GOMAXPROCS=" + strconv.Itoa(batch.Threads) // as a scheduler would confine it
	ending, err := runChild(ctx, batch.Log(task), []string{cores}, batch.Program, "work", batch.Dir, strconv.Itoa(task))
	if err != nil {
		return err
	}
	batch.Ended(task, ending)
	_, err = batch.Unfinished() // for the display of progress
	return err
}

// gracePeriod is the time between asking a child to end and killing it.
const gracePeriod = 10 * time.Second

// runChild runs a program with more settings in its environment, and its output
// appended to a log. It returns how the program failed, if it did, and an error
// only if it could not be started.
func runChild(ctx context.Context, logPath string, settings []string, program string, args ...string) (ending string, err error) {
	log, err := os.OpenFile(logPath, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return "", err
	}
	defer log.Close()
	child := exec.CommandContext(ctx, program, args...)
	child.Stdout, child.Stderr, child.WaitDelay = log, log, gracePeriod
	child.Env = append(os.Environ(), settings...)
	child.Cancel = func() error {
		if err := child.Process.Signal(syscall.SIGTERM); err != nil {
			return child.Process.Kill() // Windows has no such signal
		}
		return nil
	}
	// The child's life is tied to the thread that starts it.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	endWithParent(child)

	err = child.Run()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.Error(), nil
	} else if err != nil {
		return "", fmt.Errorf("starting a task: %w", err)
	}
	return "", nil
}
