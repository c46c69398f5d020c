package source

import (
	"context"
	"math/bits"
	"path/filepath"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/spill"
)

// Indexes holds open the indexes that a survey has met, so that their files can be read
// whatever a writer does. The zero value is ready.
type Indexes struct{ all []*index.Index }

// All returns the indexes, in the order of the inputs. A nil receiver has none.
func (x *Indexes) All() []*index.Index {
	if x == nil {
		return nil
	}
	return x.all
}

// Of returns the index that holds a file whose origin is [FromIndex], and the number of
// the file's first block.
func (x *Indexes) Of(f File) (*index.Index, int64) { return x.all[f.Argument], f.Version.Modified }

// Close closes them all.
func (x *Indexes) Close() {
	for _, one := range x.All() {
		one.Close()
	}
}

// A Snapshot names an index as some process holds it open.
type Snapshot struct {
	Dir        string
	Generation int64
}

// Snapshots returns what another process needs to read the same files.
func (x *Indexes) Snapshots() (snapshots []Snapshot, err error) {
	for _, one := range x.All() {
		dir, err := filepath.Abs(one.Dir())
		if err != nil {
			return nil, err
		}
		snapshots = append(snapshots, Snapshot{dir, one.Generation})
	}
	return snapshots, nil
}

// Join opens the snapshots of another process.
func (x *Indexes) Join(snapshots []Snapshot, ledger *budget.Ledger) error {
	for _, s := range snapshots {
		one, err := index.OpenSnapshot(s.Dir, s.Generation, ledger)
		if err != nil {
			return err
		}
		x.all = append(x.all, one)
	}
	return nil
}

const indexTopic topic = "index"

// index emits the files of an input that is an index.
func (w *walker) index(ctx context.Context, dir string) error {
	if w.indexes == nil {
		return usagef("%q is an index, which keeps the text of its files and not the files themselves, and those are needed here", dir)
	}
	x, err := index.Open(dir, w.lasting)
	if err != nil {
		return err
	}
	number, before := int32(len(w.indexes.all)), w.files
	w.indexes.all = append(w.indexes.all, x)
	var store *spill.Store
	if w.scratch != nil {
		store = w.scratch.NewStore()
		defer store.Close()
	}
	kinds := map[[2]int64]bool{}
	err = x.InOrder(ctx, w.ledger, store, func(stored *index.File) error {
		if !w.wantsIndexed(stored) {
			return nil
		}
		if err := w.options.CheckIndexed(x, stored); err != nil {
			return err
		}
		// One file of each kind is kept, since how a query reads its patterns depends on the kinds of all.
		if kind := [2]int64{stored.Formats, int64(stored.Traits)}; !kinds[kind] {
			kinds[kind] = true
		} else if !w.options.wantsSomeBlock(x, stored) {
			return nil
		}
		// The version leads to the file, and differs in every other snapshot.
		f := File{Origin: FromIndex, Input: w.inputs, Argument: number, Version: Version{Size: stored.Text, Modified: stored.First, Touched: x.ID + x.Generation}}
		if stored.Traits.Has(index.IsArchive) {
			f.container = tarContainer // any kind would do
		} else {
			f.Format = Format(bits.TrailingZeros64(uint64(stored.Formats)))
		}
		w.files++
		return w.emit(found{path: stored.Name, file: f})
	})
	switch w.inputs++; {
	case err != nil || w.files > before:
		return err
	case len(x.Packs) > 0:
		return w.yieldsNothing(dir, "Options.Include or Options.Exclude leaves out all that the index holds")
	case w.selection.AllowsEmptyIndex:
		return nil
	}
	return w.yieldsNothing(dir, "it is an empty index")
}

func (o *Options) wantsSomeBlock(x *index.Index, f *index.File) bool {
	for block := f.First; block < f.First+f.Blocks; block++ {
		if o.WantsBlock == nil || o.WantsBlock(x, block) {
			return true
		}
	}
	return false
}

// wantsIndexed applies the globs as a walk of the file's folder would.
func (w *walker) wantsIndexed(f *index.File) bool {
	if len(w.selection.Include)+len(w.selection.Exclude) == 0 {
		return true
	}
	relative := f.Name[f.Folder:]
	for i := 1; i < len(relative); i++ {
		isSeparator := relative[i] == '/' || relative[i] == filepath.Separator
		if isSeparator && !w.wanted(f.Name[:int(f.Folder)+i], relative[:i], true) {
			return false
		}
	}
	return w.wanted(f.Name, relative, false)
}

// passesIndex reports whether a folder inside an input is an index, and warns of it.
func (w *walker) passesIndex(dir string) bool {
	if !index.Is(dir) {
		return false
	}
	w.warnings.add(dir, remark{indexTopic, "is an index, and is passed over; name it as an input to have it read"})
	return true
}
