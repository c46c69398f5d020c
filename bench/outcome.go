package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/units"
)

// An outcome is a row that has been run.
type outcome struct {
	row
	own, other measurement // of xlcs and of the yardstick; 0 seconds where there is none
	answer     string

	faults []string // a failed run, a wrong answer, a broken cap
	misses []string // targets that were not met
	notes  []string
}

func (b *bench) runRow(ctx context.Context, r row) outcome {
	o := outcome{row: r}
	var err error
	if o.own, err = b.measure(ctx, r.command()); err != nil {
		o.faults = append(o.faults, err.Error())
		return o
	}
	if !b.smoke {
		if o.other, err = b.measureAll(ctx, r.against.commands); err != nil {
			o.notes = append(o.notes, "no yardstick: "+err.Error())
		}
	}
	if err := b.checkAnswer(ctx, &o); err != nil {
		o.faults = append(o.faults, "wrong answer: "+err.Error())
	}
	o.judge()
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
		m.seconds += total.seconds
		total = m
	}
	return total, nil
}

// checkAnswer holds the output against the reference's answer where that ran,
// and otherwise against the recorded one.
func (b *bench) checkAnswer(ctx context.Context, o *outcome) error {
	want, recorded := o.want, true
	if o.against.solves && o.other.seconds > 0 {
		printed, err := os.Open(o.other.output)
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
	output, err := os.Open(o.own.output)
	if err != nil {
		return err
	}
	defer output.Close()
	o.answer, err = want.check(output, inputs)

	if _, differs := errors.AsType[*lengthError](err); differs && recorded {
		if moved, statErr := b.corpora.moved(o.inputs[0]); moved && statErr == nil {
			o.notes = append(o.notes, "length unchecked: Debian's package has moved, and the recorded answer no longer applies")
			return nil
		}
	}
	return err
}

// judge holds the measurements against the row's limits.
func (o *outcome) judge() {
	if o.memory > 0 && o.own.peak > o.memory*budget.MiB {
		o.faults = append(o.faults, "over the memory cap")
	}
	if o.ratio > 0 && o.other.seconds > 0 && o.own.seconds > o.ratio*o.other.seconds || o.seconds > 0 && o.own.seconds > o.seconds {
		o.misses = append(o.misses, "too slow")
	}
	spilled := o.own.stats.BytesSpilled
	if o.mustSpill && spilled == 0 {
		o.misses = append(o.misses, "did not spill")
	}
	if o.spillRatio > 0 && o.other.seconds > 0 && float64(spilled) > o.spillRatio*float64(o.other.stats.BytesSpilled) {
		o.misses = append(o.misses, "scratch data outgrew the input")
	}
}

var outcomeColumns = []string{"row", "answer", "cap", "peak", "time", "yardstick", "ratio", "target", "read", "spilled", "result"}

func (o outcome) cells() []string {
	var limit, peak, took, other, ratio, target, read, spilled string
	if o.memory > 0 {
		limit = fmt.Sprint(o.memory, " MiB")
	}
	if o.own.seconds > 0 {
		peak, took = mebibytes(o.own.peak), figure(o.own.seconds)+" s"
		read, spilled = units.Size(o.own.stats.BytesRead), units.Size(o.own.stats.BytesSpilled)
	}
	if o.other.seconds > 0 {
		other, ratio = o.against.name+" "+figure(o.other.seconds)+" s", figure(o.own.seconds/o.other.seconds)
	}
	switch {
	case o.ratio > 0:
		target = fmt.Sprintf("≤ %.3g", o.ratio)
	case o.seconds > 0:
		target = fmt.Sprintf("≤ %g s", o.seconds)
	}
	return []string{o.name, o.answer, limit, peak, took, other, ratio, target, read, spilled, o.result()}
}

func (o outcome) result() string {
	remarks := strings.Join(slices.Concat(o.faults, o.misses, o.notes), "; ")
	switch {
	case len(o.faults) > 0:
		return "FAILED: " + remarks
	case len(o.misses) > 0:
		return "MISSED: " + remarks
	case len(o.notes) > 0:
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

// figure writes a measured value to three significant digits.
func figure(value float64) string {
	if value >= 100 {
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	return fmt.Sprintf("%#.3g", value)
}
