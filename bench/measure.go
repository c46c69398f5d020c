package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// A command is a program with its arguments.
type command struct {
	words    string   // split at spaces
	inputs   []string // globs under the folder of corpora; they follow the words
	piped    bool     // the paths go to standard input instead, as xargs -0 reads them
	discard  bool     // standard output is not kept
	exitCode int      // that means success
	manner
}

func (c command) String() string { return strings.Join(append([]string{c.words}, c.inputs...), " ") }

// build returns the process that runs the command on the paths, behind the wrappers.
func (c command) build(ctx context.Context, wrappers, paths []string) *exec.Cmd {
	words := slices.Concat(wrappers, strings.Fields(c.words))
	cmd := exec.CommandContext(ctx, words[0], words[1:]...)
	if c.piped {
		cmd.Stdin = strings.NewReader(strings.Join(paths, "\x00"))
	} else {
		cmd.Args = append(cmd.Args, paths...)
	}
	return cmd
}

// A measurement is what a command cost, and where its output is.
type measurement struct {
	Seconds float64 `json:"seconds"`
	Runs    int     `json:"runs"`
	Peak    int64   `json:"peak_rss"`
	Disk    int64   `json:"peak_disk,omitempty"` // of scratch data, where that was watched
	stats
	output string
	cpu    float64 // seconds in the last run, with those of its children
}

// stats is what xlcs reports of its own run.
type stats struct {
	InputBytes   int64      `json:"input_bytes,omitempty"`
	BytesRead    int64      `json:"bytes_read,omitempty"`
	BytesSpilled int64      `json:"bytes_spilled,omitempty"`
	Cluster      *taskCosts `json:"cluster,omitempty"`
}

// passes returns how many times over the input was read.
func (s stats) passes() float64 { return float64(s.BytesRead) / float64(max(s.InputBytes, 1)) }

// debianPackages says where the programs come from that a system may lack.
var debianPackages = map[string]string{
	"time": "time", "timeout": "coreutils", "prlimit": "util-linux", "reference": "gcc libdivsufsort-dev",
	"e-mem": "e-mem", "mummer": "mummer", "gzip": "gzip", "zstd": "zstd", "python3": "python3", "xz": "xz-utils",
}

// lacks returns an error for the first of the programs that is not installed.
func lacks(programs ...string) error {
	for _, program := range programs {
		if _, err := exec.LookPath(program); err == nil {
			continue
		}
		if packages, known := debianPackages[program]; known {
			return fmt.Errorf("%s is missing: apt-get install %s", program, packages)
		}
		return fmt.Errorf("%s is missing", program)
	}
	return nil
}

// measure returns the median time and the highest peak of a command. A command
// that this run has tried is not run again.
func (b *bench) measure(ctx context.Context, c command) (measurement, error) {
	b.alternate(ctx, c)
	t := b.trialOf(ctx, c)
	if t.err != nil {
		return measurement{}, t.err
	}
	m := t.last
	m.Seconds, m.Runs = slices.Sorted(slices.Values(t.times))[len(t.times)/2], len(t.times)
	return m, nil
}

// alternate runs the commands in turn, so that a change in the machine's speed
// falls on them alike. [bench.measure] then has their figures.
func (b *bench) alternate(ctx context.Context, commands ...command) {
	for ran := true; ran; {
		ran = false
		for _, c := range commands {
			ran = b.runAgain(ctx, b.trialOf(ctx, c)) || ran
		}
	}
}

// A trial is the runs of one command so far.
type trial struct {
	command
	paths []string
	times []float64
	last  measurement // with the highest peaks of all runs
	err   error
}

// trialOf begins the trial of a command, unless this run has done so.
func (b *bench) trialOf(ctx context.Context, c command) *trial {
	key := fmt.Sprint(c, c.manner)
	if t := b.trials[key]; t != nil {
		return t
	}
	t := &trial{command: c, last: measurement{output: filepath.Join(b.work, "output-"+strconv.Itoa(len(b.trials)))}}
	if c.discard {
		t.last.output = os.DevNull
	}
	t.paths, t.err = b.readyInputs(ctx, c)
	b.trials[key] = t
	return t
}

// readyInputs returns the paths of a command's inputs, with the page cache as it wants them.
func (b *bench) readyInputs(ctx context.Context, c command) ([]string, error) {
	if err := lacks(strings.Fields(c.words)[0]); err != nil {
		return nil, err
	}
	paths, err := b.corpora.resolve(ctx, c.inputs)
	if err != nil {
		return nil, err
	}
	if c.cold {
		return paths, evict(ctx, paths)
	}
	return paths, warm(paths)
}

// runAgain adds a run to the trial, or reports that it needs no more.
func (b *bench) runAgain(ctx context.Context, t *trial) bool {
	if t.err != nil || len(t.times) > 0 && (b.smoke || len(t.times) >= cmp.Or(t.runs, runsFor(t.times[0]))) {
		return false
	}
	m, err := b.runOnce(ctx, t.command, t.paths, t.last.output)
	if err == nil && m.Seconds < brief {
		m.Seconds, err = b.timeBare(ctx, t.command, t.paths)
	}
	m.Peak, m.Disk = max(m.Peak, t.last.Peak), max(m.Disk, t.last.Disk)
	t.last, t.times, t.err = m, append(t.times, m.Seconds), err
	return true
}

