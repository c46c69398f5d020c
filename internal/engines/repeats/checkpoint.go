package repeats

import (
	"context"
	"errors"

	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// The steps in a work folder. Marks are saved first, since marking twice does no harm.
var (
	marksStep = work.Method("marks of repeats", 2)
	runsStep  = work.Method("partitions of repeats", 3)
)

// state is saved with the marks.
type state struct {
	Width   int   // of the first scheme
	Settled int64 // the keys below this
}

// passState is saved with the partitions.
type passState struct {
	Slice      slice
	Left       [][]text.Range // what is yet to be cut of each input
	Contents   []contents
	Compresses bool
}

// resume loads the marks and the state, or starts them.
func (s *search) resume(store *spill.Store) (err error) {
	saved, _, err := s.marksCheckpoint().Load()
	if err != nil {
		return err
	}
	if s.state.Width == 0 {
		s.state.Width = s.chooseWidth()
		if err := s.Work.Drop(runsStep); err != nil {
			return err
		}
	}
	s.makeSchemes()
	s.marks, err = s.newMarks(store, saved)
	return err
}

func (s *search) marksCheckpoint() work.Checkpoint[state] {
	return work.Checkpoint[state]{Folder: s.Work, Name: marksStep, State: &s.state}
}

func (s *search) saveMarks() error {
	for _, w := range s.workers {
		if w.flushMarks(); w.err != nil {
			return w.err
		}
	}
	return s.marksCheckpoint().Save(blocksOf(s.marks.stripes)...)
}

// stopped reports whether work ended only because ctx is done, so that it can be saved.
func (s *search) stopped(ctx context.Context, err error) bool {
	for _, w := range s.workers {
		if w.err != nil {
			return false
		}
	}
	return ctx.Err() != nil && (errors.Is(err, ctx.Err()) || errors.Is(err, context.Cause(ctx)))
}

func (s *search) savePass(p *pass) error {
	if err := s.saveMarks(); err != nil {
		return err
	}
	saved := passState{Slice: p.slice, Left: p.left, Contents: contentsOf(p.series), Compresses: p.compresses}
	return work.Save(s.Work, runsStep, saved, blocksOf(p.series)...)
}

// loadPass gives a pass the contents of one that was saved and is not settled, if there is one.
func (s *search) loadPass(p *pass) (found bool, err error) {
	saved, err := work.Load[passState](s.Work, runsStep, nil)
	if saved == nil || saved.State.Slice.End <= s.state.Settled {
		return false, err
	}
	p.slice, p.left, p.compresses = saved.State.Slice, saved.State.Left, saved.State.Compresses
	p.series = newSeries(p.slice.partitions(), p.store, nil)
	for i, one := range p.series {
		one.join(saved.Series[i], saved.State.Contents[i])
	}
	return true, nil
}
