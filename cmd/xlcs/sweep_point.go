package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// A point is one setting of a sweep and, once measured, what it cost.
type point struct {
	engine string
	cost
	length int64
	status status
}

// A cost is the "stats" of find. Before a run, Epsilon and MemoryBudget hold
// what is asked for, or nothing where that is left to find.
type cost struct {
	Epsilon      *float64 `json:"epsilon"`
	Tau          int64    `json:"tau"`
	MemoryBudget int64    `json:"memory_budget"`
	PeakRSS      int64    `json:"peak_rss"`
	Seconds      float64  `json:"seconds"`
	BytesRead    int64    `json:"bytes_read"`
	BytesSpilled int64    `json:"bytes_spilled"`
	InputBytes   int64    `json:"input_bytes"`
}

// A status says how a point ended.
type status string

const (
	statusOK          status = "ok"
	statusOutOfRange  status = "out-of-range" // the engine does not take this ε
	statusTooLarge    status = "too-large"    // for the memory or the disk
	statusTimedOut    status = "timed-out"
	statusUnsupported status = "unsupported" // the engine does not take this query
)

// measure fills in a point. It fails only for a cause that would meet every point.
func (s *sweep) measure(ctx context.Context, con *console, p *point, inputs []string) error {
	args := append([]string{"find", "--json", "--progress=json", "--engine=" + p.engine}, s.passed...)
	if p.Epsilon != nil {
		args = append(args, "--epsilon="+strconv.FormatFloat(*p.Epsilon, 'f', -1, 64))
	}
	if p.MemoryBudget > 0 {
		args = append(args, "--memory="+strconv.FormatInt(p.MemoryBudget, 10))
	}

	var runs []findResult
	for range s.runs {
		result, err := s.runFind(ctx, con, args, inputs)
		if p.status = result.status; err != nil || p.status != statusOK {
			return err
		}
		runs = append(runs, result)
	}
	p.cost, p.length = typicalCost(runs), runs[0].Length
	return nil
}

// typicalCost returns the first run's cost, with the median time and the highest peak.
func typicalCost(runs []findResult) cost {
	typical := runs[0].Stats
	var times []float64
	for _, run := range runs {
		times = append(times, run.Stats.Seconds)
		typical.PeakRSS = max(typical.PeakRSS, run.Stats.PeakRSS)
	}
	slices.Sort(times)
	typical.Seconds = (times[(len(times)-1)/2] + times[len(times)/2]) / 2
	return typical
}

type findResult struct {
	Length int64 `json:"length"`
	Stats  cost  `json:"stats"`
	status status
}

// stopGrace is how long a run may take to stop before it is killed.
const stopGrace = 5 * time.Second

// runFind runs find in a process of its own, so that its peak memory is its own.
func (s *sweep) runFind(ctx context.Context, con *console, args, inputs []string) (result findResult, err error) {
	self, err := os.Executable()
	if err != nil {
		return result, fmt.Errorf("cannot start a point: %w", err)
	}
	// A process that has to be killed cannot remove its own scratch data.
	scratch, err := os.MkdirTemp(s.find.options.TempDir, "xlcs-sweep-")
	if err != nil {
		return result, fmt.Errorf("cannot make a scratch folder: %w; choose another --temp-dir", err)
	}
	defer func() { err = errors.Join(err, os.RemoveAll(scratch)) }()

	limited := ctx
	if s.timeout > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, s.timeout)
		defer cancel()
	}
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(limited, self, slices.Concat(args, []string{"--temp-dir=" + scratch, "--"}, inputs)...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, &stdout, &stderr
	cmd.WaitDelay = stopGrace
	cmd.Cancel = func() error {
		if cmd.Process.Signal(syscall.SIGTERM) == nil {
			return nil
		}
		return cmd.Process.Kill() // Windows has no such signal
	}
	err = cmd.Run()
	message := s.relay(con, stderr.Bytes())

	switch {
	case ctx.Err() != nil:
		return result, ctx.Err()
	case err == nil:
		result.status = statusOK
		return result, json.Unmarshal(stdout.Bytes(), &result)
	case limited.Err() != nil:
		result.status = statusTimedOut
		return result, nil
	case message == "":
		return result, fmt.Errorf("%s did not finish: %w", strings.Join(args, " "), err)
	}
	if result.status, err = refusal(cmd.ProcessState.ExitCode(), message); err == nil {
		con.notef("%s: %s", result.status, message)
	}
	return result, err
}

// relay repeats the warnings of a run that are new, and returns its error.
func (s *sweep) relay(con *console, stderr []byte) (message string) {
	for line := range bytes.Lines(stderr) {
		var said struct{ Warning, Error string }
		if json.Unmarshal(line, &said) != nil {
			continue
		}
		if said.Warning != "" && !slices.Contains(s.warned, said.Warning) {
			s.warned = append(s.warned, said.Warning)
			con.warnf("%s", said.Warning)
		}
		if said.Error != "" {
			message = said.Error
		}
	}
	return message
}

// refusal returns the status of a point that find turned down, or else the
// error that ends the sweep.
func refusal(exitCode int, message string) (status, error) {
	switch {
	case exitCode == exitNoRoom:
		return statusTooLarge, nil
	case exitCode > exitSignal:
		return "", signalError{number: syscall.Signal(exitCode - exitSignal)}
	case exitCode != exitUsage:
		return "", errors.New(message)
	case strings.HasPrefix(message, "--epsilon"):
		return statusOutOfRange, nil
	case strings.HasPrefix(message, "--engine"):
		return statusUnsupported, nil
	}
	return "", usagef("%s", message)
}
