package round

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/xlcs/xlcs/internal/scan"
	"github.com/xlcs/xlcs/spill"
)

// A Survivor is a record whose key is in d documents, and which does not come
// before the first of them. Its key is cut short, but
// is the same for all records of one key.
type Survivor struct {
	scan.Record
	Documents int   // that count for the key; no string with the key has more
	First     int64 // the start of the key's first record in such a document
}

// Reduce hands visit every survivor, some at a time. Those of one key come in
// corpus order. Calls to visit never overlap. Reduce takes most of the free
// memory, so whatever visit needs must be taken before.
func (s *Shuffle) Reduce(ctx context.Context, visit func([]Survivor) error) error {
	s.runner.Meter.Begin(fmt.Sprintf("tallying at %d bytes", s.census.Length), s.Records*int64(s.keyBytes+s.wordBytes))
	var visiting sync.Mutex
	return s.reduce(ctx, s.partitioned, func(survivors []Survivor) error {
		visiting.Lock()
		defer visiting.Unlock()
		return visit(survivors)
	})
}

func (s *Shuffle) reduce(ctx context.Context, p *partitioned, visit func([]Survivor) error) error {
	crowded, err := s.tallyAll(ctx, p, visit)
	if err != nil || len(crowded) == 0 {
		return err
	}
	if err := p.streams.Evict(); err != nil {
		return err
	}
	for _, partition := range crowded {
		parts, err := s.split(ctx, p, partition)
		if err != nil {
			return err
		}
		err = s.reduce(ctx, parts, visit)
		parts.Close()
		if err != nil {
			return err
		}
	}
	return nil
}

// tallyAll tallies the partitions on all cores, and returns those that have too
// many keys for that.
func (s *Shuffle) tallyAll(ctx context.Context, p *partitioned, visit func([]Survivor) error) ([]int, error) {
	r := s.runner
	scope := r.Ledger.Scope()
	defer scope.Close()
	var largest int64
	for i := range p.writers {
		largest = max(largest, p.writers[i].records)
	}
	tallies := make([]*tally, r.workers(leastTally, 1))
	memory := r.Share(int64(len(tallies)), leastTally+tallyPerRecord*largest)
	for i := range tallies {
		var err error
		if tallies[i], err = newTally(scope, memory, r, s.census.MinDocs); err != nil {
			return nil, err
		}
	}
	isCrowded := make([]bool, len(p.writers))
	var next atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for _, t := range tallies {
		group.Go(func() error {
			for i := int(next.Add(1)) - 1; i < len(p.writers); i = int(next.Add(1)) - 1 {
				switch err := t.run(ctx, p, i, visit); {
				case errors.Is(err, errCrowded):
					isCrowded[i] = true
				case err != nil:
					return err
				default:
					r.Meter.Add(p.streams.Size(i))
				}
			}
			return nil
		})
	}
	err := group.Wait()
	var crowded []int
	for i, is := range isCrowded {
		if is {
			crowded = append(crowded, i)
		}
	}
	return crowded, err
}

// split spreads one partition over new ones.
func (s *Shuffle) split(ctx context.Context, p *partitioned, partition int) (*partitioned, error) {
	r := s.runner
	scope := r.Ledger.Scope()
	defer scope.Close()
	reader, err := newReader(scope, spill.MaxBlock)
	if err != nil {
		return nil, err
	}
	count, pages, size := r.layout(p.writers[partition].records)
	parts, err := r.newPartitioned(count, pages, size, p.format)
	if err != nil {
		return nil, err
	}
	parts.multiplier, parts.prefix = p.multiplier*0x9e3779b97f4a7c15, p.topBits(partition)
	err = reader.read(p, partition, func(records []scan.Record) error {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		return parts.write(records)
	})
	if err != nil {
		parts.Close()
		return nil, err
	}
	parts.finish()
	return parts, nil
}
