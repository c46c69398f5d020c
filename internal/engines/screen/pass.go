package screen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/unpack"
)

// fileWindow is how many files the lanes may get ahead of a slow one.
const fileWindow = 256

// A pass reads the corpus once, for one batch.
type pass struct {
	*Run
	index   *index
	tally   *tally
	choices choices
	lanes   []*lane
	windows *unpack.Pool
	// stateMu guards the state of the run.
	stateMu sync.Mutex
}

// A lane reads one file at a time. If there are as many files as threads, it has one
// block, and scans that itself. Otherwise its scanners run beside it, with a block each.
type lane struct {
	reader   *source.Reader
	holdback *holdback // nil unless bad records are skipped
	blocks   []*block
	scanners []*scanner
	wants    func(block int64) bool // for the file in hand; nil if that is read whole
}

type fileTask struct {
	number   int64
	path     string
	file     source.File
	from, to place
	findings dataset.Findings
	pipe     *byteTable // its copy, if it is read more than once
	isCopied bool
}

// A windowError reports a file that needs more memory to unpack than the batch has left.
type windowError struct {
	error
	need int64
}

func (e *windowError) Unwrap() error { return e.error }

// newPass indexes the next batch, and gives the rest of the memory to lanes.
func (s *Run) newPass(ctx context.Context, ledger *budget.Ledger) (*pass, error) {
	// Text with unusually many minimizers needs more than was planned.
	for memory := ledger.Available(); ; memory -= memory / 4 {
		e, err := s.nextBatch(ctx, s.results.outcomes.Len(), memory)
		if err != nil {
			return nil, err
		}
		p, scope := &pass{Run: s}, ledger.Scope()
		if err = p.prepare(ctx, scope, e); err == nil {
			return p, p.restore()
		}
		scope.Close()
		short, ok := errors.AsType[*budget.Error](err)
		if !ok {
			return nil, err
		}
		if e.end-e.first == 1 {
			return nil, s.tooLarge(e, short.Need+s.laneCost(e, false)+s.scannerCost(e)+usualWindow, short.Limit)
		}
	}
}

func (p *pass) prepare(ctx context.Context, ledger *budget.Ledger, e extent) error {
	b, err := p.load(ctx, ledger, e)
	if err != nil {
		return err
	}
	if p.index, err = newIndex(ctx, ledger, b, p.Corpus.Threads); err != nil {
		return err
	}
	if p.tally, err = p.newTally(ledger, b); err != nil {
		return err
	}
	if err := p.lookUp(ctx, ledger); err != nil {
		return err
	}
	lanes, helpers, tries, err := p.divide(ledger.Available())
	if err != nil {
		return err
	}
	growth := lanes * (1 + helpers) * p.growth(e)
	for range lanes {
		l, err := p.newLane(ledger, int(helpers), tries)
		if err != nil {
			return err
		}
		p.lanes = append(p.lanes, l)
	}
	p.windows = unpack.NewPool(ledger, max(0, ledger.Available()-growth))
	for _, l := range p.lanes {
		l.reader = source.NewReader(p.readingFor(l), p.inputs, p.windows, p.Corpus.Scratch)
		l.reader.Indexes = p.files.Indexes()
		l.reader.Original, l.reader.ReadAhead, l.reader.Consumed = true, helpers > 0, p.Meter.Add
	}
	return nil
}

func (p *pass) newLane(ledger *budget.Ledger, helpers int, tries int64) (*lane, error) {
	l, heap := &lane{}, p.Corpus.ReaderSize(helpers > 0)
	if p.Corpus.SkipBadRecords {
		l.holdback, heap = &holdback{pool: p.pool}, heap+holdbackHeap
	}
	for range 1 + helpers {
		b, err := p.newBlock(ledger, p.index.longest)
		if err != nil {
			return nil, err
		}
		l.blocks = append(l.blocks, b)
	}
	for range max(1, helpers) {
		s, err := newScanner(ledger, p.index, p.tally, tries)
		if err != nil {
			return nil, err
		}
		l.scanners = append(l.scanners, s)
	}
	return l, ledger.Reserve("reading the corpus", heap)
}

func (p *pass) run(ctx context.Context) error {
	defer p.windows.Close()
	name, size := "screening", p.files.StoredSize()
	if e := p.index.extent; e.end-e.first < p.tests.items.Len() {
		name = fmt.Sprintf("screening items %d to %d of %d", e.first+1, e.end, p.tests.items.Len())
	}
	if p.files.HasPipes() {
		size = 0
	}
	p.Meter.Begin(name, size)
	first, from := p.state.File, p.state.Place
	err := parallel.Pipeline[fileTask]{
		Workers: len(p.lanes),
		Window:  fileWindow,
		Produce: func(_ context.Context, submit func(*fileTask) error) error { return p.eachFile(first, from, submit) },
		Work:    func(ctx context.Context, worker int, task *fileTask) error { return p.read(ctx, p.lanes[worker], task) },
		Consume: func(task *fileTask) error { return p.finished(ctx, task) },
	}.Run(ctx)
	for _, l := range p.lanes {
		for _, s := range l.scanners {
			p.Meter.Count(s.operations)
		}
	}
	if err != nil && errors.Is(err, ctx.Err()) {
		return cmp.Or(p.save(p), err)
	}
	if short, ok := errors.AsType[*budget.Error](err); ok {
		return &windowError{p.shortage(cmp.Or(short.What, "reading the corpus"), short.Need-short.Limit), short.Need - short.Limit + p.windows.Capacity()}
	}
	return err
}

