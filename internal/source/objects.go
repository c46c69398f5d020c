package source

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/fault"
	"github.com/xlcs/xlcs/internal/source/parquet"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/source/unpack"
)

// This file has what differs in recognising and reading a remote object. Those are
// found in walkremote.go.

const (
	// leastTrusted is the size from which the survey trusts the name of an object. A
	// smaller one may be empty, or a Git LFS pointer.
	leastTrusted = 1024
	// remoteInspectors is the number of objects that are asked about at once.
	remoteInspectors = 16
)

// The Version of an object has the digest of its ETag in the place of the inode's time.
func versionOfObject(v remote.Version) Version {
	return Version{Size: v.Size, Modified: v.Modified, Touched: v.Tag}
}

func (v Version) ofObject() remote.Version {
	return remote.Version{Size: v.Size, Modified: v.Modified, Tag: v.Touched}
}

// HasVersion reports whether a later run can tell that the file holds the same.
func (f File) HasVersion() bool {
	return f.Origin == FromFile || f.Origin == FromRemote && (f.Version.Modified != 0 || f.Version.Touched != 0)
}

// Confirm fails if a file or an object is no longer as the survey found it. The error
// does not name it.
func (o *Options) Confirm(ctx context.Context, path string, f File) error {
	switch f.Origin {
	case FromFile:
		return f.Version.Confirm(VersionAt(path))
	case FromRemote:
		return o.withRemote().Remote.Confirm(ctx, path, f.Version.ofObject())
	}
	return nil
}

// withRemote returns options that have a client.
func (o Options) withRemote() Options {
	if o.Remote == nil {
		o.Remote = remote.NewClient(remote.Settings{})
	}
	return o
}

// trustsName reports whether the survey leaves it to the Reader to check the format of an
// object, so that no byte is fetched twice.
func (o *Options) trustsName(path string, f File) bool {
	return f.Origin == FromRemote && (o.Format == rawName || f.Version.Size >= leastTrusted && parseName(path).promisesRecords())
}

// inspectObject is [inspector.inspect] for a remote object.
func (n *inspector) inspectObject(ctx context.Context, i *inspected, name fileName) error {
	o, f := n.survey.options, &i.file
	if !i.mustLook && o.trustsName(i.path, *f) {
		if f.undecided = o.Format != rawName; f.undecided {
			f.Codec = name.codec
		}
		return nil
	}
	object, err := n.openObject(ctx, i)
	if err != nil {
		return err
	}
	defer object.Close()
	watched := &watchedFile{file: object}
	err = n.look(ctx, i, name, watched)
	object.KeepHead()
	return cmp.Or(watched.err, err)
}

func (n *inspector) openObject(ctx context.Context, i *inspected) (*remote.File, error) {
	if n.buffers == nil {
		if err := n.survey.Ledger.Reserve("looking at files", remote.LeastMemory); err != nil {
			return nil, err
		}
		n.buffers = remote.NewBuffers(remote.LeastMemory)
	}
	return n.survey.options.Remote.Open(ctx, i.path, i.file.Version.ofObject(), n.buffers), nil
}

// A watchedFile keeps the first failure to read it. The survey takes what it cannot read
// for damage, which the Reader will meet again; a failure of the network may not come again.
type watchedFile struct {
	file io.ReaderAt
	err  error
}

func (w *watchedFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := w.file.ReadAt(p, offset)
	if w.err == nil && !errors.Is(err, io.EOF) {
		w.err = err
	}
	return n, err
}

// objectHasColumn is [inspector.readsAsColumns] for a remote object.
func (n *inspector) objectHasColumn(ctx context.Context, i *inspected) (bool, error) {
	object, err := n.openObject(ctx, i)
	if err != nil {
		return false, err
	}
	defer object.Close()
	watched := &watchedFile{file: object}
	found := n.survey.options.findsColumn(ctx, i.format, io.NewSectionReader(watched, 0, i.file.Version.Size), n.survey.windows)
	return found, watched.err
}

// openRemote opens an object that the survey has found, with the buffers of the reader.
// Close it before the next.
func (r *Reader) openRemote(ctx context.Context, path string, f File) *remote.File {
	if r.buffers == nil {
		r.buffers = remote.NewBuffers(max(r.options.Remote.ReaderSize(), remote.LeastMemory))
	}
	return r.options.Remote.Open(ctx, path, f.Version.ofObject(), r.buffers)
}

// OpenStored returns the bytes of a file or an object as they lie, from its start.
func (o *Options) OpenStored(ctx context.Context, path string, f File) io.ReadCloser {
	if f.Origin != FromRemote {
		return openStream(ctx, o.Remote, Input{Path: path})
	}
	object := o.Remote.Open(ctx, path, f.Version.ofObject(), remote.NewBuffers(remote.LeastMemory))
	object.Expect(0, f.Version.Size)
	return objectReader{io.NewSectionReader(object, 0, f.Version.Size), object}
}

type objectReader struct {
	io.Reader
	object *remote.File
}

func (r objectReader) Close() error {
	r.object.Close()
	return nil
}

// readObject is [Reader.read] for a remote object.
func (r *Reader) readObject(ctx context.Context, stored *storedFile, f File, from record.Position) error {
	object := r.openRemote(ctx, r.current.path, f)
	defer object.Close()
	stored.file, r.current.object = object, object
	if f.Format == Parquet && f.Codec == unpack.None && !f.IsArchive() {
		// Its end shows that it is Parquet, and its start may be in a column that is not wanted.
		tail := min(max(stored.size/1024, budget.KiB), 64*budget.KiB, stored.size)
		object.Expect(stored.size-tail, tail)
		if _, err := object.ReadAt(make([]byte, min(1, tail)), stored.size-tail); err != nil {
			return err
		}
		stored.isPlain = parquet.HasTail(object, stored.size)
		f.undecided = f.undecided && !stored.isPlain
	} else if from == (record.Position{}) && !f.Format.IsColumnar() && f.container != zipContainer {
		r.current.expectAll(stored.size)
	}
	return r.readStored(ctx, stored, f, from)
}

// expectAll says that the file will be read in order, if it is a remote object.
func (m *reading) expectAll(size int64) {
	if m.object != nil && !m.isExpected {
		m.object.Expect(0, size)
		m.isExpected = true
	}
}

// A columnFile lets the reader of a columnar format say which ranges of an object it will want.
type columnFile struct {
	io.ReaderAt
	object *remote.File
}

// Expect implements [columnar.Prefetcher].
func (c columnFile) Expect(offset, size int64) { c.object.Expect(offset, size) }

// withPrefetch takes the bytes of the current member.
func (m *reading) withPrefetch(file io.ReaderAt) io.ReaderAt {
	if m.object == nil || m.data != nil || m.content.random == nil {
		return file
	}
	return columnFile{file, m.object}
}

// judgeServed returns an error or a remark if a web server may have sent something else
// than the file.
func judgeServed(path string, info remote.Info) (remark, error) {
	name := parseName(path)
	switch {
	case !info.IsPage || slices.Contains([]string{".html", ".htm", ".xhtml"}, name.extension):
	case name.promisesData():
		return remark{}, fault.Format.Errorf("the server sends a web page, and not the data; it may need a login, or another URL for the raw file")
	default:
		return remark{pageTopic, "is a web page, and is compared as it is; if that is not meant, give the URL of the raw file"}, nil
	}
	if info.IsUnframed {
		return remark{unframedTopic, "comes without its length, so a broken connection would pass for its end"}, nil
	}
	return remark{}, nil
}
