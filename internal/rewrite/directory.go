package rewrite

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"

	"github.com/xlcs/xlcs/internal/base/durable"
	"github.com/xlcs/xlcs/internal/source"
)

// A directory is a destination in the file system. A file is written under partsName, and
// then renamed.
type directory struct {
	path, resolved string
	info           os.FileInfo // nil unless it existed before the run
	outputs        []string    // the other files of the run, resolved
	omitted        []string    // further paths of the run, such as its work folder
	lastFolder     string      // the input that was checked last

	created bool
	root    *os.Root
	lock    *flock.Flock
}

const lockName = unfinishedName + "/lock"

func newDirectory(path string, selection source.Selection) (*directory, error) {
	d := &directory{path: path, resolved: resolve(path), omitted: selection.Omit}
	if info, err := os.Stat(path); err == nil && !info.IsDir() {
		return nil, usagef("the output folder %q is a file", path)
	} else if err == nil {
		d.info = info
	}
	for _, output := range selection.Outputs {
		d.outputs = append(d.outputs, resolve(output))
	}
	return d, d.checkTarget(ManifestName)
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

func (d *directory) checkApart(path string) error {
	info, err := os.Stat(path)
	if err != nil { // it is remote, or the survey will report it
		return nil //nolint:nilerr // as above
	}
	if isWithin(resolve(path), d.info) || info.IsDir() && isWithin(d.resolved, info) {
		return overlapError(d.path, path)
	}
	return nil
}

// checkInput finds the overlaps that only a list or a link leads to.
func (d *directory) checkInput(path string, f source.File) error {
	if folder := path[:f.Folder]; folder != "" && folder != d.lastFolder {
		d.lastFolder = folder
		if err := d.checkApart(folder); err != nil {
			return err
		}
	}
	if d.info == nil || f.Origin != source.FromFile {
		return nil
	}
	return d.checkApart(path)
}

func (d *directory) checkTarget(name string) error {
	if slices.Contains(d.outputs, filepath.Join(d.resolved, name)) {
		return usagef("%q is a file of the output folder, and also another output; choose another name for that", filepath.Join(d.path, name))
	}
	return nil
}

func (d *directory) isEmpty(context.Context) (bool, error) {
	dir, err := os.Open(d.path)
	if errors.Is(err, os.ErrNotExist) {
		return true, nil
	} else if err != nil {
		return false, err
	}
	defer dir.Close()
	own := slices.Clone(d.outputs)
	for _, path := range d.omitted {
		own = append(own, resolve(path))
	}
	names, err := dir.Readdirnames(len(own) + 2)
	if errors.Is(err, io.EOF) {
		return true, nil
	}
	return !slices.ContainsFunc(names, func(name string) bool {
		return name != unfinishedName && !slices.Contains(own, resolve(filepath.Join(d.path, name)))
	}), err
}

func (d *directory) prepare(context.Context) error {
	unfinished := filepath.Join(d.path, unfinishedName)
	if err := os.MkdirAll(unfinished, 0o777); err != nil {
		return err
	}
	_ = os.Remove(unfinished) // unless it holds the work of another run
	d.created = d.info == nil
	return d.attach()
}

func (d *directory) attach() (err error) {
	d.root, err = os.OpenRoot(d.path)
	return err
}

func (*directory) cost() (heap, disk int64) { return 0, 0 }

func (d *directory) begin(context.Context) error {
	if err := d.root.MkdirAll(unfinishedName, 0o777); err != nil {
		return err
	}
	// On a file system without locks, the run goes on without one.
	d.lock = flock.New(filepath.Join(d.path, lockName))
	if locked, err := d.lock.TryLock(); !locked && err == nil {
		return errors.New("another run is writing to it")
	}
	return cmp.Or(d.root.RemoveAll(partsName), d.root.Mkdir(partsName, 0o777))
}

func (d *directory) open(_ context.Context, name string) (io.ReadCloser, error) {
	if d.root == nil {
		return os.Open(filepath.Join(d.path, name))
	}
	return d.root.Open(name)
}

func (d *directory) create(ctx context.Context, name string, from input) (_ newFile, err error) { //nolint:ireturn // each destination has its own
	mode := os.FileMode(0o666)
	if info, err := os.Stat(from.path); err == nil && from.Origin == source.FromFile {
		mode = info.Mode().Perm() | 0o600 // a private file stays so
	}
	f := &localFile{ctx: ctx, root: d.root, name: name, part: partsName + "/" + rand.Text()}
	f.File, err = d.root.OpenFile(f.part, os.O_RDWR|os.O_CREATE|os.O_EXCL, mode)
	return f, err
}

func (d *directory) note(_ context.Context, name string, data []byte) error {
	return d.root.WriteFile(name, data, 0o666)
}

func (d *directory) move(_ context.Context, from, to string) error { return d.root.Rename(from, to) }

func (d *directory) remove(_ context.Context, name string) error {
	if err := d.root.Remove(name); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return nil
}

func (d *directory) sync(folder string) error {
	for ; ; folder = path.Dir(folder) {
		// A folder is not made if all its files are left out.
		if err := durable.SyncDir(filepath.Join(d.path, folder)); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		} else if folder == "." {
			return nil
		}
	}
}

func (d *directory) end(context.Context) error {
	_ = d.lock.Close() // or Windows would not remove it
	return cmp.Or(d.root.RemoveAll(unfinishedName), d.sync("."))
}

// close removes a folder that the run has made, if nothing was written.
func (d *directory) close() {
	if d.lock != nil {
		_ = d.lock.Close()
	}
	if d.root == nil {
		return
	}
	if _ = d.root.Close(); d.created {
		_ = os.Remove(d.path)
	}
}

type localFile struct {
	*os.File
	ctx        context.Context
	root       *os.Root
	name, part string
}

func (*localFile) Settle(int64) error { return nil }

func (f *localFile) checksum() (int64, digest, error) {
	return checksum(f.ctx, io.NewSectionReader(f.File, 0, 1<<62))
}

func (f *localFile) commit() error {
	if err := cmp.Or(f.Sync(), f.Close(), f.root.MkdirAll(path.Dir(f.name), 0o777)); err != nil {
		return err
	}
	return f.root.Rename(f.part, f.name)
}

func (f *localFile) discard() { _, _ = f.Close(), f.root.Remove(f.part) }
