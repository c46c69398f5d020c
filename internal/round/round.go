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

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/engine"
	"github.com/xlcs/xlcs/internal/scan"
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

// Keying returns the keying of a round. It changes as a set shrinks, so that a
// second round at one width removes what survived the first by chance.
func (r *Runner) Keying(census Census, width int) *scan.Keying {
	return r.family.Keying(census.Length, width, census.Windows)
}

// Round returns the windows of a counted set, which must not be empty, that stay
// live when anchors lie in their first width positions.
func (r *Runner) Round(ctx context.Context, census Census, width int) (Set, error) {
	shuffle, err := r.Shuffle(ctx, census, width)
	if err != nil {
		return Set{}, err
	}
	defer shuffle.Close()
	return shuffle.Survivors(ctx)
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

// Shuffle keys a counted set, which must not be empty, with anchors in the first
// width positions of each window.
func (r *Runner) Shuffle(ctx context.Context, census Census, width int) (*Shuffle, error) {
	s := &Shuffle{Keying: r.Keying(census, width), runner: r, census: census}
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
	}, nil)
	if err != nil {
		s.Close()
		return nil, err
	}
	s.finish()
	return s, nil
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
	}, nil)
}
