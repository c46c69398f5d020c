package source

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/store/index"
)

// A namedURL is an input that a server is yet to be asked about.
type namedURL struct {
	name   string
	listed bool
	info   remote.Info
	err    error
}

// remember returns the name of a URL. The first one puts the client in use.
func (s *survey) remember(url string) (string, error) {
	client := s.options.Remote
	if client.Use(url); s.clientSize == 0 {
		s.clientSize = client.Size()
		if err := client.Reserve(s.lasting, s.Threads); err != nil {
			return "", err
		}
	}
	name, size := client.Remember(url)
	size, s.clientSize = size+client.Size()-s.clientSize, client.Size()
	return name, s.lasting.Reserve("the list of URLs", size)
}

// queue notes a URL. Consecutive ones are asked about together.
func (w *walker) queue(ctx context.Context, url string, listed bool) error {
	// Any URL of S3 may prove to be a prefix, which Options.Include does not apply to.
	if path := remote.WithoutQuery(remote.Name(url)); listed && !w.wanted(path, path, remote.IsS3(url)) {
		return nil
	}
	name, err := w.remember(url)
	if w.queued = append(w.queued, namedURL{name: name, listed: listed}); err != nil || len(w.queued) < remoteInspectors {
		return err
	}
	return w.flush(ctx)
}

// flush emits what the queued URLs stand for.
func (w *walker) flush(ctx context.Context) error {
	queued := w.queued
	if len(queued) == 0 {
		return nil
	}
	w.queued = w.queued[:0]
	err := parallel.For(ctx, w.client.Requests(), len(queued), func(ctx context.Context, _, i int) error {
		u := &queued[i]
		if l, err := remote.ParseS3(u.name); err == nil && (l.Key == "" || strings.HasSuffix(l.Key, "/")) {
			u.err = fs.ErrNotExist
		} else {
			u.info, u.err = w.client.Stat(ctx, u.name)
		}
		return nil
	})
	for i := 0; i < len(queued) && err == nil; i++ {
		err = w.namedURL(ctx, &queued[i])
	}
	return err
}

// namedURL emits an object, or else the objects below the prefix of that name.
func (w *walker) namedURL(ctx context.Context, u *namedURL) error {
	// Some servers show a folder as an empty object, and a policy may allow only what is below it.
	isDenied := errors.Is(u.err, fs.ErrPermission)
	if remote.IsS3(u.name) && (errors.Is(u.err, fs.ErrNotExist) || isDenied || u.err == nil && u.info.Size == 0) {
		keys, err := w.prefix(ctx, &folder{path: u.name})
		if keys > 0 || u.err != nil && !isDenied {
			return err
		} else if u.err == nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) {
			return err
		}
	}
	if path := remote.WithoutQuery(u.name); u.listed && !w.wanted(path, path, false) {
		return nil
	} else if u.err != nil {
		return ReadError(u.name, u.err)
	}
	note, err := judgeServed(u.name, u.info)
	if w.warnings.add(u.name, note); err != nil {
		return ReadError(u.name, err)
	}
	if !u.info.HasRanges {
		return w.single(u.name, File{Origin: FromPipe}, u.listed)
	}
	return w.single(u.name, File{Origin: FromRemote, Version: versionOfObject(u.info.Version)}, u.listed)
}

// errNoObjects is a missing file, as far as a caller can tell.
var errNoObjects = fmt.Errorf("no object has that key, and none is below it: %w", fs.ErrNotExist)

var errRemoteIndex = errors.New("it is an index, which must be a local folder; download it, or leave it out")

// prefix is [walker.folder] for the objects below a prefix. It returns the number of keys
// that it has seen. If that is 0, it has emitted and counted nothing.
func (w *walker) prefix(ctx context.Context, input *folder) (keys int64, err error) {
	root := strings.TrimSuffix(input.path, "/") + "/"
	l, err := remote.ParseS3(root)
	if err != nil {
		return 0, ReadError(input.path, err)
	}
	before, filtered := w.files, int64(0)
	err = w.lister.eachObject(ctx, w.client, input.path, l, func(e remote.Entry) error {
		keys++
		below := e.Key[len(l.Key):]
		if e.Size == 0 && (below == "" || strings.HasSuffix(below, "/") || strings.HasSuffix(below, "_$folder$")) {
			return nil // it stands for a folder
		}
		isWanted, sideName := w.judgeKey(root, below)
		if !isWanted {
			filtered++
		}
		if !isWanted || w.skipsSideFolders && strings.HasSuffix(sideName, "/") {
			return nil
		}
		if dir, name := path.Split(below); index.IsShownBy(name) {
			return ReadError(root+dir, errRemoteIndex)
		}
		w.files++
		f := File{Origin: FromRemote, Version: versionOfObject(e.Version), Input: w.inputs, Folder: int32(len(root))}
		return w.emit(found{path: root + below, file: f, folder: input, sideName: sideName})
	})
	if err == nil && keys == 0 && l.Key != "" {
		err = ReadError(input.path, errNoObjects)
	}
	if err != nil {
		return keys, err
	}
	if w.inputs++; w.files > before || w.skipsSideFolders {
		return keys, nil
	} else if filtered > 0 {
		return keys, w.yieldsNothing(input.path, "Options.Include or Options.Exclude leaves out "+units.Count(filtered, "path"))
	}
	return keys, w.yieldsNothing(input.path, "it is empty")
}

// judgeKey applies the filters and the rules for side files to each folder on the way to
// an object, and then to the object.
func (w *walker) judgeKey(root, below string) (isWanted bool, sideName string) {
	for start := 0; ; {
		name, _, isDir := strings.Cut(below[start:], "/")
		relative := below[:start+len(name)]
		if !w.wanted(root+relative, relative, isDir) {
			return false, ""
		}
		if sideName == "" && isDir && isSideFolder(name) {
			sideName = name + "/"
		} else if sideName == "" && !isDir && isSideFile(name) {
			sideName = name
		}
		if start += len(name) + 1; !isDir {
			return true, sideName
		}
	}
}

// eachObject visits the objects below a prefix in the order of their keys. AWS lists them
// so, but some servers go folder by folder. So as many as fit are held back and sorted.
func (l *lister) eachObject(ctx context.Context, client *remote.Client, input string, prefix remote.Location, visit func(remote.Entry) error) error {
	if err := l.reserve(); err != nil {
		return err
	}
	cost := func(e remote.Entry) int64 { return int64(len(e.Key)) + 2*nameOverhead }
	var held []remote.Entry
	var size int64
	var last *string
	visitDownTo := func(most int64) error {
		slices.SortFunc(held, func(a, b remote.Entry) int { return strings.Compare(a.Key, b.Key) })
		n := 0
		for ; size > most; n++ {
			e := held[n]
			if last != nil && e.Key == *last {
				return ReadError(input, fmt.Errorf("the server lists the key %q twice", e.Key))
			} else if last != nil && e.Key < *last {
				return ReadError(input, errors.New("the server lists the keys out of order, and they are too many to sort; raise Options.Memory"))
			}
			if err := visit(e); err != nil {
				return err
			}
			last, size = &e.Key, size-cost(e)
		}
		held = slices.Delete(held, 0, n)
		return nil
	}
	for e, err := range client.List(ctx, prefix) {
		if err != nil {
			return ReadError(input, err)
		}
		if held, size = append(held, e), size+cost(e); size > l.memory {
			if err := visitDownTo(l.memory / 2); err != nil {
				return err
			}
		}
	}
	return visitDownTo(0)
}
