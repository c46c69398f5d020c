package dataset

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/unpack"
	"github.com/xlcs/xlcs/spill"
)

const (
	// decodeWindow is how many files the threads may get ahead of a slow one.
	decodeWindow = 256
	// leastObserved is the size of stored files below which a first pass takes longer
	// to set up than their text takes to read again.
	leastObserved = 256 * budget.KiB
	// smallMemory is the size of ledger below which decoding does without a first pass
	// and without reading ahead, to leave room for the usual windows of zstd and bzip2.
	smallMemory = 12 * budget.MiB
)

// A Listing is what is known of the inputs before they are decoded.
type Listing struct {
	// TextSize is a guess at the size of the text.
	TextSize int64
	// TextFiles is the number of files if all are decoded and are text, and otherwise 0.
	TextFiles int64
	// Seed is the same in each run that may resume from another.
	Seed uint64
	// Pattern is [Corpus.Pattern], or nil if that depends on what decoding will show.
	Pattern func(r io.Reader, byLine bool) io.Reader
}

// decodeAll fills the parts: from the work folder, by tasks or by this process.
func (c *Corpus) decodeAll(ctx context.Context) error {
	if c.summary.toDecode == 0 {
		return nil
	}
	c.disk = newDiskShare(c.options.Scratch)
	if c.IsNormalized() && c.summary.hasPipes {
		c.pipes = c.pool.NewGroup(33)
	}
	if err := c.chooseFirstPass(); err != nil {
		return err
	}
	next, err := c.resumeDecoding(ctx)
	if err != nil || next == c.files.Len() {
		return err
	}
	// No other process could read our pipes and readers.
	if shards := c.options.Cluster.Shards(c.summary.sizeToDecode); shards > 0 && next == 0 && !c.summary.hasPipes && !c.summary.hasReaders {
		return c.decodeInTasks(ctx, shards)
	}
	size, err := c.sizeToDecode(next)
	if err != nil {
		return err
	}
	c.options.Meter.Begin("decoding", size)
	if err := c.decode(ctx, next, c.files.Len(), c.summary.toDecode, c.options.Cluster != nil); err != nil {
		// The files that are left will need as much for their size as those so far.
		if full, ok := errors.AsType[*spill.SpaceError](err); ok && size > 0 {
			consumed := max(1, c.consumed.Load())
			full.Need += int64(float64(c.options.Scratch.Written()) * float64(size-consumed) / float64(consumed))
		}
		return err
	}
	if used, _ := c.decoded.Memory(); used <= c.disk.room() {
		if err := c.decoded.Evict(tablesOf(c.parts)); err != nil {
			return err
		}
	}
	return c.saveParts(decodedStep, c.files.Len())
}

func (c *Corpus) chooseFirstPass() (err error) {
	o := &c.options
	if o.FirstPass == nil || o.Cluster != nil || c.summary.sizeToObserve < leastObserved || c.memory() < smallMemory {
		return nil
	}
	listing := Listing{TextSize: c.summary.likelySize, Seed: c.identity.seed(o.Seed)}
	listing.TextFiles = c.files.Len()
	for f, err := range c.files.From(0) {
		if err != nil {
			return err
		}
		if f.InPlace || !f.Format.IsText() {
			listing.TextFiles = 0
			break
		}
	}
	if c.summary.hasOthers {
		listing.Pattern = c.Pattern
	}
	c.firstPass, err = o.FirstPass(listing)
	return err
}

func (c *Corpus) mayReadAhead() bool { return c.options.Threads > 1 && c.memory() >= smallMemory }

func (c *Corpus) readerSize() int64 { return c.options.ReaderSize(c.mayReadAhead()) }

// A partBuilder makes one part out of some files.
type partBuilder struct {
	*Corpus
	part        *part
	windows     *unpack.Pool
	next, saved int64 // the first file that is not in the part, and not in a checkpoint

	shared                       bool // other processes will read the text
	mayFitInMemory, mayFitOnDisk bool // all the decoded text
}

type decodeTask struct {
	path    string
	file    file
	outcome outcome
}

