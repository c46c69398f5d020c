// Package index stores the text of many files in a folder, in compressed blocks that can
// be read at random, beside the runs of their minimizers. docs/index-format.md specifies
// the format.
//
// No file in the folder changes once it is written. A [Writer] adds new ones, and commits
// them by renaming a manifest. An [Index] is the snapshot that one manifest describes, and
// no writer deletes its files while it is open.
//
//	manifest.go, catalogue.go   the list of packs and runs; the list of the files in a pack
//	block.go, encoder.go        what a block holds, and how it is filled
//	frame.go, fields.go         compression and checksums; numbers and strings
//	reader.go, damage.go        reading blocks, and what follows when that fails
//	suspect.go                  which stored files a writer checks
//	writer.go, pack.go          a transaction, and the packs that it writes
//	runs.go                     the files of package minimizers
//	compact.go, sweep.go        removing files, merging packs, and deleting what is unused
package index

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"

	"github.com/gofrs/flock"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/spill"
)

// An Index is one snapshot of a folder. It is safe for concurrent use.
type Index struct {
	Manifest
	dir    string
	disk   Disk
	pin    *flock.Flock   // nil if nothing keeps the snapshot
	ledger *budget.Ledger // holds the cost of the manifest
}

// Is reports whether a folder is an index, sound or not.
func Is(dir string) bool {
	exists := func(name string) bool {
		_, err := os.Lstat(filepath.Join(dir, name))
		return err == nil
	}
	return exists(manifestName) || exists(lockName)
}

// IsShownBy reports whether a file of some name makes its folder an index.
func IsShownBy(name string) bool { return name == manifestName || name == lockName }

// Reserve enters in a ledger the heap for so many copies of the manifest of an index, before that is read.
func Reserve(dir string, ledger *budget.Ledger, copies int64) error {
	info, err := os.Stat(filepath.Join(dir, manifestName))
	if err != nil {
		return nil //nolint:nilerr // reading it says more
	}
	// The decoded manifest is about as large as the file, which is read into a buffer that grows.
	return ledger.Reserve(fmt.Sprintf("the manifest of the index %q", dir), 3*copies*info.Size())
}

// open reads a manifest or a snapshot. It takes the memory from the ledger, until [Index.Close].
func open(dir, name string, ledger *budget.Ledger) (*Index, error) {
	x := &Index{dir: dir, disk: System{}, ledger: ledger.Scope()}
	err := Reserve(dir, x.ledger, 1)
	if err == nil {
		err = x.load(name)
	}
	if err != nil {
		x.Close()
		return nil, err
	}
	return x, nil
}

// Open returns the present snapshot of an index. It needs no permission to write.
func Open(dir string, ledger *budget.Ledger) (*Index, error) {
	x, err := open(dir, manifestName, ledger)
	if err != nil {
		return nil, err
	}
	for {
		// Where locks do not work, a file may vanish, and reading it then fails.
		generation := x.Generation
		x.pin = flock.New(x.Path(numbered(generation, snapshotExtension)), flock.SetFlag(os.O_RDONLY))
		_, _ = x.pin.TryRLock()
		// A writer deletes no snapshot that is current, so the lock came in time if it still is.
		err := x.load(manifestName)
		if err == nil && x.Generation == generation {
			return x, nil
		}
		if x.unpin(); err != nil {
			x.Close()
			return nil, err
		}
	}
}

// OpenSnapshot returns a snapshot that another process holds open.
func OpenSnapshot(dir string, generation int64, ledger *budget.Ledger) (*Index, error) {
	return open(dir, numbered(generation, snapshotExtension), ledger)
}

func (x *Index) load(name string) error {
	data, err := readFile(x.disk, x.Path(name))
	switch {
	case err == nil:
		x.Manifest, err = parseManifest(x.dir, data)
		return err
	case !errors.Is(err, fs.ErrNotExist) || name != manifestName:
		return x.readError(err)
	case Is(x.dir):
		return manifestDamage(x.dir, "is missing")
	}
	return notAnIndexError{x.dir}
}

type notAnIndexError struct{ dir string }

func (e notAnIndexError) Error() string { return fmt.Sprintf("there is no index at %q", e.dir) }
func (notAnIndexError) Unwrap() error   { return fs.ErrNotExist }

// Close returns its memory, and lets writers delete the files that only this snapshot needs.
func (x *Index) Close() {
	x.unpin()
	x.ledger.Close()
}

func (x *Index) unpin() {
	if x.pin != nil {
		_ = x.pin.Close() // nothing was written
		x.pin = nil
	}
}

// Dir returns the folder, as it was named.
func (x *Index) Dir() string { return x.dir }

// Path returns that of a file in the folder.
func (x *Index) Path(name string) string { return filepath.Join(x.dir, name) }

// Files yields the files in the order of their blocks. It ends after an error.
func (x *Index) Files() iter.Seq2[*File, error] {
	return func(yield func(*File, error) bool) {
		r := x.NewReader()
		for i := range x.Packs {
			files, err := r.Catalogue(&x.Packs[i])
			if err != nil {
				yield(nil, err)
				return
			}
			for i := range files {
				if !yield(&files[i], nil) {
					return
				}
			}
		}
	}
}

// InOrder visits the files in corpus order. Without a store it sorts them in memory.
func (x *Index) InOrder(ctx context.Context, ledger *budget.Ledger, store *spill.Store, visit func(*File) error) error {
	totals := x.Totals()
	if totals.Replaced == 0 {
		return x.eachFile(ctx, visit)
	}
	if store == nil {
		var files []*File
		err := x.eachFile(ctx, func(f *File) error { files = append(files, f); return nil })
		slices.SortFunc(files, func(a, b *File) int { return cmp.Compare(a.Order, b.Order) })
		for i := 0; i < len(files) && err == nil; i++ {
			err = visit(files[i])
		}
		return err
	}
	type place struct{ order, first int64 }
	memory := min(budget.Cost[place](totals.Files), ledger.Available()/16)
	places, err := spill.NewSorter(store, ledger, memory, func(a, b place) int { return cmp.Compare(a.order, b.order) })
	if err != nil {
		return err
	}
	defer places.Close()
	if err := x.eachFile(ctx, func(f *File) error { return places.Add(place{f.Order, f.First}) }); err != nil {
		return err
	}
	r := x.NewReader()
	for p, err := range places.Sorted(ctx) {
		var f *File
		if err == nil {
			f, err = r.File(p.first)
		}
		if err == nil {
			err = visit(f)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (x *Index) eachFile(ctx context.Context, visit func(*File) error) error {
	for f, err := range x.Files() {
		if err = cmp.Or(err, ctx.Err()); err == nil {
			err = visit(f)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
