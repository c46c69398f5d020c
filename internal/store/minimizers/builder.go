package minimizers

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/base/text"
)

const (
	// LeastMemory is the least that a [Builder] works with.
	LeastMemory = 2 * budget.MiB

	// In memory an entry is one word: its key, and below that its block less a base.
	offsetBits = 64 - keyBits
	// bucketSize is about the most entries that are sorted at once, so that they stay in the cache.
	bucketSize = 16 << 10
	// mostUnmerged bounds the list of runs in a large addition with little memory.
	mostUnmerged = 256
)

// A Builder makes the runs of the blocks that are added to an index. It belongs to one goroutine.
// After an error it can only be closed, and the caller removes the files that it has created.
type Builder struct {
	// Purge makes Finish rewrite every run that has a removed block.
	Purge bool

	files    Files
	ledger   *budget.Ledger
	crossing *crossing
	fanIn    int // the most runs that are merged at once

	// The entries are divided into buckets of equal room, by the top bits of their keys.
	entries    []uint64
	filled     []int32
	room       int
	bucketBits int
	base       int64
	first, end int64 // the range of their blocks
	sorters    []sorter

	runs    []Run // of the added blocks
	merged  int   // how many of the first of those are merged from others
	created map[string]bool
	err     error
}

// NewBuilder returns a builder that takes at most so much memory from the ledger.
func NewBuilder(s *Scheme, files Files, ledger *budget.Ledger, memory int64, threads int) (*Builder, error) {
	memory = max(memory, LeastMemory)
	b := &Builder{files: files, ledger: ledger.Scope(), crossing: newCrossing(s), created: map[string]bool{}}
	b.fanIn = int(min(mostFanIn, max(4, memory/16/cursorSize)))
	heap := int64(crossingSize + writerSize + mergeSize + b.fanIn*cursorSize)
	words := int(memory-budget.HeapCost(heap)-64*budget.KiB) / 8
	b.bucketBits = min(max(bits.Len(uint(words/bucketSize)), 5), 11)
	b.sorters = make([]sorter, min(max(threads, 1), 1<<b.bucketBits/16))
	b.room = words / (1<<b.bucketBits + 2*len(b.sorters))

	arrays := budget.Batch{Ledger: b.ledger, Err: b.ledger.Reserve("sorting minimizers", heap)}
	b.entries, b.filled = budget.Take[uint64](&arrays, b.room<<b.bucketBits), budget.Take[int32](&arrays, 1<<b.bucketBits)
	spare, counts := budget.Take[uint64](&arrays, b.room*len(b.sorters)), budget.Take[int32](&arrays, 2*b.room*len(b.sorters))
	if arrays.Err != nil {
		b.Close()
		return nil, arrays.Err
	}
	for i := range b.sorters {
		b.sorters[i] = sorter{spare[i*b.room:][:b.room], counts[2*i*b.room:][:2*b.room]}
	}
	return b, nil
}

// Close returns the builder's memory.
func (b *Builder) Close() { b.ledger.Close() }

// Add takes the next block, given what a [Sampler] has made of its segments, and the first and
// last of those. They may be the same. The blocks of a segment must have consecutive numbers.
func (b *Builder) Add(ctx context.Context, block int64, keys []uint64, first, last Segment) error {
	b.crossing.add(block, first, last, func(fingerprint uint64, block int64) { b.enter(ctx, fingerprint<<1|1, block) })
	for _, fingerprint := range keys {
		b.enter(ctx, fingerprint<<1, block)
	}
	return b.err
}

func (b *Builder) enter(ctx context.Context, key uint64, block int64) {
	bucket := int(key >> (keyBits - b.bucketBits))
	if b.first == b.end || int(b.filled[bucket]) == b.room || uint64(block-b.base)>>offsetBits != 0 {
		if b.err == nil {
			b.err = b.flush(ctx)
		}
		// A window that crosses is entered under earlier blocks too.
		b.base, b.first, b.end = block-1024, block, block+1
		clear(b.filled)
	}
	b.entries[bucket*b.room+int(b.filled[bucket])] = key<<offsetBits | uint64(block-b.base)
	b.filled[bucket]++
	b.first, b.end = min(b.first, block), max(b.end, block+1)
}

func (b *Builder) bucket(i int) []uint64 { return b.entries[i*b.room:][:b.filled[i]] }

// flush writes the entries in memory as a run.
func (b *Builder) flush(ctx context.Context) error {
	if b.first == b.end {
		return nil
	}
	err := parallel.For(ctx, len(b.sorters), len(b.filled), func(_ context.Context, worker, i int) error {
		b.sorters[worker].sort(b.bucket(i), b.bucketBits)
		return nil
	})
	if err != nil {
		return err
	}
	r, err := b.write(Run{FirstBlock: b.first, EndBlock: b.end, Blocks: b.end - b.first}, func(w *writer) error {
		for i := range b.filled {
			for _, word := range b.bucket(i) {
				w.add(entry{key: word >> offsetBits, block: b.base + int64(word%(1<<offsetBits))})
			}
		}
		return nil
	})
	if b.runs, b.end = append(b.runs, r), b.first; err != nil || len(b.runs)-b.merged < mostUnmerged {
		return err
	}
	one, err := b.mergeAll(ctx, b.runs[b.merged:], []text.Range{{End: math.MaxInt64}})
	b.runs = append(b.runs[:b.merged], one...)
	b.merged = len(b.runs)
	return err
}

// write creates a run for the blocks of r, with the entries that fill adds.
func (b *Builder) write(r Run, fill func(*writer) error) (Run, error) {
	w, err := newWriter(b.files, r)
	if err != nil {
		return r, err
	}
	b.created[w.run.Name] = true
	filled := fill(w)
	r, err = w.close()
	return r, cmp.Or(filled, err)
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
