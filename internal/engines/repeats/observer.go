package repeats

import (
	"context"
	"iter"
	"slices"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
)

// An observer gathers the text of one decoder into batches, and cuts them.
type observer struct {
	*worker
	pass *FirstPass
	note func(text.Note) error

	// These are in the observer's own numbers.
	held     text.Range     // what is in the buffer
	uncut    int64          // the first window that is not cut yet
	segments []text.Segment // those in the buffer that have ended, and have a window
	open     int64          // where the segment in hand starts
	file     int64          // where the file in hand starts

	position int64 // what the decoder calls that
}

// NewObserver implements [text.FirstPass]. Its memory outlasts the decoder's ledger, until [FirstPass.End].
func (f *FirstPass) NewObserver(_ context.Context, _ *budget.Ledger, note func(text.Note) error) (text.Observer, error) {
	const textPerSegment = 256
	arrays := budget.Batch{Ledger: f.workerLedger}
	buffer, pages := f.observerSizes()
	w, first := f.newWorker(&arrays, buffer), numberSpace/int64(f.Threads)*int64(len(f.observers))
	w.seen, w.codec.compresses = budget.Take[seenRun](&arrays, max(leastRuns, buffer/textPerSeen)), f.pass.compresses
	o := &observer{
		worker: w, pass: f, note: note, held: text.Range{Start: first, End: first}, uncut: first, open: first, file: first,
		segments: budget.Take[text.Segment](&arrays, leastRuns+buffer/textPerSegment)[:0],
	}
	memory := budget.Take[byte](&arrays, pages)
	if arrays.Err != nil {
		return nil, arrays.Err
	}
	w.openPages(f.pass.partitions, memory)
	f.observers = append(f.observers, o)
	return o, nil
}

// Add implements [text.Observer].
func (o *observer) Add(position int64, p []byte) error {
	if o.file == o.held.End {
		o.position = position
	}
	for len(p) > 0 && !o.pass.dropped.Load() {
		n := copy(o.text[margin:][o.held.Len():o.capacity()], p)
		if o.held.End, p = o.held.End+int64(n), p[n:]; o.held.Len() == int64(o.capacity()) {
			o.cutUpTo(o.held.End - o.MinLength - reach + 1)
		}
	}
	return nil
}

// EndSegment implements [text.Observer].
func (o *observer) EndSegment() error {
	if o.held.End-o.open >= o.MinLength {
		o.segments = append(o.segments, text.Segment{Start: o.open, End: o.held.End})
	}
	if o.open = o.held.End; len(o.segments) == cap(o.segments)-1 {
		o.cutUpTo(o.held.End)
	}
	return nil
}

// Flush implements [text.Observer].
func (o *observer) Flush() error {
	f, file := o.pass, text.Range{Start: o.file, End: o.held.End}
	if err := o.EndSegment(); err != nil || file.Len() == 0 {
		return err
	}
	f.mu.Lock()
	index := uint64(len(f.moves))
	f.moves, o.file = append(f.moves, move{Range: file}), file.End
	f.mu.Unlock()
	if err := o.note(text.Note{Position: o.position, Value: index}); err != nil || file.Len() == 1 {
		return err
	}
	return o.note(text.Note{Position: o.position + file.Len() - 1, Value: index})
}

// cutUpTo cuts the windows that start before a number, and keeps the text of the others.
func (o *observer) cutUpTo(end int64) {
	f, p := o.pass, o.pass.pass
	if !f.dropped.Load() {
		segments := withoutErrors(append(o.segments, text.Segment{Start: o.open, End: o.held.End}))
		err := o.cutBatch(&batch{segments: segments, starts: text.Range{Start: o.uncut, End: end}, held: o.held})
		// The size of the text is not known, so the part that was seen must do for it.
		if done := p.done.Add(end - o.uncut); err != nil || p.written() > min(max(f.leastDisk, done), f.Scratch.Room()) {
			f.drop()
		}
	}
	kept := max(o.held.Start, end-reach)
	copy(o.text[margin:], o.text[margin:][kept-o.held.Start:o.held.Len()])
	o.held.Start, o.uncut = kept, end
	o.segments = slices.DeleteFunc(o.segments, func(s text.Segment) bool { return s.End <= end })
}

func withoutErrors(segments []text.Segment) iter.Seq2[text.Segment, error] {
	return func(yield func(text.Segment, error) bool) {
		for _, s := range segments {
			if !yield(s, nil) {
				return
			}
		}
	}
}
