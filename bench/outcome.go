package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/units"
)

// An outcome is a row that has been run.
type outcome struct {
	row
	result
}

func (b *bench) runRow(ctx context.Context, r row) (o outcome) {
	o = outcome{r, result{Row: r.name, Machine: b.machine, Commit: b.commit}}
	defer func(began time.Time) { o.Took = math.Round(10*time.Since(began).Seconds()) / 10 }(time.Now())
	var err error
	if o.Own, err = b.measure(ctx, r.command()); err != nil {
		o.Faults = append(o.Faults, err.Error())
		return o
	}
	switch earlier := b.results[r.name]; {
	case b.smoke:
	case b.keepReference && r.against.name == referenceName && earlier.Machine == b.machine && earlier.Yardstick.Seconds > 0:
		o.Yardstick = earlier.Yardstick
		o.Notes = append(o.Notes, "reference from an earlier run")
	default:
		if o.Yardstick, err = b.measureAll(ctx, r.against.commands); err != nil {
			o.Notes = append(o.Notes, "no yardstick: "+err.Error())
		}
	}
	if err := b.checkAnswer(ctx, &o); err != nil {
		o.Faults = append(o.Faults, "wrong answer: "+err.Error())
	}
	o.checkCaps()
	return o
}

// measureAll returns the last command's measurement, with the time of them all.
func (b *bench) measureAll(ctx context.Context, commands []command) (measurement, error) {
	var total measurement
	for _, c := range commands {
		m, err := b.measure(ctx, c)
		if err != nil {
			return measurement{}, err
		}
		m.Seconds += total.Seconds
		total = m
	}
	return total, nil
}

// checkAnswer holds the output against the reference's answer where that ran,
// and otherwise against the recorded one.
func (b *bench) checkAnswer(ctx context.Context, o *outcome) error {
	want, recorded := o.want, true
	if o.against.solves && o.Yardstick.output != "" {
		printed, err := os.Open(o.Yardstick.output)
		if err != nil {
			return err
		}
		defer printed.Close()
		if want, err = solved(want, printed); err != nil {
			return err
		}
		recorded = false
	}
	inputs, err := b.corpora.resolve(ctx, o.inputs)
	if err != nil {
		return err
	}
	output, err := os.Open(o.Own.output)
	if err != nil {
		return err
	}
	defer output.Close()
	o.Answer, err = want.check(output, inputs)

	if _, differs := errors.AsType[*lengthError](err); differs && recorded && len(o.inputs) > 0 {
		if moved, statErr := b.corpora.moved(o.inputs[0]); moved && statErr == nil {
			o.Notes = append(o.Notes, "length unchecked: Debian's package has moved, and the recorded answer no longer applies")
			return nil
		}
	}
	return err
}

func (o *outcome) checkCaps() {
	if exceeds(o.Own.Peak, o.memory*budget.MiB) {
		o.Faults = append(o.Faults, "over the memory cap")
	}
	if exceeds(o.Own.Disk, o.disk*budget.MiB) {
		o.Faults = append(o.Faults, "over the disk cap")
	}
}

// exceeds reports that a value is above its limit, where 0 is no limit.
func exceeds[N int64 | float64](value, limit N) bool { return limit > 0 && value > limit }

// misses lists the targets that were not met.
func (o outcome) misses() []string {
	if o.Own.Seconds == 0 {
		return nil
	}
	var misses []string
	missIf := func(missed bool, what string) {
		if missed {
			misses = append(misses, what)
		}
	}
	slow := exceeds(o.Own.Seconds, o.ratio*o.Yardstick.Seconds) || exceeds(o.Own.Seconds, o.seconds)
	missIf(slow, "too slow")
	missIf(!slow && exceeds(o.Own.Seconds, o.goal*o.Yardstick.Seconds), "short of the goal")
	missIf(exceeds(o.Own.passes(), o.passes), fmt.Sprintf("read over %g n", o.passes))
	missIf(exceeds(o.Own.Peak, o.peak*budget.MiB), fmt.Sprintf("peak over %d MiB", o.peak))
	missIf(o.mustSpill && o.Own.BytesSpilled == 0, "did not spill")
	missIf(exceeds(float64(o.Own.BytesSpilled), o.spillRatio*float64(o.Yardstick.BytesSpilled)), "scratch data outgrew the input")
	return misses
}

var outcomeColumns = []string{"row", "answer", "time", "peak", "yardstick", "ratio", "target", "goal", "read", "spilled", "result"}

func (o outcome) cells() []string {
	var took, peak, other, ratio, read, spilled string
	if o.Own.Seconds > 0 {
		took, peak = figure(o.Own.Seconds)+" s", mebibytes(o.Own.Peak)
		if o.memory > 0 {
			peak = fmt.Sprintf("%s of %d MiB", strings.TrimSuffix(peak, " MiB"), o.memory)
		}
		read, spilled = fmt.Sprintf("%.2f n", o.Own.passes()), units.Size(o.Own.BytesSpilled)
		if o.Own.Disk > 0 && o.Own.BytesSpilled > 0 {
			spilled += ", " + units.Size(o.Own.Disk) + " at once"
		}
	}
	if o.Yardstick.Seconds > 0 {
		other = fmt.Sprintf("%s: %s s, %s", o.against.name, figure(o.Yardstick.Seconds), units.Size(o.Yardstick.Peak))
		ratio = fraction(o.Own.Seconds / o.Yardstick.Seconds)
	}
	target := fraction(o.ratio)
	if o.seconds > 0 {
		target = fmt.Sprintf("%g s", o.seconds)
	}
	return []string{o.name, o.Answer, took, peak, other, ratio, target, fraction(o.goal), read, spilled, o.verdict()}
}

func (o outcome) verdict() string {
	misses := o.misses()
	remarks := strings.Join(slices.Concat(o.Faults, misses, o.Notes), "; ")
	switch {
	case len(o.Faults) > 0:
		return "FAILED: " + remarks
	case len(misses) > 0:
		return "MISSED: " + remarks
	case len(o.Notes) > 0:
		return remarks
	}
	return "ok"
}

func (o outcome) String() string {
	cells := o.cells()
	line := []string{fmt.Sprintf("%-20s", cells[0])}
	for i := 1; i < len(cells); i++ {
		if cells[i] != "" {
			line = append(line, outcomeColumns[i]+" "+cells[i])
		}
	}
	return strings.Join(line, "  ")
}

func mebibytes(size int64) string { return fmt.Sprintf("%.1f MiB", float64(size)/budget.MiB) }

// fraction writes a ratio, one below 1 as in 1/25, and 0 as nothing.
func fraction(ratio float64) string {
	if ratio == 0 {
		return ""
	}
	prefix := ""
	if ratio < 1 {
		prefix, ratio = "1/", 1/ratio
	}
	digits := figure(ratio)
	if strings.Contains(digits, ".") {
		digits = strings.TrimSuffix(strings.TrimRight(digits, "0"), ".")
	}
	return prefix + digits
}

// figure writes a measured value to three significant digits.
func figure(value float64) string {
	if value >= 99.95 {
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	return fmt.Sprintf("%#.3g", value)
}
