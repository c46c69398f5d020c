// Package locate streams a text past a list of patterns, and reports every
// occurrence.
//
// One pattern goes through Knuth–Morris–Pratt, many through Aho–Corasick, and
// whole segments through the dictionary trie. If the automaton of all patterns
// fits in memory, one pass gives the occurrences in order and nothing is spilled.
// Otherwise each batch of patterns takes a pass, a pattern that does not fit even
// alone is sought in constant space, and the occurrences are sorted on disk.
package locate

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/engine"
	"github.com/xlcs/xlcs/internal/occur"
	"github.com/xlcs/xlcs/internal/text"
	"github.com/xlcs/xlcs/spill"
	"github.com/xlcs/xlcs/trie"
)

// A Hit is an occurrence of a numbered pattern, on either strand.
type Hit struct {
	Position, Length int64
	Pattern          int
}

// A ranked is a hit with its [rank].
type ranked struct {
	rank int64
	Hit
}

// rank numbers the places of a text in corpus order. The two strands of a
// segment take turns, by the leftmost forward position of the length bytes at a
// position; so ranks and positions cover the same range, segment by segment.
func rank(stranded bool, segment text.Segment, position, length int64) int64 {
	switch {
	case !stranded:
		return position
	case segment.Reverse:
		return 2*segment.Forward(position, length) - (segment.Start - segment.Len()) + 1
	}
	return 2*position - segment.Start
}

// A search is one call of [Run].
type search struct {
	job      engine.Job
	shape    text.Shape
	patterns *Patterns
	whole    bool
	tuned    tuning
}

// A tuning holds the thresholds that tests lower.
type tuning struct {
	piece      int64 // the fewest ranks that a thread takes at a time
	buffer     int   // the bytes of a read
	batchBytes int64 // the most bytes in a batch
}

var standard = tuning{piece: 128 * budget.KiB, buffer: 64 * budget.KiB, batchBytes: trie.MaxPatternBytes}

// Run emits every occurrence of the patterns, in corpus order and then by
// pattern. With whole, a pattern must be all of a segment. The job's query plays
// no part, and emit is called on the caller's goroutine.
func Run(ctx context.Context, job engine.Job, patterns *Patterns, whole bool, emit func(Hit) error) error {
	return search{job, job.Text.Shape(), patterns, whole, standard}.run(ctx, emit)
}

func (s search) run(ctx context.Context, emit func(Hit) error) error {
	b, err := s.patterns.after(batch{}, s.fits)
	if err != nil || b.count == 0 {
		return err
	}
	if b.count < s.patterns.ends.Len() || !s.fits(b) {
		return s.inBatches(ctx, emit)
	}
	s.job.Meter.Begin("locate", s.shape.Size)
	return s.pass(ctx, b, func(r ranked) error { return emit(r.Hit) })
}

func (s search) fits(b batch) bool {
	return b.bytes.Len() <= s.tuned.batchBytes && s.matcherCost(b)+s.workerCost(b) <= s.job.Ledger.Available()
}

func (s search) inBatches(ctx context.Context, emit func(Hit) error) error {
	store := s.job.Scratch.NewStore()
	defer store.Close()
	memory := min(s.job.Ledger.Available()/4, 256*budget.MiB)
	sorter, err := spill.NewSorter(store, s.job.Ledger, memory, func(a, b ranked) int {
		return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(a.Pattern, b.Pattern))
	})
	if err != nil {
		return err
	}
	defer sorter.Close()

	for b := (batch{}); b.first+b.count < s.patterns.ends.Len(); {
		if b, err = s.patterns.after(b, s.fits); err != nil {
			return err
		}
		s.job.Meter.Begin(fmt.Sprintf("locate %d/%d", b.first+b.count, s.patterns.Len()), s.shape.Size)
		if s.fits(b) {
			err = s.pass(ctx, b, sorter.Add)
		} else {
			err = s.large(ctx, b, sorter.Add)
		}
		if err != nil {
			return err
		}
	}
	s.job.Meter.Begin("sort", 0)
	for r, err := range sorter.Sorted(ctx) {
		if err != nil {
			return err
		}
		if err := emit(r.Hit); err != nil {
			return err
		}
	}
	return nil
}

// large seeks a pattern that stays on the tape.
func (s search) large(ctx context.Context, b batch, add func(ranked) error) error {
	length := b.bytes.Len()
	pattern := io.NewSectionReader(tape{s.patterns.tape}, b.bytes.Start, length)
	wanted := func(segment text.Segment) bool { return !s.whole || segment.Len() == length }
	return occur.Each(ctx, s.job, pattern, wanted, func(segment text.Segment, position int64) error {
		return add(ranked{rank(s.shape.Stranded, segment, position, length), Hit{position, length, int(b.first)}})
	})
}
