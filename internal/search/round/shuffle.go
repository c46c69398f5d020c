package round

import (
	"context"
	"fmt"
	"time"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/search/scan"
	"github.com/xlcs/xlcs/internal/store/work"
)

// A Shuffle is the records of a set, partitioned by key. Within a partition they
// are in corpus order.
type Shuffle struct {
	Scheme  *scan.Scheme
	Records int64 // in all partitions; an estimate if only some have been scanned
	// AfterSlice, if set, is called by Reduce after the last survivors of a slice, before
	// it scans the set again for the next slice.
	AfterSlice func() error

	runner  *Runner
	summary Summary
	began   time.Time

	format    format
	journal   *journal
	sliceScan *sliceScan // the records that are yet to be tallied; nil between passes
	// perPartition estimates the bytes in a partition, from the last pass.
	perPartition int64

	filter      filter
	filterScope *budget.Ledger // nil until buildFilter has been called
}

// Shuffle scans a set, which must not be empty, with width k-mers in each window, and
// partitions its records.
func (r *Runner) Shuffle(ctx context.Context, summary Summary, width int) (*Shuffle, error) {
	name, err := r.stepName(summary, width)
	if err != nil {
		return nil, err
	}
	s := r.newShuffle(summary, width, name+", groups", true)
	if err := s.begin(ctx); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// newShuffle returns a shuffle that has read nothing. Unless it is detailed, its
// checkpoints keep only the positions of survivors, and not their keys or documents.
func (r *Runner) newShuffle(summary Summary, width int, name string, detailed bool) *Shuffle {
	return &Shuffle{
		Scheme: r.Scheme(summary, width), runner: r, summary: summary, began: time.Now(),
		journal: r.newJournal(name, detailed),
	}
}

func (s *Shuffle) expectedRecords() int64 {
	return expectedRecords(s.summary.Windows, s.Scheme.Width) + s.summary.ExcerptCount
}

// begin opens the journal and runs the first pass, or has a cluster run the round.
func (s *Shuffle) begin(ctx context.Context) error {
	r := s.runner
	count, _, _ := r.layout(s.expectedRecords())
	if err := s.journal.open(count); err != nil {
		return err
	}
	s.setFormat(len(s.journal.DoneIn))
	if s.Records = s.journal.Records; s.journal.complete() {
		return nil
	}
	if shards := s.scanTasks(); shards > 0 && r.Work != nil {
		return s.distribute(ctx, shards)
	}
	return s.nextPass(ctx)
}

// setFormat fixes how records are packed into so many partitions.
func (s *Shuffle) setFormat(partitions int) {
	expected, count := s.expectedRecords(), int64(partitions)
	s.format = newFormat(s.Scheme.Width, expected/count, s.runner.Text.Shape().Size/expected*count)
}

// Close frees the records. What is in the work folder stays.
func (s *Shuffle) Close() {
	s.endPass()
	s.dropFilter()
	s.journal.close()
}

// Forget removes the shuffle from the work folder. Call it when what was made of
// the survivors has been saved.
func (s *Shuffle) Forget() error { return s.journal.forget() }

const filterStep = "filter"

// RecordCost is about how many bytes can be scanned in the time that a round spends on a record.
const RecordCost = 128

// buildFilter makes a Bloom filter of the keys in all but the d − 1 largest documents.
// A key that is not in it cannot survive, so its records need not be stored. It does
// nothing if those documents hold more than the set's windows divided by parts.
func (s *Shuffle) buildFilter(ctx context.Context, parts int64) error {
	if s.filterScope != nil {
		return nil
	}
	r, windows := s.runner, s.summary.SmallerWindows(1)
	s.filterScope = r.Ledger.Scope()
	size := 8 * expectedRecords(windows, s.Scheme.Width)
	if parts*windows > s.summary.Windows || size > 4*r.MemoryShare(8, 32*budget.MiB) {
		return nil
	}
	if err := s.loadFilter(s.journal.Below(), r.MemoryShare(4, 32*budget.MiB)); s.filter != nil || err != nil {
		return err
	}
	// Wide windows make so few records that storing them is cheaper than a second scan.
	if !r.isSketch(s.Scheme) && windows > RecordCost*expectedRecords(s.summary.Windows-windows, s.Scheme.Width) {
		return nil
	}
	words, err := budget.Make[uint64](s.filterScope, FloorPower(r.MemoryShare(8, max(size, 32*budget.KiB))/8))
	if err != nil {
		return err
	}
	s.filter = words
	r.Meter.Begin(fmt.Sprintf("sampling at %d bytes", s.summary.Length), windows)
	err = r.scan(ctx, s.Scheme, s.summary.SmallerSpans(1), nil, func(records []scan.Record) error {
		for i := range records {
			s.filter.add(records[i].Key)
		}
		return nil
	}, nil)
	if err != nil || !r.Work.Due(ctx) {
		return err
	}
	return s.saveFilter()
}

func (s *Shuffle) saveFilter() error {
	if err := s.journal.save(); err != nil {
		return err
	}
	return work.SaveRecords(s.journal.Below(), filterStep, len(s.filter), func(yield func(uint64, error) bool) {
		for _, word := range s.filter {
			if !yield(word, nil) {
				return
			}
		}
	})
}

// loadFilter takes the filter from a folder, if it is there and fits.
func (s *Shuffle) loadFilter(folder *work.Folder, memory int64) error {
	step, err := work.Load[int](folder, filterStep, nil)
	if step == nil || budget.Cost[uint64](int64(step.State)) > memory {
		return err
	}
	words, err := budget.Make[uint64](s.filterScope, step.State)
	if err != nil {
		return err
	}
	s.filter = words[:0]
	for word, err := range work.Unpack[uint64](step.Series[0]) {
		if err != nil {
			return err
		}
		s.filter = append(s.filter, word)
	}
	return nil
}

func (s *Shuffle) dropFilter() {
	s.filterScope.Close()
	s.filter, s.filterScope = nil, nil
}
