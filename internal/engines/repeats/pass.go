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
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// The steps in a work folder. Marks are saved first, since marking twice does no harm.
var (
	marksStep = "marks of repeats"
	runsStep  = work.Method("partitions of repeats", 2)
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
	done      atomic.Int64 // positions cut by this process
}

var errAllowance = errors.New("the runs outgrow their share of the disk")

// account counts a batch, and fails if the pass has written too much.
func (p *pass) account(positions int64) error {
	if p.done.Add(positions); p.written() > p.allowance {
		return errAllowance
	}
	return nil
}

func (p *pass) written() int64 { return p.scratch.Written() - p.before }

// resume loads the marks and the state, or starts them.
func (s *search) resume(store *spill.Store) (err error) {
	saved, _, err := s.marksCheckpoint().Load()
	if err != nil {
		return err
	}
	if s.state.Width == 0 {
		// The buffers for a width take some hundreds of bytes for each unit of it.
		s.state.Width = int(max(1, min(int64(s.bestWidth()), s.Ledger.Available()/2048)))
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

// runsIn returns about how many runs so many positions make, if none is left out.
func (s *search) runsIn(positions int64) int64 {
	return min(positions, 2*positions/int64(s.state.Width+1))
}

// runBytes returns about how large the runs of the whole text are.
func (s *search) runBytes() int64 {
	const header = 8
	return s.size + s.runsIn(s.size)*(s.MinLength+header)
}

// markAll runs passes until all keys are settled.
func (s *search) markAll(ctx context.Context) error {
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
	// need is the scratch space for the runs of all keys, as far as is known.
	need := float64(s.runBytes()) / usualPacking
	for number := 1; s.state.Settled < keySpace; number++ {
		p, err := s.beginPass(memory, need)
		if err != nil {
			return err
		}
		err = s.cutAll(ctx, p, number)
		if done := p.done.Load(); done > 0 && p.written() > 0 && p.compresses {
			need = float64(p.written()) * float64(s.size) / float64(done) * keySpace / float64(p.End-p.First)
		}
		if err == nil {
			err = s.settleAll(ctx, p)
		}
		p.store.Close()
		if err != nil {
			if err = s.shorten(p, err); err != nil {
				return err
			}
		} else {
			s.widest = min(2*s.widest, keySpace)
		}
		if err := s.Work.Drop(runsStep); err != nil {
			return err
		}
	}
	return nil
}

// usualPacking is how many bytes of runs take one byte of disk, until that is measured.
const usualPacking = 2.2

// mostPasses bounds how thin a slice may get.
const mostPasses = 1024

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
	if s.widest = (p.End - p.First) / 2; s.widest < keySpace/mostPasses {
		return cmp.Or(s.Scratch.Check(s.Scratch.Room()+max(p.written(), budget.MiB)), err)
	}
	for _, w := range s.workers {
		w.err = nil
	}
	return nil
}

// takeMemory makes the workers, and returns the memory in which runs are kept from the disk.
func (s *search) takeMemory(ledger *budget.Ledger) (kept []byte, err error) {
	// Each series has an entry on the heap for each GiB that its store has taken.
	const entry = 64
	perSeries := entry * (4 + s.runBytes()/2/budget.GiB)
	s.fanOut = int(max(leastFanOut, min(mostPartitions, ledger.Available()/32/perSeries)))
	if err := ledger.Reserve("the search for repeats", int64(s.fanOut)*perSeries); err != nil {
		return nil, err
	}
	spare := ledger.Available() - s.workerCost(s.state.Width, s.leastText(s.state.Width))
	if size := min(spare/2, 2*s.runBytes()+4*budget.MiB); s.mayKeep() && size > 0 && (s.runBytes() < 2*size || s.Scratch.Room() < size) {
		if kept, err = budget.Make[byte](ledger, int(size)); err != nil {
			return nil, err
		}
	}
	// Marks, partitions and their parts each have a store open at the same time.
	const openStores = 2 * budget.MiB
	return kept, s.makeWorkers(ledger, ledger.Available()-openStores)
}

const leastFanOut = 8

// partitionsFor returns into how many partitions some runs are divided.
func (w *worker) partitionsFor(c contents) int {
	const leastPage, goodPage, cached = 2 * budget.KiB, 64 * budget.KiB, 2 * budget.MiB
	buffer := int64(w.capacity())
	// Some minimizers are far more frequent than others, so the mean must leave room.
	needed := 1 + 3*max(c.Bytes/buffer, c.Runs/int64(w.mostRuns()))
	wanted := max(needed, min(c.Bytes/cached, buffer/goodPage), 4*int64(len(w.workers)))
	return int(max(leastFanOut, min(wanted, buffer/leastPage, int64(w.fanOut))))
}

// beginPass resumes the pass that was saved, or begins one over the whole text, with as
// many keys as the disk allows.
func (s *search) beginPass(memory []byte, need float64) (p *pass, err error) {
	saved, err := work.Load[passState](s.Work, runsStep, nil)
	if err != nil {
		return nil, err
	}
	// The rest of the disk is for marks, and for partitions that are split.
	allowance := min(s.Scratch.Room()/4*3, max(s.leastDisk, s.size))
	p = &pass{store: s.Scratch.NewStore(), arena: &arena{memory: memory}, scratch: s.Scratch, before: s.Scratch.Written(), allowance: allowance}
	if saved != nil && saved.State.Slice.End > s.state.Settled {
		p.slice, p.left, p.compresses = saved.State.Slice, saved.State.Left, saved.State.Compresses
		p.series = newSeries(p.slice.partitions(), p.store, nil)
		for i, one := range p.series {
			one.blocks.Join(saved.Series[i])
			one.contents = saved.State.Contents[i]
		}
		return p, nil
	}
	// Compressing takes longer than writing, so it is done only where it saves passes.
	if p.compresses = s.runBytes() > allowance || s.widest > 0 || s.state.Settled > 0; !p.compresses {
		need = 0
	}
	const caution = 0.9
	fitting := max(float64(allowance)/max(need, 1), float64(len(memory))/float64(s.runBytes())) * caution * keySpace
	left := keySpace - s.state.Settled
	keys := int64(min(max(fitting, keySpace/mostPasses), float64(cmp.Or(s.widest, keySpace))))
	passes := (left + keys - 1) / keys
	keys = (left + passes - 1) / passes
	share := func(n int64) int64 { return int64(float64(n) * float64(keys) / keySpace) }
	p.slice = newSlice(s.state.Settled, s.state.Settled+keys, s.workers[0].partitionsFor(contents{share(s.runBytes()), share(s.runsIn(s.size))}))
	p.series = newSeries(p.slice.partitions(), p.store, p.arena)
	for _, in := range s.inputs {
		p.left = append(p.left, nil)
		if in.size > 0 {
			p.left[len(p.left)-1] = []text.Range{{End: in.size}}
		}
	}
	return p, s.Work.Drop(runsStep)
}

// cutAll cuts what is left of the inputs.
func (s *search) cutAll(ctx context.Context, p *pass, number int) error {
	release, err := s.equip((*worker).takeCutting)
	defer release()
	if err != nil {
		return err
	}
	for _, w := range s.workers {
		w.codec.compresses = p.compresses
	}
	phase := "cutting into runs"
	if p.End-p.First < keySpace {
		phase = fmt.Sprintf("cutting into runs, pass %d", number)
	}
	var size int64
	for _, left := range p.left {
		for _, r := range left {
			size += r.Len()
		}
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
	saved := passState{Slice: p.slice, Left: p.left, Compresses: p.compresses}
	for _, one := range p.series {
		saved.Contents = append(saved.Contents, one.contents)
	}
	return work.Save(s.Work, runsStep, saved, blocksOf(p.series)...)
}

// settleAll settles the partitions that are left.
func (s *search) settleAll(ctx context.Context, p *pass) error {
	release, err := s.equip((*worker).takeComparing)
	defer release()
	if err != nil {
		return err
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
			err := s.workers[worker].settle(ctx, p.series[i], division{arena: p.arena})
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