// decode adds a part with those of the files [first, end) that need decoding,
// which are count at most.
func (c *Corpus) decode(ctx context.Context, first, end, count int64, shared bool) error {
	scope := c.options.Ledger.Scope()
	defer scope.Close()
	each := budget.HeapCost(c.readerSize())
	if c.firstPass != nil {
		each += c.firstPass.Cost()
	}
	most := min(int64(c.options.Threads), int64(source.DescriptorShare()), count)
	// However many threads are asked for, over half of the ledger is left for windows.
	threads := max(1, min(most, c.memory()/4/each))

	_, free := c.decoded.Memory()
	d := &partBuilder{
		Corpus: c, part: c.addPart(int(threads)), next: first, saved: first, shared: shared,
		mayFitInMemory: c.summary.sizeToDecode <= free,
		mayFitOnDisk:   c.summary.likelyDecoded/2/usualPacking <= c.disk.room(),
	}
	// The tables may yet take all of their share.
	used, _ := c.catalogue.Memory()
	d.windows = unpack.NewPool(scope, scope.Available()+used-c.pool.Size()-threads*each)
	defer d.windows.Close()
	decoders, err := d.newDecoders(ctx, scope, threads >= count)
	if err != nil {
		return err
	}
	err = parallel.Pipeline[decodeTask]{
		Workers: len(decoders),
		Window:  decodeWindow,
		Produce: func(_ context.Context, submit func(*decodeTask) error) error {
			return c.eachToDecode(first, end, submit)
		},
		Work: func(ctx context.Context, worker int, task *decodeTask) error {
			task.outcome.output = int32(worker)
			return decoders[worker].decode(ctx, task.path, task.file, &task.outcome)
		},
		Consume: func(task *decodeTask) error {
			if err := d.part.outcomes.Append(task.outcome); err != nil {
				return err
			}
			d.next = task.outcome.file + 1
			return d.checkpoint(ctx)
		},
	}.Run(ctx)
	c.largestWindow = max(c.largestWindow, d.windows.Largest())

	if err != nil && errors.Is(err, ctx.Err()) {
		return cmp.Or(d.checkpoint(ctx), err)
	}
	if tooLarge, ok := errors.AsType[*budget.Error](err); ok && tooLarge.What != "" {
		// A larger ledger would run more threads, each with all its buffers and a first
		// pass, and would give the tables more.
		need := tooLarge.Need + most*max(each, budget.HeapCost(source.ReaderSize)+budget.MiB)
		tooLarge.Need, tooLarge.Limit = need+need/(ledgerShare-1)+2*ledgerShare, c.memory()
	}
	return err
}

// newDecoders returns a decoder for each output. With fewFiles, each unpacks on a
// goroutine of its own, since the other cores would soon be idle.
func (d *partBuilder) newDecoders(ctx context.Context, ledger *budget.Ledger, fewFiles bool) ([]*decoder, error) {
	decoders := make([]*decoder, len(d.part.outputs))
	d.part.firstPass = d.firstPassName()
	for i, out := range d.part.outputs {
		if err := ledger.Reserve("decoding", d.readerSize()); err != nil {
			return nil, err
		}
		one := &decoder{partBuilder: d, out: out, reader: source.NewReader(d.options.Options, d.inputs, d.windows, d.options.Scratch)}
		one.reader.ReadAhead, one.reader.Indexes = fewFiles && d.mayReadAhead(), &d.indexes
		one.reader.Consumed = func(size int64) {
			d.consumed.Add(size)
			d.options.Meter.Add(size)
		}
		if d.pipes != nil {
			out.pipes.bytes.Group, out.pipes.files, one.reader.CopyPipeTo = d.pipes, map[int64]text.Range{}, &out.pipes
		}
		if d.firstPass != nil {
			var err error
			if one.observer, err = d.firstPass.NewObserver(ctx, ledger, one.addNote); err != nil {
				return nil, err
			}
		}
		decoders[i] = one
	}
	return decoders, nil
}

// checkpoint saves the finished files, if that is due. What the outputs hold of
// other files goes along, and a later run takes no notice of it.
func (d *partBuilder) checkpoint(ctx context.Context) error {
	if d.next == d.saved || !d.folder.Due(ctx) {
		return nil
	}
	for _, out := range d.part.outputs {
		out.mu.Lock()
		defer out.mu.Unlock()
	}
	d.saved, d.largestWindow = d.next, max(d.largestWindow, d.windows.Largest())
	return d.saveParts(decodedStep, d.next)
}

func (c *Corpus) eachToDecode(first, end int64, submit func(*decodeTask) error) error {
	for files := c.files.Cursor(first); files.Index() < end; {
		f, err := files.Next()
		if err == nil && !f.InPlace {
			task := &decodeTask{file: f, outcome: outcome{file: files.Index() - 1}}
			if task.path, err = c.pathOf(f); err == nil {
				err = submit(task)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// sizeToDecode returns the bytes to decode from a file on, or 0 if that is not known.
func (c *Corpus) sizeToDecode(first int64) (int64, error) {
	if c.summary.hasPipes {
		return 0, nil
	}
	left := c.summary.sizeToDecode
	for files := c.files.Cursor(0); files.Index() < first; {
		f, err := files.Next()
		if err != nil {
			return 0, err
		}
		if !f.InPlace {
			left -= f.Version.Size
		}
	}
	return left, nil
}
