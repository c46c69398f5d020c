package rewrite

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/spill"
)

// A bucket is a destination in S3: the objects below a prefix. S3 itself makes an object
// appear whole. PartsName holds a note of each multipart upload that is under way.
type bucket struct {
	client  *remote.Client
	prefix  remote.Location // whose key is empty, or ends with a slash
	scratch *spill.Scratch
	threads int
	largest int64 // of the inputs
}

func newBucket(o *Options) (*bucket, error) {
	prefix, err := remote.ParseS3(o.Dir)
	if err != nil {
		return nil, usagef("cannot write to %q: %v", remote.Name(o.Dir), err)
	}
	// Some servers would take such a prefix for another.
	if key := strings.TrimSuffix(prefix.Key, "/"); prefix.Key != "" && (!fs.ValidPath(key) || key == ".") {
		return nil, usagef("cannot write to %q: its prefix must be UTF-8, and have no empty part and no . or ..", o.Dir)
	}
	prefix.Key = asPrefix(prefix.Key)
	b := &bucket{client: o.Reading.Remote, prefix: prefix, scratch: o.Scratch, threads: o.Threads}
	return b, b.checkTarget(partsName + "/" + rand.Text())
}

func asPrefix(key string) string {
	if key == "" {
		return ""
	}
	return strings.TrimSuffix(key, "/") + "/"
}

func (b *bucket) at(name string) remote.Location {
	return remote.Location{Bucket: b.prefix.Bucket, Key: b.prefix.Key + name}
}

// checkApart also knows an object by its address on the web, in either style.
func (b *bucket) checkApart(path string) error {
	l, err := remote.ParseS3(path)
	if u, urlErr := url.Parse(path); err != nil && urlErr == nil && remote.IsURL(path) {
		if l.Bucket, l.Key = b.prefix.Bucket, strings.TrimPrefix(u.Path, "/"); !strings.HasPrefix(u.Host, l.Bucket+".") {
			l.Bucket, l.Key, _ = strings.Cut(l.Key, "/")
		}
	}
	if key := asPrefix(l.Key); l.Bucket == b.prefix.Bucket && (strings.HasPrefix(key, b.prefix.Key) || strings.HasPrefix(b.prefix.Key, key)) {
		return overlapError(b.prefix.String(), path)
	}
	return nil
}

func (b *bucket) checkInput(path string, f source.File) error {
	b.largest = max(b.largest, f.Version.Size)
	return cmp.Or(b.checkApart(path[:f.Folder]), b.checkApart(path))
}

func (b *bucket) checkTarget(name string) error {
	if l := b.at(name); !utf8.ValidString(l.Key) || len(l.Key) > remote.LongestKey {
		return usagef("cannot write %q: a key in S3 must be UTF-8, of at most %d bytes", l, remote.LongestKey)
	}
	return nil
}

func (b *bucket) isEmpty(ctx context.Context) (bool, error) {
	for e, err := range b.client.List(ctx, b.prefix) {
		isFolder := e.Size == 0 && strings.HasSuffix(e.Key, "/")
		if err != nil || !isFolder && !strings.HasPrefix(e.Key, b.at(unfinishedName+"/").Key) {
			return false, err
		}
	}
	return true, nil
}

func (b *bucket) prepare(ctx context.Context) error {
	_, disk := b.cost()
	if err := b.scratch.Check(disk); err != nil {
		return err
	}
	name := unfinishedName + "/" + rand.Text()
	if err := b.note(ctx, name, []byte{'\n'}); err != nil {
		return err
	}
	return b.remove(ctx, name)
}

func (*bucket) attach() error { return nil }

// cost allows for a connection, and for the list of parts.
func (b *bucket) cost() (heap, disk int64) {
	const perPart = 256
	part := partSize(b.largest)
	return 128*budget.KiB + b.largest/part*perPart, part + 2*budget.MiB
}

// begin aborts the uploads that have a note, and so no one else's.
func (b *bucket) begin(ctx context.Context) error {
	return b.each(ctx, partsName, func(ctx context.Context, name string) error {
		text, _ := b.open(ctx, name) // any error comes with reading
		defer text.Close()
		var note uploadNote
		err := json.NewDecoder(io.LimitReader(text, longestLine)).Decode(&note)
		if err == nil {
			err = b.client.Abort(ctx, b.at(note.Name), note.ID)
		}
		if err != nil && !isAbsent(err) {
			return fmt.Errorf("cannot abort the unfinished upload that %q names: %w; abort it yourself, and delete that object", b.at(name), err)
		}
		return b.remove(ctx, name)
	})
}

// each visits the objects below a name, several at once.
func (b *bucket) each(ctx context.Context, folder string, visit func(ctx context.Context, name string) error) error {
	workers := min(2*b.threads, 32)
	return parallel.Pipeline[string]{
		Workers: workers,
		Window:  2 * workers,
		Produce: func(ctx context.Context, submit func(*string) error) error {
			for e, err := range b.client.List(ctx, b.at(folder+"/")) {
				if err == nil && !strings.HasSuffix(e.Key, "/") {
					err = submit(new(e.Key[len(b.prefix.Key):]))
				}
				if err != nil {
					return err
				}
			}
			return nil
		},
		Work:    func(ctx context.Context, _ int, name *string) error { return visit(ctx, *name) },
		Consume: func(*string) error { return nil },
	}.Run(ctx)
}

// A download is an object that is being read.
type download struct {
	*io.PipeReader
	cancel context.CancelFunc
}

func (d download) Close() error {
	d.cancel()
	return d.PipeReader.Close()
}

func (b *bucket) open(ctx context.Context, name string) (io.ReadCloser, error) {
	ctx, cancel := context.WithCancel(ctx)
	r, w := io.Pipe()
	parallel.Go(func() error { return b.client.Stream(ctx, b.at(name).String(), w) }, func(err error) { w.CloseWithError(err) })
	return download{r, cancel}, nil
}

func (b *bucket) note(ctx context.Context, name string, data []byte) error {
	return b.client.Put(ctx, b.at(name), remote.ContentOf(data))
}

func (b *bucket) move(ctx context.Context, from, to string) error {
	if err := writeWhole(ctx, b, to, func(w io.Writer) error { return b.client.Stream(ctx, b.at(from).String(), w) }); err != nil {
		return err
	}
	return b.remove(ctx, from)
}

func (b *bucket) remove(ctx context.Context, name string) error {
	return b.client.Delete(ctx, b.at(name))
}

func (*bucket) sync(string) error { return nil }

// end first aborts what a killed task may have left.
func (b *bucket) end(ctx context.Context) error {
	if err := b.begin(ctx); err != nil {
		return err
	}
	return b.each(ctx, unfinishedName, b.remove)
}

func (*bucket) close() {}
