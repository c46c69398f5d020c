package indexing

import (
	"context"
	"errors"
	"fmt"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/internal/store/minimizers"
)

// builderMemory is the most that sorting minimizers gains from.
const builderMemory = 96 * budget.MiB

// A sample is what a builder needs of one block.
type sample struct {
	keys        []uint64
	first, last minimizers.Segment
}

// sampleSize bounds the heap of a sample, by the usual density of minimizers.
func sampleSize(minLength int64) int64 {
	return 8 * 2 * index.BlockSize * 4 / min(max(minLength, 4), 256)
}

func (s *sample) take(sampler *minimizers.Sampler, b *index.Block) {
	*s = sample{keys: s.keys[:0]}
	for segment := range b.Segments() {
		s.last = minimizers.Segment{Text: segment.Text, Continued: segment.Continued, Continues: segment.Continues}
		if s.first.Text == nil {
			s.first = s.last
		}
		s.keys = sampler.AppendKeys(s.keys, s.last)
	}
}

func (s *sample) enter(ctx context.Context, builder *minimizers.Builder, block int64) error {
	return builder.Add(ctx, block, s.keys, s.first, s.last)
}

func (t *transaction) scheme() *minimizers.Scheme { return minimizers.NewScheme(t.MinLength, t.Mode()) }

func (t *transaction) newBuilder(ledger *budget.Ledger) (*minimizers.Builder, error) {
	return minimizers.NewBuilder(t.scheme(), t.RunFiles(), ledger, min(ledger.Available()/3, builderMemory), t.Threads)
}

func isRunDamage(err error) bool {
	_, is := errors.AsType[*minimizers.DamageError](err)
	return is
}

// checkRuns reads those that are at least so suspect, and notes whether they must be rebuilt.
func (t *transaction) checkRuns(ctx context.Context, least index.Suspicion) error {
	tables := t.scheme().Tables()
	t.rebuilds, t.Tables = t.Tables != tables && len(t.Packs) > 0, tables
	for i := 0; i < len(t.Runs) && !t.rebuilds; i++ {
		suspicion, err := t.RunSuspicion(i)
		if err == nil && suspicion >= least {
			if err = minimizers.Verify(ctx, t.RunFiles(), t.Runs[i]); err == nil {
				err = t.TrustRun(i)
			}
		}
		if t.rebuilds = isRunDamage(err); err != nil && !t.rebuilds {
			return err
		}
	}
	return nil
}

// finishRuns merges the builder's runs with the earlier ones.
func (t *transaction) finishRuns(ctx context.Context, builder *minimizers.Builder, hasDropped bool) error {
	t.Meter.Begin("merging", 0)
	live, err := t.Live(hasDropped)
	if err != nil {
		return err
	}
	t.Runs, err = builder.Finish(ctx, t.Runs, live)
	if isRunDamage(err) && !t.rebuilds {
		t.rebuilds = true
		return nil
	}
	return t.WriteError(err)
}

// tidy ends every transaction.
func (t *transaction) tidy(ctx context.Context) error {
	if err := t.Merge(ctx); err != nil || !t.rebuilds {
		return err
	}
	tell(t.Note, "the minimizers of the index are damaged, or rest on another version of Unicode, so they are made again from its text")
	if err := t.rebuild(ctx); isDamage(err) {
		return fmt.Errorf("the minimizers cannot be made again until the text is whole, so nothing has changed: %w", err)
	} else if err != nil {
		return err
	}
	return nil
}

// A rebuildTask is one stored block.
type rebuildTask struct {
	number  int64
	payload []byte
	sample
}

// rebuild replaces all runs with those of the stored text.
func (t *transaction) rebuild(ctx context.Context) error {
	t.Meter.Begin("rebuilding", t.Totals().Text)
	ledger := t.Ledger.Scope()
	defer ledger.Close()
	each := index.ReaderSize + minimizers.SamplerSize + 5*(index.PayloadSize+sampleSize(t.MinLength))
	readers := make([]*index.Reader, max(1, min(int64(t.Threads), ledger.Available()/4/budget.HeapCost(each))))
	samplers, tasks := make([]*minimizers.Sampler, len(readers)), make([]rebuildTask, 4*len(readers)+1)
	if err := ledger.Reserve("rebuilding the minimizers", int64(len(readers))*each); err != nil {
		return err
	}
	for i := range readers {
		readers[i], samplers[i] = t.NewReader(), t.scheme().NewSampler()
		defer readers[i].Close()
	}
	builder, err := t.newBuilder(ledger)
	if err != nil {
		return err
	}
	defer builder.Close()
	err = parallel.Pipeline[rebuildTask]{
		Workers: len(readers),
		Window:  len(tasks) - 1,
		Produce: func(_ context.Context, submit func(*rebuildTask) error) error {
			turn := 0
			return eachBlock(t.Index, func(number int64) error {
				turn = (turn + 1) % len(tasks)
				tasks[turn].number = number
				return submit(&tasks[turn])
			})
		},
		Work: func(_ context.Context, worker int, task *rebuildTask) error {
			stored, err := readers[worker].Read(task.number)
			if err == nil {
				var b index.Block
				task.payload, b = stored.Payload(task.payload)
				task.take(samplers[worker], &b)
				t.Meter.Add(int64(len(b.Text)))
			}
			return err
		},
		Consume: func(task *rebuildTask) error { return t.WriteError(task.enter(ctx, builder, task.number)) },
	}.Run(ctx)
	if t.Runs = nil; err != nil {
		return err
	}
	return t.finishRuns(ctx, builder, false)
}

func eachBlock(x *index.Index, visit func(number int64) error) error {
	for f, err := range x.Files() {
		for i := int64(0); err == nil && i < f.Blocks; i++ {
			err = visit(f.First + i)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
