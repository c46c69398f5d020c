// Package round is one round of the sieve. It takes a set of live windows, gives
// each a key, and keeps those whose key is in d documents.
//
// Equal windows have equal keys, so a window that is in d documents is never
// dropped; a collision only keeps more alive. A round has three steps, each from
// stored data to stored data:
//
//	Runner.Shuffle     scans the set on all cores, and partitions its records by key
//	Shuffle.Reduce     tallies the documents of each key, a partition at a time
//	Shuffle.Survivors  gathers the records that remain into the next set
package round

import (
	"context"
	"fmt"
	"math/bits"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/engine"
	"github.com/xlcs/xlcs/internal/scan"
	"github.com/xlcs/xlcs/spill"
)

// A Runner runs the rounds of one job, one at a time.
type Runner struct {
	engine.Job
	family *scan.Family
	tiny   bool
}

// NewRunner returns a runner. With options.Tiny, short texts spill and split.
func NewRunner(job engine.Job, options scan.Options) *Runner {
	return &Runner{Job: job, family: scan.NewFamily(options), tiny: options.Tiny}
}

// Share returns one part in so many of the memory that is free, up to a limit.
func (r *Runner) Share(parts, limit int64) int64 {
	if r.tiny {
		limit = 16 << 10 / parts
	}
	return min(r.Ledger.Available()/parts, limit)
}

// workers returns how many threads may run, when each costs so many bytes and
// together they may take one part in so many of the free memory.
func (r *Runner) workers(cost, parts int64) int {
	return int(max(1, min(int64(r.Threads), r.Ledger.Available()/parts/cost)))
}

// A Shuffle is the records of a set, partitioned by key. Within a partition they
// are in corpus order.
type Shuffle struct {
	Keying  *scan.Keying
	Records int64

	runner *Runner
	census Census
	*partitioned
}

const (
	// partitionRecords is about how many records can be tallied within a core's cache.
	partitionRecords = 32 << 10
	mostPartitions   = 4096
	// leastShare of the pool for each partition keeps the blocks on disk large.
	leastShare = 16 * budget.KiB
	pageSize   = 2 * budget.KiB
)

// Shuffle keys a counted set, which must not be empty, with anchors in the first
// width positions of each window.
func (r *Runner) Shuffle(ctx context.Context, census Census, width int) (*Shuffle, error) {
	s := &Shuffle{Keying: r.family.Keying(census.Length, width), runner: r, census: census}
	scope := r.Ledger.Scope()
	defer scope.Close()
	filter, err := s.lightKeys(ctx, scope)
	if err != nil {
		return nil, err
	}
	expected := expectedRecords(census.Windows, width) + census.Pieces
	count, pages, size := r.layout(expected)
	format := newFormat(width, expected/int64(count), r.Text.Shape().Size/expected*int64(count))
	if s.partitioned, err = r.newPartitioned(count, pages, size, format); err != nil {
		return nil, err
	}
	r.Meter.Begin(fmt.Sprintf("sieving at %d bytes", census.Length), census.Windows)
	err = r.scan(ctx, s.Keying, census.Spans(), filter, func(records []scan.Record) error {
		s.Records += int64(len(records))
		return s.write(records)
	})
	if err != nil {
		s.Close()
		return nil, err
	}
	s.finish()
	return s, nil
}

func expectedRecords(windows int64, width int) int64 { return 2*windows/int64(width+1) + 1 }

// layout returns the number of partitions for so many records, a power of two,
// with the number and size of the pages in their pool.
func (r *Runner) layout(records int64) (count, pages, size int) {
	if r.tiny {
		return 4, 24, 2 * longestRecord
	}
	// Periodic text makes many more records than expected, so the pool is
	// generous. Pages cost nothing until they are used.
	pool := r.Share(2, 2*budget.MiB+256*records)
	count = int(max(2, min(records/partitionRecords+15, pool/leastShare, mostPartitions)))
	count = 1 << (bits.Len(uint(count)) - 1)
	return count, max(2*count, int(min(pool, 1<<40)/pageSize)), pageSize
}

// lightKeys returns a filter of the keys in the light documents, or nil if they
// hold too much of the set for one to pay.
func (s *Shuffle) lightKeys(ctx context.Context, scope *budget.Ledger) (filter, error) {
	r, windows := s.runner, s.census.lightWindows()
	size := 8 * expectedRecords(windows, s.Keying.Width)
	if 3*windows > s.census.Windows || size > 4*r.Share(8, 32*budget.MiB) {
		return nil, nil
	}
	words, err := budget.Make[uint64](scope, floorPower(r.Share(8, max(size, 32*budget.KiB))/8))
	if err != nil {
		return nil, err
	}
	r.Meter.Begin(fmt.Sprintf("sampling at %d bytes", s.census.Length), windows)
	keys := filter(words)
	return keys, r.scan(ctx, s.Keying, s.census.lightSpans(), nil, func(records []scan.Record) error {
		for i := range records {
			keys.add(records[i].Key)
		}
		return nil
	})
}

// floorPower returns the largest power of two that is at most n, or 1.
func floorPower(n int64) int { return 1 << (bits.Len64(uint64(max(n, 1))) - 1) }

// A filter is a Bloom filter with two bits in one word for each key. Its length
// is a power of two.
type filter []uint64

func filterBits(key uint64) uint64 { return 1<<(key&63) | 1<<(key>>6&63) }

func (f filter) word(key uint64) *uint64 { return &f[key>>12&uint64(len(f)-1)] }
func (f filter) add(key uint64)          { *f.word(key) |= filterBits(key) }

// keep moves the records whose key may be in f to the front, and returns them.
func (f filter) keep(records []scan.Record) []scan.Record {
	n := 0
	for i := range records {
		if want := filterBits(records[i].Key); *f.word(records[i].Key)&want == want {
			records[n] = records[i]
			n++
		}
	}
	return records[:n]
}

// Groups hands use each record whose key is among those given, with the index of
// that key. The records of one key come in corpus order.
func (s *Shuffle) Groups(keys []uint64, use func(index int, record scan.Record)) error {
	scope := s.runner.Ledger.Scope()
	defer scope.Close()
	reader, err := newReader(scope, spill.MaxBlock)
	if err != nil {
		return err
	}
	wanted := map[int][]int{}
	for i, key := range keys {
		wanted[s.partitionOf(key)] = append(wanted[s.partitionOf(key)], i)
	}
	for partition, indexes := range wanted {
		present := filter(make([]uint64, 64))
		for _, i := range indexes {
			present.add(keys[i])
		}
		err := reader.read(s.partitioned, partition, func(records []scan.Record) error {
			for _, record := range present.keep(records) {
				for _, i := range indexes {
					if (keys[i]^record.Key)&s.format.keyMask == 0 {
						use(i, record)
					}
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// RecordsPerKey returns about how many records [Shuffle.Groups] reads for a key.
func (s *Shuffle) RecordsPerKey() int64 { return s.Records/int64(len(s.writers)) + 1 }
