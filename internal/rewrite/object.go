package rewrite

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"hash"
	"io"
	"time"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/spill"
)

const (
	usualPart = 8 * budget.MiB
	// abortTime is how long a run that has failed or is interrupted tries to abort an upload.
	abortTime = 10 * time.Second
)

// partSize lets an object be four times as large as its input.
func partSize(input int64) int64 {
	return min(max(usualPart, input/(remote.MostParts/4)), remote.LargestPart)
}

// An object is a new file in a bucket. It keeps in scratch space the bytes that are not yet
// sent, and sends a part as soon as that is settled.
type object struct {
	ctx      context.Context
	bucket   *bucket
	name     string
	partSize int64

	unsent     *spill.File
	sent, size int64
	hash       hash.Hash       // of the bytes that were sent, and of last
	last       *remote.Content // the rest, once all is written
	upload     *remote.Upload  // nil while one request may do
	noteName   string
}

// An uploadNote lets a later run abort an upload. It is written before any part.
type uploadNote struct{ Name, ID string }

func (b *bucket) create(ctx context.Context, name string, from input) (newFile, error) { //nolint:ireturn // each destination has its own
	unsent, err := b.scratch.NewFile()
	return &object{ctx: ctx, bucket: b, name: name, partSize: partSize(from.Version.Size), unsent: unsent, hash: sha256.New()}, err
}

func (o *object) Write(p []byte) (int, error) {
	n, err := o.WriteAt(p, o.size)
	if err != nil {
		return n, err
	}
	return n, o.Settle(o.size)
}

func (o *object) WriteAt(p []byte, offset int64) (int, error) {
	if offset < o.sent {
		return 0, errors.New("internal error: a part that was sent has changed; please report it with the command that you ran")
	}
	o.size = max(o.size, offset+int64(len(p)))
	return o.unsent.WriteAt(p, offset-o.sent)
}

// Settle sends parts of one size, as some servers demand. It leaves at least a byte for the last.
func (o *object) Settle(offset int64) error {
	var taken int64
	for ; o.sent+taken+o.partSize < offset; taken += o.partSize {
		part, err := o.content(taken, o.partSize)
		if err != nil {
			return err
		}
		if err := o.send(part); err != nil {
			return err
		}
	}
	if taken == 0 {
		return nil
	}
	o.sent += taken
	_, err := io.Copy(io.NewOffsetWriter(o.unsent, 0), io.NewSectionReader(o.unsent, taken, o.size-o.sent))
	return err
}

// content takes the next bytes, from an offset in scratch space.
func (o *object) content(offset, size int64) (remote.Content, error) {
	_, sum, err := checksum(o.ctx, io.TeeReader(io.NewSectionReader(o.unsent, offset, size), o.hash))
	return remote.Content{Data: io.NewSectionReader(o.unsent, offset, size), SHA256: sum}, err
}

func (o *object) send(part remote.Content) (err error) {
	if b := o.bucket; o.upload == nil {
		if o.upload, err = b.client.NewUpload(o.ctx, b.at(o.name)); err != nil {
			return err
		}
		note, _ := json.Marshal(uploadNote{o.name, o.upload.ID}) // no field can fail
		o.noteName = partsName + "/" + rand.Text()
		if err := b.note(o.ctx, o.noteName, note); err != nil {
			return err
		}
	}
	return o.upload.Add(o.ctx, part)
}

func (o *object) checksum() (int64, digest, error) {
	if o.last == nil {
		if err := o.Settle(o.size); err != nil {
			return 0, digest{}, err
		}
		last, err := o.content(0, o.size-o.sent)
		if err != nil {
			return 0, digest{}, err
		}
		o.last = &last
	}
	return o.size, digest(o.hash.Sum(nil)), nil
}

func (o *object) commit() error {
	b := o.bucket
	_, sum, err := o.checksum()
	if err != nil {
		return err
	} else if o.upload == nil {
		return b.client.Put(o.ctx, b.at(o.name), *o.last)
	}
	if err := o.send(*o.last); err != nil {
		return err
	}
	if err := o.upload.Complete(o.ctx); err != nil && (!isAbsent(err) || !holds(o.ctx, b, o.name, sum)) {
		return err
	}
	o.upload = nil
	return b.remove(o.ctx, o.noteName)
}

// discard leaves the note for the next run, if it cannot abort the upload.
func (o *object) discard() {
	if o.unsent.Close(); o.upload == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(o.ctx), abortTime)
	defer cancel()
	if b := o.bucket; b.client.Abort(ctx, b.at(o.name), o.upload.ID) == nil {
		_ = b.remove(ctx, o.noteName) // without its upload it does no harm
	}
}
