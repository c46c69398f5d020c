package lcs

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/search/occur"
	"github.com/xlcs/xlcs/spill"
)

// deferredMemory is reserved for the list of answers whose occurrences are searched for later.
const deferredMemory = 64 * budget.KiB

// A run is one query with the engine and the resources that answer it.
type run struct {
	text      *dataset.Corpus
	resources resources
	kind      Kind
	query     Query
	method    method
	job       engine.Job
	identity  string // what else its checkpoints depend on
}

// ask checks a query, prepares its run, and streams what answer emits.
func ask[T any](ctx context.Context, c *Corpus, kind Kind, query Query, answer func(*run, func(T) error) error) iter.Seq2[T, error] {
	return stream(func(emit func(T) error) error {
		r, err := c.newRun(kind, query)
		if err != nil {
			return err
		}
		defer c.text.StopWith(ctx)()
		if kind != KindLocate && kind != KindDedup { // which must read other inputs first
			err = c.useCheckpoints(r, nil)
		}
		if err == nil && (!r.method.prepares || kind == KindTable) {
			_, err = text.PrepareAll(ctx, c.text)
		}
		if err == nil {
			c.cluster.UseSeed(r.job.Seed)
			err = answer(r, emit)
		}
		if errors.Is(err, errStopped) || ctx.Err() != nil && err != nil {
			return err
		}
		// If an input has changed, that is the likely cause of any other error.
		c.answered = err == nil
		return cmp.Or(c.text.Check(ctx), r.explain(err))
	})
}

func (c *Corpus) newRun(kind Kind, query Query) (*run, error) {
	if c.closed {
		return nil, fs.ErrClosed
	}
	if err := c.choice.admit(kind, &query); err != nil {
		return nil, err
	}
	query.resumable = c.work != nil
	chosen, resolved, err := query.resolve(kind, c.text.Shape())
	if err != nil {
		return nil, err
	}
	if err := chosen.checkTasks(c.cluster != nil); err != nil {
		return nil, err
	}
	resources := c.resources
	if kind == KindFind {
		plan, err := c.Plan(query)
		if err != nil {
			return nil, err
		}
		resources = resources.grownTo(plan.MemoryBudget)
	}
	c.meter.Begin("starting", 0)
	return &run{
		text: c.text, resources: resources, kind: kind, query: query, method: chosen,
		job: engine.Job{
			Query: resolved, Text: c.text, Ledger: resources.ledger, Scratch: c.scratch, Meter: c.meter,
			Threads: resources.threads, Seed: resources.seed, Cluster: c.cluster,
		},
	}, nil
}

// answerText reads the text of answers.
func (r *run) answerText() io.ReaderAt { return dataset.Spelling{Corpus: r.text} }

func (r *run) explain(err error) error {
	return r.resources.explain(err, r.kind, r.job.Text.Shape(), r.query, r.method)
}

// matches runs an engine and emits its matches with their occurrences. Those
// that come without are searched for after it has returned its memory.
func (r *run) matches(ctx context.Context, search engine.FindFunc, emit func(Match) error) error {
	return r.emitMatches(ctx, func(found func(engine.Match) error) error { return r.completeMatches(ctx, search, found) }, emit)
}

func (r *run) completeMatches(ctx context.Context, search engine.FindFunc, emit func(engine.Match) error) error {
	emitFound := func(found engine.Match) error {
		r.job.Meter.Found(found.Length)
		return emit(found)
	}
	return withDeferred(r.job, func(deferred *spill.List[text.Range]) error {
		return search(ctx, r.job, func(found engine.Match) error {
			reverse, err := r.onReverseStrand(found.Start)
			if err != nil {
				return err
			}
			if found.Occurrences == nil || reverse || deferred.Len() > 0 {
				return deferred.Append(text.Range{Start: found.Start, End: found.Start + found.Length})
			}
			return emitFound(found)
		})
	}, func(named text.Range) error {
		return occur.Complete(ctx, r.job, engine.Match{Start: named.Start, Length: named.Len()}, nil, emitFound)
	})
}

func (r *run) onReverseStrand(position int64) (bool, error) {
	if !r.job.Text.Shape().Stranded {
		return false, nil
	}
	segment, err := r.job.Text.SegmentAt(position)
	return segment.Reverse, err
}

// rows runs an engine's table. With both strands, each row is moved to the
// first occurrence of its string or of the reverse complement, since that one
// says how the answer is written.
func (r *run) rows(ctx context.Context, emit func(engine.Row) error) error {
	var given, moved engine.Row
	return withDeferred(r.job, func(deferred *spill.List[engine.Row]) error {
		if r.job.Text.Shape().Stranded {
			return r.method.table(ctx, r.job, deferred.Append)
		}
		return r.method.table(ctx, r.job, emit)
	}, func(row engine.Row) error {
		if row.Length > 0 && (row.Start != given.Start || row.Length != given.Length) {
			named := engine.Match{Start: row.Start, Length: row.Length}
			err := occur.Complete(ctx, r.job, named, r.documentsThrough(row.Start), func(first engine.Match) error {
				given, moved.Start = row, first.Start
				return nil
			})
			if err != nil {
				return err
			}
		}
		moved.MinDocs, moved.Length = row.MinDocs, row.Length
		return emit(moved)
	})
}

// documentsThrough yields the segments of every document up to the one that
// holds a position.
func (r *run) documentsThrough(position int64) iter.Seq2[text.Range, error] {
	return stream(func(emit func(text.Range) error) error {
		last, err := r.job.Text.SegmentAt(position)
		if err != nil {
			return err
		}
		for segment, err := range r.job.Text.Segments(0) {
			if err != nil || segment.Document > last.Document {
				return err
			}
			if err := emit(text.Range{Start: segment.Start, End: segment.End}); err != nil {
				return err
			}
		}
		return nil
	})
}

// withDeferred runs work, and then finish on each record that work appended to the list.
func withDeferred[T comparable](job engine.Job, work func(*spill.List[T]) error, finish func(T) error) error {
	return withList(job, func(deferred *spill.List[T]) error {
		if err := work(deferred); err != nil {
			return err
		}
		return each(deferred.All(), finish)
	})
}

// withList lends work a list, which is on disk if it is long.
func withList[T comparable](job engine.Job, work func(*spill.List[T]) error) error {
	store := job.Scratch.NewStore()
	defer store.Close()
	deferred, err := spill.NewList[T](store, job.Ledger, deferredMemory)
	if err != nil {
		return err
	}
	defer deferred.Close()
	return work(deferred)
}
