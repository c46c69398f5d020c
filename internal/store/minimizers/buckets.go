package minimizers

import (
	"cmp"
	"context"
	"errors"
	"hash/crc32"
	"io"
	"math/bits"
	"slices"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/base/text"
)

const (
	// In a bucket an entry is one word: its key, and below that its block less a base.
	offsetBits = 64 - keyBits

	// leastChunk is the fewest words that are worth a write, and mostChunks bounds those of a bucket.
	leastChunk, mostChunks = 1 << 10, 128
	mostBucketBits         = 11
	// mostSorters is enough to keep up with the one goroutine that encodes.
	mostSorters = 3
)

var errSpill = errors.New("the disk gave back other minimizers than it was given")

// buckets sort more entries than fit in memory, by the top bits of their keys first. A bucket has room
// for one chunk, and writes that to a temporary file whenever it is full. So an entry is encoded
// only once, which is faster than writing sorted runs and merging them.
type buckets struct {
	bits       int
	room       int // the words in a chunk
	mostChunks int32

	words  []uint64
	states []bucket
	chunks []chunk // mostChunks for each bucket

	files   Files
	name    string         // of the temporary file, if there is one
	spill   io.WriteCloser // nil unless that is open
	written int32          // chunks

	tasks   []sortTask
	sorters []sorter
}

type bucket struct{ filled, chunks int32 }

type chunk struct {
	number   int32 // in the file
	checksum uint32
}

type sortTask struct {
	bucket int
	words  []uint64
}

// newBuckets gives half of the memory to the buckets, and the rest to sorting some of them.
func newBuckets(files Files, ledger *budget.Ledger, memory int64, threads int) (*buckets, error) {
	half := int(memory-64*budget.KiB) / 8 / 2
	b := &buckets{files: files, bits: min(max(bits.Len(uint(half/leastChunk))-1, 4), mostBucketBits)}
	b.sorters = make([]sorter, min(max(threads, 1), mostSorters, 1<<b.bits/16))
	b.tasks, b.room = make([]sortTask, len(b.sorters)+2), half>>b.bits-mostChunks-2
	b.mostChunks = int32(min(half/(len(b.tasks)+2*len(b.sorters))/b.room-1, mostChunks))

	arrays, largest := budget.Batch{Ledger: ledger}, b.room*int(b.mostChunks+1)
	b.words, b.states = budget.Take[uint64](&arrays, b.room<<b.bits), budget.Take[bucket](&arrays, 1<<b.bits)
	b.chunks = budget.Take[chunk](&arrays, int(b.mostChunks)<<b.bits)
	for i := range b.tasks {
		b.tasks[i].words = budget.Take[uint64](&arrays, largest)
	}
	for i := range b.sorters {
		b.sorters[i] = sorter{budget.Take[uint64](&arrays, largest), budget.Take[int32](&arrays, 2*largest)}
	}
	return b, arrays.Err
}

// close closes the temporary file.
func (b *buckets) close() {
	if b.spill != nil {
		_ = b.spill.Close() // nobody will read it
	}
}

// add takes entries until one has no room, or lies too far from the base. It returns how many it took.
func (b *buckets) add(entries []entry, base int64) (int, error) {
	for taken, e := range entries {
		i, offset := int(e.key>>((keyBits-b.bits)&63)), uint64(e.block-base)
		state := &b.states[i]
		if offset>>offsetBits != 0 {
			return taken, nil
		}
		if int(state.filled) == b.room {
			if state.chunks == b.mostChunks {
				return taken, nil
			}
			if err := b.writeChunk(i); err != nil {
				return taken, err
			}
		}
		b.words[i*b.room+int(state.filled)] = e.key<<offsetBits | offset
		state.filled++
	}
	return len(entries), nil
}

func (b *buckets) inMemory(i int) []uint64 { return b.words[i*b.room:][:b.states[i].filled] }
func (b *buckets) onDisk(i int) []chunk    { return b.chunks[i*int(b.mostChunks):][:b.states[i].chunks] }

