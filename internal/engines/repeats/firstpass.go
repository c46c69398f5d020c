package repeats

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/search/engine"
)

// A FirstPass cuts the first slice of the keys while the inputs are first decoded, which
// saves reading them once. It is a [text.FirstPass].
//
// Positions in the text are not known by then, so each observer numbers the bytes that it is
// shown. It leaves a note at the first and the last byte of each file, from which [Dedup] learns
// where the file lies. If the pass runs out of room, or the text turns out to be other than
// what it saw, its work is dropped and Dedup reads the text once more.
type FirstPass struct {
	*search
	pass      *pass
	cost      int64 // of an observer
	observers []*observer
	dropped   atomic.Bool

	mu    sync.Mutex
	moves moves // one for each file; a note's value is an index
}

// A move takes the bytes of one file from an observer's numbers to positions.
type move struct {
	text.Range
	by int64
}

type moves []move

// at returns the move of a number. The moves must be sorted.
func (m moves) at(number int64) move {
	i, _ := slices.BinarySearchFunc(m, number+1, func(one move, end int64) int { return cmp.Compare(one.End, end) })
	return m[i]
}

// numberSpace is divided among the observers. A mark has room for such a number.
const numberSpace = 1 << (64 - lengthBits)

// NewFirstPass returns the first pass of [Dedup] without another text, for some files of
// UTF-8 with about so much text in all. The job has no text yet, and no work folder. It returns
// nil if one pass will do anyway, or if memory or disk are too short for this one to pay.
func NewFirstPass(job engine.Job, keep Keep, files, size int64) *FirstPass {
	return standard.newFirstPass(job, keep, files, size)
}

func (t tuning) newFirstPass(job engine.Job, keep Keep, files, size int64) *FirstPass {
	const moveSize, readerSize, smallestPage = 24, 2 * budget.MiB, 8 * budget.KiB
	memory := job.Ledger.Available()
	if files == 0 || files > memory/64/moveSize || job.MinLength > memory/budget.KiB {
		return nil
	}
	s := t.newSearch(job, rule{keep: keep}, text.Shape{UTF8: true})
	s.size, s.share, s.state.Width = size, size, s.chooseWidth()
	s.makeSchemes()
	// The decoders and their observers have a quarter of the memory, and the later workers about two thirds.
	threads := min(int64(job.Threads), files)
	f := &FirstPass{search: s, pass: s.newPass(nil, s.allowance()), cost: memory/4/threads - readerSize}
	err := s.Ledger.Reserve("the search for repeats", s.chooseFanOut(memory)+files*moveSize)
	s.chooseSlice(f.pass, int(max(1, min(int64(s.buffer), memory/3*2/int64(job.Threads)/workerQuarters*4))))
	buffer, pages := f.observerSizes()
	if err != nil || f.pass.End == keySpace || f.pass.allowance > s.Scratch.Room()/2 || buffer < s.leastText(s.state.Width) || pages < smallestPage*len(f.pass.series) {
		f.Close()
		return nil
	}
	f.moves, f.workerLedger = make(moves, 0, files), s.Ledger.Scope()
	s.marks = &marks{stripe: numberSpace, stripes: newSeries(1, f.pass.store, nil)}
	return f
}

// observerSizes divides the memory of an observer between its batch and its pages.
func (f *FirstPass) observerSizes() (buffer, pages int) {
	spare := f.cost - f.workerCost(f.state.Width, 0)
	return int(min(spare/4, int64(f.buffer))), int(spare / 2)
}

// Name implements [text.FirstPass].
func (f *FirstPass) Name() string { return fmt.Sprintf("runs of %d bytes, seed %d", f.length, f.Seed) }

// Cost implements [text.FirstPass].
func (f *FirstPass) Cost() int64 { return f.cost }

// End writes out what the observers hold after the decoding, and frees their memory. It does
// nothing on a nil pass.
func (f *FirstPass) End() {
	if f == nil {
		return
	}
	for _, o := range f.observers {
		o.cutUpTo(o.held.End)
		o.flushPages()
		if o.flushMarks(); o.err != nil {
			f.drop()
		}
	}
	f.observers = nil
	f.workerLedger.Close()
}

func (f *FirstPass) drop() {
	f.dropped.Store(true)
	f.pass.store.Close()
}

// Close returns the memory and scratch space. It does nothing on a nil pass.
func (f *FirstPass) Close() {
	if f != nil {
		f.drop()
		f.Ledger.Close()
	}
}

// handOver makes the pass the first of a search, if it suits that. It serves only once.
func (f *FirstPass) handOver(s *search) error {
	suits := !f.dropped.Swap(true) && s.rule == f.rule && s.length == f.length && s.utf8 && !s.stranded && s.Work == nil
	var err error
	if suits {
		suits, err = f.locate(s.Text.(text.Sequential).Notes(), s.size)
	}
	if !suits {
		f.drop()
		return err
	}
	for _, one := range f.pass.series {
		one.moves = f.moves
	}
	s.first, s.Seed, s.state.Width = f, f.Seed, f.state.Width
	s.measure(f.pass)
	return nil
}

// locate completes the moves. It reports whether the files that were seen make up the whole text, and no more.
func (f *FirstPass) locate(notes text.NoteReader, size int64) (bool, error) {
	noteAt := func(position int64) (index int, err error) {
		index = -1
		_, err = notes.Each(position, func(n text.Note) bool {
			if n.Position == position {
				index = int(n.Value)
			}
			return false
		})
		return index, err
	}
	var position int64
	for range f.moves {
		if position == size {
			return false, nil
		}
		index, err := noteAt(position)
		if index < 0 || position+f.moves[index].Len() > size {
			return false, err
		}
		m := &f.moves[index]
		m.by, position = position-m.Start, position+m.Len()
		if last, err := noteAt(position - 1); last != index {
			return false, err
		}
	}
	slices.SortFunc(f.moves, func(x, y move) int { return cmp.Compare(x.Start, y.Start) })
	return position == size, nil
}

// moveMarks has a worker of the search mark what the observers did.
func (f *FirstPass) moveMarks(ctx context.Context, w *worker) error {
	return cmp.Or(eachMark(ctx, f.marks.stripes[0], &w.codec, w.text, func(r text.Range) {
		for r.Len() > 0 { // which may go on into the next file
			m := f.moves.at(r.Start)
			w.markRange(text.Range{Start: r.Start + m.by, End: min(r.End, m.End) + m.by})
			r.Start = m.End
		}
	}), w.err)
}
