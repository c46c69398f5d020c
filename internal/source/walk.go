package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/spill"
)

// A found is a file that the walk has come to.
type found struct {
	path   string
	file   File
	folder *folder // the input that it is in; nil if it is an input itself
	// sideName is the name that makes it a side file: its own, or that of a folder above it.
	sideName string
	// standsIn marks a link to a file in a side folder, as git-annex makes them. It is
	// read only if that folder is left out.
	standsIn bool
	listed   bool // its path comes from a list
}

// A walker turns inputs into files, in corpus order.
type walker struct {
	options   *Options
	indexes   *Indexes
	selection *Selection
	scratch   *spill.Scratch
	ledger    *budget.Ledger
	lasting   *budget.Ledger // for the indexes, which stay open
	lister    *lister
	emit      func(found) error
	client    *remote.Client
	remember  func(url string) (name string, err error)
	// skipsSideFolders is for counting files, where the hundreds of files in .git say nothing.
	skipsSideFolders bool

	inputs, files int64 // so far
	warnings      warnings
	queued        []namedURL
}

func (w *walker) walk(ctx context.Context, inputs []Input) error {
	for i, in := range inputs {
		var err error
		if in.List || in.Reader != nil || in.Stream != nil {
			err = w.flush(ctx)
		}
		switch {
		case err != nil:
		case in.List:
			err = w.list(ctx, in)
		case in.Reader != nil && in.Size < 0:
			err = usagef("the size of %q is negative", in.Path)
		case in.Reader != nil:
			err = w.single(in.Path, File{Origin: FromReader, Argument: int32(i), Version: Version{Size: in.Size}}, false)
		case in.Stream != nil:
			err = w.single(in.Path, File{Origin: FromStream, Argument: int32(i)}, false)
		default:
			err = w.named(ctx, in.Path, false)
		}
		if err != nil {
			return err
		}
	}
	return w.flush(ctx)
}

// single emits a file that is a whole input.
func (w *walker) single(path string, f File, listed bool) error {
	f.Input = w.inputs
	w.inputs++
	w.files++
	return w.emit(found{path: path, file: f, listed: listed})
}

// named emits what a path stands for, through any link.
func (w *walker) named(ctx context.Context, path string, listed bool) error {
	if remote.IsURL(path) {
		return w.queue(ctx, path, listed)
	} else if err := w.flush(ctx); err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err != nil && strings.Contains(path, "://") {
		return ReadError(path, fmt.Errorf("%w, and the URLs that can be read are s3://, https:// and http://", fs.ErrNotExist))
	} else if err != nil {
		return ReadError(path, err)
	}
	switch {
	case listed && !w.wanted(path, path, info.IsDir()):
		return nil
	case info.IsDir() && index.Is(path):
		return w.index(ctx, path)
	case info.IsDir():
		return w.folder(ctx, &folder{path: path})
	case info.Mode().IsRegular() && (info.Size() > 0 || isEmpty(path)):
		return w.single(path, File{Origin: FromFile}, listed)
	}
	return w.single(path, File{Origin: FromPipe}, listed)
}

// isEmpty tells an empty file from one that only claims to be, as in /proc.
func isEmpty(path string) bool {
	d, err := OpenFile(path)
	if err != nil {
		return true // the next attempt reports it
	}
	defer d.Close()
	_, err = d.ReadAt(make([]byte, 1), 0)
	return errors.Is(err, io.EOF)
}

// list emits the paths in a list.
func (w *walker) list(ctx context.Context, in Input) (err error) {
	if in.Reader == nil && in.Stream == nil && remote.IsURL(in.Path) {
		if in.Path, err = w.remember(in.Path); err != nil {
			return err
		}
	}
	stream := openStream(ctx, w.client, in)
	defer stream.Close()
	before, why := w.inputs, "it lists no path"
	for path, err := range listedPaths(stream) {
		if err != nil {
			return ReadError(in.Path, err)
		}
		if err := w.named(ctx, path, true); err != nil {
			return err
		}
		why = "Options.Include or Options.Exclude leaves out all that it lists"
	}
	if err := w.flush(ctx); err != nil {
		return err
	}
	if w.inputs == before {
		return w.yieldsNothing(in.Path, why)
	}
	return nil
}

func (w *walker) yieldsNothing(path, why string) error {
	return w.warnings.addNoFile(path, why, w.selection.EachInputCounts)
}

