package indexing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/unpack"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/internal/store/minimizers"
	"github.com/xlcs/xlcs/spill"
)

// Options say what [Add] reads, and how.
type Options struct {
	// Settings that are not set are those of the index.
	index.Settings
	// Of Reading, the fields and the normalization give way to the settings.
	Reading   source.Options
	Selection source.Selection
	// Repair reads the whole index to find damage, and not only the parts that are suspect.
	Repair bool
}

// An addition is the state of one call of [Add].
type addition struct {
	*transaction
	Repair  bool
	sources []source.Input
	reading source.Options
	inputs  *inputs

	decisions    *spill.Sorter[decision]
	replaced     *spill.List[int64] // first blocks
	relisted     []int64            // the same, of packs
	isAddedAgain bool               // the index holds some input
	findings     dataset.Findings
}

// Add appends the files that are new, and replaces those that have changed or whose stored
// text is damaged. It creates the index if need be.
func Add(ctx context.Context, dir string, sources []source.Input, o Options, e Environment) (Change, error) {
	if err := cmp.Or(o.Reading.Validate(), o.Selection.Validate()); err != nil {
		return Change{}, err
	}
	return transact(ctx, dir, true, e, func(t *transaction) error {
		if err := t.settle(o.Settings); err != nil {
			return err
		}
		listing := dataset.Options{Selection: o.Selection, Ledger: t.Ledger, Scratch: t.Scratch, Meter: t.Meter, Threads: t.Threads, Warn: t.Warn}
		listing.Options, listing.Selection.Omit = o.Reading, append(slices.Clip(o.Selection.Omit), dir)
		listing.Fields, listing.Normalize = t.Fields, t.Mode()
		// The list takes a share of what is free, and is read only in order.
		aside, err := t.Ledger.Split("indexing", t.Ledger.Available()/2)
		if err != nil {
			return err
		}
		files, err := dataset.List(ctx, sources, listing)
		if aside.Close(); err != nil {
			return err
		}
		defer files.Close()
		if others := files.Indexes().All(); len(others) > 0 {
			return &source.UsageError{Reason: fmt.Sprintf("%q is an index, and cannot be added to one; a query takes several as its inputs", others[0].Dir())}
		}
		tell(t.Warn, files.Report().Warnings...)
		tell(t.Note, files.Report().Notes...)
		a := &addition{transaction: t, Repair: o.Repair, sources: sources, reading: files.Reading().Options, inputs: &inputs{Files: files}}
		return a.run(ctx)
	})
}

// settle takes the settings of a new index, and otherwise checks them.
func (t *transaction) settle(s index.Settings) error {
	if t.Generation == 0 {
		t.MinLength, t.Normalize, t.Fields = cmp.Or(s.MinLength, t.MinLength), cmp.Or(s.Normalize, t.Normalize), s.Fields
		return nil
	}
	fields := t.Fields
	if len(fields) == 0 {
		fields = []string{record.DefaultField}
	}
	var option, value string
	switch {
	case s.MinLength != 0 && s.MinLength != t.MinLength:
		option, value = "a minimum length of", strconv.FormatInt(t.MinLength, 10)
	case s.Normalize != "" && s.Normalize != t.Normalize:
		option, value = "Options.Normalize", t.Normalize
	case len(s.Fields) > 0 && !slices.Equal(s.Fields, fields):
		option, value = "Options.Field", record.List(fields)
	default:
		return nil
	}
	return &source.UsageError{Reason: fmt.Sprintf("the index %q was made with %s %s, which cannot change; leave that out, or make another index", t.Dir(), option, value)}
}

func (a *addition) run(ctx context.Context) error {
	a.Meter.Begin("comparing", 0)
	if err := a.decide(ctx); err != nil {
		return err
	}
	// A copy of an index has new times throughout, and adding new files to it should not read it.
	least := index.Reported
	if a.Repair {
		least = index.Untouched
	} else if a.isAddedAgain || a.inputs.Len() == 0 {
		least = index.Touched
	}
	if err := cmp.Or(a.checkRuns(ctx, least), a.relist(ctx)); err != nil {
		return err
	}
	if err := a.drop(ctx, a.replaced); err != nil {
		return err
	}
	replaced := a.replaced.Len()
	a.replaced.Close()
	var count, size int64
	if err := a.eachToRead(ctx, func(f source.File, _ index.File) error {
		count, size = count+1, size+f.Version.Size
		return nil
	}); err != nil {
		return err
	}
	if a.change.Added = count - replaced; count > 0 {
		if a.inputs.HasPipes() {
			size = 0
		}
		a.Meter.Begin("indexing", size)
		if err := a.readAll(ctx, replaced > 0); err != nil {
			return err
		}
		a.change.Skipped = a.findings.Skipped()
		tell(a.Warn, a.findings.Warnings(&a.reading)...)
	}
	return a.tidy(ctx)
}