// eachFile submits the files from a place in one of them on.
func (p *pass) eachFile(first int64, from place, submit func(*fileTask) error) error {
	for number := p.firstFile; number < p.endFile; number++ {
		path, file, err := p.files.At(number)
		if err != nil {
			return err
		}
		if number < first {
			p.Meter.Add(file.Version.Size)
			continue
		}
		task := &fileTask{number: number, path: path, file: file, from: from}
		isPipe := file.Origin == source.FromPipe || file.Origin == source.FromStream
		if task.pipe, task.isCopied = p.pipes[number]; isPipe && !task.isCopied && p.index.end < p.tests.items.Len() {
			task.pipe = &byteTable{}
			task.pipe.Group, p.pipes[number] = p.group, task.pipe
		}
		if err := submit(task); err != nil {
			return err
		}
		from = place{}
	}
	return nil
}

// read has a lane read and scan one file.
func (p *pass) read(ctx context.Context, l *lane, task *fileTask) error {
	scan := func(ctx context.Context, worker int, b *block) error { return l.scanners[worker].scan(ctx, b) }
	if len(l.blocks) == 1 {
		return p.fill(ctx, l, task, func(b *block) (*block, error) {
			if err := scan(ctx, 0, b); err != nil {
				return nil, err
			}
			return b, p.scanned(ctx, b)
		})
	}
	free := make(chan *block, len(l.blocks))
	for _, b := range l.blocks[1:] {
		free <- b
	}
	return parallel.Pipeline[block]{
		Workers: len(l.scanners),
		Window:  len(l.blocks),
		Produce: func(ctx context.Context, submit func(*block) error) error {
			return p.fill(ctx, l, task, func(full *block) (*block, error) {
				if err := submit(full); err != nil {
					return nil, err
				}
				select {
				case b := <-free:
					return b, nil
				case <-ctx.Done():
					return nil, ctx.Err()
				}
			})
		},
		Work: scan,
		Consume: func(b *block) error {
			defer func() { free <- b }()
			return p.scanned(ctx, b)
		},
	}.Run(ctx)
}

func (p *pass) fill(ctx context.Context, l *lane, task *fileTask, exchange func(*block) (*block, error)) error {
	f := &filler{pass: p, task: task, exchange: exchange, block: l.blocks[0], now: task.from, resume: task.from}
	f.block.clear()
	var sink source.Sink = f
	if l.wants = p.filter(task); l.holdback != nil {
		// The count of skipped records is known only at the end of a file.
		l.holdback.Sink, sink = f, l.holdback
		defer l.holdback.reset()
	} else if p.saver.folder != nil && l.wants == nil {
		f.positionAfter = l.reader.PositionAfter
	}
	l.reader.CopyOfPipe, l.reader.CopyPipeTo = nil, nil
	if task.isCopied {
		l.reader.CopyOfPipe = io.NewSectionReader(task.pipe, 0, task.pipe.Len())
	} else if task.pipe != nil {
		l.reader.CopyPipeTo = task.pipe
	}
	err := l.reader.Read(ctx, task.path, task.file, task.from.Position, sink)
	task.to = f.now
	return cmp.Or(err, p.files.Relabel(task.number, task.findings))
}

// scanned is told of the blocks of each file in order.
func (p *pass) scanned(ctx context.Context, b *block) error {
	if p.saver.folder == nil {
		return nil
	}
	if p.afterBlock != nil {
		p.afterBlock()
	}
	p.stateMu.Lock()
	defer p.stateMu.Unlock()
	if b.file != p.state.File || b.resume == p.state.Place {
		return nil
	}
	p.state.Place = b.resume
	return p.saveIfDue(ctx)
}

// finished is told of the files in order.
func (p *pass) finished(ctx context.Context, task *fileTask) error {
	p.stateMu.Lock()
	defer p.stateMu.Unlock()
	p.bytesRead += task.to.Text - task.from.Text
	if p.state.File, p.state.Place = task.number+1, (place{}); p.index.first == 0 {
		records, text, err := p.totals(task)
		if err != nil {
			return err
		}
		p.state.Totals.Records += records
		p.state.Totals.Text += text
		p.state.Findings.Merge(task.findings)
	}
	return p.saveIfDue(ctx)
}

func (p *pass) saveIfDue(ctx context.Context) error {
	// A pass that is stopped saves once, when its lanes have ended.
	if err := ctx.Err(); err != nil || !p.saver.folder.Due(ctx) {
		return err
	}
	return p.save(p)
}
