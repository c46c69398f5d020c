package repeats

import (
	"cmp"
	"context"
	"io"
	"iter"
	"slices"
	"sync"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/base/text"
)

// An input is one of the texts of a search.
type input struct {
	text.Text
	base, size int64 // it has the search's positions from base on
	streamer   text.Streamer
	streams    []*stream
}

// addInputs adds the text that is only read, which may be nil, and the job's.
func (s *search) addInputs(against text.Text) {
	if against != nil {
		s.addInput(against)
	}
	s.start = s.size
	s.addInput(s.Text)
	s.share = s.size
}

func (s *search) addInput(t text.Text) {
	shape := t.Shape()
	s.inputs = append(s.inputs, input{Text: t, base: s.size, size: shape.Size, streamer: text.StreamerOf(t)})
	s.size += shape.Size
}

// A stream reads one piece of an input after another. Workers take turns with it, so a
// single piece keeps them all busy.
type stream struct {
	reader io.ReaderAt
	left   text.Range // of its piece
	// tail is the text before tailEnd. Batches overlap, and a reader cannot go back.
	tail    []byte
	tailEnd int64
}

// reach is how far the text of a run goes beyond its windows, at most, at either end.
const reach = utf8.UTFMax

func (s *search) openStreams(in *input, ledger *budget.Ledger) (done func(), err error) {
	readers, done := in.streamer.Streams(ledger, s.Threads)
	arrays := budget.Batch{Ledger: ledger}
	for _, reader := range readers[:min(len(readers), 1+int(ledger.Available()/16/(s.MinLength+2*reach)))] {
		in.streams = append(in.streams, &stream{reader: reader, tail: budget.Take[byte](&arrays, s.length+2*reach)[:0]})
	}
	return done, arrays.Err
}

// A batch is the windows that start in a range of an input.
type batch struct {
	base     int64                          // that of the input
	segments iter.Seq2[text.Segment, error] // from the one in which the first window starts
	starts   text.Range
	held     text.Range // the text that they need, which the worker's buffer holds
}

// eachSegment visits the forward segments in which the windows start.
func (b *batch) eachSegment(visit func(text.Segment) error) error {
	for s, err := range b.segments {
		if err == nil && !s.Reverse {
			err = visit(s)
		}
		if err != nil || s.End >= b.starts.End {
			return err
		}
	}
	return nil
}

// batchSize returns the most starts in a batch.
func (s *search) batchSize() int64 {
	size := s.workers[0].capacity()
	if s.stranded {
		size /= 2
	}
	return int64(min(s.batch, size-s.length-2*reach))
}

// read fills the buffer with the next batch of a stream.
func (w *worker) read(in *input, from *stream) (*batch, error) {
	most := w.batchSize()
	batches := (from.left.Len() + most - 1) / most
	b := &batch{base: in.base, segments: in.Segments(from.left.Start), starts: text.Range{Start: from.left.Start, End: from.left.Start + (from.left.Len()+batches-1)/batches}}
	first, err := in.SegmentAt(b.starts.Start)
	last, lastErr := in.SegmentAt(b.starts.End - 1)
	if err := cmp.Or(err, lastErr); err != nil {
		return nil, err
	}
	b.held = text.Range{Start: max(first.Start, b.starts.Start-reach), End: min(last.End, b.starts.End-1+w.MinLength+reach)}
	buffer, unread := w.text[margin:][:b.held.Len()], b.held.Start
	if overlap := from.tailEnd - unread; 0 < overlap && overlap <= int64(len(from.tail)) {
		unread += int64(copy(buffer, from.tail[int64(len(from.tail))-overlap:]))
	}
	fill := func(s text.Segment) error {
		if start, end := max(s.Start, unread), min(s.End, b.held.End); start < end {
			return text.Read(from.reader, buffer[start-b.held.Start:end-b.held.Start], start)
		}
		return nil
	}
	if w.stranded {
		err = b.eachSegment(fill)
	} else {
		err = fill(text.Segment{End: in.size})
	}
	if err != nil {
		return nil, err
	}
	from.tail, from.tailEnd = append(from.tail[:0], buffer[max(0, len(buffer)-cap(from.tail)):]...), b.held.End
	from.left.Start = b.starts.End
	return b, nil
}

