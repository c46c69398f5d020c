package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"sync"

	"golang.org/x/term"

	"github.com/xlcs/xlcs/internal/base/option"
	"github.com/xlcs/xlcs/internal/source/remote"
)

const outputBuffer = 64 << 10

// A console is standard output and standard error. It keeps messages and
// answers from running into the progress bar.
type console struct {
	// stdout keeps its first error, so most writers leave the check to Flush.
	stdout *bufio.Writer
	// stdoutIsTerminal says that a person reads the answer as it is written.
	stdoutIsTerminal bool

	quiet, verbose bool
	logJSON        bool // messages are lines of JSON, like the progress beside them
	resumable      bool // the run has a work folder
	ownsProcess    bool // the process does nothing but this run

	stderr   io.Writer
	mu       sync.Mutex
	barWidth int  // the columns that the bar covers now
	barEnded bool // the answer has begun on the terminal
}

func newConsole(ctx context.Context) *console {
	con := &console{stderr: os.Stderr, stdoutIsTerminal: isTerminal(os.Stdout)}
	con.stdout = bufio.NewWriterSize(answerWriter{con, &cancelableWriter{ctx: ctx, w: os.Stdout}}, outputBuffer)
	return con
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// warnf reports something that may make the answer differ from what was meant.
func (c *console) warnf(format string, args ...any) {
	if !c.quiet {
		c.say("warning", fmt.Sprintf(format, args...))
	}
}

// notef gives a hint or a summary.
func (c *console) notef(format string, args ...any) {
	if !c.quiet {
		c.say("note", fmt.Sprintf(format, args...))
	}
}

// detailf says what only -v asks for.
func (c *console) detailf(format string, args ...any) {
	if c.verbose {
		c.notef(format, args...)
	}
}

// say shows a message, in which the library's options become flags.
func (c *console) say(level, message string) {
	message = remote.WithNames(option.AsFlags(message))
	switch {
	case c.logJSON:
		var line jsonLine
		line.open('{').text(level, message).close('}')
		c.println(string(line.bytes))
	case level == "warning":
		c.println("xlcs: warning: " + escapeLine(message))
	default:
		c.println("xlcs: " + escapeLine(message))
	}
}

func (c *console) println(line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drawLocked("")
	fmt.Fprintln(c.stderr, line)
}

// drawBar replaces the bar with a line of ASCII, or with "" removes it.
func (c *console) drawBar(line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.barEnded {
		c.drawLocked(line)
	}
}

// drawLocked pads with spaces, which needs no escape sequence.
func (c *console) drawLocked(line string) {
	if line != "" || c.barWidth > 0 {
		fmt.Fprintf(c.stderr, "\r%-*s\r", c.barWidth, line)
	}
	c.barWidth = len(line)
}

// An answerWriter takes the bar away before each write to standard output.
type answerWriter struct {
	con *console
	w   io.Writer
}

func (a answerWriter) Write(p []byte) (int, error) {
	a.con.mu.Lock()
	a.con.drawLocked("")
	a.con.barEnded = a.con.stdoutIsTerminal
	a.con.mu.Unlock()
	return a.w.Write(p)
}

// A cancelableWriter gives up a write when its context ends, so that a signal stops a
// run whose reader has stalled.
type cancelableWriter struct {
	ctx     context.Context
	w       io.Writer
	pending []byte // a copy, since the write may outlive the call
}

func (s *cancelableWriter) Write(p []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	s.pending = append(s.pending[:0], p...)
	err := waitOrCancel(s.ctx, func() error {
		_, err := s.w.Write(s.pending)
		return err
	})
	if err != nil {
		return 0, err
	}
	return len(p), nil
}

// waitOrCancel waits for a call that nothing can interrupt, or for ctx to end.
func waitOrCancel(ctx context.Context, call func() error) error {
	done := make(chan error, 1)
	go func() { done <- call() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}