// brief is the time, in seconds, of which starting the wrappers of runOnce is a large part.
const brief = 0.05

// timeBare runs a command without wrappers, and returns its time.
func (b *bench) timeBare(ctx context.Context, c command, paths []string) (float64, error) {
	if err := b.prepareRun(ctx, c); err != nil {
		return 0, err
	}
	cmd := c.build(ctx, nil, paths)
	cmd.Dir, cmd.Env = b.work, append(os.Environ(), "LC_ALL=C", "TMPDIR="+b.work)
	began := time.Now()
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != c.exitCode {
		return 0, fmt.Errorf("exit code %d without wrappers: %w", cmd.ProcessState.ExitCode(), err)
	}
	return time.Since(began).Seconds(), nil
}

// runsFor returns how often to run a command whose first run took so long.
func runsFor(seconds float64) int {
	switch {
	case seconds < brief:
		return 21
	case seconds < 0.7:
		return 5
	case seconds < 3:
		return 3
	}
	return 1
}

// timedOut is the exit code of timeout(1) when it has stopped its command.
const timedOut = 124

// runOnce takes the peak from GNU time. The kernel's count for a direct child
// would start from the resident size of this process, which exec passes on.
func (b *bench) runOnce(ctx context.Context, c command, paths []string, output string) (measurement, error) {
	m := measurement{output: output}
	if err := b.prepareRun(ctx, c); err != nil {
		return m, err
	}
	stdout, err := os.Create(output)
	if err != nil {
		return m, err
	}
	defer stdout.Close()
	scratch, err := os.MkdirTemp(b.work, "scratch-")
	if err != nil {
		return m, err
	}
	defer os.RemoveAll(scratch)
	var stderr bytes.Buffer
	peakFile, limit := filepath.Join(b.work, "peak"), max(b.timeout, c.patience)
	// timeout hands a signal on to its whole process group.
	wrappers := []string{"timeout", "--kill-after=10", fmt.Sprint(limit.Seconds()), "time", "-q", "-f", "%M", "-o", peakFile}
	cmd := c.build(ctx, wrappers, paths)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.Dir, cmd.Stdout, cmd.Stderr = b.work, stdout, &stderr
	cmd.Env = append(os.Environ(), "LC_ALL=C", "TMPDIR="+scratch)

	largest := func() int64 { return 0 }
	if c.watchDisk {
		largest = watchFolder(ctx, scratch)
	}
	began := time.Now()
	err = cmd.Run()
	m.Seconds = time.Since(began).Seconds()
	m.Disk = largest()
	if state := cmd.ProcessState; state != nil {
		m.cpu = (state.UserTime() + state.SystemTime()).Seconds()
	}
	messages := m.take(stderr.Bytes())
	switch code := cmd.ProcessState.ExitCode(); {
	case code == timedOut:
		return m, fmt.Errorf("stopped after %v", limit)
	case code < 0:
		return m, err
	case code != c.exitCode:
		return m, fmt.Errorf("exit code %d: %.200s", code, messages)
	}
	report, err := os.ReadFile(peakFile)
	if err != nil {
		return m, err
	}
	kibibytes, err := strconv.ParseInt(string(bytes.TrimSpace(report)), 10, 64)
	m.Peak = kibibytes << 10
	return m, err
}

// watchFolder samples the space that a folder takes on its disk, until the
// function that it returns is called for the largest sample.
func watchFolder(ctx context.Context, folder string) (largest func() int64) {
	const interval = 100 * time.Millisecond
	ctx, stop := context.WithCancel(ctx)
	found := make(chan int64)
	go func() {
		var most int64
		for {
			select {
			case <-ctx.Done():
				found <- most << 10
				return
			case <-time.After(interval):
			}
			// du fails when a file goes away under it, and still prints the rest.
			report, _ := exec.CommandContext(ctx, "du", "-sk", folder).Output()
			var kibibytes int64
			if _, err := fmt.Sscan(string(report), &kibibytes); err == nil {
				most = max(most, kibibytes)
			}
		}
	}()
	return func() int64 {
		stop()
		return <-found
	}
}

// take reads the statistics from the progress lines of xlcs, and returns its
// error and the lines that are not JSON.
func (s *stats) take(stderr []byte) string {
	var messages []string
	for line := range bytes.Lines(stderr) {
		progress := struct {
			Stats *stats
			Error string
		}{Stats: s}
		if json.Unmarshal(line, &progress) != nil {
			messages = append(messages, string(bytes.TrimSpace(line)))
		} else if progress.Error != "" {
			messages = append(messages, progress.Error)
		}
	}
	return strings.Join(messages, " ")
}
