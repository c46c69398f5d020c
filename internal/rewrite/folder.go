// Package rewrite writes the files of some inputs again, with edits, into an output folder.
//
// [Open] lists the files and refuses what cannot be written, so that this is known before
// a long search. [Folder.Add] then takes the search's edits, and [Folder.Write] writes.
//
// No input is changed. Each file is written under another name and renamed when it is
// whole, and the manifest comes last. A later run keeps the files that the manifest, even
// an unfinished one, shows to be what it would write.
//
//	folder.go     the list of files and of their edits
//	targets.go    where files go, and the checks that nothing is written over
//	write.go      the workers and their memory
//	manifest.go   the manifest, and resuming from it
//
// The formats are the subject of [source.Rewriter].
package rewrite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/columnar"
	"github.com/xlcs/xlcs/internal/source/edit"
	"github.com/xlcs/xlcs/internal/source/pack"
	"github.com/xlcs/xlcs/internal/source/unpack"
	"github.com/xlcs/xlcs/spill"
)

// Options say what is written where.
type Options struct {
	Dir       string
	Rules     edit.Rules
	Reading   source.Options
	Selection source.Selection
	// AlsoRead are the other inputs of the run, which Dir may not overlap either.
	AlsoRead []source.Input
	// Held is the memory that the caller may take between Open and Write, and still hold then.
	Held int64

	source.Environment
}

// A Folder is an output folder, and what is to be written to it.
type Folder struct {
	Options
	inputs  []source.Input
	store   *spill.Store
	lists   *budget.Ledger
	created bool // the folder did not exist

	files   *spill.List[file]
	paths   *spill.List[byte]
	targets string // a digest of their names
	size    int64  // of the files
	// What the costliest file takes: the heap for compressing, and as a rule the pool for decoding.
	blockHeap, window int64
	hasPacked         bool

	edits *spill.List[edit.Edit]
	ends  *spill.List[int64] // for each file so far, the number of edits up to its last
	path  string             // of the next file, once an edit has been for it

	counts *spill.List[edit.Counts] // for each file that has been written
}

// A file is an input file.
type file struct {
	source.File
	pathStart, pathEnd int64
}

// Open lists the files of the inputs, and checks that they can be written to the folder.
// It creates the folder, and changes nothing in it.
func Open(ctx context.Context, inputs []source.Input, o Options) (*Folder, error) {
	if err := cmp.Or(o.Reading.Validate(), o.Selection.Validate()); err != nil {
		return nil, err
	}
	o.Threads = max(o.Threads, 1)
	f := &Folder{Options: o, inputs: inputs, store: o.Scratch.NewStore(), lists: o.Ledger.Scope()}
	if err := f.open(ctx); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func (f *Folder) open(ctx context.Context) error {
	var errs [4]error
	memory := min(f.Ledger.Available()/256, budget.MiB)
	f.files, errs[0] = spill.NewList[file](f.store, f.lists, memory)
	f.paths, errs[1] = spill.NewList[byte](f.store, f.lists, memory)
	f.ends, errs[2] = spill.NewList[int64](f.store, f.lists, memory)
	f.edits, errs[3] = spill.NewList[edit.Edit](f.store, f.lists, 4*memory)
	if err := cmp.Or(errs[:]...); err != nil {
		return err
	}
	place, err := f.checkPlace()
	if err != nil {
		return err
	}
	if _, err := source.Survey(ctx, f.inputs, f.Reading, f.Selection, f.Environment, func(path string, one source.File) error {
		return cmp.Or(place.checkInput(path, one), f.enter(path, one))
	}); err != nil {
		return err
	}
	if err := f.checkFiles(ctx); err != nil {
		return err
	}
	if err := f.checkTargets(ctx, place); err != nil {
		return err
	}
	return f.create()
}

func (f *Folder) enter(path string, one source.File) error {
	f.size += one.Version.Size
	f.blockHeap, f.hasPacked = max(f.blockHeap, pack.BlockHeap(one.Codec)), f.hasPacked || one.Codec != unpack.None
	if one.Format.IsColumnar() {
		f.window = columnar.WriterLease
	} else if one.Codec != unpack.None && one.Codec != unpack.Gzip {
		f.window = max(f.window, usualWindow)
	}
	start := f.paths.Len()
	return cmp.Or(f.paths.AppendAll([]byte(path)), f.files.Append(file{one, start, f.paths.Len()}))
}

// An input is a file with its names.
type input struct {
	source.File
	path   string
	target string // in the folder; empty for the manifest of an earlier run, which is not copied
}

func (f *Folder) input(number int64) (input, error) {
	one, err := f.files.At(number)
	if err != nil {
		return input{}, err
	}
	path := make([]byte, one.pathEnd-one.pathStart)
	if err := f.paths.Read(one.pathStart, path); err != nil {
		return input{}, err
	}
	in := input{File: one.File, path: string(path), target: string(path[one.Folder:])}
	if one.Folder == 0 {
		in.target = filepath.Base(in.path)
	}
	if in.target == ManifestName {
		in.target = ""
	}
	return in, nil
}

// Add takes an edit of the file at a path. Edits come in corpus order.
func (f *Folder) Add(path string, e edit.Edit) error {
	for f.path != path {
		if f.path != "" {
			if err := f.ends.Append(f.edits.Len()); err != nil {
				return err
			}
		}
		if f.ends.Len() == f.files.Len() {
			return source.ReadError(path, source.ErrChanged)
		}
		next, err := f.input(f.ends.Len())
		if f.path = next.path; err != nil {
			return err
		}
	}
	return f.edits.Append(e)
}

// create makes the folder, and tries whether files can be made in it.
func (f *Folder) create() error {
	_, err := os.Stat(f.Dir)
	f.created = errors.Is(err, os.ErrNotExist)
	unfinished := filepath.Join(f.Dir, unfinishedName)
	if err := os.MkdirAll(unfinished, 0o777); err != nil {
		return fmt.Errorf("cannot write to %q: %w", f.Dir, err)
	}
	_ = os.Remove(unfinished) // unless it holds the work of another run
	return nil
}

// Close returns the memory and scratch space. It removes a folder that Open has made, if
// nothing was written. It does nothing on a nil Folder.
func (f *Folder) Close() {
	if f == nil {
		return
	}
	f.store.Close()
	if f.lists.Close(); f.created {
		_ = os.Remove(f.Dir)
	}
}