// A folderWalk is the walk of one input that is a folder.
type folderWalk struct {
	*walker
	input   *folder
	root    string // its path, with a final separator
	targets linkTargets

	filtered, links int64 // the entries that were passed over
}

// A directory is one that a walk has entered.
type directory struct {
	prefix   string // its path, with a final separator
	sideName string
	resolved string // its path without links, if a link led to it
}

// folder emits the files of an input that is a folder.
func (w *walker) folder(ctx context.Context, input *folder) error {
	f := folderWalk{walker: w, input: input, root: input.path, targets: linkTargets{ledger: w.ledger.Scope()}}
	defer f.targets.ledger.Close()
	if !os.IsPathSeparator(f.root[len(f.root)-1]) {
		f.root += string(filepath.Separator)
	}
	before := w.files
	err := f.directory(ctx, directory{prefix: f.root})
	if w.inputs++; err != nil || w.files > before || w.skipsSideFolders {
		return err
	}
	var reasons []string
	if f.filtered > 0 {
		reasons = append(reasons, "Options.Include or Options.Exclude leaves out "+units.Count(f.filtered, "path"))
	}
	if f.links > 0 {
		reasons = append(reasons, fmt.Sprintf("it holds %s that cannot be followed, or that Options.Links does not follow", units.Count(f.links, "link")))
	}
	if reasons == nil {
		reasons = []string{"it is empty"}
	}
	return w.yieldsNothing(input.path, strings.Join(reasons, ", and "))
}

func (f *folderWalk) directory(ctx context.Context, d directory) error {
	isSideEntry := sideEntriesOf(d.prefix)
	return f.lister.each(ctx, d.prefix, func(listed string) (err error) {
		name, isLink := strings.CutSuffix(listed, linkMark)
		name, isDir := strings.CutSuffix(name, "/")
		path, resolved := d.prefix+name, ""
		passes := false
		switch {
		case !f.wanted(path, path[len(f.root):], isDir):
			f.filtered++
		case f.omitted(path, name, isLink), isDir && f.passesIndex(path):
		case isLink:
			if resolved, err = f.follow(path, isDir); resolved == "" {
				f.links++
			}
			passes = resolved != ""
		case d.resolved != "":
			resolved = filepath.Join(d.resolved, name)
			passes = !f.targets.has(resolved)
		default:
			passes = true
		}
		if !passes || err != nil {
			return err
		}
		sideName := d.sideName
		if sideName == "" && isSideEntry(name, isDir) {
			sideName = strings.TrimSuffix(listed, linkMark)
		}
		if isDir && sideName != "" && f.skipsSideFolders {
			return nil
		} else if isDir {
			return f.directory(ctx, directory{path + string(filepath.Separator), sideName, resolved})
		}
		f.files++
		return f.emit(found{
			path: path, file: File{Origin: FromFile, Input: f.inputs, Folder: int32(len(f.root))}, folder: f.input,
			sideName: sideName, standsIn: isLink && f.targets.inSideFolder(resolved),
		})
	})
}

func (w *walker) wanted(path, relative string, isDir bool) bool {
	if matchesAny(w.selection.Exclude, path, relative, isDir) {
		return false
	}
	return isDir || len(w.selection.Include) == 0 || matchesAny(w.selection.Include, path, relative, false)
}

// omitted reports whether a path is the run's own.
func (w *walker) omitted(path, name string, isLink bool) bool {
	is := func(own string) bool { return (isLink || filepath.Base(own) == name) && sameFile(own, path) }
	return w.scratch != nil && is(w.scratch.Dir()) || slices.ContainsFunc(w.selection.Omit, is)
}

func matchesAny(globs []string, whole, relative string, isDir bool) bool {
	whole, relative = filepath.ToSlash(whole), filepath.ToSlash(relative)
	for _, glob := range globs {
		if isDir {
			glob = strings.TrimSuffix(glob, "/")
		}
		if strings.Contains(glob, "/") {
			if doublestar.MatchUnvalidated(glob, whole) || doublestar.MatchUnvalidated(glob, relative) {
				return true
			}
		} else if doublestar.MatchUnvalidated(glob, path.Base(whole)) {
			return true
		}
	}
	return false
}

func sameFile(a, b string) bool {
	var infos [2]fs.FileInfo
	for i, path := range [2]string{a, b} {
		var err error
		if infos[i], err = os.Stat(path); err != nil {
			return false
		}
	}
	return os.SameFile(infos[0], infos[1])
}
