package lcs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"slices"
	"strings"

	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/engines/repeats"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/remote"
)

// Keep says which copies of a string that recurs in the corpus are no repeats.
type Keep string

// The choices.
const (
	KeepFirst Keep = "first" // in corpus order; the default
	KeepNone  Keep = "none"
	KeepAll   Keep = "all" // so that only [Query.Against] makes repeats
)

const defaultDedupLength = 100

// Dedup yields, in corpus order, the ranges of each segment that repeats cover. Ranges
// that overlap or touch are merged.
//
// A string at some place is a repeat if it has at least query.MinLength bytes (100 by
// default), lies in one segment, begins and ends between characters, and either occurs in
// query.Against or is a copy that query.Keep does not keep. Copies may overlap, and may
// be in one document.
func (c *Corpus) Dedup(ctx context.Context, query Query) iter.Seq2[Region, error] {
	return c.dedup(ctx, query, nil)
}

// dedupFirstPass returns the pass that cuts some of the runs while the inputs are decoded, or nil.
func (c *Corpus) dedupFirstPass(q Query, listing dataset.Listing) text.FirstPass { //nolint:ireturn // a nil one must compare equal to nil
	// The pass has no checkpoints, and is of no use once a record was skipped.
	if len(q.Against) > 0 || c.work != nil || c.options.SkipBadRecords {
		return nil
	}
	job := engine.Job{
		Query:  engine.Query{MinLength: cmp.Or(q.MinLength, defaultDedupLength)},
		Ledger: c.resources.ledger, Scratch: c.scratch, Threads: c.resources.threads, Seed: listing.Seed,
	}
	if c.firstRuns = repeats.NewFirstPass(job, q.engineKeep(), listing.TextFiles, listing.TextSize); c.firstRuns == nil {
		return nil
	}
	return c.firstRuns
}

// findRepeats emits the ranges of a run of [KindDedup] as positions in the text.
func (c *Corpus) findRepeats(ctx context.Context, r *run, emit func(text.Range) error) error {
	if err := c.checkNotIndexed(ctx, r.query.Against); err != nil {
		return err
	}
	return c.lookUpRepeats(ctx, r, emit)
}

// scanForRepeats is findRepeats by reading the corpus, and any inputs to compare with.
func (c *Corpus) scanForRepeats(ctx context.Context, r *run, inputs []Input, emit func(text.Range) error) error {
	keep := r.query.engineKeep()
	r.identity = ", keeping " + string(r.query.keep())
	if len(inputs) == 0 {
		if err := c.useCheckpoints(r, nil); err != nil {
			return err
		}
		return repeats.Dedup(ctx, r.job, keep, nil, emit)
	}
	against, err := c.openAgainst(ctx, inputs, r.query.AgainstFields)
	if err != nil {
		return err
	}
	defer against.Close()
	defer against.StopWith(ctx)()
	r.identity += ", against " + against.Identity()
	if err := c.useCheckpoints(r, nil); err != nil {
		return err
	}
	if err = repeats.Dedup(ctx, r.job, keep, against, emit); errors.Is(err, errStopped) || ctx.Err() != nil && err != nil {
		return err
	}
	return cmp.Or(against.Check(ctx), err)
}

// openAgainst reads the inputs that a query only compares with.
func (c *Corpus) openAgainst(ctx context.Context, inputs []Input, fields []string) (*dataset.Corpus, error) {
	o := c.options.reading()
	o.Ledger, o.Threads, o.Scratch, o.Meter = c.resources.ledger, c.resources.threads, c.scratch, c.meter
	o.Identify, o.Selection.EachInputCounts, o.Selection.Include, o.Selection.Exclude = true, true, nil, nil
	if c.cluster != nil { // whose tasks decode them, and read them
		o.Cluster, o.Work, o.Secondary = c.cluster, c.work, true
	}
	if c.work != nil {
		o.Selection.Omit = append(slices.Clip(o.Selection.Omit), c.work.Dir())
	}
	if fields := dataset.Fields("", fields); len(fields) > 0 {
		o.Fields = fields
	}
	c.text.ShareSpelling(&o.Options)
	against, err := dataset.Open(ctx, sourceInputs(inputs), o)
	if usage, ok := errors.AsType[*source.UsageError](err); ok {
		return nil, usagef(OptionAgainst, "%s", usage.Reason)
	} else if err != nil {
		return nil, err
	}
	if against.Shape().Size == 0 {
		against.Close()
		return nil, fmt.Errorf("there is no text to compare with in %q", remote.Name(inputs[0].Path))
	}
	tell(c.options.Warn, against.Warnings())
	tell(c.options.noteFunc(), against.Remarks())
	return against, nil
}

// findAgainst fails for a missing local input, which would otherwise show only once the
// corpus is decoded.
func (q Query) findAgainst() error {
	for _, input := range q.Against {
		if input.Reader == nil && input.Stream == nil && !strings.Contains(input.Path, "://") {
			if _, err := os.Stat(input.Path); err != nil {
				return source.ReadError(input.Path, err)
			}
		}
	}
	return nil
}

func tell(listener func(message string), messages []string) {
	for _, message := range messages {
		if listener != nil {
			listener(message)
		}
	}
}

func (q Query) keep() Keep { return cmp.Or(q.Keep, KeepFirst) }

func (q Query) engineKeep() repeats.Keep {
	return map[Keep]repeats.Keep{KeepFirst: repeats.KeepFirst, KeepNone: repeats.KeepNone, KeepAll: repeats.KeepAll}[q.keep()]
}

func (q Query) checkDedup() error {
	switch {
	case !slices.Contains([]Keep{KeepFirst, KeepNone, KeepAll}, q.keep()):
		return usagef(OptionKeep, "%q is not one of first, none, all", q.Keep)
	case q.Keep == KeepAll && len(q.Against) == 0:
		return usagef(OptionKeep, "with all, nothing is a repeat unless Query.Against names other inputs")
	case len(q.AgainstFields) > 0 && len(q.Against) == 0:
		return usagef(OptionAgainstFields, "it needs Query.Against")
	}
	return nil
}
