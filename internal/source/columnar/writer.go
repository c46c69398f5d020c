package columnar

import (
	"cmp"
	"context"
	"io"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source/edit"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/unpack"
)

// A File is a file that is being written.
type File interface {
	io.WriterAt
	// Settle says that the bytes before an offset are written, and will not change.
	Settle(offset int64) error
}

// A Job is a file that is to be written again.
type Job struct {
	In      io.ReaderAt
	Size    int64
	Fields  record.Fields
	Pool    *unpack.Pool
	Action  edit.Action
	Changes *edit.Changes
	// Out is nil if it is only to be checked that the file can be written.
	Out File
	// Spool is empty, and holds bytes that must wait for others.
	Spool *edit.Queue[byte]
	// Notes is empty too, and holds what a footer will say of the parts that are written.
	Notes *edit.Queue[int64]
	Space *edit.Space
}

const (
	writeBuffer = 256 * budget.KiB
	// WriterSize bounds the heap that writing takes beside the pool.
	WriterSize = writeBuffer + 256*budget.KiB
	// WriterLease is a size of pool that is enough for usual files.
	WriterLease = 12 * budget.MiB
)

// A Writer writes a file while it reads another. Sizes often stand before the data that
// they measure, so it can go back to fill them in. A failure to write goes to the Space.
type Writer struct {
	*Reader
	Changes *edit.Changes
	Space   *edit.Space

	out     File
	inStep  bool
	buffer  []byte
	flushed int64
	encoder encoder
}

// NewWriter returns a writer. Close it.
func NewWriter(ctx context.Context, job Job) *Writer {
	w := &Writer{Reader: NewReader(ctx, job.In, job.Size, 0, job.Fields, job.Pool, nil), Changes: job.Changes, Space: job.Space, out: job.Out}
	if job.Out != nil {
		w.buffer = make([]byte, 0, writeBuffer)
	}
	return w
}

// Step writes a part of the file. If the lease runs out, it calls write again with a
// larger one, at the same offset. Only the bytes of a step can be patched, until anything
// else is written.
func (w *Writer) Step(write func() error) error {
	w.settle()
	w.inStep = true
	defer func() { w.inStep = false }()
	start := w.Offset()
	err := w.withLease(func() error {
		w.Rewind(start)
		w.Output.progress = 0
		return write()
	}, func() {})
	return cmp.Or(w.Space.Err, w.readErr, err)
}

// CheckMemory returns a [*budget.Error] if the pool is too small for usual pages in a codec.
func (w *Writer) CheckMemory(codec Codec) error {
	const buffers = 2 * budget.MiB
	need := buffers + budget.HeapCost(encoderHeap[codec])
	if codec == Zstd || codec == Brotli || codec == LZ4Block {
		need += 3 * budget.MiB // for the decoder's window, or for whole blocks
	}
	if need > w.pool.Capacity() {
		return &budget.Error{What: "the column writer", Need: need, Limit: w.pool.Capacity()}
	}
	return nil
}

// Offset returns where the next byte goes.
func (w *Writer) Offset() int64 { return w.flushed + int64(len(w.buffer)) }

// Rewind goes back to an offset. What has been written beyond it must be written over.
func (w *Writer) Rewind(offset int64) {
	w.flushed = min(w.flushed, offset)
	w.buffer = w.buffer[:offset-w.flushed]
}

// Write implements [io.Writer].
func (w *Writer) Write(p []byte) (int, error) {
	w.Put(p...)
	return len(p), w.Space.Err
}

// Put writes some bytes.
func (w *Writer) Put(p ...byte) {
	for len(p) > 0 {
		n := copy(w.room(), p)
		w.buffer, p = w.buffer[:len(w.buffer)+n], p[n:]
	}
}

// room returns the free part of the buffer, which is never empty.
func (w *Writer) room() []byte {
	if len(w.buffer) == cap(w.buffer) {
		w.Flush()
		w.settle()
	}
	return w.buffer[len(w.buffer):cap(w.buffer)]
}

func (w *Writer) settle() {
	if !w.inStep && w.Space.Err == nil {
		w.Space.Err = w.out.Settle(w.flushed)
	}
}

// Flush empties the buffer.
func (w *Writer) Flush() {
	w.writeAt(w.buffer, w.flushed)
	w.flushed, w.buffer = w.Offset(), w.buffer[:0]
}

func (w *Writer) writeAt(p []byte, offset int64) {
	if w.Space.Err == nil {
		_, w.Space.Err = w.out.WriteAt(p, offset)
	}
}

// Patch replaces bytes that have been written.
func (w *Writer) Patch(offset int64, p []byte) {
	if offset >= w.flushed {
		copy(w.buffer[offset-w.flushed:], p)
		return
	}
	w.Flush()
	w.writeAt(p, offset)
}

// Copy writes n bytes from an offset of the input.
func (w *Writer) Copy(offset, n int64) {
	if !w.Holds(offset, n) {
		w.Space.Fail(Damaged("it points outside itself"))
	}
	for n > 0 && w.Space.Err == nil {
		room := w.room()
		read, err := w.ReadAt(room[:min(n, int64(len(room)))], offset)
		w.Space.Fail(err)
		w.buffer, offset, n = w.buffer[:len(w.buffer)+read], offset+int64(read), n-int64(read)
	}
}

// A Value is a string that is about to be read: Head, and then the next Rest bytes of a stream.
type Value struct {
	Head   []byte
	Stream *Stream
	Rest   int64
}

// Len returns the size of the string.
func (v *Value) Len() int64 { return int64(len(v.Head)) + v.Rest }

// Take writes the next n bytes of the string, which are passed over if out is nil.
func (v *Value) Take(out io.Writer, n int64) error {
	if n < 0 || n > v.Len() {
		return edit.ErrMismatch
	}
	head := v.Head[:min(n, int64(len(v.Head)))]
	v.Head, n = v.Head[len(head):], n-int64(len(head))
	if v.Rest -= n; out != nil && len(head) > 0 {
		if _, err := out.Write(head); err != nil {
			return err
		}
	}
	switch {
	case n == 0:
		return nil
	case out == nil:
		return v.Stream.Skip(n)
	}
	return v.Stream.CopyTo(out, n)
}

// WriteCut writes a string without the ranges that the record at the cursor has for a path.
func (w *Writer) WriteCut(out io.Writer, v Value, path *Path) error {
	size := v.Len()
	for r := range w.Changes.Ranges(w.fieldKey(path)) {
		if err := cmp.Or(v.Take(out, r.Start-(size-v.Len())), v.Take(nil, r.Len())); err != nil {
			return err
		}
	}
	return v.Take(out, v.Len())
}

// Removed returns the number of bytes that WriteCut leaves out.
func (w *Writer) Removed(path *Path) int64 { return w.Changes.Removed(w.fieldKey(path)) }

func (w *Writer) fieldKey(path *Path) uint64 {
	o := &w.Output
	if o.path = o.path[:0]; o.several {
		o.path = path.appendTo(o.path)
	}
	return edit.FieldKey(o.path)
}

// CopyTo writes the next n bytes.
func (s *Stream) CopyTo(out io.Writer, n int64) error {
	return s.each(n, func(p []byte) error {
		_, err := out.Write(p)
		return err
	})
}
