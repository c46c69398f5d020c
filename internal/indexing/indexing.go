// Package indexing adds files to an index, removes them, and verifies it. Package index
// has the store, and package source reads an index as an input.
//
//	match.go, changes.go     which inputs are new, changed, or damaged in the index
//	add.go                   one goroutine reads them, and all compress their blocks
//	sink.go, holdback.go     from a parser's calls to the events of blocks
//	runs.go                  the minimizers, and rebuilding them from the text
//	remove.go, verify.go     the other commands
package indexing

import (
	"cmp"
	"context"
	"fmt"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/spill"
)

// An Environment is what the work may use. Ledger and Scratch must be set.
type Environment struct {
	Ledger     *budget.Ledger
	Scratch    *spill.Scratch
	Meter      *progress.Meter
	Threads    int
	Warn, Note func(message string) // either may be nil

	// Tests replace the disk, and lower the sizes.
	Disk                index.Disk
	BlockSize           int
	PackSize, PackFiles int64
}

func tell(listener func(string), messages ...string) {
	for _, message := range messages {
		if listener != nil {
			listener(message)
		}
	}
}

// A Change counts the files that a transaction has dealt with.
type Change struct {
	Added, Replaced, Repaired, Unchanged, Removed int64
	// Records and Text are those that were read, and Skipped the bad records.
	Records, Text, Skipped int64
}

// A transaction is one change of an index.
type transaction struct {
	Environment
	*index.Writer
	store  *spill.Store
	change Change
	// rebuilds says that the runs are of no use, and will be made from the text.
	rebuilds bool
}

// transact commits what change does, unless that fails.
func transact(ctx context.Context, dir string, create bool, e Environment, change func(*transaction) error) (Change, error) {
	if e.Threads = max(e.Threads, 1); e.Disk == nil {
		e.Disk = index.System{}
	}
	e.Ledger = e.Ledger.Scope()
	defer e.Ledger.Close()
	if err := cmp.Or(index.Reserve(dir, e.Ledger, 2), e.Ledger.Reserve("writing the index", index.WriterSize)); err != nil {
		return Change{}, err
	}
	w, err := index.Begin(dir, e.Disk, create)
	if err != nil {
		return Change{}, err
	}
	if e.PackSize > 0 {
		w.PackSize, w.PackFiles = e.PackSize, e.PackFiles
	}
	if w.Recovered != "" {
		tell(e.Warn, fmt.Sprintf("the manifest of the index %q was damaged, and is restored from its copy %s", dir, w.Recovered))
	}
	t := &transaction{Environment: e, Writer: w, store: e.Scratch.NewStore()}
	defer t.store.Close()
	if err = change(t); err == nil {
		e.Meter.Begin("syncing", 0)
		if err = ctx.Err(); err == nil {
			err = w.Commit()
		}
	}
	switch held, failure := w.Close(); {
	case err != nil:
		return Change{}, err
	case failure != nil:
		tell(e.Warn, fmt.Sprintf("%v; the change is complete, and the next one deletes what is left over", failure))
	case held > 0:
		tell(e.Note, fmt.Sprintf("a query is still reading the earlier state of the index, so %s stay in use until the next change", units.Size(held)))
	}
	return t.change, nil
}

// listMemory is the memory for one list or sorter of so many records of a size.
func (e *Environment) listMemory(records, size int64) int64 {
	return max(4*budget.KiB, min(records*size+size, e.Ledger.Available()/32, 32*budget.MiB))
}

// drop rewrites the packs without some files, given their first blocks in ascending order.
func (t *transaction) drop(ctx context.Context, firsts *spill.List[int64]) (err error) {
	for i, done := 0, int64(0); done < firsts.Len(); {
		var next int64
		if next, err = firsts.At(done); err != nil {
			return err
		}
		for t.Packs[i].End <= next {
			i++
		}
		failure := t.Rewrite(ctx, i, func(f *index.File) bool {
			if f.First != next {
				return false
			}
			if done++; done < firsts.Len() && err == nil {
				next, err = firsts.At(done)
			}
			return true
		})
		if err = cmp.Or(err, failure); err != nil {
			return err
		}
	}
	return nil
}
