// Command bench measures xlcs beside its yardsticks, checks every answer, and
// records the results in the docs. Run it on Linux from the root of the repository:
//
//	go run ./bench [flags] [GROUP | ROW | GLOB]...
//
// It fails on a wrong answer or a broken memory cap. A missed time is only recorded.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/pflag"
)

// A bench is one run of the benchmark.
type bench struct {
	smoke   bool
	record  bool
	timeout time.Duration

	corpora  corpora
	work     string // holds the programs, their output and their scratch data
	machine  string
	measured map[string]measurement // by command line
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) error {
	b := &bench{measured: map[string]measurement{}}
	list := pflag.Bool("list", false, "print the rows with their commands, and run nothing")
	pflag.BoolVar(&b.smoke, "smoke", false, "run each row once, without its yardstick, and record nothing")
	pflag.BoolVar(&b.record, "record", true, "write the results into the docs")
	pflag.DurationVar(&b.timeout, "timeout", 5*time.Minute, "stop a command after this long")
	pflag.Parse()
	b.record = b.record && !b.smoke

	rows, study, err := choose(allRows(), pflag.Args())
	if err != nil {
		return err
	}
	if *list {
		for _, r := range rows {
			fmt.Printf("%-9s %-24s %s\n", r.group, r.name, r.command())
		}
		return nil
	}

	if b.work, err = os.MkdirTemp("", "xlcs-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(b.work)
	if err := b.prepare(ctx); err != nil {
		return err
	}
	err = b.runRows(ctx, rows)
	if study && ctx.Err() == nil {
		err = errors.Join(err, b.studyEpsilon(ctx))
	}
	return err
}

// choose returns the rows that the names select, and whether they select the
// study of ε. No names select everything.
func choose(all []row, names []string) (chosen []row, study bool, err error) {
	if len(names) == 0 {
		return all, true, nil
	}
	selects := func(name string, r row) bool {
		matches, _ := path.Match(name, r.name) // a malformed glob selects nothing
		return matches || name == r.group
	}
	for _, name := range names {
		if name != epsilonGroup && !slices.ContainsFunc(all, func(r row) bool { return selects(name, r) }) {
			return nil, false, fmt.Errorf("no group or row is named %q; see --list", name)
		}
	}
	for _, r := range all {
		if slices.ContainsFunc(names, func(name string) bool { return selects(name, r) }) {
			chosen = append(chosen, r)
		}
	}
	return chosen, slices.Contains(names, epsilonGroup), nil
}

// prepare builds xlcs and the reference solver, and puts them on the path.
func (b *bench) prepare(ctx context.Context) error {
	if _, err := os.Stat(benchmarksPage); err != nil {
		return fmt.Errorf("run this from the root of the repository: %w", err)
	}
	if err := lacks("time", "timeout"); err != nil {
		return err
	}
	if err := passThrough(ctx, "go", "build", "-o", filepath.Join(b.work, "xlcs"), "./cmd/xlcs"); err != nil {
		return err
	}
	if err := passThrough(ctx, "cc", "-O2", "bench/reference/oracle.c", "-ldivsufsort", "-o", filepath.Join(b.work, "reference")); err != nil {
		fmt.Fprintln(os.Stderr, "bench: going on without the reference solver:", err)
	}
	var err error
	if b.corpora, err = findCorpora(); err != nil {
		return err
	}
	b.machine = describeMachine()
	fmt.Println(b.machine)
	return os.Setenv("PATH", b.work+string(os.PathListSeparator)+os.Getenv("PATH"))
}

func (b *bench) runRows(ctx context.Context, rows []row) error {
	var failed []string
	for _, r := range rows {
		outcome := b.runRow(ctx, r)
		if err := ctx.Err(); err != nil {
			return err
		}
		fmt.Println(outcome)
		if len(outcome.faults) > 0 {
			failed = append(failed, r.name)
		}
		if b.record {
			if err := b.recordRow(outcome); err != nil {
				return err
			}
		}
	}
	if len(failed) > 0 {
		return fmt.Errorf("failed: %s", strings.Join(failed, " "))
	}
	return nil
}

// passThrough runs a helper whose messages go to the user.
func passThrough(ctx context.Context, program string, args ...string) error {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stderr = os.Stderr
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%s: %w", cmd, err)
	}
	return nil
}
