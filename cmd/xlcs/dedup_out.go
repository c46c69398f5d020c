package main

import (
	"context"
	"fmt"
	"math"
	"math/big"
	"text/tabwriter"

	"github.com/spf13/pflag"

	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/lcs"
)

// outFlags are those with which dedup writes its inputs again.
type outFlags struct {
	lcs.Output
	dropOver *percentage
	snap     string
}

func (o *outFlags) define(flags *pflag.FlagSet) {
	flags.StringVar(&o.Dir, "out", "", "write the inputs again into `DIR` or s3://BUCKET/PREFIX, without the repeats")
	choiceVar(flags, &o.Action, "action", "the `ACTION` of --out: cut the ranges, drop the records, or mark them (default cut)", "cut", "drop", "mark")
	flags.Var(parsedBy(&o.dropOver, parsePercentage), "drop-over", "drop a record if ranges cover at least `P%` of it (default 50%)")
	choiceVar(flags, &o.snap, "snap", "with --out, shrink each range to a whole `UNIT`: line", "line")
	flags.Var(parsedBy(&o.MinKeep, parseLength), "min-keep", "with --out, also remove a piece of fewer than `N` bytes between two ranges")
}

// A finishedRun is one that has closed its corpus by itself, and told its warnings.
type finishedRun struct {
	stats lcs.Stats
	costs []lcs.StepCost
}

func (finishedRun) Warnings() []string          { return nil }
func (r finishedRun) Stats() lcs.Stats          { return r.stats }
func (r finishedRun) StepCosts() []lcs.StepCost { return r.costs }
func (finishedRun) Close() error                { return nil }
func (finishedRun) Finish() error               { return nil }

// serve runs dedup with these flags.
func (o *outFlags) serve(ctx context.Context, r *request, con *console, args []string, html string) error {
	if o.Dir == "" {
		return usagef("--action, --drop-over, --snap and --min-keep say how the inputs are written again; add --out DIR")
	}
	if o.SnapLines = o.snap != ""; o.dropOver != nil {
		share, _ := new(big.Rat).Quo(o.dropOver.value, big.NewRat(100, 1)).Float64()
		o.DropOver = max(share, math.SmallestNonzeroFloat64) // 0 would mean the default
	}
	page := &lateOutput{create: func() (*output, error) { return createOutput(ctx, con, html) }}
	defer page.discard()
	if html != "" {
		o.HTML = page
	}
	var written lcs.Written
	r.openWith = func(ctx context.Context, inputs []lcs.Input) (_ opened, err error) {
		var run finishedRun
		con.resumable, o.StepCosts = true, &run.costs
		written, run.stats, err = lcs.WriteDedup(ctx, inputs, r.query, o.Output, r.options)
		return run, err
	}
	return r.serve(ctx, con, args, func(_ context.Context, s *session) error {
		if page.output != nil {
			s.outputs, page.output = append(s.outputs, page.output), nil
		}
		return writeSummary(s, written)
	})
}

// A lateOutput is created by the first write, so that it is not taken for an input.
type lateOutput struct {
	create func() (*output, error)
	output *output
}

func (o *lateOutput) Write(p []byte) (_ int, err error) {
	if o.output == nil {
		if o.output, err = o.create(); err != nil {
			return 0, err
		}
	}
	return o.output.Write(p)
}

func (o *lateOutput) discard() {
	if o.output != nil {
		o.output.discard()
	}
}

func writeSummary(s *session, w lcs.Written) error {
	rows := []struct {
		label, key string
		in, out    int64
	}{
		{"files", "files", w.FilesIn, w.FilesOut},
		{"records", "records", w.RecordsIn, w.RecordsOut},
		{"bytes of text", "text_bytes", w.TextIn, w.TextOut},
		{"bytes as stored", "size", w.SizeIn, w.SizeOut},
	}
	if w.FilesKept > 0 {
		s.notes = append(s.notes, fmt.Sprintf("kept %s that an earlier run wrote", units.Count(w.FilesKept, "file")))
	}
	if s.json {
		var line jsonLine
		line.open('{')
		for _, row := range rows {
			line.number(row.key+"_in", row.in).number(row.key+"_out", row.out)
		}
		return line.number("range_bytes", w.RangeBytes).close('}').end(s.out)
	}
	table := tabwriter.NewWriter(s.out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "in\tout\t")
	for _, row := range rows {
		fmt.Fprintf(table, "%s\t%s\t  %s\n", units.Number(row.in), units.Number(row.out), row.label)
	}
	s.notes = append(s.notes, fmt.Sprintf("the ranges cover %s (%.2f%% of the text)", units.Count(w.RangeBytes, "byte"), 100*float64(w.RangeBytes)/float64(max(w.TextIn, 1))))
	return table.Flush()
}
