package screen

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/store/paged"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// step holds a state, the three tables of the results, and the marks and the occurrences
// of the batch in hand. Their records are stored as they lie in memory.
const step = "screened items"

// A state is how far a run has come beyond its results.
//
// The tally that is saved with it has all that lies before its place, and may have more.
// To find a string again changes nothing.
type state struct {
	End   int64 // of the batch in hand; 0 if there is none
	File  int64
	Place place

	// These are of the first pass.
	Totals   struct{ Records, Text int64 }
	Findings dataset.Findings
}

// A saver holds the series of the step.
type saver struct {
	folder *work.Folder // nil if nothing is saved
	store  *spill.Store
	tables [3]*spill.Blocks
	saved  [3]int64        // the records in each
	tally  []*spill.Blocks // from an earlier run
}

func (v *saver) close() {
	if v.store != nil {
		v.store.Close()
	}
}

func (s *Run) queryFolder() (*work.Folder, error) {
	folder, _, err := s.Corpus.Work.Query(fmt.Sprintf("screen of %x, %d bytes or %d words, raw %t, passages %t, folds %t",
		s.tests.digest, s.MinLength, s.MinWords, s.Tests.Format == "raw", s.Passages, s.folds), 0)
	return folder, err
}

// resume takes the results and the state of an earlier run. Nothing tells whether a pipe
// holds the same again, so a corpus with one has no checkpoints.
func (s *Run) resume(ctx context.Context) (err error) {
	if s.Corpus.Work == nil || s.files.HasPipes() {
		return nil
	}
	v := &s.saver
	if v.folder, err = s.queryFolder(); err != nil {
		return err
	}
	v.store = s.Corpus.Scratch.NewStore()
	saved, err := work.Load[state](v.folder, step, v.store)
	if saved == nil {
		for i := range v.tables {
			v.tables[i] = v.store.NewBlocks(true)
		}
		return err
	}
	r := &s.results
	s.state, v.tables, v.tally = saved.State, [3]*spill.Blocks(saved.Series), saved.Series[3:]
	err = cmp.Or(refill(ctx, &r.outcomes, v.tables[0]), refill(ctx, &r.covered, v.tables[1]), refill(ctx, &r.text.Table, v.tables[2]))
	v.saved = r.lengths()
	return err
}

func refill[T comparable](ctx context.Context, table *paged.Table[T], series *spill.Blocks) error {
	for record, err := range work.Unpack[T](series) {
		if err == nil {
			err = table.Append(record)
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// restore takes up the pass of an earlier run, if that had the same batch.
func (p *pass) restore() error {
	series := p.saver.tally
	if p.saver.tally = nil; len(series) == 0 || p.state.End != p.index.end {
		if p.state.End, p.state.File, p.state.Place = p.index.end, 0, (place{}); p.index.first == 0 {
			p.state = state{End: p.index.end}
		}
		return nil
	}
	t := p.tally
	if err := cmp.Or(fill(t.starts.words, series[0]), fill(t.best, series[1])); err != nil {
		return err
	}
	for i := range t.best {
		t.scores[i] = uint64(t.best[i].score)
	}
	return nil
}

func fill[T comparable](array []T, series *spill.Blocks) error {
	array = array[:0]
	for record, err := range work.Unpack[T](series) {
		if err != nil {
			return err
		}
		array = append(array, record)
	}
	return nil
}

// save stores the state, with the tally of a pass if there is one under way.
func (s *Run) save(p *pass) error {
	v, r := &s.saver, &s.results
	if v.folder == nil {
		return nil
	}
	series := v.tables[:]
	if p != nil {
		p.tally.mu.Lock()
		defer p.tally.mu.Unlock()
		// Another run may choose other blocks of a file, and the order of its occurrences would not compare.
		if p.choices.end > p.state.File {
			return nil
		}
		store := s.Corpus.Scratch.NewStore()
		defer store.Close()
		series = append(series, store.NewBlocks(true), store.NewBlocks(true))
		if err := cmp.Or(work.Pack(series[3], values(p.tally.starts.all())), work.Pack(series[4], values(slices.All(p.tally.best)))); err != nil {
			return err
		}
	}
	err := cmp.Or(
		work.Pack(series[0], r.outcomes.From(v.saved[0])), work.Pack(series[1], r.covered.From(v.saved[1])), work.Pack(series[2], r.text.From(v.saved[2])))
	if v.saved = r.lengths(); err != nil {
		return err
	}
	return work.Save(v.folder, step, s.state, series...)
}

func values[T comparable](pairs iter.Seq2[int, T]) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for _, value := range pairs {
			if !yield(value, nil) {
				return
			}
		}
	}
}
