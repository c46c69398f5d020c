package rewrite

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/spill"
)

func usagef(format string, arguments ...any) error {
	return &source.UsageError{Reason: fmt.Sprintf(format, arguments...)}
}

// A place is where the output folder really is.
type place struct {
	dir, resolved string
	info          os.FileInfo // nil unless it exists
	lastFolder    string      // the input that was checked last
}

// resolve returns an absolute path without links, also for one that does not exist yet.
func resolve(path string) string {
	if !filepath.IsAbs(path) {
		dir, _ := os.Getwd() // without it, the path cannot be used either
		path = dir + string(filepath.Separator) + path
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	parent, name := filepath.Split(strings.TrimRightFunc(path, func(r rune) bool { return r == '/' || r == filepath.Separator }))
	if parent == "" || name == "" {
		return path
	}
	return filepath.Join(resolve(parent), name)
}

// isWithin reports whether a resolved path is a file or folder, or lies below it. It
// compares files and not names, which a file system may match in any case.
func isWithin(path string, outer os.FileInfo) bool {
	for ; outer != nil; path = filepath.Dir(path) {
		if info, err := os.Stat(path); err == nil && os.SameFile(info, outer) {
			return true
		} else if path == filepath.Dir(path) {
			break
		}
	}
	return false
}

// checkPlace checks the folder against the arguments.
func (f *Folder) checkPlace() (*place, error) {
	p := &place{dir: f.Dir, resolved: resolve(f.Dir)}
	if info, err := os.Stat(f.Dir); err == nil && !info.IsDir() {
		return nil, usagef("the output folder %q is a file", f.Dir)
	} else if err == nil {
		p.info = info
	}
	for _, in := range f.inputs {
		if info, err := os.Stat(in.Path); in.List && in.Reader == nil && (in.Stream != nil || err == nil && !info.Mode().IsRegular()) {
			return nil, usagef("the list %q is a pipe, and is needed twice to write its files again; save it to a file first", in.Path)
		}
	}
	for _, in := range slices.Concat(f.inputs, f.AlsoRead) {
		if in.Reader == nil && in.Stream == nil {
			if err := p.checkApart(in.Path); err != nil {
				return nil, err
			}
		}
	}
	return p, nil
}

func (p *place) checkApart(path string) error {
	info, _ := os.Stat(path) // the survey reports a missing input
	if isWithin(resolve(path), p.info) || info != nil && info.IsDir() && isWithin(p.resolved, info) {
		return usagef("the output folder %q overlaps the input %q; write it elsewhere", p.dir, path)
	}
	return nil
}

// checkInput finds the overlaps that only a list or a link leads to.
func (p *place) checkInput(path string, f source.File) error {
	if folder := path[:f.Folder]; folder != "" && folder != p.lastFolder {
		p.lastFolder = folder
		if err := p.checkApart(folder); err != nil {
			return err
		}
	}
	if p.info == nil || f.Origin != source.FromFile {
		return nil
	}
	return p.checkApart(path)
}

// A claim is a name that a file needs: its target, a folder above that, or its own path,
// by which edits find it.
type claim struct {
	name     [16]byte // a digest
	number   int64
	isFolder bool
}

// checkTargets makes sure that no file would replace another.
func (f *Folder) checkTargets(ctx context.Context, p *place) error {
	store, ledger := f.Scratch.NewStore(), f.Ledger.Scope()
	defer store.Close()
	defer ledger.Close()
	claims, err := spill.NewSorter(store, ledger, min(ledger.Available()/2, 16*budget.MiB), func(a, b claim) int {
		return cmp.Or(bytes.Compare(a.name[:], b.name[:]), cmp.Compare(a.number, b.number))
	})
	if err != nil {
		return err
	}
	var outputs []string
	for _, output := range f.Selection.Outputs {
		outputs = append(outputs, resolve(output))
		if resolve(output) == filepath.Join(p.resolved, ManifestName) {
			return usagef("%q is the manifest of the output folder; choose another name", output)
		}
	}
	all, lastFolder := sha256.New(), ""
	for number := range f.files.Len() {
		in, err := f.input(number)
		add := func(name string, isFolder bool) {
			digest := sha256.Sum256([]byte(name))
			err = cmp.Or(err, claims.Add(claim{[16]byte(digest[:]), number, isFolder}))
		}
		switch first, _, _ := strings.Cut(filepath.ToSlash(in.target), "/"); {
		case err != nil:
			return err
		case in.target == "":
			continue
		case first == unfinishedName || first == ManifestName || !filepath.IsLocal(in.target) || in.target == ".":
			return usagef("cannot write %q again: the name %q cannot be used in an output folder", in.path, in.target)
		case slices.Contains(outputs, filepath.Join(p.resolved, in.target)):
			return usagef("%q would be written to %q, which is another output", in.path, filepath.Join(f.Dir, in.target))
		}
		_, _ = io.WriteString(all, filepath.ToSlash(in.target)+"\x00")
		add(in.target, false)
		add("\x00"+in.path, false)
		for dir := filepath.Dir(in.target); dir != "." && dir != lastFolder; dir = filepath.Dir(dir) {
			add(dir, true)
		}
		if lastFolder = filepath.Dir(in.target); err != nil {
			return err
		}
	}
	var last claim
	for next, err := range claims.Sorted(ctx) {
		if err != nil {
			return err
		} else if next.name == last.name && (!next.isFolder || !last.isFolder) {
			return f.conflict(last, next)
		}
		last = next
	}
	f.targets = hex.EncodeToString(all.Sum(nil))
	return f.checkContents(outputs)
}

func (f *Folder) conflict(a, b claim) error {
	first, err := f.input(a.number)
	second, other := f.input(b.number)
	if err = cmp.Or(err, other); err != nil {
		return err
	}
	if first.path == second.path {
		return usagef("%q is among the inputs twice, and can be written only once", first.path)
	}
	target := first.target
	if a.isFolder {
		target = second.target
	}
	return usagef("%q and %q would both be written to %q; give a folder above them as the input, or rename one", first.path, second.path, filepath.Join(f.Dir, target))
}

// checkContents accepts a folder that is empty but for the other files of this run, or
// that an earlier run has written the same names to. In any other, the user's files could
// be lost, or pass for output.
func (f *Folder) checkContents(outputs []string) error {
	for _, name := range []string{ManifestName, partialName, previousName} {
		if targets := readTargets(filepath.Join(f.Dir, name)); targets == f.targets {
			return nil
		} else if targets != "" {
			return usagef("the output folder %q holds the output for other files; remove it, or choose another", f.Dir)
		}
	}
	dir, err := os.Open(f.Dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer dir.Close()
	for _, path := range f.Selection.Omit {
		outputs = append(outputs, resolve(path))
	}
	names, _ := dir.Readdirnames(len(outputs) + 2) // the error of an empty folder is its end
	for _, name := range names {
		if name != unfinishedName && !slices.Contains(outputs, resolve(filepath.Join(f.Dir, name))) {
			return usagef("the output folder %q is not empty, and has no manifest of an earlier run; choose a new one", f.Dir)
		}
	}
	return nil
}
