package lcs

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"

	"github.com/xlcs/xlcs/corpus"
	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/engines/screen"
	"github.com/xlcs/xlcs/internal/rewrite"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/edit"
)

// DefaultScreenLength is the default of [ScreenQuery.MinLength].
const DefaultScreenLength = 50

// A ScreenQuery says which items [Screen] looks for, and what counts as found.
//
// An item is a record of a test input, or a file that has no records. A string is found
// if it lies in one segment of an item and in one segment of the corpus, and reaches the
// threshold.
type ScreenQuery struct {
	// Tests are the test sets. They are read as the corpus is, but without
	// [Options.Include] and [Options.Exclude]. None may be a list of paths.
	Tests []Input
	// TestFields and TestFormat, if set, replace those of the options for Tests.
	TestFields []string
	TestFormat corpus.Format

	// MinLength is the threshold in normalized bytes. The default is 50. In an item that
	// is UTF-8, strings begin and end between characters.
	MinLength int64
	// MinWords is instead a threshold in words, which must be whole on both sides.
	MinWords int

	// Passages keeps the corpus text around each longest string, for [Item.Passage].
	Passages bool
	// CleanOut names a folder that gets the test sets again, without the items that have a
	// string found. It is written as by [WriteDedup].
	CleanOut string
}

// A Screening is the answer of [Screen].
type Screening struct {
	run       *screen.Run
	resources resources
	storage
	cluster      *cluster.Cluster // nil without an executor
	meter        *progress.Meter
	stopProgress func() error
	summaries    []TestSummary
	cleaned      Written
	closed       bool
}

// Screen finds out, for each item of some test sets, how much of it a corpus covers, its
// longest string that the corpus has, and where that first occurs. It reads the corpus
// once if the items fit in memory, and else once for each batch of them that does. With
// [Options.Cluster], each task does that for some of the files.
//
// [Options.Normalize] defaults to [NormalizeLetters]; with MinWords to [NormalizeWords];
// and if all items are FASTA or FASTQ, to [NormalizeNone]. A test set or a corpus that
// holds no text is an error. Close the result, or Finish it.
func Screen(ctx context.Context, inputs []Input, query ScreenQuery, options Options) (*Screening, error) {
	s, err := openScreening(ctx, inputs, query, options)
	if err != nil {
		return nil, err
	}
	if err = s.run.Screen(ctx); err == nil {
		err = s.summarize(ctx, len(query.Tests))
	}
	if err == nil && s.folder != nil {
		err = s.writeClean(ctx)
	}
	if err != nil {
		return nil, s.fail(err)
	}
	return s, nil
}

// A ScreenPlan is what [Screen] is expected to take. Its Passes are those over the corpus.
type ScreenPlan struct {
	Items, ItemBytes int64
	MemoryBudget     int64 // the cap in force
	Cost
	// CopiesPipes says that the pipes of the corpus are copied to scratch space, since there
	// are several passes. Neither Disk nor Seconds counts pipes, whose size is not known.
	CopiesPipes bool
}

// PlanScreen reads the test sets and lists the corpus. It leaves [Options.WorkDir] alone.
func PlanScreen(ctx context.Context, inputs []Input, query ScreenQuery, options Options) (ScreenPlan, error) {
	options.WorkDir, options.CheckpointInterval, options.Cluster, query.CleanOut = "", 0, Cluster{}, ""
	s, err := openScreening(ctx, inputs, query, options)
	if err != nil {
		return ScreenPlan{}, err
	}
	f, err := s.run.Forecast(ctx)
	if err != nil {
		return ScreenPlan{}, s.fail(err)
	}
	return ScreenPlan{
		Items: f.Items, ItemBytes: f.ItemBytes, MemoryBudget: s.resources.cap, CopiesPipes: f.CopiesPipes,
		Cost: Cost{Memory: min(s.resources.cap, budget.CapFor(f.Memory)), Disk: f.Disk, Passes: float64(f.Passes), Seconds: f.Seconds},
	}, s.Close()
}

func (q *ScreenQuery) check(o *Options) error {
	switch {
	case len(q.Tests) == 0:
		return usagef("test", "give at least one test set")
	case slices.ContainsFunc(q.Tests, func(input Input) bool { return input.List }):
		return usagef("test", "a test set cannot be a list of paths")
	case q.MinLength < 0 || q.MinWords < 0:
		return usagef("", "a threshold cannot be negative")
	case q.MinLength > 0 && q.MinWords > 0:
		return usagef("min-words", "the threshold is in words or in bytes; give only one")
	case q.MinWords > 0 && o.ReverseComplement:
		return usagef("min-words", "sequences have no words, and Options.ReverseComplement is for sequences")
	case q.MinWords > 0 && (o.Normalize == NormalizeNone || o.Normalize == NormalizeLetters):
		return usagef("min-words", "it needs Options.Normalize words or space, which leave one space between words")
	case o.Per != "":
		return usagef("per", "screen has no documents; an item is a record, or a file that has no records")
	}
	return o.Normalize.check()
}

