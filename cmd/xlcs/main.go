// Command xlcs finds the longest string that at least d of m documents share,
// within a cap on memory. Run "xlcs help" for its commands.
package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/base/system"
)

func main() {
	tuneCollector()
	ctx := untilSignal()
	con := newConsole(ctx)
	con.ownsProcess = true
	err := run(ctx, con, os.Args[1:])
	if stop, ok := errors.AsType[signalError](context.Cause(ctx)); ok && err != nil {
		stop.resumable = con.resumable
		err = stop
	}
	code, message := explain(err)
	if message != "" {
		con.say("error", message)
	}
	os.Exit(code)
}

// tuneCollector gives the garbage collector the setting that the memory cap assumes,
// but only after its first cycle. Go's default delays that cycle until the heap has
// 4 MiB, so a small run collects nothing.
func tuneCollector() {
	debug.SetGCPercent(100)
	runtime.AddCleanup(new(*byte), func(percent int) { debug.SetGCPercent(percent) }, budget.GCPercent)
}

// confine fits the process to a cap on memory, where 0 is the default.
func (con *console) confine(processCap int64) {
	if processCap == 0 {
		processCap = system.DefaultCap()
	}
	if con.ownsProcess {
		system.Confine(processCap)
	}
}

// run flushes the output only after success, so that a short answer is either
// whole or absent.
func run(ctx context.Context, con *console, args []string) error {
	if err := parallel.Guard(func() error { return dispatch(ctx, con, args) })(); err != nil {
		return err
	}
	return con.stdout.Flush()
}

// untilSignal returns a context that the first stopping signal cancels. A
// Ctrl-C a second later ends the process at once.
func untilSignal() context.Context {
	// With a handler, a closed pipe is an error that lets us clean up.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	go func() {
		number, _ := (<-signals).(syscall.Signal)
		cancel(signalError{number: number})
		time.Sleep(time.Second) // timeout(1) sends its signal twice
		signal.Reset(syscall.SIGINT)
	}()
	return ctx
}
