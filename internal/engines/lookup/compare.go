package lookup

import (
	"context"
	"errors"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/internal/store/minimizers"
)

const (
	// A worker normalizes chunkSize bytes at a time, and compares once it has comparedSize.
	chunkSize    = 4 * budget.KiB
	comparedSize = 64 * budget.KiB
	// taskCells is how many cells a worker takes at a time.
	taskCells = 64
)

// A worker compares blocks of the index with the batch.
type worker struct {
	*search
	picker *minimizers.Picker
	reader *index.Reader
	stream normalize.Stream
	// buffer is the last normalized text of the segment in hand.
	buffer []byte
	// prefilter has the k-mers that the stretch in hand is read for, if isFiltered.
	prefilter  *prefilter
	isFiltered bool
	seen       seenRuns
}

// makeWorkers gives up to a quarter of the memory to threads.
func (s *search) makeWorkers() error {
	size := s.length + 2*reach + comparedSize + normalize.MaxOutput(chunkSize) + normalize.MaxOutput(0)
	heap := int64(index.ReaderSize + minimizers.PickerSize + size + s.length + 1<<prefilterBits/8 + seenSlots*seenSize)
	for range max(1, min(int64(s.Threads), int64(source.DescriptorShare()), s.Ledger.Available()/4/budget.HeapCost(heap))) {
		if err := s.Ledger.Reserve("reading the index", heap); err != nil {
			return err
		}
		s.workers = append(s.workers, &worker{
			search: s, picker: s.scheme.NewPicker(), reader: s.x.NewReader(), stream: normalize.NewStream(s.scheme.Mode), buffer: make([]byte, 0, size),
			prefilter: newPrefilter(s.scheme.KmerLength),
		})
	}
	return nil
}

// compareAll reads each stretch that some key still needs when its turn comes.
func (s *search) compareAll(ctx context.Context, canWait func(key int32) bool) error {
	defer func() {
		for _, w := range s.workers {
			w.reader.Close()
		}
	}()
	return parallel.For(ctx, len(s.workers), s.cells/taskCells+1, func(ctx context.Context, worker, task int) error {
		for cell := task * taskCells; cell < min(s.cells, (task+1)*taskCells); cell++ {
			if s.follows(cell) || s.done.has(cell) {
				continue
			}
			if end := s.stretchEnd(cell); s.needed(cell, end, canWait) {
				if err := s.workers[worker].compareStretch(ctx, cell, end); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// compareStretch compares some cells for the keys in their lists, and empties those.
func (w *worker) compareStretch(ctx context.Context, first, end int) error {
	w.prefilter.reset()
	w.isFiltered = !w.isChosen(first, end)
	for key := range w.keys(first, end) {
		if !w.isSettled(key) {
			w.tried.add(w.tried.next(2*int(key), 2*int(key)+1, false))
			w.isFiltered = w.isFiltered && !w.mixed.has(int(key)) && w.prefilter.add(w.kmerOf(w.table.samplesOf(key)[0]), w.table.fingerprints[key])
		}
	}
	if clear(w.heads[first:end]); !w.isFiltered {
		w.done.addRange(first, end)
	}
	return w.readBlocks(ctx, w.block(first), w.block(end))
}

func (w *worker) readBlocks(ctx context.Context, first, end int64) error {
	defer w.endSegment()
	for number := first; number < end && ctx.Err() == nil; number++ {
		b, err := w.reader.Read(number)
		if errors.Is(err, index.ErrRemoved) {
			continue
		} else if err != nil {
			return err
		}
		w.Meter.Count(int64(len(b.Text)))
		for segment := range b.Segments() {
			if !segment.Continued {
				w.endSegment()
			}
			w.add(segment.Text)
		}
	}
	return ctx.Err()
}

func (w *worker) add(original []byte) {
	for len(original) > 0 {
		size := chunkOf(original)
		w.buffer, original = w.stream.Append(w.buffer, original[:size]), original[size:]
		if overlap := w.length + 2*reach; len(w.buffer) >= overlap+comparedSize {
			w.compareBuffer()
			w.buffer = w.buffer[:copy(w.buffer, w.buffer[len(w.buffer)-overlap:])]
		}
	}
}

func (w *worker) endSegment() {
	if w.buffer = w.stream.Finish(w.buffer); len(w.buffer) >= w.length {
		w.compareBuffer()
	}
	w.buffer = w.buffer[:0]
}

func (w *worker) compareBuffer() {
	window := w.scheme.Window
	compareWindows := func(first, end int) {
		w.picker.Each(w.buffer[first:end-1+window], func(samples []minimizers.Sample) { w.compare(samples, first) })
	}
	if w.isFiltered {
		w.prefilter.each(w.buffer, window, compareWindows)
	} else {
		compareWindows(0, len(w.buffer)-window+1)
	}
}

// compare marks the windows of the batch that equal those of some samples, whose positions count
// from an index of the buffer.
func (w *worker) compare(samples []minimizers.Sample, base int) {
	for _, stored := range samples {
		if w.isFiltered && !w.prefilter.has(stored.Fingerprint) {
			continue
		}
		key := w.table.keyOf(stored.Fingerprint)
		if key < 0 || w.isSettled(key) {
			continue
		}
		own := w.table.samplesOf(key)
		if len(own) > w.pairwise {
			first, end := base+int(stored.First), min(base+int(stored.End), len(w.buffer)-w.length+1)
			w.frequent.eachSide(w.buffer, base+int(stored.Kmer), first, end, func(side, first, end int) {
				if w.frequent.sides.has(side) && !w.seen.has(w.buffer, first-reach, end-1+w.length+reach) {
					w.frequent.find(key, w.buffer, first, end)
				}
			})
			continue
		}
		for _, one := range own {
			if !w.isMarked(one) {
				w.extend(one, base+int(stored.Kmer))
			}
		}
	}
}

// extend compares the bytes around the k-mer of a sample with those around one in the buffer.
func (w *worker) extend(one sample, at int) {
	p, kmer := &w.pieces[one.owner], one.kmer()
	start, end := kmer-text.CommonSuffix(w.text[p.low:kmer], w.buffer[:at]), kmer+text.CommonPrefix(w.text[kmer:p.high], w.buffer[at:])
	if w.utf8 {
		start += text.PartialHead(w.text[start:end])
		end -= text.PartialTail(w.text[start:end])
	}
	w.marks.addRange(start, end-w.length+1)
}
