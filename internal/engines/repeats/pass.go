package repeats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/spill"
)

// A pass cuts the whole text, and keeps the runs of one slice of the keys.
type pass struct {
	partitions
	left       [][]text.Range
	store      *spill.Store
	arena      *arena
	compresses bool

	scratch   *spill.Scratch
	before    int64 // what had been written to it
	allowance int64
	sure      bool         // an earlier pass over all the text has shown that this one fits
	size      int64        // of the text
	done      atomic.Int64 // positions that this process has begun to cut
}

var errAllowance = errors.New("the runs outgrow their share of the disk")

// checkAllowance fails if the pass has written too much, or plainly will.
func (p *pass) checkAllowance() error {
	done, written := float64(p.done.Load())/float64(p.size), float64(p.written())/float64(p.allowance)
	if written > 1 || !p.sure && written > 1.0/4 && written > done*1.25 {
		return errAllowance
	}
	return nil
}

func (p *pass) written() int64 { return p.scratch.Written() - p.before }

// withWorkers runs work with the streams and the workers, and tells it the memory in which
// runs are kept from the disk.
func (s *search) withWorkers(work func(memory []byte) error) error {
	ledger := s.Ledger.Scope()
	defer ledger.Close()
	for i := range s.inputs {
		done, err := s.openStreams(&s.inputs[i], ledger)
		defer done()
		if err != nil {
			return err
		}
	}
	memory, err := s.takeMemory(ledger)
	if err != nil {
		return err
	}
	return work(memory)
}

// markAll runs passes until all keys are settled.
func (s *search) markAll(ctx context.Context) error {
	return s.withWorkers(func(memory []byte) error {
		for number := 1; s.state.Settled < keySpace; number++ {
			if err := s.runPass(ctx, memory, number); err != nil {
				return err
			}
		}
		return nil
	})
}

// runPass settles some keys, or else makes the next slice narrower.
func (s *search) runPass(ctx context.Context, memory []byte, number int) (err error) {
	var p *pass
	s.markRoom = s.Scratch.Room() / 10
	if number == 1 && s.first != nil {
		p, err = s.first.pass, s.first.moveMarks(ctx, s.workers[0])
	} else {
		if p, err = s.beginPass(memory); err != nil {
			return err
		}
		err = s.cutAll(ctx, p, number)
		s.measure(p)
	}
	if err == nil {
		err = s.settleAll(ctx, p)
	}
	if p.store.Close(); err == nil {
		s.widest = min(2*s.widest, keySpace)
	} else if err := s.shorten(p, err); err != nil {
		return err
	}
	return s.Work.Drop(runsStep)
}

// lacksDisk reports whether a failure may be overcome by writing fewer runs at a time.
func (s *search) lacksDisk(err error) bool {
	_, full := errors.AsType[*spill.SpaceError](err)
	return (full || errors.Is(err, errAllowance)) && !s.marks.failed.Load()
}

// shorten makes the next slice narrower if a pass failed for lack of disk, and else returns its error.
func (s *search) shorten(p *pass, err error) error {
	if !s.lacksDisk(err) {
		return err
	}
	if s.widest = (p.End - p.First) / 2; errors.Is(err, errAllowance) && p.compresses {
		s.widest += s.widest / 2 // the need that was measured says how much less
	}
	if s.widest < keySpace/mostPasses {
		return cmp.Or(s.Scratch.Check(s.Scratch.Room()+max(p.written(), budget.MiB)), err)
	}
	for _, w := range s.workers {
		w.err = nil
	}
	return nil
}

// newPass returns a pass that has no slice yet.
func (s *search) newPass(memory []byte, allowance int64) *pass {
	return &pass{
		store: s.Scratch.NewStore(), arena: &arena{memory: memory}, scratch: s.Scratch, before: s.Scratch.Written(),
		allowance: allowance, size: s.size,
	}
}

// beginPass resumes the pass that was saved, or begins one over the whole text, with as
// many keys as the disk allows.
func (s *search) beginPass(memory []byte) (*pass, error) {
	p := s.newPass(memory, s.allowance())
	if found, err := s.loadPass(p); found || err != nil {
		return p, err
	}
	s.chooseSlice(p, s.workers[0].capacity())
	p.left = s.divideAmongInputs(text.Range{End: s.size})
	return p, s.Work.Drop(runsStep)
}

// divideAmongInputs returns the part of some positions that is in each input.
func (s *search) divideAmongInputs(positions text.Range) [][]text.Range {
	parts := make([][]text.Range, len(s.inputs))
	for i, in := range s.inputs {
		if part := (text.Range{Start: max(0, positions.Start-in.base), End: min(in.size, positions.End-in.base)}); part.Len() > 0 {
			parts[i] = []text.Range{part}
		}
	}
	return parts
}

// cutAll cuts what is left of the inputs.
func (s *search) cutAll(ctx context.Context, p *pass, number int) error {
	release, err := s.equip(p, (*worker).takeCutting)
	defer release()
	if err != nil {
		return err
	}
	phase := "cutting into runs"
	if p.End-p.First < keySpace {
		phase = fmt.Sprintf("cutting into runs, pass %d", number)
	}
	var size int64
	for _, left := range p.left {
		size += totalLen(left)
	}
	s.Meter.Begin(phase, size)
	for i := range s.inputs {
		for d := s.newDealer(&s.inputs[i], p.left[i]); len(p.left[i]) > 0; {
			err = s.cutSome(ctx, d, p)
			if p.left[i] = d.unread(); s.Work != nil && (err == nil || s.stopped(ctx, err)) {
				err = cmp.Or(s.savePass(p), err)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// settleAll settles the partitions that are left.
func (s *search) settleAll(ctx context.Context, p *pass) error {
	release, err := s.equip(p, (*worker).takeComparing)
	defer release()
	if err != nil {
		return err
	}
	for _, w := range s.workers {
		defer w.closeSmallStore()
	}
	next := p.partitionOf(s.state.Settled)
	var size int64
	for _, one := range p.series[next:] {
		size += one.Bytes
	}
	s.Meter.Begin("comparing runs", size)
	settled := make([]bool, len(p.series))
	for next < len(p.series) {
		first := next
		err := parallel.For(ctx, len(s.workers), len(p.series)-first, func(ctx context.Context, worker, task int) error {
			i := first + task
			if settled[i] || task >= len(s.workers) && s.Work.Due(ctx) {
				return nil
			}
			err := s.workers[worker].settlePartition(ctx, p.series[i], p.arena)
			if settled[i] = err == nil; settled[i] {
				s.Meter.Add(p.series[i].Bytes)
			}
			return err
		})
		for next < len(p.series) && settled[next] {
			next++
		}
		if s.state.Settled = p.firstKey(next); err == nil || s.stopped(ctx, err) {
			err = cmp.Or(s.saveMarks(), err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
