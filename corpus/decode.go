package corpus

import (
	"context"
	"errors"
	"io"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/decode/record"
	"github.com/xlcs/xlcs/internal/decode/unpack"
	"github.com/xlcs/xlcs/internal/progress"
)

const (
	// decoderSize is the heap of one thread beside its window, with the buffer
	// of a pipe.
	decoderSize = unpack.ReaderSize + record.ParserSize + 32*budget.KiB
	// decodeWindow is how many files the threads may get ahead of a slow one.
	decodeWindow = 256
)

// An outcome says where a decoded file went.
type outcome struct {
	firstRecord, records int64
	firstPiece           int64
	lane                 int32
	format               record.Format
}

type decodeTask struct {
	file
	name    string
	outcome outcome
	summary record.Summary
	isCut   bool
}

// A decoder is the state of one thread.
type decoder struct {
	*Corpus
	lane     *lane
	unpacker *unpack.Reader
	parser   *record.Parser
}

// decode decodes the files that need it, and adds their outcomes in order.
func (c *Corpus) decode(ctx context.Context, outcomes *table[outcome]) error {
	if c.tally.toDecode == 0 {
		return nil
	}
	c.options.Meter.Begin("decoding", c.tally.decodeSize())
	scope := c.options.Ledger.Scope()
	defer scope.Close()

	most := min(int64(c.options.Threads), int64(descriptorShare()), c.tally.toDecode)
	threads := max(1, min(most, c.vault.share/4/(lanePages*pageSize)))
	if err := scope.Reserve("decoding", threads*decoderSize); err != nil {
		return err
	}
	limit := c.vault.share * ledgerShare
	pool := unpack.NewPool(scope, limit-c.vault.share-budget.HeapCost(threads*decoderSize))
	defer pool.Close()

	decoders := make([]decoder, threads)
	for i := range decoders {
		c.lanes = append(c.lanes, newLane(c.vault, c.folds()))
		decoders[i] = decoder{c, c.lanes[i], unpack.NewReader(pool), record.NewParser(c.options.parserOptions())}
	}
	err := pipeline[decodeTask]{
		workers: len(decoders),
		window:  decodeWindow,
		produce: c.filesToDecode,
		work: func(ctx context.Context, worker int, task *decodeTask) error {
			task.outcome.lane = int32(worker)
			if err := decoders[worker].decode(ctx, task); err != nil {
				return readError(task.name, err)
			}
			return nil
		},
		consume: func(task *decodeTask) error {
			if err := c.tally.addDecoded(task, &c.options); err != nil {
				return err
			}
			return outcomes.append(task.outcome)
		},
	}.run(ctx)

	if tooLarge, ok := errors.AsType[*budget.Error](err); ok && tooLarge.What != "" {
		// A larger ledger would run more threads, and give the vault more.
		need := tooLarge.Need + budget.HeapCost(most*decoderSize)
		tooLarge.Need, tooLarge.Limit = need+need/(ledgerShare-1)+2*ledgerShare, limit
	}
	return err
}

func (c *Corpus) filesToDecode(_ context.Context, submit func(*decodeTask) error) error {
	for f, err := range c.files.from(0) {
		if err == nil && f.decoded {
			task := &decodeTask{file: f}
			if task.name, err = c.paths.get(f.path); err == nil {
				err = submit(task)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *decoder) decode(ctx context.Context, task *decodeTask) error {
	if task.origin != fromFile {
		in := Input{Path: task.name}
		if task.origin != fromPipe {
			in = d.inputs[task.argument]
		}
		stream := openStream(ctx, in)
		defer stream.Close()
		return d.parse(ctx, task, stream)
	}
	f, err := openFile(task.name)
	if err != nil {
		return err
	}
	defer f.close()
	err = d.parse(ctx, task, io.NewSectionReader(f, 0, task.size))
	if now, _ := f.version(); now != task.version {
		return errChanged
	}
	return err
}

func (d *decoder) parse(ctx context.Context, task *decodeTask, r io.Reader) (err error) {
	codec := d.unpacker.Open(ctx, meteredReader{r, d.options.Meter}, d.options.Format != Raw)
	defer d.unpacker.Release()
	o := &task.outcome
	o.firstRecord, o.firstPiece = d.lane.records.length, d.lane.pieces.length

	task.summary, err = d.parser.Parse(d.unpacker, d.options.formatOf(task.name, codec != unpack.None), d.lane)
	o.format = task.summary.Format
	// The records before a cut are sound. After other damage they may not be.
	if damage, ok := errors.AsType[*unpack.Error](err); ok && damage.Cut && d.options.SkipBadRecords && o.format.HasRecords() {
		task.isCut, err = true, d.lane.Drop()
	}
	o.records = d.lane.records.length - o.firstRecord
	return err
}

type meteredReader struct {
	r     io.Reader
	meter *progress.Meter
}

func (m meteredReader) Read(p []byte) (int, error) {
	n, err := m.r.Read(p)
	m.meter.Add(int64(n))
	return n, err
}
