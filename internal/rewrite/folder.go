// Package rewrite writes the files of some inputs again, with edits, into an output folder.
//
// [Open] lists the files and refuses what cannot be written, so that this is known before
// a long search. [Folder.Add] then takes the search's edits, and [Folder.Write] writes.
//
// No input is changed. Each file appears only when it is whole, and the manifest comes
// last. A later run keeps the files that the manifest, or a receipt of an unfinished run,
// shows to be what it would write.
//
//	folder.go        the list of files and of their edits
//	targets.go       where files go, and the checks that nothing is written over
//	team.go          the workers and their memory
//	write.go         writing or keeping each file
//	tasks.go         writing by the tasks of a cluster
//	manifest.go      the manifest and the receipts
//	destination.go   what the rest needs of directory.go or bucket.go
//	object.go        the upload of one file to a bucket
//
// The formats are the subject of [source.Rewriter].
package rewrite

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/columnar"
	"github.com/xlcs/xlcs/internal/source/edit"
	"github.com/xlcs/xlcs/internal/source/pack"
	"github.com/xlcs/xlcs/internal/source/remote"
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
	// Unless it is 0, the caller also still holds the client that reads AlsoRead.
	Held int64

	source.Environment
}

// A Folder is an output folder, and what is to be written to it.
type Folder struct {
	Options
	inputs []source.Input
	store  *spill.Store
	lists  *budget.Ledger
	to     destination
	run    string // tells its receipts from those of other runs

	files   *spill.List[file]
	paths   *spill.List[byte]
	targets string // a digest of their names
	size    int64  // of the files
	// What the costliest file takes: the heap for compressing, and as a rule the pool for decoding.
	blockHeap, window int64
	clientIsHeld      bool // Held includes it
	hasPacked         bool

	edits *spill.List[edit.Edit]
	ends  *spill.List[int64] // for each file so far, the number of edits up to its last
	path  string             // of the next file, once an edit has been for it

	// For each file, what the manifest of an earlier run said, and what this one will say.
	previous, results *spill.List[result]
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
	f := &Folder{Options: o, inputs: inputs, run: rand.Text(), store: o.Scratch.NewStore(), lists: o.Ledger.Scope()}
	if o.Held > 0 && slices.ContainsFunc(o.AlsoRead, func(in source.Input) bool { return remote.IsURL(in.Path) }) {
		f.clientIsHeld, f.Held = true, o.Held+budget.HeapCost(remote.ClientHeap)
	}
	if err := f.open(ctx); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func (f *Folder) makeLists() error {
	var errs [7]error
	memory := min(f.Ledger.Available()/256, budget.MiB)
	f.files, errs[0] = spill.NewList[file](f.store, f.lists, memory)
	f.paths, errs[1] = spill.NewList[byte](f.store, f.lists, memory)
	f.ends, errs[2] = spill.NewList[int64](f.store, f.lists, memory)
	f.edits, errs[3] = spill.NewList[edit.Edit](f.store, f.lists, 4*memory)
	f.previous, errs[4] = spill.NewList[result](f.store, f.lists, memory/2)
	f.results, errs[5] = spill.NewList[result](f.store, f.lists, memory/2)
	errs[6] = f.locate()
	return cmp.Or(errs[:]...)
}

func (f *Folder) open(ctx context.Context) error {
	if err := f.makeLists(); err != nil {
		return err
	}
	defer f.Reading.Remote.CloseIdle() // for the time of the search
	if err := f.checkArguments(); err != nil {
		return err
	}
	if err := f.survey(ctx); err != nil {
		return err
	}
	if err := f.checkFiles(ctx); err != nil {
		return err
	}
	if err := f.checkTargets(ctx); err != nil {
		return err
	}
	if err := f.checkContents(ctx); err != nil {
		return f.failure(err)
	}
	return f.failure(f.to.prepare(ctx))
}

// survey lists the files. Of what that takes for remote inputs, only the list of their URLs
// is held during the search; the team takes the rest again.
func (f *Folder) survey(ctx context.Context) error {
	e, before := f.Environment, f.Ledger.Available()
	e.Ledger = f.Ledger.Scope()
	_, err := source.Survey(ctx, f.inputs, f.Reading, f.Selection, e, func(path string, one source.File) error {
		return cmp.Or(f.to.checkInput(path, one), f.enter(path, one))
	})
	urls := before - f.Ledger.Available() - budget.HeapCost(remote.ClientHeap)
	if e.Ledger.Close(); err == nil && urls > 0 {
		_, err = f.lists.Split("the list of URLs", urls)
	}
	return err
}

// locate chooses the destination. It must then be prepared or attached.
func (f *Folder) locate() (err error) {
	if f.Reading.Remote == nil {
		f.Reading.Remote = remote.NewClient(remote.Settings{})
	}
	var to destination
	switch {
	case remote.IsS3(f.Dir):
		to, err = newBucket(&f.Options)
	case remote.HasAnyScheme(f.Dir):
		err = usagef("cannot write to %q: give a local folder, or s3://BUCKET/PREFIX", remote.Name(f.Dir))
	default:
		to, err = newDirectory(f.Dir, f.Selection)
	}
	if err == nil {
		f.to = to
	}
	return err
}

// failure adds the name of the folder to an error, which may be nil.
func (f *Folder) failure(err error) error {
	if _, isUsage := errors.AsType[*source.UsageError](err); isUsage || err == nil {
		return err
	}
	return fmt.Errorf("cannot write to %q: %w", f.Dir, err)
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
	in := input{File: one.File, path: string(path), target: filepath.ToSlash(string(path[one.Folder:]))}
	if one.Folder == 0 {
		in.target = baseName(in.path)
	}
	if in.target == ManifestName {
		in.target = ""
	}
	return in, nil
}

// baseName leaves out the query of a URL, and undoes its escapes.
func baseName(path string) string {
	name := filepath.Base(remote.WithoutQuery(path))
	if plain, err := url.PathUnescape(name); err == nil && remote.IsURL(path) && !remote.IsS3(path) && !strings.ContainsAny(plain, "/\\\x00") {
		return plain
	}
	return name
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

// Close returns the memory and scratch space. It removes a folder that Open has made, if
// nothing was written. It does nothing on a nil Folder.
func (f *Folder) Close() {
	if f == nil {
		return
	}
	f.store.Close()
	if f.lists.Close(); f.to != nil {
		f.to.close()
		f.Reading.Remote.CloseIdle()
	}
}
