package dataset

import (
	"cmp"
	"context"
	"errors"
	"iter"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/fault"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/unpack"
	"github.com/xlcs/xlcs/internal/store/paged"
)

// A replayer decodes a file again, and pauses between reads, so that it can go on
// from where the last one ended. It is for one goroutine at a time.
//
// It follows the list of records that the first decoding made. That tells it the
// offset of each record, and which ones were dropped, and it fails if they differ.
type replayer struct {
	corpus  *Corpus
	ledger  *budget.Ledger
	windows *unpack.Pool
	reader  *source.Reader
	work    int64 // the bytes that it has unpacked, roughly

	// The reading that is paused; stop is nil if there is none.
	file    outcome
	next    func() ([]byte, bool)
	stop    func()
	cancel  context.CancelFunc
	failure error
	unread  []byte // which ends at offset

	// The state of the sink.
	yield  func([]byte) bool
	wanted int64 // text before this offset is passed over
	offset int64
	list   recordList
}

// A recordList follows the records that the first decoding found in a file.
type recordList struct {
	records   paged.Cursor[storedRecord]
	segments  paged.Cursor[storedSegment]
	count     int64 // of the records in the output
	inRecord  bool
	end       int64 // the offset at which the record in hand, or else the last, ends
	isDropped bool
}

func newRecordList(out *output, from restart) recordList {
	return recordList{
		records: out.records.Cursor(from.record), segments: out.segments.Cursor(from.segment),
		count: out.records.Len(), end: from.offset,
	}
}

// begin looks up the record that a reader has come to.
func (l *recordList) begin() error {
	if l.inRecord {
		return nil
	}
	if l.records.Index() == l.count {
		return errDiffers
	}
	stored, err := l.records.Next()
	l.inRecord, l.isDropped = true, stored.index == dropped
	for i := int64(0); i < stored.segments && err == nil; i++ {
		var s storedSegment
		s, err = l.segments.Next()
		l.end += s.length
	}
	return err
}

var (
	errPaused  = errors.New("no more of the file is wanted")
	errDiffers = fault.Changed.Errorf("it does not hold the records that it held earlier in the run; run again once nothing writes to it")
)

// replayerCost returns what a replayer takes, given the largest window that it needs.
func (c *Corpus) replayerCost(window int64) int64 { return budget.HeapCost(c.readerSize()) + window }

func (c *Corpus) newReplayer(ledger *budget.Ledger) (*replayer, error) {
	own, err := ledger.Split("decoding the inputs again", c.replayerCost(c.largestWindow))
	if err != nil {
		return nil, err
	}
	r := &replayer{corpus: c, ledger: own, windows: unpack.NewPool(own, c.largestWindow)}
	r.reader = source.NewReader(c.options.Options, c.inputs, r.windows, c.options.Scratch)
	r.reader.Indexes = &c.indexes
	return r, own.Reserve("decoding the inputs again", c.readerSize())
}

func (r *replayer) close() {
	r.end()
	r.windows.Close()
	r.reader = nil // or closing the ledger could not collect it
	r.ledger.Close()
}

// end gives up the reading that is paused.
func (r *replayer) end() {
	if r.stop != nil {
		r.stop()
		r.cancel()
		r.stop, r.unread = nil, nil
	}
}

// distance returns how much text lies between the paused reading and an offset, and
// false if the reading cannot get there.
func (r *replayer) distance(file *outcome, offset int64) (int64, bool) {
	distance := offset - (r.offset - int64(len(r.unread)))
	return distance, r.stop != nil && r.file.file == file.file && distance >= 0
}

// read hands use the text of a file from one offset to another, in pieces, each with
// its offset. It leaves out the text of dropped records.
func (r *replayer) read(ctx context.Context, file *outcome, from, to int64, use func(offset int64, p []byte) error) error {
	err := r.seek(file, from)
	if err != nil {
		return err
	}
	// The reading outlives this call, and so has a context of its own.
	defer context.AfterFunc(ctx, r.cancel)()
	for r.wanted = from; err == nil; {
		start := r.offset - int64(len(r.unread))
		if first, end := max(start, from), min(r.offset, to); first < end {
			err = use(first, r.unread[first-start:end-start])
		}
		if r.offset >= to {
			r.unread = r.unread[max(0, to-start):]
			break
		}
		var more bool
		if r.unread, more = r.next(); !more {
			err = cmp.Or(err, r.failure)
			break
		}
	}
	if err != nil || ctx.Err() != nil || r.offset == file.offsets.End && len(r.unread) == 0 {
		r.end()
	}
	return cmp.Or(context.Cause(ctx), err)
}

// seek starts a new reading, unless the paused one gets to an offset sooner.
func (r *replayer) seek(file *outcome, offset int64) error {
	distance, reaches := r.distance(file, offset)
	if reaches && distance <= restartSpacing {
		return nil
	}
	c := r.corpus
	out := c.outputs[file.output]
	from, _, err := out.restartBefore(file, offset)
	if err != nil || reaches && !from.isSooner(offset, distance) {
		return err
	}
	path, f, err := c.describe(file.file)
	if err != nil {
		return err
	}
	r.end()
	ctx, cancel := context.WithCancel(context.Background())
	r.file, r.cancel, r.work = *file, cancel, r.work+from.Skip
	r.offset, r.list = from.offset, newRecordList(out, from)
	r.next, r.stop = iter.Pull(func(yield func([]byte) bool) {
		r.yield = yield
		if r.failure = r.reader.Read(ctx, path, f.File, from.Position, r); r.failure == nil && r.offset != r.file.offsets.End {
			r.failure = source.ReadError(path, errDiffers)
		}
	})
	return nil
}

// Text implements [record.Sink].
func (r *replayer) Text(p []byte) error {
	r.work += int64(len(p))
	if err := r.list.begin(); err != nil || r.list.isDropped {
		return err
	}
	if r.offset += int64(len(p)); r.offset > r.list.end {
		return errDiffers
	}
	if r.offset <= r.wanted {
		return nil
	}
	r.corpus.fold(p)
	if !r.yield(p) {
		return errPaused
	}
	return nil
}

// End implements [record.Sink].
func (r *replayer) End(*record.Record) error { return r.endRecord(false) }

// Drop implements [record.Sink].
func (r *replayer) Drop() error { return r.endRecord(true) }

func (r *replayer) endRecord(isDropped bool) error {
	if err := r.list.begin(); err != nil {
		return err
	}
	if isDropped != r.list.isDropped || !isDropped && r.offset != r.list.end {
		return errDiffers
	}
	r.offset, r.list.inRecord = r.list.end, false
	return nil
}

// The list of records has all that these would tell.

func (*replayer) Begin(source.Member) error   { return nil }
func (*replayer) Finish(source.Summary) error { return nil }
func (*replayer) Mask(int) error              { return nil }
func (*replayer) Field([]byte) error          { return nil }