// eachToRead visits the inputs that are not left out, in order.
func (a *addition) eachToRead(ctx context.Context, visit func(source.File, index.File) error) error {
	next, stop := iter.Pull2(a.decisions.Sorted(ctx))
	defer stop()
	d, failure, more := next()
	for number := range a.inputs.Len() {
		isKnown, order := more && d.input == number, d.order
		for failure == nil && more && d.input == number {
			d, failure, more = next()
		}
		if failure != nil {
			return failure
		} else if isKnown && order == leaveOut {
			continue
		}
		f, entry, err := a.inputs.at(number)
		if isKnown {
			entry.Order = order
		}
		if err = cmp.Or(err, ctx.Err()); err == nil {
			err = visit(f, entry)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// A blockTask is one block on its way from the reader to the pack.
type blockTask struct {
	block          index.Block
	payload, frame []byte
	sample
	begins     bool // its file, which is likely to take so much:
	likelySize int64
	entry      *index.File // of that file, if this block ends it
}

// A worker holds the buffers with which one goroutine compresses and samples blocks.
type worker struct {
	compressor index.Compressor
	sampler    *minimizers.Sampler
}

// readAll appends the files to the packs, and their minimizers to the runs.
func (a *addition) readAll(ctx context.Context, hasDropped bool) error {
	ledger := a.Ledger.Scope()
	defer ledger.Close()
	memory := ledger.Available()
	taskSize := 2*index.PayloadSize + sampleSize(a.MinLength)
	const workerSize = index.CompressorSize + minimizers.SamplerSize
	workers := make([]worker, max(1, min(int64(a.Threads), memory/8/budget.HeapCost(workerSize))))
	tasks := make([]blockTask, max(3, min(int64(16*len(workers)), memory/16/budget.HeapCost(taskSize))))
	readsAhead := len(workers) > 2
	heap := int64(len(workers))*workerSize + int64(len(tasks))*taskSize + 2*index.PayloadSize + a.reading.ReaderSize(readsAhead)
	if err := ledger.Reserve("indexing", heap); err != nil {
		return scaled(err, memory)
	}
	ends, err := spill.NewList[int64](a.store, ledger, min(memory/128, 8*budget.MiB))
	if err != nil {
		return scaled(err, memory)
	}
	var builder *minimizers.Builder
	if !a.rebuilds {
		if builder, err = a.newBuilder(ledger); err != nil {
			return scaled(err, memory)
		}
		defer builder.Close()
		for i := range workers {
			workers[i].sampler = a.scheme().NewSampler()
		}
	}
	s := &sink{addition: a, holdback: holdback{scratch: a.Scratch}}
	if s.holdback.buffer, err = budget.Make[byte](ledger, int(holdbackSize(memory))); err != nil {
		return scaled(err, memory)
	}
	defer s.holdback.clear()
	// The list of the inputs is complete, so the rest is for the reader's windows.
	windows := unpack.NewPool(ledger, max(0, ledger.Available()-memory/32))
	defer windows.Close()
	s.reader = source.NewReader(a.reading, a.sources, windows, a.Scratch)
	s.reader.Original, s.reader.ReadAhead, s.reader.Consumed = true, readsAhead, a.Meter.Add

	appender, first := a.NewAppender(ends), a.NextBlock
	err = parallel.Pipeline[blockTask]{
		Workers: len(workers),
		Window:  len(tasks) - 1,
		Produce: func(ctx context.Context, submit func(*blockTask) error) error {
			return s.readFiles(ctx, first, tasks, submit)
		},
		Work: func(_ context.Context, number int, task *blockTask) (err error) {
			w := &workers[number]
			if w.sampler != nil {
				task.take(w.sampler, &task.block)
			}
			task.frame, err = w.compressor.Frame(task.frame, task.block.Number, task.payload)
			return err
		},
		Consume: func(task *blockTask) error {
			if err := task.store(appender); err != nil || builder == nil {
				return err
			}
			return a.WriteError(task.enter(ctx, builder, task.block.Number))
		},
	}.Run(ctx)
	if err == nil {
		err = appender.Flush()
	}
	if err != nil || builder == nil {
		return scaled(err, memory)
	}
	return a.finishRuns(ctx, builder, hasDropped)
}

func (task *blockTask) store(appender *index.Appender) error {
	if task.begins {
		if err := appender.BeginFile(task.likelySize); err != nil {
			return err
		}
	}
	if err := appender.Add(task.frame); err != nil || task.entry == nil {
		return err
	}
	return appender.EndFile(task.entry)
}

// scaled allows, in a lack of memory, for the shares that grow with it.
func scaled(err error, memory int64) error {
	if short, ok := errors.AsType[*budget.Error](err); ok {
		short.Need, short.Limit = memory+3*(short.Need-short.Limit)+2*budget.MiB, memory
	}
	return err
}