// engineOptions fills in the defaults.
func (q *ScreenQuery) engineOptions(options Options) screen.Options {
	o := screen.Options{MinLength: cmp.Or(q.MinLength, DefaultScreenLength), MinWords: q.MinWords, Passages: q.Passages}
	if q.MinWords > 0 {
		options.Normalize = cmp.Or(options.Normalize, NormalizeWords)
	}
	o.KeepSequences, options.Normalize = options.Normalize == "", cmp.Or(options.Normalize, NormalizeLetters)
	o.Corpus = options.reading()
	o.Tests = o.Corpus.Options
	if o.Tests.Format = cmp.Or(string(q.TestFormat), o.Tests.Format); o.Tests.Format == "auto" {
		o.Tests.Format = ""
	}
	if o.Corpus.Format == "auto" {
		o.Corpus.Format = ""
	}
	if fields := dataset.Fields("", q.TestFields); len(fields) > 0 {
		o.Tests.Fields = fields
	}
	return o
}

func openScreening(ctx context.Context, inputs []Input, query ScreenQuery, options Options) (*Screening, error) {
	resources, err := newResources(options)
	if err = cmp.Or(query.check(&options), err); err != nil {
		return nil, err
	}
	s := &Screening{resources: resources, meter: &progress.Meter{}}
	if s.cluster, err = newCluster(ctx, options, resources, s.meter); err != nil {
		return nil, err
	}
	if s.storage, err = openStorage(options, resources.cap); err != nil {
		return nil, err
	}
	s.meter.Begin("opening", 0)
	s.stopProgress = reportProgress(s.meter, options.Progress)
	o := query.engineOptions(options)
	o.Corpus.Ledger, o.Corpus.Threads, o.Corpus.Meter = resources.ledger, resources.threads, s.meter
	o.Corpus.Scratch, o.Corpus.Work, o.Corpus.Cluster, o.Corpus.Warn = s.scratch, s.work, s.cluster, options.Warn
	if query.CleanOut != "" {
		out := rewrite.Options{Dir: query.CleanOut, Rules: edit.Rules{Action: edit.Drop}, Reading: o.Tests, Selection: o.Corpus.Selection, AlsoRead: sourceInputs(inputs)}
		out.Held = resources.ledger.Available() / 4 // the items, the results and the list of files
		out.Selection.Include, out.Selection.Exclude = nil, nil
		if s.folder, err = s.openFolder(ctx, query.Tests, resources, s.meter, out); err != nil {
			return nil, s.fail(err)
		}
	}
	if s.run, err = screen.Open(ctx, sourceInputs(query.Tests), sourceInputs(inputs), o); err != nil {
		return nil, s.fail(err)
	}
	if note := options.noteFunc(); note != nil {
		for _, line := range s.run.Notes() {
			note(line)
		}
	}
	return s, nil
}

func sourceInputs(inputs []Input) []source.Input {
	converted := make([]source.Input, len(inputs))
	for i, input := range inputs {
		converted[i] = source.Input(input)
	}
	return converted
}

// fail closes s, and returns the error as a caller should see it.
func (s *Screening) fail(err error) error {
	_ = s.Close() // err says more
	return s.resources.exported(err)
}

// exported turns an error about options or memory into its type in this package.
func (r resources) exported(err error) error {
	if usage, ok := errors.AsType[*source.UsageError](err); ok {
		return &UsageError{Reason: usage.Reason}
	}
	if short := r.memoryError(err); short != nil {
		return short
	}
	return err
}

// Normalization returns the one that was applied.
func (s *Screening) Normalization() Normalization { return Normalization(s.run.Mode().String()) }

// Warnings returns what the user should know of the inputs, as [Corpus.Warnings] does.
func (s *Screening) Warnings() []string { return s.run.Warnings() }

// Stats returns the figures of the run. Documents counts the records of the corpus and its
// files that have none, and InputBytes their text before normalization. It works after
// Close too.
func (s *Screening) Stats() Stats {
	records, size, skipped := s.run.Totals()
	read, spilled := s.cluster.Bytes()
	return Stats{
		Documents: int(records), InputBytes: size, SkippedRecords: skipped, MemoryBudget: s.resources.cap,
		BytesRead: s.run.BytesRead() + read, BytesSpilled: s.scratch.Written() + spilled, Resumed: s.work.Resumed(), Operations: s.meter.Operations(),
	}
}

// StepCosts is as [Corpus.StepCosts].
func (s *Screening) StepCosts() []StepCost { return stepCosts(s.cluster) }

// Close returns the memory and removes the scratch data. Checkpoints stay. Closing it again
// does nothing.
func (s *Screening) Close() error { return s.close(func() error { return nil }) }

// Finish is Close for a run whose answer is safely stored. It also removes the checkpoints.
func (s *Screening) Finish() error {
	if s.closed {
		return fs.ErrClosed
	}
	return s.close(s.work.Finish)
}

func (s *Screening) close(last func() error) error {
	if s.closed {
		return nil
	}
	s.closed = true
	reported := s.stopProgress()
	if s.run != nil {
		s.run.Close()
	}
	s.cluster.Close()
	return errors.Join(reported, last(), s.storage.close())
}
