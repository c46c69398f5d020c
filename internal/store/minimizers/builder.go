package minimizers

import (
	"cmp"
	"context"
	"math"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
)

const (
	// LeastMemory is the least that a [Builder] works with.
	LeastMemory = 2 * budget.MiB

	// stagedEntries are gathered before they go to their buckets, which leave the cache between blocks.
	stagedEntries = 16 << 10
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

	staged  []entry
	buckets *buckets
	// The blocks of the entries in the buckets lie in [first, end), and are counted from base.
	base, first, end int64

	runs    []Run // of the added blocks
	merged  int   // how many of the first of those are merged from others
	created map[string]bool
	err     error
}

// NewBuilder returns a builder that takes at most so much memory from the ledger.
func NewBuilder(s *Scheme, files Files, ledger *budget.Ledger, memory int64, threads int) (b *Builder, err error) {
	memory = max(memory, LeastMemory)
	b = &Builder{files: files, ledger: ledger.Scope(), crossing: newCrossing(s), created: map[string]bool{}}
	b.fanIn, b.staged = int(min(mostFanIn, max(4, memory/16/cursorSize))), make([]entry, 0, min(stagedEntries, memory/1024))
	heap := int64(crossingSize + writerSize + mergeSize + entrySize*cap(b.staged) + b.fanIn*(cursorSize+pairSize))
	if err = b.ledger.Reserve("sorting minimizers", heap); err == nil {
		b.buckets, err = newBuckets(files, b.ledger, memory-budget.HeapCost(heap), threads)
	}
	if err != nil {
		b.ledger.Close()
		return nil, err
	}
	return b, nil
}

// Close returns the builder's memory.
func (b *Builder) Close() {
	b.buckets.close()
	b.ledger.Close()
}

// Add takes the next block, given what a [Sampler] has made of its segments, and the first and
// last of those. They may be the same. The blocks of a segment must have consecutive numbers.
func (b *Builder) Add(ctx context.Context, block int64, keys []uint64, first, last Segment) error {
	stage := func(key uint64, block int64) {
		if b.staged = append(b.staged, entry{key, block}); len(b.staged) == cap(b.staged) {
			b.distribute(ctx)
		}
	}
	b.crossing.add(block, first, last, func(fingerprint uint64, block int64) { stage(fingerprint<<1|1, block) })
	for _, fingerprint := range keys {
		stage(fingerprint<<1, block)
	}
	return b.err
}

// distribute moves the staged entries to their buckets.
func (b *Builder) distribute(ctx context.Context) {
	for rest := b.staged; len(rest) > 0 && b.err == nil; {
		if b.first == b.end {
			// A window that crosses is entered under earlier blocks too.
			b.base, b.first, b.end = rest[0].block-1024, rest[0].block, rest[0].block+1
		}
		var taken int
		taken, b.err = b.buckets.add(rest, b.base)
		for _, e := range rest[:taken] {
			b.first, b.end = min(b.first, e.block), max(b.end, e.block+1)
		}
		if rest = rest[taken:]; len(rest) > 0 && b.err == nil {
			b.err = b.flush(ctx)
		}
	}
	b.staged = b.staged[:0]
}

// flush writes the entries in the buckets as a run.
func (b *Builder) flush(ctx context.Context) error {
	if b.first == b.end {
		return nil
	}
	r, err := b.write(Run{FirstBlock: b.first, EndBlock: b.end, Blocks: b.end - b.first}, func(w *writer) error {
		return b.buckets.empty(ctx, b.base, w)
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
