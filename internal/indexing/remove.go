package indexing

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/spill"
)

// Remove forgets files, and gives back their space. A path is the name of a file in the
// index, another way to write its path, or a folder above it. If one matches no file,
// nothing is removed.
func Remove(ctx context.Context, dir string, paths []string, e Environment) (Change, error) {
	return transact(ctx, dir, false, e, func(t *transaction) error {
		firsts, err := t.named(ctx, paths)
		if err == nil {
			err = t.checkRuns(ctx, index.Reported)
		}
		if err != nil {
			return err
		}
		t.Meter.Begin("removing", 0)
		if t.change.Removed, err = firsts.Len(), t.drop(ctx, firsts); err == nil && !t.rebuilds {
			err = t.purge(ctx)
		}
		if err != nil {
			return err
		}
		return t.tidy(ctx)
	})
}

// named returns the first blocks of the files that some paths name.
func (t *transaction) named(ctx context.Context, paths []string) (*spill.List[int64], error) {
	firsts, err := spill.NewList[int64](t.store, t.Ledger, t.listMemory(2*t.Totals().Files, 8))
	base, failure := workingFolder()
	if err = cmp.Or(err, failure); err != nil {
		return nil, err
	}
	// Both ways to write a path lead to the same flag.
	byName, byKey := map[string]*bool{}, map[string]*bool{}
	for _, path := range paths {
		name, key := cleanName(path), cleanName(path)
		if !remote.IsURL(path) && !filepath.IsAbs(path) {
			key = filepath.Join(base, path)
		}
		if byKey[key] == nil {
			byKey[key] = new(bool)
		}
		byName[name] = byKey[key]
	}
	for f, err := range t.Files() {
		if err = cmp.Or(err, ctx.Err()); err == nil && cmp.Or(mark(byName, cleanName(f.Name)), mark(byKey, f.Key())) {
			err = firsts.Append(f.First)
		}
		if err != nil {
			return nil, err
		}
	}
	for _, path := range paths {
		if path == "" || !*byName[cleanName(path)] {
			return nil, absentError(fmt.Sprintf("the index %q holds no file %q, so nothing was removed", t.Dir(), remote.Name(path)))
		}
	}
	return firsts, nil
}

type absentError string

func (e absentError) Error() string { return string(e) }
func (absentError) Unwrap() error   { return fs.ErrNotExist }

func cleanName(path string) string {
	if remote.IsURL(path) {
		return strings.TrimSuffix(remote.Name(path), "/")
	}
	return filepath.Clean(path)
}

// mark sets the flags of a path and of the folders above it, and reports whether there are any.
func mark(flags map[string]*bool, path string) (found bool) {
	for path != "" {
		if flag := flags[path]; flag != nil {
			*flag, found = true, true
		}
		path = path[:max(0, strings.LastIndexAny(path, "/"+string(filepath.Separator)))]
	}
	return found
}

// purge rewrites the runs without the blocks that are gone.
func (t *transaction) purge(ctx context.Context) error {
	builder, err := t.newBuilder(t.Ledger)
	if err != nil {
		return err
	}
	defer builder.Close()
	builder.Purge = true
	return t.finishRuns(ctx, builder, true)
}
