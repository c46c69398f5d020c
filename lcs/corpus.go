package lcs

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/xlcs/xlcs/corpus"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/progress"
)

const progressInterval = 100 * time.Millisecond

// A Corpus is a set of documents, with the memory and scratch space to query
// them. It answers one query at a time.
type Corpus struct {
	text  *corpus.Corpus
	means means
	storage
	cluster      *cluster.Cluster // nil without an executor
	meter        *progress.Meter
	stopProgress func()
	closed       bool
}

// Open lists the inputs, and decodes those that need it. Plain files and
// readers are read in place by each query. Close the corpus to remove its
// scratch data.
//
// Besides the errors of its inputs and of ctx, Open and every query may return
// a [*UsageError], a [*MemoryError] or a [*SpaceError].
func Open(ctx context.Context, inputs []Input, options Options) (*Corpus, error) {
	means, err := newMeans(options)
	if err != nil {
		return nil, err
	}
	meter := &progress.Meter{}
	tasks, err := newCluster(ctx, options, means, meter)
	if err != nil {
		return nil, err
	}
	storage, err := openStorage(options, means.cap)
	if err != nil {
		return nil, err
	}
	if storage.work != nil {
		options.Omit = append(slices.Clip(options.Omit), storage.work.Dir())
	}
	c := &Corpus{means: means, storage: storage, cluster: tasks, meter: meter}
	c.meter.Begin("opening", 0)
	c.stopProgress = watch(c.meter, options.Progress)
	c.text, err = corpus.Open(ctx, inputs, corpus.Options{
		Format: options.Format, Per: options.Per, Encoding: options.Encoding, Field: options.Field,
		Alphabet: options.Alphabet, Include: options.Include, Exclude: options.Exclude, Omit: options.Omit, Outputs: options.Outputs,
		IgnoreCase: options.IgnoreCase, MaskLowercase: options.MaskLowercase,
		ReverseComplement: options.ReverseComplement, SkipBadRecords: options.SkipBadRecords,
		Ledger: means.ledger, Scratch: c.scratch, Meter: c.meter, Threads: means.threads, Work: c.work, Cluster: tasks,
	})
	if err == nil {
		c.means.shared = c.text.Spilled()
		return c, nil
	}
	_ = c.Close() // err says more
	if usage, ok := errors.AsType[*corpus.UsageError](err); ok {
		return nil, &UsageError{Reason: usage.Reason}
	}
	if short := means.shortage(err); short != nil {
		return nil, short
	}
	return nil, err
}

// watch reports the meter until the function that it returns is called.
func watch(meter *progress.Meter, report func(Progress)) (stop func()) {
	if report == nil {
		return func() {}
	}
	stopped := make(chan struct{})
	var watcher sync.WaitGroup
	watcher.Go(func() {
		ticker := time.NewTicker(progressInterval)
		defer ticker.Stop()
		for {
			report(Progress(meter.Read()))
			select {
			case <-ticker.C:
			case <-stopped:
				report(Progress(meter.Read()))
				return
			}
		}
	})
	return func() {
		close(stopped)
		watcher.Wait()
	}
}

// Close returns the files and the memory of the corpus, and removes its scratch
// data. Checkpoints stay; see [Corpus.Finish]. Closing it again does nothing.
func (c *Corpus) Close() error {
	return c.close(func() error { return nil })
}

// close calls last while it still holds the work folder.
func (c *Corpus) close(last func() error) error {
	if c.closed {
		return nil
	}
	c.closed = true
	c.stopProgress()
	var err error
	if c.text != nil {
		err = c.text.Close()
	}
	c.cluster.Close()
	return errors.Join(err, last(), c.storage.close())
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
		MemoryBudget: c.means.cap, BytesRead: c.text.BytesRead() + read, BytesSpilled: c.scratch.Written() + spilled,
		Resumed: c.work.Resumed(),
	}
}
