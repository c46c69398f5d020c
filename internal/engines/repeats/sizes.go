package repeats

import (
	"cmp"

	"github.com/xlcs/xlcs/internal/base/budget"
)

// runsIn returns about how many runs so many positions make, if none is left out.
func (s *search) runsIn(positions int64) int64 {
	return min(positions, 2*positions/int64(s.state.Width+1))
}

// runBytes returns about how large the runs that this process handles are.
func (s *search) runBytes() int64 {
	const header = 8
	return s.share + s.runsIn(s.share)*(s.MinLength+header)
}

// chooseWidth returns the best width that memory allows. Its buffers take some hundreds
// of bytes for each unit of it.
func (s *search) chooseWidth() int {
	return int(max(1, min(int64(s.bestWidth()), s.Ledger.Available()/2048)))
}

// extentCost is the heap that a series takes for each volume in which it has blocks.
const extentCost = 64

// seriesCost returns the heap that a partition takes. A volume holds about a GiB.
func (s *search) seriesCost() int64 { return extentCost * (4 + s.runBytes()/2/budget.GiB) }

// chooseFanOut sets how many partitions are written at once, and returns the heap that they take.
func (s *search) chooseFanOut(memory int64) int64 {
	s.fanOut = int(max(leastFanOut, min(mostPartitions, memory/32/s.seriesCost())))
	return int64(s.fanOut) * s.seriesCost()
}

// takeMemory makes the workers, and returns the memory in which runs are kept from the disk.
func (s *search) takeMemory(ledger *budget.Ledger) (kept []byte, err error) {
	if err := ledger.Reserve("the search for repeats", s.chooseFanOut(ledger.Available())); err != nil {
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

const (
	leastPage, goodPage = 2 * budget.KiB, 64 * budget.KiB
	// cachedPartition is a size that the processor's cache holds.
	cachedPartition = 2 * budget.MiB
)

// partitionsFor returns into how many partitions some runs are divided, for workers whose
// buffers have some size.
func (s *search) partitionsFor(c contents, size int) int {
	buffer := int64(size)
	// Some minimizers are far more frequent than others, so the mean must leave room.
	needed := 1 + 3*max(c.Bytes/buffer, c.Runs/int64(mostRuns(size)))
	wanted := max(needed, min(c.Bytes/cachedPartition, buffer/goodPage), 4*int64(len(s.workers)))
	return int(max(leastFanOut, min(wanted, buffer/leastPage, int64(s.fanOut))))
}

// allowance returns the scratch space that the next pass may take. The rest of the disk is
// for marks, and for partitions that are split.
func (s *search) allowance() int64 { return min(s.Scratch.Room()/4*3, max(s.leastDisk, s.size)) }

const (
	// usualPacking is how many bytes of runs take one byte of disk, until that is measured.
	usualPacking = 2.2
	// mostPasses bounds how thin a slice may get.
	mostPasses = 1024
)

// A need is the scratch space for the compressed runs of all keys, as far as it is known.
type need struct {
	bytes float64 // 0 if nothing was measured
	sure  bool    // it was measured on the whole text
}

// measure learns the need from a pass that has cut some text.
func (s *search) measure(p *pass) {
	if done := p.done.Load(); done > 0 && p.written() > 0 && p.compresses {
		s.need = need{float64(p.written()) * float64(s.size) / float64(done) * keySpace / float64(p.End-p.First), done == s.size}
	}
}

// chooseSlice gives a pass the next keys, as many as it has room for, and empty partitions
// for workers whose buffers have some size.
func (s *search) chooseSlice(p *pass, buffer int) {
	// Compressing takes longer than writing, so it is done only where it saves passes.
	p.compresses = s.runBytes() > p.allowance || s.widest > 0 || s.state.Settled > 0
	need, caution := 1.0, 0.9
	if p.compresses {
		need = cmp.Or(s.need.bytes, float64(s.runBytes())/usualPacking)
	}
	if p.sure = s.need.sure; p.sure {
		caution = 0.96
	}
	fitting := max(float64(p.allowance)/need, float64(len(p.arena.memory))/float64(s.runBytes())) * caution * keySpace
	left := keySpace - s.state.Settled
	keys := int64(min(max(fitting, keySpace/mostPasses), float64(cmp.Or(s.widest, keySpace))))
	passes := (left + keys - 1) / keys
	keys = (left + passes - 1) / passes
	share := func(n int64) int64 { return int64(float64(n) * float64(keys) / keySpace) }
	p.slice = newSlice(s.state.Settled, s.state.Settled+keys, s.partitionsFor(contents{share(s.runBytes()), share(s.runsIn(s.size))}, buffer))
	p.series = newSeries(p.slice.partitions(), p.store, p.arena)
}
