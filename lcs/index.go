package lcs

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/indexing"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/store/index"
)

// An Addition says how [AddToIndex] adds.
type Addition struct {
	// MinLength is the shortest string that queries can look up. For shorter ones they
	// scan the text. The default is that of the index, or 100 for a new one.
	MinLength int64
	// Repair reads all of the index to find damage. Otherwise only the parts are read
	// that were written to, or in which a query or [VerifyIndex] has found damage.
	Repair bool
}

// An IndexChange counts the files that a call has dealt with.
type IndexChange struct {
	Added, Replaced, Repaired, Unchanged, Removed int64
	// Records and TextBytes are what was read.
	Records, TextBytes, SkippedRecords int64
}

// AddToIndex keeps the text of some inputs in a folder, which every query then takes as an
// input in their place. It creates the index if need be, even without inputs.
//
// It reads only the files that are new, have changed, or are damaged in the index. New ones
// go last in corpus order, and the others keep their places. A file is known by its
// absolute path or its URL; a pipe, a stream or a reader is always new. The first call
// fixes MinLength, [Options.Normalize] and the fields.
//
// After a failure or a crash the index is as it was before the call, or as after it.
// Queries may run meanwhile, but a second change fails at once.
func AddToIndex(ctx context.Context, dir string, inputs []Input, addition Addition, options Options) (IndexChange, error) {
	const forQueries = "an index keeps the text as it is; give this to its queries"
	switch {
	case addition.MinLength < 0:
		return IndexChange{}, usagef("", "the minimum length of an index cannot be negative")
	case options.Per != "":
		return IndexChange{}, usagef("per", forQueries)
	case options.IgnoreCase:
		return IndexChange{}, usagef("ignore-case", forQueries)
	case options.ReverseComplement:
		return IndexChange{}, usagef("revcomp", forQueries)
	}
	reading := options.reading()
	return changeIndex(dir, options, func(e indexing.Environment) (indexing.Change, error) {
		return indexing.Add(ctx, dir, sourceInputs(inputs), indexing.Options{
			Settings: index.Settings{MinLength: addition.MinLength, Normalize: string(options.Normalize), Fields: reading.Fields},
			Reading:  reading.Options, Selection: reading.Selection, Repair: addition.Repair,
		}, e)
	})
}

// RemoveFromIndex forgets files, and gives back their space. A path is the name of a file
// in the index, another way to write its path, or a folder above it. If one matches no
// file, nothing is removed, and the error matches [io/fs.ErrNotExist].
func RemoveFromIndex(ctx context.Context, dir string, paths []string, options Options) (IndexChange, error) {
	return changeIndex(dir, options, func(e indexing.Environment) (indexing.Change, error) {
		return indexing.Remove(ctx, dir, paths, e)
	})
}

func changeIndex(dir string, options Options, change func(indexing.Environment) (indexing.Change, error)) (IndexChange, error) {
	var c indexing.Change
	err := withIndexing(dir, options, func(e indexing.Environment) (err error) {
		c, err = change(e)
		return err
	})
	return IndexChange{
		Added: c.Added, Replaced: c.Replaced, Repaired: c.Repaired, Unchanged: c.Unchanged, Removed: c.Removed,
		Records: c.Records, TextBytes: c.Text, SkippedRecords: c.Skipped,
	}, err
}

// withIndexing provides memory, scratch space and progress for the time of a call.
func withIndexing(dir string, options Options, use func(indexing.Environment) error) error {
	resources, err := newResources(options)
	switch err = cmp.Or(options.Normalize.check(), err); {
	case err != nil:
		return err
	case remote.HasAnyScheme(dir):
		return usagef("", "an index must be a local folder, and %q is a URL", remote.Name(dir))
	case options.WorkDir != "":
		return usagef(OptionWorkDir, "a change of an index has no checkpoints; add the files in several calls")
	case options.Cluster.Executor != "":
		return usagef(OptionExecutor, "an index is written by one process")
	}
	storage, err := openStorage(options, resources.cap)
	if err != nil {
		return err
	}
	meter := &progress.Meter{}
	meter.Begin("opening", 0)
	stopProgress := reportProgress(meter, options.Progress)
	err = use(indexing.Environment{
		Ledger: resources.ledger, Scratch: storage.scratch, Meter: meter, Threads: resources.threads, Warn: options.Warn, Note: options.noteFunc(),
	})
	if failure := errors.Join(stopProgress(), storage.close()); failure != nil {
		tell(options.Warn, []string{failure.Error()}) // the index is not affected
	}
	return resources.exported(err)
}

func isIndex(input Input) bool {
	return input.Reader == nil && input.Stream == nil && !input.List && index.Is(input.Path)
}

// An IndexInfo has the settings and the sizes of an index.
type IndexInfo struct {
	Format    int // the version of the stored format
	MinLength int64
	Normalize Normalization
	Fields    []string // none for the default

	Files, Records, TextBytes int64
	// BlockBytes and MinimizerBytes are what the text and its minimizers take on disk.
	BlockBytes, MinimizerBytes int64
}

// An IndexedFile is one file in an index. An archive counts as one.
type IndexedFile struct {
	Path               string
	Records, TextBytes int64
}

func describeIndex(x *index.Index) IndexInfo {
	t := x.Totals()
	info := IndexInfo{
		Format: index.Format, MinLength: x.MinLength, Normalize: Normalization(x.Normalize), Fields: x.Fields,
		Files: t.Files, Records: t.Records, TextBytes: t.Text,
	}
	info.BlockBytes, info.MinimizerBytes = x.Sizes()
	return info
}

// ListIndex describes an index. Unless visit is nil, it calls that for each file, in
// corpus order.
func ListIndex(ctx context.Context, dir string, visit func(IndexedFile) error, options Options) (IndexInfo, error) {
	return readIndex(dir, options, func(x *index.Index, e indexing.Environment) error {
		if visit == nil {
			return nil
		}
		store := e.Scratch.NewStore()
		defer store.Close()
		return x.InOrder(ctx, e.Ledger, store, func(f *index.File) error {
			return visit(IndexedFile{Path: f.Name, Records: f.Records, TextBytes: f.Text})
		})
	})
}

// VerifyIndex reads all of an index. If any of it is damaged, the error matches [ErrFormat]
// and names the first such part. Unless it is nil, found is told of each, with the path of
// the file whose text it held, if any. The next [AddToIndex] of that file repairs it.
func VerifyIndex(ctx context.Context, dir string, found func(path string, damage error), options Options) (IndexInfo, error) {
	return readIndex(dir, options, func(x *index.Index, e indexing.Environment) error {
		var first error
		var count int64
		err := indexing.Verify(ctx, x, e, func(damage *index.DamageError) error {
			if count++; count == 1 {
				first = damage
			}
			if found != nil {
				found(damage.File, damage)
			}
			return nil
		})
		if count > 1 {
			first = fmt.Errorf("%w (and %s with damage)", first, units.Count(count-1, "more part"))
		}
		return cmp.Or(err, first)
	})
}

func readIndex(dir string, options Options, read func(*index.Index, indexing.Environment) error) (info IndexInfo, err error) {
	err = withIndexing(dir, options, func(e indexing.Environment) error {
		x, err := index.Open(dir, e.Ledger)
		if err != nil {
			return err
		}
		defer x.Close()
		info = describeIndex(x)
		return read(x, e)
	})
	return info, err
}
