package main

import (
	"fmt"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/xlcs/xlcs/internal/units"
	"github.com/xlcs/xlcs/lcs"
)

const (
	// barDelay spares a quick run the flicker of a bar.
	barDelay = 250 * time.Millisecond
)

// logInterval returns the time between two lines of JSON on one phase. It grows
// with the phase, so that a night's log stays short.
func logInterval(elapsed time.Duration) time.Duration {
	return min(max(elapsed/60, time.Second), 30*time.Second)
}

// progressDisplay returns what shows progress in a style of --progress, or nil.
func progressDisplay(con *console, style string) func(lcs.Progress) {
	began := time.Now()
	switch {
	case style == "json":
		var logged time.Time
		var phase string
		return func(p lcs.Progress) {
			if p.Phase != phase || time.Since(logged) >= logInterval(p.Elapsed) {
				logged, phase = time.Now(), p.Phase
				con.println(progressJSON(p, time.Since(began)))
			}
		}
	case style == "bar":
		return func(p lcs.Progress) { con.drawBar(progressBar(p, terminalWidth())) }
	case style != "none" && !con.quiet && isTerminal(os.Stderr) && os.Getenv("TERM") != "dumb":
		return func(p lcs.Progress) {
			if time.Since(began) >= barDelay {
				con.drawBar(progressBar(p, terminalWidth()))
			}
		}
	}
	return nil
}

func terminalWidth() int {
	if width, _, err := term.GetSize(int(os.Stderr.Fd())); err == nil && width > 0 {
		return width
	}
	return 80
}

// pace returns the bytes a second of the phase, and the seconds that are left
// of it. Either is 0 when it cannot be told.
func pace(p lcs.Progress) (rate, left float64) {
	if p.Done <= 0 || p.Elapsed <= 0 {
		return 0, 0
	}
	rate = float64(p.Done) / p.Elapsed.Seconds()
	return rate, float64(max(p.Total-p.Done, 0)) / rate
}

func progressJSON(p lcs.Progress, sinceStart time.Duration) string {
	rate, left := pace(p)
	var line jsonLine
	line.open('{').text("phase", p.Phase).number("bytes", p.Done)
	if p.Total > 0 {
		line.number("total_bytes", p.Total)
	}
	line.number("bytes_per_second", int64(rate))
	if left > 0 {
		line.seconds("seconds_left", left)
	}
	line.number("best_length", p.Best).seconds("seconds", sinceStart.Seconds()).close('}')
	return string(line.bytes)
}

// progressBar lays out one line that is shorter than width. The bar takes the
// room that the figures leave.
func progressBar(p lcs.Progress, width int) string {
	const narrowest, widest = 6, 30
	var figures []string
	switch {
	case p.Total > 0:
		figures = append(figures, units.Size(min(p.Done, p.Total))+"/"+units.Size(p.Total))
	case p.Done > 0:
		figures = append(figures, units.Size(p.Done))
	default:
		figures = append(figures, units.Duration(p.Elapsed.Seconds()))
	}
	rate, left := pace(p)
	if rate > 0 {
		figures = append(figures, units.Size(int64(rate))+"/s")
	}
	if left > 0 {
		figures = append(figures, units.Duration(max(left, 1))+" left")
	}
	if p.Best > 0 {
		figures = append(figures, "best "+units.Number(p.Best))
	}
	head, tail := p.Phase, strings.Join(figures, "  ")
	// Sized by the terminal where possible, so that it holds still.
	if room := min(max(width-len(head)-62, narrowest), width-len(head)-len(tail)-6, widest); p.Total > 0 && room >= narrowest {
		filled := int(float64(room) * float64(min(p.Done, p.Total)) / float64(p.Total))
		head += fmt.Sprintf(" [%-*s]", room, strings.Repeat("=", filled))
	}
	return fmt.Sprintf("%.*s", width-1, head+"  "+tail)
}
