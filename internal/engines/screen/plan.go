package screen

import (
	"cmp"
	"context"
	"fmt"
	"unsafe"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/normalize"
)

const (
	// largestBatch keeps the positions of both strands, and their sums, within 32 bits.
	largestBatch = 500 * budget.MiB
	// usualWindow is what a reader is expected to need for unpacking.
	usualWindow = 10 * budget.MiB
	// leastTries is the least memory for the tries of a scanner.
	leastTries = 256 * budget.KiB
	// mostHelpers is the most scanners beside a lane. Scanning takes less time than reading.
	mostHelpers = 4
	// bytesPerSecond is a rough speed of one thread on decoded text.
	bytesPerSecond = 400e6
)

// indexCost returns the memory of a batch, its index and its tally.
func (s *Run) indexCost(e extent) int64 {
	const arrays = 12 * 4 * budget.KiB // for rounding each to pages
	size, shortest := s.strands()*e.bytes, int(min(s.MinLength, longestWindow))
	if s.MinWords > 0 {
		shortest = min(2*s.MinWords+1, longestWindow)
	}
	sampling := newSampling(shortest)
	seeds := min(size, sampling.likelySeeds(size)*5/4)
	return arrays + size + size*filterBits/8 + seeds*int64(unsafe.Sizeof(seed{})+4/bucketSize) + e.bytes*12/64 + 4*e.spaceCount +
		4*min(e.bytes, recentKeys) + s.strands()*e.segmentCount*int64(unsafe.Sizeof(segment{})) +
		(e.end-e.first)*int64(unsafe.Sizeof(occurrence{})+16)
}

// A lane reads one file at a time. Its memory is that of a reader and of its blocks, one
// of which may grow.
func (s *Run) laneCost(e extent, readAhead bool) int64 {
	heap := s.Corpus.ReaderSize(readAhead)
	if s.Corpus.SkipBadRecords {
		heap += holdbackHeap
	}
	return budget.HeapCost(heap) + s.blockCost(e.longest) + s.growth(e)
}

// growth returns the memory that is left free in case the original text of a block
// outgrows it.
func (s *Run) growth(e extent) int64 {
	if s.mode == normalize.None || e.longest < int64(s.blockRoom)/8 {
		return 0
	}
	return int64(s.blockCapacity(e.longest)) * 3 / 2
}

func (s *Run) scannerCost(e extent) int64 {
	return budget.HeapCost(scannerSize) + usualTries(e) + 20*budget.KiB
}

func usualTries(e extent) int64 { return max(leastTries, e.bytes/4) }

// divide shares out the memory that the index has left. It returns the number of lanes,
// the scanners that run beside each, and the memory for the tries of a scanner.
func (p *pass) divide(memory int64) (lanes, helpers, tries int64, err error) {
	e := p.index.extent
	window := p.windowRoom(memory)
	if memory -= max(0, p.leastWindow-window); p.leastWindow > 0 && e.end-e.first > 1 {
		if need := p.laneCost(e, false) + p.scannerCost(e) + min(window, p.leastWindow); need > memory {
			return 0, 0, 0, &budget.Error{Need: need, Limit: memory}
		}
	}
	least, most := p.index.trieMemory()
	lane, extra := p.laneCost(e, false)+p.scannerCost(e)+window, max(0, least-usualTries(e))
	if need := min(p.mostLanes(), 2, max(1, memory/lane)) * (lane + extra); extra > 0 && need > memory && e.end-e.first > 1 {
		return 0, 0, 0, &budget.Error{Need: need, Limit: memory}
	}
	extra = max(0, min(extra, memory-lane))
	lanes = max(1, min(p.mostLanes(), memory/(lane+extra)))
	spare := memory/lanes - lane - extra - (p.laneCost(e, true) - p.laneCost(e, false))
	helper := p.scannerCost(e) + extra + p.blockCost(e.longest) + p.growth(e)
	helpers = max(0, min(int64(p.Corpus.Threads)/lanes-1, mostHelpers, spare/helper))
	tries = usualTries(e) + extra
	tries = max(tries, min(most, tries+(spare-helpers*helper)*3/4/max(1, helpers)))
	return lanes, helpers, cmp.Or(p.trieMemory, tries), nil
}

