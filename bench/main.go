// Command bench measures xlcs beside its baselines, checks every answer, and
// records the results in the docs. Run it on Linux from the root of the repository:
//
//	go run ./bench [flags] [GROUP | ROW | GLOB]...
//
// It fails on a wrong answer or a broken memory cap. Times are only recorded.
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

	"github.com/xlcs/xlcs/internal/base/units"
)

// A bench is one run of the benchmark.
type bench struct {
	smoke, record, keepReference bool
	timeout                      time.Duration
	release                      string // the commit of the release

	corpora         corpora
	work            string // holds the programs, their output and their scratch data
	machine, commit string
	trials          map[string]*trial // in this run, by command
	results         results           // of this run and earlier ones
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
	b := &bench{trials: map[string]*trial{}}
	list := pflag.Bool("list", false, "print the rows with their commands, and run nothing")
	show := pflag.Bool("results", false, "print the rows' figures from "+resultsFile+", and run nothing")
	layOut := pflag.Bool("lay-out", false, "lay out the inputs of the rows, and run nothing")
	publish := pflag.Bool("publish", false, "write the page from "+resultsFile+", and run nothing")
	pflag.BoolVar(&b.smoke, "smoke", false, "run each row once, without its baseline, and record nothing")
	pflag.BoolVar(&b.record, "record", true, "write the results into the docs")
	pflag.BoolVar(&b.keepReference, "keep-reference", false, "take the reference's time from an earlier run, and say so in the row")
	pflag.DurationVar(&b.timeout, "timeout", 2*time.Minute, "stop a command after this long, unless it is known to be slow")
	pflag.StringVar(&b.release, "release", lastRelease, "compare with xlcs at this `commit`")
	pflag.Parse()
	b.record = b.record && !b.smoke

	rows, studies, err := choose(pflag.Args())
	if err != nil {
		return err
	}
	if *list {
		for _, r := range rows {
			fmt.Printf("%-9s %-24s %s\n", r.group, r.name, r.command())
		}
		for _, s := range studies {
			fmt.Println(s.name)
		}
		return nil
	}

	if _, err := os.Stat(benchmarksPage); err != nil {
		return fmt.Errorf("run this from the root of the repository: %w", err)
	}
	if b.results, err = loadResults(resultsFile); err != nil {
		return err
	}
	if *show {
		for _, o := range b.results.outcomes(rows) {
			fmt.Println(o)
		}
		return nil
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
	for _, s := range studies {
		if ctx.Err() == nil {
			err = errors.Join(err, s.run(b, ctx))
		}
	}
	return err
}

// A study is a group that is not made of rows, and writes its own part of the docs.
type study struct {
	name string
	run  func(*bench, context.Context) error
}

func allStudies() []study {
	return []study{{epsilonGroup, (*bench).studyEpsilon}, {shardsGroup, (*bench).studyShards}, {remoteGroup, (*bench).studyRemote}}
}

// choose returns the rows and the studies that the names select. No names
// select everything.
func choose(names []string) (rows []row, studies []study, err error) {
	rows, studies = allRows(), allStudies()
	if len(names) == 0 {
		return rows, studies, nil
	}
	selects := func(name string, r row) bool {
		matches, _ := path.Match(name, r.name) // a malformed glob selects nothing
		return matches || name == r.group
	}
	for _, name := range names {
		if !slices.ContainsFunc(studies, func(s study) bool { return s.name == name }) &&
			!slices.ContainsFunc(rows, func(r row) bool { return selects(name, r) }) {
			return nil, nil, fmt.Errorf("no group or row is named %q; see --list", name)
		}
	}
	rows = slices.DeleteFunc(rows, func(r row) bool {
		return !slices.ContainsFunc(names, func(name string) bool { return selects(name, r) })
	})
	return rows, slices.DeleteFunc(studies, func(s study) bool { return !slices.Contains(names, s.name) }), nil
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
	if b.smoke || len(rows) == 0 {
		return nil
	}
	return passThrough(ctx, "sync")
}

// prepare builds the programs, and puts them on the path.
func (b *bench) prepare(ctx context.Context) error {
	if err := lacks("time", "timeout"); err != nil {
		return err
	}
	if err := passThrough(ctx, "go", "build", "-trimpath", "-o", b.work, "./cmd/xlcs", "./bench/generated"); err != nil {
		return err
	}
	for name, source := range map[string]string{referenceName: "oracle.c", repeatsName: "repeats.c"} {
		if err := passThrough(ctx, "cc", "-O2", "bench/reference/"+source, "-ldivsufsort", "-o", filepath.Join(b.work, name)); err != nil {
			fmt.Fprintln(os.Stderr, "bench: going on without a reference solver:", err)
		}
	}
	if err := b.buildRelease(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "bench: going on without the release:", err)
	}
	commit, _ := exec.CommandContext(ctx, "git", "rev-parse", "--short", "HEAD").Output() // an archive has none
	b.machine, b.commit = describeMachine(), strings.TrimSpace(string(commit))
	fmt.Println(b.machine)
	scripts, err := filepath.Abs("bench")
	if err != nil {
		return err
	}
	folders := []string{b.work, scripts, filepath.Join(scripts, "reference"), os.Getenv("PATH")}
	// Each command gets a temporary directory of its own, in which with-arrow would not find its Python.
	return errors.Join(os.Setenv("PATH", strings.Join(folders, string(os.PathListSeparator))), os.Setenv("CORPORA", string(b.corpora)))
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
			b.results[r.name] = outcome.result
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
