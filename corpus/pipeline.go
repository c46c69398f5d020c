package corpus

import (
	"context"
	"sync"
)

// A pipeline runs tasks in parallel and takes up their results in order. Its
// error is that of the earliest task that fails, whatever the timing.
type pipeline[T any] struct {
	workers int
	window  int // the most tasks that are submitted and not yet consumed
	produce func(ctx context.Context, submit func(*T) error) error
	work    func(ctx context.Context, worker int, task *T) error
	consume func(*T) error
}

func (p pipeline[T]) run(ctx context.Context) error {
	type ticket struct {
		task *T
		done chan error
	}
	ctx, cancel := context.WithCancel(ctx)
	var group sync.WaitGroup
	defer group.Wait()
	defer cancel()

	// A ticket enters ordered first, so a send to waiting never blocks for long.
	ordered, waiting := make(chan ticket, p.window), make(chan ticket, p.window+1)
	var produced error
	group.Go(func() {
		defer close(ordered)
		defer close(waiting)
		produced = p.produce(ctx, func(task *T) error {
			t := ticket{task, make(chan error, 1)}
			select {
			case ordered <- t:
				waiting <- t
				return ctx.Err()
			case <-ctx.Done():
				return ctx.Err()
			}
		})
	})
	for worker := range p.workers {
		group.Go(func() {
			for t := range waiting {
				err := ctx.Err()
				if err == nil {
					err = p.work(ctx, worker, t.task)
				}
				t.done <- err
			}
		})
	}

	for t := range ordered {
		err := <-t.done
		if err == nil {
			err = p.consume(t.task)
		}
		if err != nil {
			return err
		}
	}
	return produced
}