// A dealer hands the streams of an input to workers, and pieces to the streams.
type dealer struct {
	*input
	least int64 // the size of a piece
	idle  chan *stream

	mu   sync.Mutex
	left []text.Range // in order
	open int          // streams that are not yet out of work
}

// take returns a stream that has text left, or nil if none has.
func (d *dealer) take() (*stream, error) {
	for s := range d.idle {
		if more, err := d.refill(s); more || err != nil {
			return s, err
		}
	}
	return nil, nil
}

func (d *dealer) refill(s *stream) (more bool, err error) {
	if s.left.Len() > 0 {
		return true, nil
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.left) == 0 {
		if d.open--; d.open == 0 {
			close(d.idle)
		}
		return false, nil
	}
	piece := d.left[0]
	if piece.Len() > d.least {
		next, err := d.streamer.NextPiece(piece.Start + d.least)
		if err != nil {
			return false, err
		}
		piece.End = min(piece.End, next)
	}
	if s.left, d.left[0].Start = piece, piece.End; d.left[0].Len() == 0 {
		d.left = d.left[1:]
	}
	return true, nil
}

// newDealer returns a dealer of some ranges, with all streams out of work.
func (s *search) newDealer(in *input, left []text.Range) *dealer {
	for _, one := range in.streams {
		one.left = text.Range{}
	}
	// Each worker should get as many pieces, and one that ends a little late should still be one batch.
	size, workers := totalLen(left), int64(len(s.workers))
	rounds := size/(workers*max(1, s.batchSize()/16*15)) + 1
	return &dealer{input: in, least: size/(rounds*workers) + 1, left: left}
}

func totalLen(ranges []text.Range) (size int64) {
	for _, r := range ranges {
		size += r.Len()
	}
	return size
}

// unread returns the ranges that no worker has read, in order.
func (d *dealer) unread() []text.Range {
	left := slices.Clone(d.left)
	for _, one := range d.streams {
		if one.left.Len() > 0 {
			left = append(left, one.left)
		}
	}
	slices.SortFunc(left, func(a, b text.Range) int { return cmp.Compare(a.Start, b.Start) })
	return left
}

// cutSome cuts batches until a checkpoint is due. A batch that has been read is cut to its
// end and written, even if ctx is done.
func (s *search) cutSome(ctx context.Context, d *dealer, p *pass) error {
	d.idle, d.open = make(chan *stream, len(d.streams)), len(d.streams)
	for _, one := range d.streams {
		d.idle <- one
	}
	return parallel.For(ctx, len(s.workers), len(s.workers), func(ctx context.Context, worker, _ int) error {
		w := s.workers[worker]
		// What is yet to be written must be a small part of what the pass may write.
		w.openPages(p.partitions, w.pageMemory[:min(int64(len(w.pageMemory)), budget.MiB+p.allowance/8/int64(len(s.workers)))])
		err := w.cutBatches(ctx, d, p)
		w.flushPages()
		return cmp.Or(w.err, err)
	})
}

func (w *worker) cutBatches(ctx context.Context, d *dealer, p *pass) error {
	for {
		b, err := w.nextBatch(d)
		if b == nil {
			return err
		}
		p.done.Add(b.starts.Len())
		if err := w.cutBatch(b); err != nil {
			return err
		}
		w.Meter.Add(b.starts.Len())
		if err := cmp.Or(p.checkAllowance(), ctx.Err()); err != nil || w.Work.Due(ctx) {
			return err
		}
	}
}

// nextBatch reads a batch, or returns nil if none is left.
func (w *worker) nextBatch(d *dealer) (*batch, error) {
	from, err := d.take()
	if from == nil {
		return nil, err
	}
	defer func() { d.idle <- from }()
	if err != nil {
		return nil, err
	}
	return w.read(d.input, from)
}
