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

	"github.com/xlcs/xlcs/internal/units"
)

// A bench is one run of the benchmark.
type bench struct {
	smoke, record, keepReference bool
	timeout                      time.Duration

	corpora         corpora
	work            string // holds the programs, their output and their scratch data
	machine, commit string
	measured        map[string]measurement // in this run, by command
	results         results                // of this run and earlier ones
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
	layOut := pflag.Bool("lay-out", false, "lay out the inputs of the rows, and run nothing")
	publish := pflag.Bool("publish", false, "write the page from "+resultsFile+", and run nothing")
	pflag.BoolVar(&b.smoke, "smoke", false, "run each row once, without its yardstick, and record nothing")
	pflag.BoolVar(&b.record, "record", true, "write the results into the docs")
	pflag.BoolVar(&b.keepReference, "keep-reference", false, "take the reference's time from an earlier run, and say so in the row")
	pflag.DurationVar(&b.timeout, "timeout", 2*time.Minute, "stop a command after this long, unless it is known to be slow")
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

	if _, err := os.Stat(benchmarksPage); err != nil {
		return fmt.Errorf("run this from the root of the repository: %w", err)
	}
	if b.results, err = loadResults(resultsFile); err != nil {
		return err
	}
	if *publish {
		return b.results.publish()
	}
	if b.corpora, err = findCorpora(); err != nil {
		return err
	}
	if err := b.layOut(ctx, rows); err != nil || *layOut {
		return err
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
	if (pflag.NArg() == 0 || slices.Contains(pflag.Args(), shardsGroup)) && ctx.Err() == nil {
		err = errors.Join(err, b.studyShards(ctx))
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
		if name != epsilonGroup && name != shardsGroup && !slices.ContainsFunc(all, func(r row) bool { return selects(name, r) }) {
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

// layOut makes all inputs before the first row, so that no writing of theirs
// is still going on during a measurement.
func (b *bench) layOut(ctx context.Context, rows []row) error {
	for _, r := range rows {
		if _, err := b.corpora.resolve(ctx, r.inputs); err != nil {
			return err
		}
		for _, c := range r.against.commands {
			if _, err := b.corpora.resolve(ctx, c.inputs); err != nil {
				return err
			}
		}
	}
	if b.smoke {
		return nil
	}
	return passThrough(ctx, "sync")
}

// prepare builds the programs, and puts them on the path.
func (b *bench) prepare(ctx context.Context) error {
	if err := lacks("time", "timeout"); err != nil {
		return err
	}
	if err := passThrough(ctx, "go", "build", "-o", b.work, "./cmd/xlcs", "./bench/generated"); err != nil {
		return err
	}
	if err := passThrough(ctx, "cc", "-O2", "bench/reference/oracle.c", "-ldivsufsort", "-o", filepath.Join(b.work, referenceName)); err != nil {
		fmt.Fprintln(os.Stderr, "bench: going on without the reference solver:", err)
	}
	commit, _ := exec.CommandContext(ctx, "git", "rev-parse", "--short", "HEAD").Output() // an archive has none
	b.machine, b.commit = describeMachine(), strings.TrimSpace(string(commit))
	fmt.Println(b.machine)
	return os.Setenv("PATH", b.work+string(os.PathListSeparator)+os.Getenv("PATH"))
}

func (b *bench) runRows(ctx context.Context, rows []row) error {
	var failed []string
	began := time.Now()
	for _, r := range rows {
		outcome := b.runRow(ctx, r)
		if err := ctx.Err(); err != nil {
			return err
		}
		fmt.Println(outcome)
		if len(outcome.Faults) > 0 {
			failed = append(failed, r.name)
		}
		if b.record {
			b.results.add(outcome.result)
			if err := errors.Join(b.results.save(resultsFile), b.results.publish()); err != nil {
				return err
			}
		}
	}
	if len(rows) > 0 {
		fmt.Println(units.Count(len(rows), "row"), "in", units.Duration(time.Since(began).Seconds()))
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
