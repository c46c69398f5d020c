// Package columnar is what the readers of Parquet and Arrow share: choosing
// columns, decompressing them through fixed buffers, looking up dictionaries that
// do not fit in memory, and turning rows into records.
//
// All buffers come from one lease, which starts small. How much a group of rows
// needs shows only while it is read, and a reader must not wait for memory while it
// holds some. So when the lease runs out, the [Reader] gives it back, takes a larger
// one and reads the group again, leaving out what the sink has already received.
package columnar

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/fault"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/unpack"
)

const (
	firstLease   = 1 * budget.MiB
	firstCache   = 1536 * budget.KiB // holds a dictionary of the 1 MiB at which most writers stop
	minimumCache = 16 * budget.KiB
	leaseName    = "the column reader"
)

// errAgain asks for the current group to be read again, with the sizes that the
// Reader has by then.
var errAgain = errors.New("the group must be read again")

// Damaged returns the error for a file that breaks its format's rules.
func Damaged(format string, args ...any) error {
	return fault.Format.Errorf("the file is damaged or cut short (%w); fetch it again", fmt.Errorf(format, args...))
}

// A Column reads the strings of one field, a group of rows at a time.
type Column interface {
	// Name returns the field, for messages.
	Name() string
	// Open goes to the first row of the current group. It must not rely on what
	// was in any buffer.
	Open() error
	// ReadRow writes the strings of the next row to the Reader's Output.
	ReadRow() error
	// Finish checks that the group holds no further row.
	Finish() error
}

// A Reader reads one file.
type Reader struct {
	Output Output
	Size   int64 // of the file

	ctx     context.Context //nolint:containedctx // a Reader lasts for one call
	file    io.ReaderAt
	readErr error // kept, since decompressors disguise it
	steps   uint  // calls of Poll

	pool       *unpack.Pool
	lease      *unpack.Lease
	leaseSize  int64
	generation int   // counts leases
	need       int64 // the size of lease that the last failed request called for
	decoders   []*decoder

	cacheSize  int   // of each Cache
	cacheFixed bool  // a larger one did not fit
	history    int   // how far back a snappy or LZ4 copy can reach
	zstdWindow int64 // the least that a zstd decoder allows

	// Since the lease was taken: the bytes that all streams gave, and the Output's
	// progress in the groups before this one.
	decoded, useful int64
}

// NewReader returns a reader whose first record has the given index. Close it.
func NewReader(ctx context.Context, file io.ReaderAt, size, index int64, fields record.Fields, pool *unpack.Pool, sink record.Sink) *Reader {
	return &Reader{
		Output: Output{sink: sink, several: fields.Several(), record: record.Record{Index: index}},
		Size:   size, ctx: ctx, file: file, pool: pool,
		leaseSize: min(firstLease, pool.Capacity()), cacheSize: firstCache,
		history: usualHistory, zstdWindow: smallestZstdWindow,
	}
}

// Close gives back the reader's memory.
func (r *Reader) Close() {
	for _, d := range r.decoders {
		*d = decoder{} // streams still point to it
	}
	r.decoders = nil
	r.lease.Release()
	r.lease = nil
}

// A Prefetcher is a file that is slow to start a read, and so wants to know of the
// ranges that will be read, in their order.
type Prefetcher interface{ Expect(offset, size int64) }

// Prefetcher returns the file, or nil if it is no such file.
func (r *Reader) Prefetcher() Prefetcher {
	p, _ := r.file.(Prefetcher)
	return p
}

// Holds reports whether n bytes at an offset lie within the file.
func (r *Reader) Holds(offset, n int64) bool {
	return offset >= 0 && n >= 0 && offset <= r.Size && n <= r.Size-offset
}

// ReadAt fills p, or fails.
func (r *Reader) ReadAt(p []byte, offset int64) (int, error) {
	if !r.Holds(offset, int64(len(p))) {
		return 0, Damaged("it points outside itself")
	}
	if r.readErr == nil {
		r.readErr = r.ctx.Err()
	}
	if r.readErr == nil && len(p) > 0 {
		r.readErr = text.Read(r.file, p, offset)
	}
	if r.readErr != nil {
		return 0, r.readErr
	}
	return len(p), nil
}

// Poll now and then returns the context's error. It is for loops that may run long
// without reading from the file.
func (r *Reader) Poll() error {
	if r.steps++; r.steps%4096 != 0 {
		return nil
	}
	return r.ctx.Err()
}

// ReadGroup gives the sink a row group or record batch, which is stored at raw.
func (r *Reader) ReadGroup(raw text.Range, rows int64, columns []Column) error {
	r.Output.beginGroup(raw)
	return r.withLease(func() error { return r.attempt(rows, columns) }, r.Output.repeatGroup)
}

// withLease makes attempts until one does not ask for other sizes. It calls repeat between two.
func (r *Reader) withLease(attempt func() error, repeat func()) error {
	for {
		fresh := r.lease == nil
		if fresh {
			var err error
			if r.lease, err = r.pool.Lease(r.ctx, leaseName, r.leaseSize); err != nil {
				return err
			}
			r.generation++
			r.decoded, r.useful = 0, 0
		}
		r.need = 0
		if err := attempt(); !errors.Is(err, errAgain) {
			r.useful += r.Output.progress
			return err
		}
		repeat()
		r.Close()
		switch capacity := r.pool.Capacity(); {
		case r.need == 0: // another of the sizes has changed
		case r.need <= capacity:
			r.leaseSize = min(capacity, r.need+r.need/8)
		case !fresh: // buffers that only earlier groups needed may be in the way
		case r.cacheSize > minimumCache:
			r.cacheSize, r.cacheFixed = r.cacheSize/2, true
		default:
			return &budget.Error{What: leaseName, Need: r.need + firstLease, Limit: capacity}
		}
	}
}

func (r *Reader) attempt(rows int64, columns []Column) error {
	for _, c := range columns {
		if err := c.Open(); err != nil {
			return r.explain(c, err)
		}
	}
	for row := range rows {
		if err := r.Poll(); err != nil {
			return err
		}
		last := row == rows-1
		for _, c := range columns {
			err := c.ReadRow()
			if err == nil && last {
				err = c.Finish()
			}
			if err != nil {
				return r.explain(c, err)
			}
		}
		if err := r.Output.endRow(last); err != nil {
			return err
		}
	}
	return nil
}

// explain says where a fault in the file lies. Other errors stay as they are.
func (r *Reader) explain(c Column, err error) error {
	switch {
	case r.Output.sinkErr != nil:
		return r.Output.sinkErr
	case r.readErr != nil:
		return r.readErr
	}
	return fmt.Errorf("row %d (from 0), column %q: %w", r.Output.record.Index, c.Name(), err)
}

// shortage turns the lease's refusal into a request for a larger lease.
func (r *Reader) shortage(err error) error {
	if short, ok := errors.AsType[*budget.Error](err); ok {
		r.need = max(short.Need, r.leaseSize+1)
		return errAgain
	}
	return err
}
