package dataset

import (
	"context"
	"fmt"
	"slices"

	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/source"
)

// A file is one entry in the table of files.
type file struct {
	source.File
	path int64 // in Corpus.paths
}

// survey fills the table of files, and returns the number of inputs.
func (c *Corpus) survey(ctx context.Context) (inputs int64, err error) {
	o := &c.options
	selection := o.Selection
	selection.EachInputCounts = selection.EachInputCounts || o.Per == PerInput
	if o.Work != nil || o.Identify {
		c.identity = newIdentity()
	}
	if o.Work != nil {
		selection.Omit = append(slices.Clip(selection.Omit), o.Work.Dir())
	}
	environment := source.Environment{Ledger: c.ledger, Scratch: o.Scratch, Meter: o.Meter, Threads: o.Threads, Indexes: &c.indexes}
	c.summary.report, err = source.Survey(ctx, c.inputs, o.Options, selection, environment, c.enter)
	return c.summary.report.Inputs, err
}

func (c *Corpus) enter(path string, f source.File) error {
	if c.options.ReverseComplement && !f.Format.IsSequence() && !formatIsOpen(f) {
		return notSequences(path)
	}
	if f.Origin == source.FromReader && c.options.Cluster != nil {
		f.InPlace = false // other processes need a copy
	}
	c.summary.addSurveyed(path, f)
	if f.Origin == source.FromRemote {
		c.summary.hasObjects = true
		c.summary.hasReaders = c.summary.hasReaders || c.options.Remote.IsPrivate(path) // since no task can read it
	}
	c.identity.add(path, f)
	address, err := c.paths.Add([]byte(path))
	if err != nil {
		return err
	}
	return c.files.Append(file{File: f, path: address})
}

// formatIsOpen reports that only reading a file will show what it holds.
func formatIsOpen(f source.File) bool {
	return f.Origin == source.FromPipe || f.Origin == source.FromStream || f.IsArchive()
}

func notSequences(path string) error {
	return &source.UsageError{Reason: fmt.Sprintf("Options.ReverseComplement needs sequences, and %q is not read as FASTA or FASTQ; if it is one, say so with Options.Format", path)}
}

// Check fails if a file has changed or vanished since Open. Call it after the
// last read, before trusting an answer.
func (c *Corpus) Check(ctx context.Context) error {
	threads, batch := min(c.options.Threads, 8), int64(256) // the files that a thread checks at once
	if c.summary.hasObjects {
		threads, batch = c.options.Remote.Requests(), 1
	}
	return parallel.Pipeline[int64]{
		Workers: threads,
		Window:  2 * threads,
		Produce: func(_ context.Context, submit func(*int64) error) (err error) {
			for first := int64(0); first < c.files.Len() && err == nil; first += batch {
				err = submit(new(first))
			}
			return err
		},
		Work: func(ctx context.Context, _ int, first *int64) (err error) {
			for number := *first; number < min(*first+batch, c.files.Len()) && err == nil; number++ {
				err = c.checkFile(ctx, number)
			}
			return err
		},
		Consume: func(*int64) error { return nil },
	}.Run(ctx)
}

func (c *Corpus) checkFile(ctx context.Context, number int64) error {
	path, f, err := c.describe(number)
	if err != nil {
		return err
	}
	if err := c.options.Confirm(ctx, path, f.File); err != nil {
		return source.ReadError(path, err)
	}
	return nil
}