// windowRoom returns the memory that is left for a lane to unpack with. A pipe gets more,
// since it cannot be read again with a smaller batch if that is too little.
func (s *Run) windowRoom(memory int64) int64 {
	if s.files.HasPipes() {
		return min(usualWindow, memory/2)
	}
	return min(usualWindow, max(memory/4, s.leastWindow))
}

// mostLanes returns the number of files that can be read at once, given the memory.
func (s *Run) mostLanes() int64 {
	return min(int64(s.Corpus.Threads), int64(source.DescriptorShare()), s.endFile-s.firstFile)
}

// nextBatch returns the items from first on that fit in the memory, which is at least one.
func (s *Run) nextBatch(ctx context.Context, first, memory int64) (extent, error) {
	cost := func(e extent) int64 {
		lane := s.laneCost(e, false) + s.scannerCost(e)
		// A batch leaves up to half of the memory for threads, and more only to run one.
		return s.indexCost(e) + max(lane+max(s.leastWindow, s.windowRoom(memory)), min(memory/2, int64(s.Corpus.Threads)*(lane+usualWindow)))
	}
	e := extent{first: first, end: first}
	for e.end < s.tests.items.Len() && (s.batchItems == 0 || e.end-first < s.batchItems) {
		larger, err := s.with(e)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return e, err
		}
		if e.end > first && (larger.bytes > largestBatch || cost(larger) > memory) {
			return e, nil
		}
		e = larger
		if least := s.indexCost(e) + s.laneCost(e, false) + s.scannerCost(e); e.bytes > largestBatch || least+s.leastWindow > memory {
			return e, s.tooLarge(e, least+cmp.Or(s.leastWindow, usualWindow), memory)
		}
	}
	return e, nil
}

// tooLarge reports an item that does not fit alone.
func (s *Run) tooLarge(e extent, need, memory int64) error {
	item, err := s.Item(e.first)
	if err != nil {
		return err
	}
	what := fmt.Sprintf("an item of %s in %q", units.Size(e.bytes), dataset.MemberPath(item.File, item.Member))
	if e.bytes > largestBatch {
		return fmt.Errorf("%s is too long; divide it into records of at most %s", what, units.Size(largestBatch))
	}
	if s.leastWindow > s.indexCost(e)+s.blockCost(e.longest) {
		what = "unpacking the corpus"
	}
	return s.shortage(what, need-memory)
}

// shortage returns the error for so many bytes too few. A larger ledger would give a
// part of them to tables and to blocks.
func (s *Run) shortage(what string, lack int64) *budget.Error {
	return &budget.Error{What: what, Need: lack*3/2 + 2*budget.MiB}
}

// A Forecast is what a run is expected to take.
type Forecast struct {
	Items, ItemBytes int64
	CorpusBytes      int64 // of text; a guess, without pipes
	Passes           int64
	Memory, Disk     int64 // of the ledger, and of scratch space
	Seconds          float64
	CopiesPipes      bool // to scratch space, beyond Disk
}

// Forecast divides the items into batches, and does not read the corpus.
func (s *Run) Forecast(ctx context.Context) (Forecast, error) {
	f := Forecast{Items: s.tests.items.Len(), ItemBytes: s.tests.text.Len(), CorpusBytes: s.files.LikelySize(), Disk: s.Corpus.Scratch.Written()}
	memory := s.ledger.Available()
	for first := int64(0); first < f.Items; f.Passes++ {
		e, err := s.nextBatch(ctx, first, memory)
		if err != nil {
			return f, err
		}
		threads := int64(s.Corpus.Threads) * (s.laneCost(e, true) + s.scannerCost(e) + usualWindow)
		first, f.Memory = e.end, max(f.Memory, min(memory, s.indexCost(e)+threads))
	}
	f.Memory += s.pool.Size()
	f.Seconds = (float64(f.Passes*f.CorpusBytes)/float64(s.Corpus.Threads) + 10*float64(f.ItemBytes)) / bytesPerSecond
	f.CopiesPipes = f.Passes > 1 && s.files.HasPipes()
	return f, nil
}
