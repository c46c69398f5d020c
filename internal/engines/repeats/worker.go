package repeats

import (
	"math/bits"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/search/scan"
	"github.com/xlcs/xlcs/spill"
)

// A worker holds the buffers that one goroutine reuses.
type worker struct {
	*search
	// err is the first failure to store something. Whatever follows it is of no use.
	err error

	text    []byte // a batch, or the pages of a partition, with a margin at both ends
	page    []byte
	codec   codec
	fetched byte // a sum of bytes that were read only to bring them into the cache

	cutter, innerCutter *cutter // the second runs within the visits of the first
	out                 distributor
	unchecked           int64 // bytes of runs since the last look at the disk
	marker
	branchPages []branchPage

	// A worker has either of these sets of arrays at a time.
	cutting
	comparing
}

type cutting struct {
	pageMemory    []byte
	seen          []seenRun
	documentStart uint32 // where the document in hand begins in the buffer
}

type comparing struct {
	runs        []run
	list        []uint32 // a number for each run
	keys, group []member
	parts       []run // those that are being compared
	classifier
	brancher

	smallStore *spill.Store // nil unless small series share one
	smallBytes int64
}

// margin lets words and vectors be loaded across the ends of the text.
const margin = scan.Padding

// The sizes of a worker's arrays follow from that of its text.
const (
	textPerRun    = 80
	textPerSeen   = 64
	textPerWindow = 160
	textPerMark   = 128
	textPerPart   = 1024
	// A worker takes at most so many quarters of its text, besides fixedCost.
	workerQuarters = 9
	leastRuns      = 8
)

// longestRun returns the most bytes of text in a run.
func (s *search) longestRun(width int) int { return s.length + width + 2*reach }

// pageSize returns the most bytes in a page of a worker, which is the same for all budgets.
func (s *search) pageSize(width int) int {
	return max(min(s.buffer/8, spill.MaxBlock/2), largestHeader+s.longestRun(width))
}

// leastText returns the smallest buffer that a worker can do with.
func (s *search) leastText(width int) int { return 4*s.pageSize(width) + 4*s.length }

// workerCost returns what a worker takes whose buffer holds so much text.
func (s *search) workerCost(width, text int) int64 {
	const rounding = 256 * budget.KiB // of each array to whole pages, and the small ones
	page := s.pageSize(width)
	fixed := 2*scan.CutterCost(width) + int64(page+storedSize(max(page, markPage))+markPage+4*s.longestRun(width)+classCost*2*width)
	return rounding + fixed + int64(text)/4*workerQuarters
}

// makeWorkers divides some memory among as many workers as can each have a useful share.
func (s *search) makeWorkers(ledger *budget.Ledger, memory int64) error {
	width := s.state.Width
	least := s.leastText(width)
	if err := ledger.Check("the search for repeats", s.workerCost(width, least)); err != nil {
		return err
	}
	const useful = 2 * budget.MiB
	count := max(1, min(int64(s.Threads), memory/s.workerCost(width, max(least, min(useful, s.buffer))), 1+s.size/int64(min(s.batch, useful/8))))
	size := (memory/count - s.workerCost(width, 0)) / workerQuarters * 4
	// Memory that a short text cannot fill would only take time to map.
	size = max(int64(least), min(size, int64(s.buffer), 4*s.runBytes()))
	var err error
	if s.workerLedger, err = ledger.Split("the search for repeats", count*s.workerCost(width, int(size))); err != nil {
		return err
	}
	arrays := budget.Batch{Ledger: s.workerLedger}
	for range count {
		s.workers = append(s.workers, s.newWorker(&arrays, int(size)))
	}
	return arrays.Err
}

func (s *search) newWorker(arrays *budget.Batch, size int) *worker {
	width, page := s.state.Width, s.pageSize(s.state.Width)
	w := &worker{
		search: s,
		text:   budget.Take[byte](arrays, size+2*margin),
		page:   budget.Take[byte](arrays, page),
		codec:  codec{stored: budget.Take[byte](arrays, storedSize(max(page, markPage)))},
		cutter: &cutter{Cutter: scan.NewCutter(arrays, width)}, innerCutter: &cutter{Cutter: scan.NewCutter(arrays, width)},
		out: distributor{pages: budget.Take[openPage](arrays, mostPartitions)},
	}
	if s.branches != nil {
		w.branchPages = s.branches.newPages(arrays, 16*size/textPerMark)
	} else {
		w.marker = newMarker(arrays, max(leastRuns, size/textPerMark))
	}
	return w
}

func (w *worker) takeCutting(arrays *budget.Batch) {
	w.cutting = cutting{pageMemory: budget.Take[byte](arrays, w.capacity()/8*7), seen: budget.Take[seenRun](arrays, max(leastRuns, w.capacity()/textPerSeen))}
}

func (w *worker) takeComparing(arrays *budget.Batch) {
	size, width, runs := w.capacity(), w.state.Width, mostRuns(w.capacity())
	w.comparing = comparing{
		runs:  budget.Take[run](arrays, runs)[:0],
		list:  budget.Take[uint32](arrays, runs),
		keys:  budget.Take[member](arrays, runs/2*3+2),
		group: budget.Take[member](arrays, runs),
		parts: budget.Take[run](arrays, max(leastRuns, size/textPerPart)),
	}
	if w.branches != nil {
		w.brancher = newBrancher(arrays, size)
	} else {
		w.classifier = newClassifier(arrays, size/textPerWindow+2*width, w.longestRun(width))
	}
}

// equip has each worker take the arrays of one phase of a pass, which last until release.
func (s *search) equip(p *pass, take func(*worker, *budget.Batch)) (release func(), err error) {
	arrays := budget.Batch{Ledger: s.workerLedger.Scope()}
	for _, w := range s.workers {
		take(w, &arrays)
		w.codec.compresses = p.compresses
	}
	return arrays.Ledger.Close, arrays.Err
}

// mostRuns returns how many runs can be compared at a time in a buffer of some size.
func mostRuns(size int) int { return max(leastRuns, size/textPerRun) }

// capacity returns the most bytes of text that the buffer holds.
func (w *worker) capacity() int { return len(w.text) - 2*margin }

func (w *worker) fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

// reduce maps a hash to a number below n.
func reduce(hash uint32, n int) int {
	high, _ := bits.Mul32(hash, uint32(n))
	return int(high)
}
