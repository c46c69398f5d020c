package indexing

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"os"
	"path/filepath"

	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/spill"
)

// inputs are some surveyed files, as an index would list them.
type inputs struct {
	*dataset.Files
	base string // the working folder
}

// workingFolder has no links, so that it does not depend on how it was reached.
func workingFolder() (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(dir)
}

// at returns a file, and as much of its entry as is known before it is read.
func (in *inputs) at(number int64) (source.File, index.File, error) {
	path, f, err := in.At(number)
	entry := index.File{Name: path, Folder: int64(f.Folder), Order: -1}
	switch {
	case err != nil:
	case f.Origin == source.FromFile && !filepath.IsAbs(path):
		if in.base == "" {
			in.base, err = workingFolder()
		}
		entry.Base = in.base
	case f.Origin != source.FromFile && (f.Origin == source.FromIndex || !remote.IsURL(path)):
		entry.Traits = index.IsStream
	}
	if f.HasVersion() {
		entry.Stamp = [3]int64{f.Version.Size, f.Version.Modified, f.Version.Touched}
	}
	return f, entry, err
}

// A match says that the index may hold an input: it has a file with the same key, or with
// the same relative name.
type match struct {
	// first is that file's first block. It is repeated for an input that was given before.
	first, input int64
}

const repeated = -1

// isSame reports whether a match is one file: it has the same key, or it has moved along
// with the working folder.
func isSame(stored, given *index.File) bool {
	return stored.Key() == given.Key() || stored.Stamp == given.Stamp
}

// A label is the digest of a key or of a name, and the input or the first block that has it.
type label struct {
	digest  [16]byte
	isInput int64 // so that stored files come first
	number  int64
}

func addLabels(labels *spill.Sorter[label], f *index.File, byName bool, isInput, number int64) error {
	add := func(text string) error {
		digest := sha256.Sum256([]byte(text))
		return labels.Add(label{[16]byte(digest[:]), isInput, number})
	}
	if f.Key() == "" {
		return nil
	}
	if err := add(f.Key()); err != nil || !byName || f.Base == "" {
		return err
	}
	return add("\x00" + filepath.Clean(f.Name))
}

// match joins the inputs with the files of an index, by sorting both. It reads the
// catalogues of only those packs whose keys could match. The caller closes the result.
func (e *Environment) match(ctx context.Context, store *spill.Store, x *index.Index, in *inputs) (*spill.Sorter[match], error) {
	matches, err := spill.NewSorter(store, e.Ledger, e.listMemory(2*in.Len(), 16), func(a, b match) int {
		return cmp.Or(cmp.Compare(a.first, b.first), cmp.Compare(a.input, b.input))
	})
	if err != nil {
		return nil, err
	}
	labels, err := spill.NewSorter(store, e.Ledger, e.listMemory(2*(in.Len()+x.Totals().Files), 32), func(a, b label) int {
		return cmp.Or(bytes.Compare(a.digest[:], b.digest[:]), cmp.Compare(a.isInput, b.isInput), cmp.Compare(a.number, b.number))
	})
	if err != nil {
		return nil, err
	}
	defer labels.Close()
	if err := gatherLabels(ctx, labels, x, in); err != nil {
		return nil, err
	}
	var last label
	for l, err := range labels.Sorted(ctx) {
		if err == nil && l.digest == last.digest && l.isInput == 1 {
			if last.isInput == 1 {
				last.number = repeated
			}
			err = matches.Add(match{last.number, l.number})
		}
		if last = l; err != nil {
			return nil, err
		}
	}
	return matches, nil
}

func gatherLabels(ctx context.Context, labels *spill.Sorter[label], x *index.Index, in *inputs) error {
	var least, greatest string
	byName := false // some relative names may have another meaning than they had
	for number := range in.Len() {
		_, f, err := in.at(number)
		byName = byName || f.Base != "" && x.Base != nil && (x.SeveralBases || f.Base != string(x.Base))
		if err == nil {
			err = addLabels(labels, &f, byName, 1, number)
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if key := f.Key(); key != "" {
			least, greatest = min(cmp.Or(least, key), key), max(greatest, key)
		}
	}
	r := x.NewReader()
	for i := range x.Packs {
		if greatest == "" || !byName && !x.Packs[i].MayHold(least, greatest) {
			continue
		}
		files, err := r.Catalogue(&x.Packs[i])
		for i := 0; i < len(files) && err == nil; i++ {
			err = addLabels(labels, &files[i], byName, 0, files[i].First)
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// Held returns the number of some files that an index holds, in their present state or an
// earlier one, and the path of one of them.
func Held(ctx context.Context, dir string, files *dataset.Files, e Environment) (count int64, example string, err error) {
	x, err := index.Open(dir, e.Ledger)
	if err != nil {
		return 0, "", err
	}
	defer x.Close()
	store := e.Scratch.NewStore()
	defer store.Close()
	e.Ledger = e.Ledger.Scope()
	defer e.Ledger.Close()
	in, r := &inputs{Files: files}, x.NewReader()
	matches, err := e.match(ctx, store, x, in)
	if err != nil {
		return 0, "", err
	}
	last := int64(repeated)
	for m, err := range matches.Sorted(ctx) {
		if err != nil {
			return 0, "", err
		} else if m.first == last {
			continue
		}
		stored, err := r.File(m.first)
		_, given, failure := in.at(m.input)
		if err = cmp.Or(err, failure); err != nil {
			return 0, "", err
		}
		if isSame(stored, &given) {
			count, example, last = count+1, cmp.Or(example, given.Name), m.first
		}
	}
	return count, example, nil
}
