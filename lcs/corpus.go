package lcs

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/engines/repeats"
	"github.com/xlcs/xlcs/internal/source/normalize"
)

const progressInterval = 100 * time.Millisecond

// A Corpus is a set of documents, with the memory and scratch space to query
// them. It answers one query at a time.
type Corpus struct {
	text      *dataset.Corpus
	options   Options
	resources resources
	storage
	cluster      *cluster.Cluster   // nil without an executor
	patterns     *patternList       // if OpenFor has read them
	firstRuns    *repeats.FirstPass // if OpenFor has cut some
	choice       *blockChoice       // nil unless OpenToLocate has met an index
	meter        *progress.Meter
	engineBytes  atomic.Int64 // of the last Find
	stopProgress func() error
	normalizes   bool
	textClosed   bool
	closed       bool
}

// Open lists the inputs, and decodes those that need it. Plain files and
// readers are read in place by each query. Decoded text is kept, as far as
// memory and disk allow; [OpenFor] can do without. Close the corpus to remove its
// scratch data.
//
// Besides the errors of its inputs and of ctx, Open and every query may return
// a [*UsageError], a [*MemoryError] or a [*SpaceError].
func Open(ctx context.Context, inputs []Input, options Options) (*Corpus, error) {
	return openCorpus(ctx, inputs, options, "", Query{}, nil)
}

// openCorpus calls any prepare once there is scratch space, and before the inputs are read.
func openCorpus(ctx context.Context, inputs []Input, options Options, kind Kind, first Query, prepare func(*Corpus) error) (*Corpus, error) {
	resources, err := newResources(options)
	if err = cmp.Or(options.Normalize.check(), err); err != nil {
		return nil, err
	}
	meter := &progress.Meter{}
	tasks, err := newCluster(ctx, options, resources, meter)
	if err != nil {
		return nil, err
	}
	storage, err := openStorage(options, resources.cap)
	if err != nil {
		return nil, err
	}
	c := &Corpus{options: options, resources: resources, storage: storage, cluster: tasks, meter: meter, normalizes: options.Normalize.mode() != normalize.None}
	c.meter.Begin("opening", 0)
	c.stopProgress = reportProgress(c.meter, options.Progress)
	if prepare != nil {
		err = prepare(c)
	}
	if err == nil {
		err = c.read(ctx, inputs, options, kind, first)
	}
	if err == nil {
		c.resources.corpusSpilled = c.text.Spilled()
		return c, nil
	}
	_ = c.Close() // err says more
	return nil, resources.exported(err)
}

// read lists and decodes the inputs.
func (c *Corpus) read(ctx context.Context, inputs []Input, options Options, kind Kind, first Query) (err error) {
	o := options.reading()
	o.Ledger, o.Threads, o.Seed = c.resources.ledger, c.resources.threads, c.resources.seed
	o.Scratch, o.Work, o.Cluster, o.Meter = c.scratch, c.work, c.cluster, c.meter
	if c.choice.isPartial() {
		o.WantsBlock = c.choice.wants
	}
	if o.KeepText = !first.streams(kind); !o.KeepText {
		scope := o.Ledger.Scope()
		defer scope.Close()
		o.FirstPass = func(listing dataset.Listing) (text.FirstPass, error) {
			return c.firstPass(ctx, scope, kind, first, listing)
		}
	}
	if c.text, err = dataset.Open(ctx, sourceInputs(inputs), o); err != nil {
		return err
	}
	c.firstRuns.End()
	tell(options.noteFunc(), c.text.Remarks())
	return nil
}

// reportProgress calls report at intervals until stop is called, which returns a
// panic of report as an error.
func reportProgress(meter *progress.Meter, report func(Progress)) (stop func() error) {
	if report == nil {
		return func() error { return nil }
	}
	stopped, ended := make(chan struct{}), make(chan error, 1)
	parallel.Go(func() error {
		ticker := time.NewTicker(progressInterval)
		defer ticker.Stop()
		for {
			report(Progress(meter.Read()))
			select {
			case <-ticker.C:
			case <-stopped:
				report(Progress(meter.Read()))
				return nil
			}
		}
	}, func(err error) { ended <- err })
	return func() error {
		close(stopped)
		return <-ended
	}
}

// Close returns the files and the memory of the corpus, and removes its scratch
// data. Checkpoints stay; see [Corpus.Finish]. Closing it again does nothing.
func (c *Corpus) Close() error {
	return c.close(func() error { return nil })
}

// closeText gives back the memory and scratch space of the text, which no query may use then.
func (c *Corpus) closeText() {
	if c.textClosed {
		return
	}
	if c.firstRuns.Close(); c.text != nil {
		c.text.Close()
	}
	c.textClosed = true
}

// close calls last while it still holds the work folder.
func (c *Corpus) close(last func() error) error {
	if c.closed {
		return nil
	}
	c.closed = true
	reported := c.stopProgress()
	c.closeText()
	if c.patterns != nil {
		c.patterns.Close()
	}
	c.choice.close()
	c.cluster.Close()
	return errors.Join(reported, last(), c.storage.close())
}

// Warnings returns what the user should know of the inputs, such as that their
// encodings differ or that bad records were skipped.
func (c *Corpus) Warnings() []string {
	return c.text.Warnings()
}

// Stats are the size of a corpus, and the work done on it so far.
type Stats struct {
	Documents      int
	InputBytes     int64 // of text, after decoding, and on one strand
	SkippedRecords int64
	MemoryBudget   int64 // the cap that [Options.Memory] gives
	BytesRead      int64 // over all passes, without reads of spilled records
	BytesSpilled   int64
	Resumed        bool // some of the work came from checkpoints

	// Operations counts the steps of constant time, such as reading or comparing a
	// byte. It is 0 for an engine that does not count them.
	Operations int64
	// EngineBytes is the most memory that the engine of the last Find held at once.
	EngineBytes int64
}

// A Phase is a part of the work, with the time that it has taken in all.
type Phase struct {
	Name    string // as in [Progress]
	Elapsed time.Duration
}

// Phases returns the phases so far, in the order in which they began.
func (c *Corpus) Phases() []Phase {
	var phases []Phase
	for _, phase := range c.meter.Phases() {
		phases = append(phases, Phase(phase))
	}
	return phases
}

// Stats returns the figures so far. It works after Close too.
func (c *Corpus) Stats() Stats {
	shape := c.text.Shape()
	if shape.Stranded {
		shape.Size /= 2
	}
	read, spilled := c.cluster.Bytes()
	return Stats{
		Documents: shape.Documents, InputBytes: shape.Size, SkippedRecords: c.text.Skipped(),
		MemoryBudget: c.resources.cap, BytesRead: c.text.BytesRead() + read, BytesSpilled: c.scratch.Written() + spilled,
		Resumed: c.work.Resumed(), Operations: c.meter.Operations(), EngineBytes: c.engineBytes.Load(),
	}
}