func (b *buckets) writeChunk(i int) error {
	if b.spill == nil {
		name, file, err := b.files.CreateTemporary()
		if err != nil {
			return err
		}
		b.name, b.spill = name, file
	}
	data, state := budget.Bytes(b.inMemory(i)), &b.states[i]
	state.filled, state.chunks = 0, state.chunks+1
	b.onDisk(i)[state.chunks-1] = chunk{b.written, crc32.Checksum(data, castagnoli())}
	b.written++
	_, err := b.spill.Write(data)
	return err
}

// empty gives all the entries to a writer, in order.
func (b *buckets) empty(ctx context.Context, base int64, w *writer) error {
	defer clear(b.states)
	if b.spill == nil {
		return b.sortAll(ctx, nil, base, w)
	}
	err := b.spill.Close()
	if b.spill, b.written = nil, 0; err != nil {
		return err
	}
	file, err := b.files.Open(b.name)
	if err != nil {
		return err
	}
	return cmp.Or(b.sortAll(ctx, file, base, w), file.Close(), b.files.Remove(b.name))
}

func (b *buckets) sortAll(ctx context.Context, file File, base int64, w *writer) error {
	return parallel.Pipeline[sortTask]{
		Workers: len(b.sorters),
		Window:  len(b.tasks) - 1,
		Produce: func(_ context.Context, submit func(*sortTask) error) (err error) {
			for i := 0; i < len(b.states) && err == nil; i++ {
				task := &b.tasks[i%len(b.tasks)]
				task.bucket = i
				err = submit(task)
			}
			return err
		},
		Work: func(_ context.Context, worker int, task *sortTask) error {
			err := b.gather(task, file)
			b.sorters[worker].sort(task.words, b.bits)
			return err
		},
		Consume: func(task *sortTask) error { return encode(task.words, base, w) },
	}.Run(ctx)
}

// gather fills a task with all the words of its bucket.
func (b *buckets) gather(task *sortTask, file File) error {
	task.words = task.words[:0]
	for _, c := range b.onDisk(task.bucket) {
		task.words = task.words[:len(task.words)+b.room]
		data := budget.Bytes(task.words[len(task.words)-b.room:])
		if err := text.Read(file, data, int64(c.number)*int64(len(data))); err != nil {
			return err
		}
		if crc32.Checksum(data, castagnoli()) != c.checksum {
			return errSpill
		}
	}
	task.words = append(task.words, b.inMemory(task.bucket)...)
	return nil
}

func encode(sorted []uint64, base int64, w *writer) error {
	var batch [512]entry
	for words := range slices.Chunk(sorted, len(batch)) {
		for i, word := range words {
			batch[i] = entry{word >> offsetBits, base + int64(word%(1<<offsetBits))}
		}
		w.add(batch[:len(words)])
	}
	return w.err
}

// A sorter has the room to sort one bucket.
type sorter struct {
	spare  []uint64
	counts []int32
}

// sort is a counting sort on the bits after the shared ones, which leaves a word or two in
// each bin, and then a sort of each bin.
func (s sorter) sort(words []uint64, shared int) {
	if len(words) < 64 {
		slices.Sort(words)
		return
	}
	digits := bits.Len(uint(len(words)))
	counts, spare, shift := s.counts[:1<<digits], s.spare[:len(words)], uint(64-shared-digits)%64
	mask := uint64(len(counts) - 1)
	clear(counts)
	for i, word := range words {
		spare[i] = word
		counts[word>>shift&mask]++
	}
	var sum int32
	for i, count := range counts {
		counts[i], sum = sum, sum+count
	}
	for _, word := range spare {
		next := &counts[word>>shift&mask]
		words[*next] = word
		*next++
	}
	for i := 1; i < len(words); i++ {
		if words[i] < words[i-1] {
			bin, start := words[i]>>shift&mask, int32(0)
			if bin > 0 {
				start = counts[bin-1]
			}
			slices.Sort(words[start:counts[bin]])
			i = int(counts[bin])
		}
	}
}
