package tradeoff

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/xlcs/xlcs/internal/parallel"
	"github.com/xlcs/xlcs/internal/progress"
	"github.com/xlcs/xlcs/internal/text"
	"github.com/xlcs/xlcs/internal/work"
)

// A standing is how far one of the four cases has come. It is safe for
// concurrent use.
type standing struct {
	meter  *progress.Meter
	folder *work.Folder
	name   string

	mu sync.Mutex
	bookmark
}

// A bookmark is the checkpoint of a case.
type bookmark struct {
	// Found is the longest string that was offered, and the earliest of that
	// length, so that the timing of threads cannot change it.
	Found text.Range
	// Next is the first task that may be unfinished, in each lane of tasks. Only
	// the short cases have more than one lane.
	Next [treesAtOnce]int64
	Done bool
}

// A lemma is one of the four cases. It offers what it finds to the standing, and
// passes over the tasks that the standing has behind it.
type lemma func(*search, context.Context, *standing) error

// prove runs a case from its last checkpoint, and returns one occurrence of the
// string that it found, or an empty range.
func (s *search) prove(ctx context.Context, name string, run lemma) (text.Range, error) {
	saved, err := work.Load[bookmark](s.Work, name, nil)
	if err != nil {
		return text.Range{}, err
	}
	st := &standing{meter: s.Meter, folder: s.Work, name: name}
	if saved != nil {
		st.bookmark = saved.State
		s.Meter.Found(st.Found.Len())
	}
	if st.Done {
		return st.Found, nil
	}
	err = run(s, ctx, st)
	if st.Done = err == nil; st.Done || ctx.Err() != nil && st.bookmark != (bookmark{}) {
		err = cmp.Or(work.Save(s.Work, name, st.bookmark), err)
	}
	return st.Found, err
}

func beats(a, b text.Range) bool {
	return a.Len() > b.Len() || a.Len() == b.Len() && a.Start < b.Start
}

func (st *standing) offer(found text.Range) {
	st.mu.Lock()
	defer st.mu.Unlock()
	if beats(found, st.Found) {
		st.Found = found
		st.meter.Found(found.Len())
	}
}

// need returns the least length with which a string at or after a position
// could take the lead.
func (st *standing) need(position int64) int64 {
	st.mu.Lock()
	defer st.mu.Unlock()
	if position < st.Found.Start {
		return st.Found.Len()
	}
	return st.Found.Len() + 1
}

// next returns the first task of a lane that may be unfinished.
func (st *standing) next(lane int) int64 {
	st.mu.Lock()
	defer st.mu.Unlock()
	return st.Next[lane]
}

// reach notes that the tasks of a lane before next are finished, and saves a
// checkpoint if one is due.
func (st *standing) reach(ctx context.Context, lane int, next int64) error {
	st.mu.Lock()
	defer st.mu.Unlock()
	st.Next[lane] = max(st.Next[lane], next)
	if ctx.Err() != nil || !st.folder.Due(ctx) {
		return ctx.Err() // prove saves, once all threads have stopped
	}
	return work.Save(st.folder, st.name, st.bookmark)
}

// forTasks runs the unfinished tasks of a lane that lie before end, in parallel.
func (st *standing) forTasks(ctx context.Context, lane, workers int, end int64, run func(ctx context.Context, worker int, task int64) error) error {
	first := st.next(lane)
	// Tasks start in order, so all before the earliest that a worker is on are over.
	var mu sync.Mutex
	current := slices.Repeat([]int64{first}, workers)
	err := parallel.For(ctx, workers, int(end-first), func(ctx context.Context, worker, i int) error {
		mu.Lock()
		current[worker] = first + int64(i)
		earliest := slices.Min(current)
		mu.Unlock()
		if err := st.reach(ctx, lane, earliest); err != nil {
			return err
		}
		return run(ctx, worker, first+int64(i))
	})
	if err != nil {
		return err
	}
	return st.reach(ctx, lane, end)
}
