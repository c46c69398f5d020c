package indexing

import (
	"context"
	"errors"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/internal/store/minimizers"
)

// verifyBatch is the most blocks in one task, so that a large file is read on all cores.
const verifyBatch = 256

// A verifyTask is one task of [Verify].
type verifyTask struct {
	run    func(*index.Reader) error
	file   int64 // the first block of the file that it reads, if any, plus one
	damage *index.DamageError
}

// Verify reads and decodes all of an index. It reports each damaged part, and of a file
// its first damaged block.
func Verify(ctx context.Context, x *index.Index, e Environment, report func(*index.DamageError) error) error {
	ledger := e.Ledger.Scope()
	defer ledger.Close()
	readers := make([]*index.Reader, max(1, min(int64(e.Threads), ledger.Available()/2/budget.HeapCost(index.ReaderSize))))
	if err := ledger.Reserve("verifying", int64(len(readers)+1)*index.ReaderSize); err != nil {
		return err
	}
	for i := range readers {
		readers[i] = x.NewReader()
		defer readers[i].Close()
	}
	packs, runs := x.Sizes()
	e.Meter.Begin("verifying", packs+runs)
	var lastFile int64
	return parallel.Pipeline[verifyTask]{
		Workers: len(readers),
		Window:  4 * len(readers),
		Produce: func(ctx context.Context, submit func(*verifyTask) error) error {
			err := submit(&verifyTask{run: func(*index.Reader) error { return x.CheckSnapshot() }})
			for i := 0; i < len(x.Runs) && err == nil; i++ {
				err = submit(&verifyTask{run: func(*index.Reader) error {
					defer e.Meter.Add(x.Runs[i].Size)
					return x.RunError(minimizers.Verify(ctx, x.RunFiles(), x.Runs[i]))
				}})
			}
			for i, lister := 0, x.NewReader(); i < len(x.Packs) && err == nil; i++ {
				err = e.submitPack(lister, &x.Packs[i], submit)
			}
			return err
		},
		Work: func(_ context.Context, worker int, c *verifyTask) error {
			err := c.run(readers[worker])
			if errors.As(err, &c.damage) {
				return nil
			}
			return err
		},
		Consume: func(c *verifyTask) error {
			if c.damage == nil || c.file != 0 && c.file == lastFile {
				return nil
			}
			lastFile = c.file
			return report(c.damage)
		},
	}.Run(ctx)
}

func (e *Environment) submitPack(lister *index.Reader, p *index.Pack, submit func(*verifyTask) error) error {
	files, err := lister.Catalogue(p)
	if err != nil {
		return submit(&verifyTask{run: func(*index.Reader) error { return err }})
	}
	if err := submit(&verifyTask{run: func(r *index.Reader) error { return r.CheckCopies(p) }}); err != nil {
		return err
	}
	for i := range files {
		f := &files[i]
		for first, end := f.First, f.First+f.Blocks; first < end; first += verifyBatch {
			count := min(verifyBatch, end-first)
			if err := submit(&verifyTask{file: f.First + 1, run: func(r *index.Reader) (err error) {
				for i := int64(0); i < count && err == nil; i++ {
					_, err = r.Read(first + i)
				}
				e.Meter.Add(f.Size / f.Blocks * count)
				return err
			}}); err != nil {
				return err
			}
		}
	}
	return nil
}
