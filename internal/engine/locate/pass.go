package locate

import (
	"cmp"
	"context"
	"sync"

	"github.com/xlcs/xlcs/internal/text"
)

// pieceSize returns how many ranks a worker takes at a time. It reads on by the
// longest pattern, which must not cost more than the piece.
func (s search) pieceSize(b batch) int64 {
	size := s.tuned.piece
	if !s.whole {
		size = max(size, b.longest)
	}
	return max(1, min(size, s.shape.Size))
}

// pass emits the occurrences of a batch in order. Workers take the pieces of the
// text in rotation, and this goroutine emits each while the others are searched.
func (s search) pass(ctx context.Context, b batch, emit func(ranked) error) error {
	ledger := s.job.Ledger.Scope()
	defer ledger.Close()
	size, each := s.pieceSize(b), s.workerCost(b)
	pieces := (s.shape.Size + size - 1) / size
	spare := ledger.Available() - s.matcherCost(b) - each
	// One more worker than threads holds the piece that is being emitted.
	more := max(0, min(int64(s.job.Threads), pieces-1, spare/2/each))
	if s.job.Threads == 1 {
		more = 0
	}
	m, err := s.newMatcher(ctx, ledger, b, spare-more*each)
	if err != nil {
		return err
	}

	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	piece := func(i int64) text.Range { return text.Range{Start: i * size, End: min((i+1)*size, s.shape.Size)} }
	workers := make([]*worker, 1+more)
	for i := range workers {
		if workers[i], err = s.newWorker(ctx, ledger, m); err != nil {
			return err
		}
	}
	begin := func(i int64) {
		if w := workers[i%(1+more)]; i < pieces {
			running.Go(func() { w.done <- w.search(piece(i)) })
		}
	}
	for i := range 1 + more {
		begin(i)
	}
	for i := range pieces {
		w := workers[i%(1+more)]
		if err := cmp.Or(<-w.done, ctx.Err()); err != nil {
			return err
		}
		if err := w.emit(emit); err != nil {
			return err
		}
		s.job.Meter.Add(w.piece.Len())
		begin(i + 1 + more)
	}
	return nil
}
