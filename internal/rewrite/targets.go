package rewrite

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/spill"
)

func usagef(format string, arguments ...any) error {
	return &source.UsageError{Reason: fmt.Sprintf(format, arguments...)}
}

func overlapError(dir, input string) error {
	return usagef("the output folder %q overlaps the input %q; write it elsewhere", dir, remote.Name(input))
}

// checkArguments checks the folder against the arguments.
func (f *Folder) checkArguments() error {
	for _, in := range f.inputs {
		if info, err := os.Stat(in.Path); in.List && in.Reader == nil && (in.Stream != nil || err == nil && !info.Mode().IsRegular()) {
			return usagef("the list %q is a pipe, and is needed twice to write its files again; save it to a file first", remote.Name(in.Path))
		}
	}
	for _, in := range slices.Concat(f.inputs, f.AlsoRead) {
		if in.Reader == nil && in.Stream == nil {
			if err := f.to.checkApart(in.Path); err != nil {
				return err
			}
		}
	}
	return nil
}

// A claim is a name that a file needs: its target, a folder above that, or its own path,
// by which edits find it.
type claim struct {
	name     [16]byte // a digest
	number   int64
	isFolder bool
}

// checkTargets makes sure that no file would replace another.
func (f *Folder) checkTargets(ctx context.Context) error {
	store, ledger := f.Scratch.NewStore(), f.Ledger.Scope()
	defer store.Close()
	defer ledger.Close()
	claims, err := spill.NewSorter(store, ledger, min(ledger.Available()/2, 16*budget.MiB), func(a, b claim) int {
		return cmp.Or(bytes.Compare(a.name[:], b.name[:]), cmp.Compare(a.number, b.number))
	})
	if err != nil {
		return err
	}
	all, lastFolder := sha256.New(), ""
	for number := range f.files.Len() {
		in, err := f.input(number)
		add := func(name string, isFolder bool) {
			sum := sha256.Sum256([]byte(name))
			err = cmp.Or(err, claims.Add(claim{[16]byte(sum[:]), number, isFolder}))
		}
		switch first, _, _ := strings.Cut(in.target, "/"); {
		case err != nil:
			return err
		case in.target == "":
			continue
		case first == unfinishedName || first == ManifestName || !filepath.IsLocal(in.target) || in.target == "." || path.Clean(in.target) != in.target:
			return usagef("cannot write %q again: the name %q cannot be used in an output folder", in.path, in.target)
		}
		err = f.to.checkTarget(in.target)
		_, _ = io.WriteString(all, in.target+"\x00")
		add(in.target, false)
		add("\x00"+in.path, false)
		for dir := path.Dir(in.target); dir != "." && dir != lastFolder; dir = path.Dir(dir) {
			add(dir, true)
		}
		if lastFolder = path.Dir(in.target); err != nil {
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
	return nil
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
	return usagef("%q and %q would both be written to %q; give a folder above them as the input, or rename one", first.path, second.path, strings.TrimRight(f.Dir, "/")+"/"+target)
}

// checkContents accepts a folder that is empty but for the other files of this run, or
// that an earlier run has written the same names to. In any other, the user's files could
// be lost, or pass for output.
func (f *Folder) checkContents(ctx context.Context) error {
	if isOurs, err := f.checkManifest(ctx); isOurs || err != nil {
		return err
	}
	isEmpty, err := f.to.isEmpty(ctx)
	if err == nil && !isEmpty {
		return usagef("the output folder %q is not empty, and has no manifest of an earlier run; choose a new one", f.Dir)
	}
	return err
}

// checkManifest reports whether a run has written to the folder, and fails if that had other names.
func (f *Folder) checkManifest(ctx context.Context) (isOurs bool, err error) {
	for _, name := range []string{ManifestName, namesName} {
		if targets, err := f.readTargets(ctx, name); err != nil || targets == f.targets {
			return err == nil, err
		} else if targets != "" {
			return false, usagef("the output folder %q holds the output for other files; remove it, or choose another", f.Dir)
		}
	}
	return false, nil
}
