package main

import (
	"bytes"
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
	words   string   // split at spaces
	inputs  []string // globs under the folder of corpora; they follow the words
	discard bool     // standard output is not kept
}

func (c command) String() string { return c.words + " " + strings.Join(c.inputs, " ") }

// A measurement is what a command cost, and where its output is.
type measurement struct {
	seconds float64
	peak    int64 // resident bytes
	stats   stats
	output  string
}

// stats is what xlcs reports of its own run.
type stats struct {
	BytesRead    int64 `json:"bytes_read"`
	BytesSpilled int64 `json:"bytes_spilled"`
}

// debianPackages says where the programs come from that a system may lack.
var debianPackages = map[string]string{
	"time": "time", "timeout": "coreutils", "prlimit": "util-linux", "reference": "gcc libdivsufsort-dev",
	"e-mem": "e-mem", "mummer": "mummer", "gzip": "gzip", "zstd": "zstd", "python3": "python3", "xz": "xz-utils",
}

// lacks returns an error for the first of the programs that is not installed.
func lacks(programs ...string) error {
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("%s is missing: apt-get install %s", program, debianPackages[program])
		}
	}
	return nil
}

// measure returns the median time and the highest peak of a command on a warm
// page cache. A command that this run has measured is not run again.
func (b *bench) measure(ctx context.Context, c command) (measurement, error) {
	if m, done := b.measured[c.String()]; done {
		return m, nil
	}
	argv := strings.Fields(c.words)
	if err := lacks(argv[0]); err != nil {
		return measurement{}, err
	}
	paths, err := b.corpora.resolve(ctx, c.inputs)
	if err != nil {
		return measurement{}, err
	}
	if err := warm(paths); err != nil {
		return measurement{}, err
	}
	output := filepath.Join(b.work, "output-"+strconv.Itoa(len(b.measured)))
	if c.discard {
		output = os.DevNull
	}

	var m measurement
	var times []float64
	for len(times) == 0 || len(times) < b.runs(times[0]) {
		peak := m.peak
		if m, err = b.runOnce(ctx, append(argv, paths...), output); err != nil {
			return measurement{}, err
		}
		m.peak = max(m.peak, peak)
		times = append(times, m.seconds)
	}
	slices.Sort(times)
	m.seconds = times[len(times)/2]
	b.measured[c.String()] = m
	return m, nil
}

// runs returns how often to run a command whose first run took so long.
func (b *bench) runs(seconds float64) int {
	switch {
	case b.smoke || seconds >= 2:
		return 1
	case seconds >= 0.7:
		return 3
	}
	return 5
}

// timedOut is the exit code of timeout(1) when it has stopped its command.
const timedOut = 124

// runOnce takes the peak from GNU time. The kernel's count for a direct child
// would start from the resident size of this process, which exec passes on.
func (b *bench) runOnce(ctx context.Context, argv []string, output string) (measurement, error) {
	stdout, err := os.Create(output)
	if err != nil {
		return measurement{}, err
	}
	defer stdout.Close()
	var stderr bytes.Buffer
	peakFile := filepath.Join(b.work, "peak")
	// timeout hands a signal on to its whole process group.
	wrappers := []string{"--kill-after=10", fmt.Sprint(b.timeout.Seconds()), "time", "-q", "-f", "%M", "-o", peakFile}
	cmd := exec.CommandContext(ctx, "timeout", append(wrappers, argv...)...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.Dir, cmd.Stdout, cmd.Stderr = b.work, stdout, &stderr
	cmd.Env = append(os.Environ(), "LC_ALL=C", "TMPDIR="+b.work)

	began := time.Now()
	err = cmd.Run()
	m := measurement{seconds: time.Since(began).Seconds(), output: output}
	messages := m.stats.take(stderr.Bytes())
	if cmd.ProcessState.ExitCode() == timedOut {
		return m, fmt.Errorf("stopped after %v", b.timeout)
	} else if err != nil {
		return m, fmt.Errorf("%w: %.200s", err, messages)
	}
	report, err := os.ReadFile(peakFile)
	if err != nil {
		return m, err
	}
	kibibytes, err := strconv.ParseInt(string(bytes.TrimSpace(report)), 10, 64)
	m.peak = kibibytes << 10
	return m, err
}

// take reads the statistics from the progress lines of xlcs, and returns the
// lines that are not JSON.
func (s *stats) take(stderr []byte) string {
	var messages []string
	for line := range bytes.Lines(stderr) {
		progress := struct{ Stats *stats }{s}
		if json.Unmarshal(line, &progress) != nil {
			messages = append(messages, string(bytes.TrimSpace(line)))
		}
	}
	return strings.Join(messages, " ")
}
