package screen

import (
	"errors"

	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/charset"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/source/parse"
	"github.com/xlcs/xlcs/internal/source/record"
)

var errLongDuplicate = errors.New("a long record has its field twice, and only the last counts; Options.SkipBadRecords reads such a record before it is searched")

// A filler is the sink that normalizes one file of the corpus into blocks.
type filler struct {
	*pass
	task *fileTask
	// exchange has a block scanned, and returns one that is free. That may be the same.
	exchange func(*block) (*block, error)
	// positionAfter is nil if the file cannot be read from the middle.
	positionAfter func(*record.Record) record.Position

	block  *block
	member source.Member
	stream normalize.Stream
	now    place // has no position
	resume place

	// The record in hand.
	start     place
	first     int // its first segment in the block
	open      *openRecord
	field     []byte
	inRecord  int64
	inSegment bool // the block's last segment goes on
}

// Begin implements [source.Sink].
func (f *filler) Begin(m source.Member) error {
	f.member, f.stream, f.start = m, normalize.NewStream(f.mode), f.now
	return dataset.CheckStrands(&f.Corpus.Options, dataset.MemberPath(f.task.path, m.Name), m.Format, parse.Unknown)
}

// Finish implements [source.Sink].
func (f *filler) Finish(s source.Summary) error {
	path := dataset.MemberPath(f.task.path, f.member.Name)
	f.task.findings.Add(path, f.member.Format, s)
	if err := dataset.CheckStrands(&f.Corpus.Options, path, f.member.Format, s.Alphabet); err != nil {
		return err
	}
	return f.flush()
}

// flush has the block scanned.
func (f *filler) flush() (err error) {
	full := f.block
	full.file, full.member, full.hasRecords = f.task.number, f.member.Name, f.member.Format.HasRecords()
	full.open, full.resume = f.open, f.resume
	if f.inSegment {
		last := &full.segments[len(full.segments)-1]
		full.unsearched = min(f.context(), last.end-last.start)
		last.end -= full.unsearched
		full.text = full.text[:last.end]
	}
	if f.block, err = f.exchange(full); err != nil {
		return err
	}
	if f.first = 0; !f.inSegment {
		f.block.clear()
		return nil
	}
	err = f.block.continueFrom(full, f.overlap(f.index.longest))
	f.block.segments[0].field = f.block.addName(f.field)
	return err
}

// flushWithin has the block scanned in the middle of a record.
func (f *filler) flushWithin() error {
	if f.open == nil {
		f.open = &openRecord{}
	}
	return f.flush()
}

// isFull reports that the block may have no room for another chunk.
func (f *filler) isFull() bool {
	b := f.block
	return cap(b.text)-len(b.text) < f.slack() ||
		f.mode != normalize.None && (cap(b.original)-len(b.original) < f.chunk || len(b.pieces) == cap(b.pieces))
}

// Text implements [record.Sink].
func (f *filler) Text(p []byte) error {
	f.now.Text += int64(len(p))
	for len(p) > 0 {
		if f.isFull() || !f.inSegment && (len(f.block.segments) == blockSegments || len(f.block.names) > 2*blockNames) {
			if err := f.flushWithin(); err != nil {
				return err
			}
		}
		size := len(p)
		if size > f.chunk {
			size = f.chunk - text.PartialTail(p[:f.chunk])
		}
		f.add(p[:size])
		p = p[size:]
	}
	return nil
}

func (f *filler) add(chunk []byte) {
	b := f.block
	if !f.inSegment {
		f.inSegment = true
		b.segments = append(b.segments, blockSegment{
			start: len(b.text), end: len(b.text), offset: -int64(f.edge()), order: f.now.Order, inRecord: f.inRecord,
			record: len(b.records), field: b.addName(f.field), firstPiece: len(b.pieces), endPiece: len(b.pieces),
		})
		f.grow(append(b.text, " "[:f.edge()]...))
	}
	if f.inRecord += int64(len(chunk)); f.mode == normalize.None {
		f.grow(append(b.text, chunk...))
		return
	}
	f.keepOriginal(chunk)
	f.grow(f.stream.Append(b.text, chunk))
}

// grow takes the block's text with more at its end.
func (f *filler) grow(longer []byte) {
	b := f.block
	if f.folds {
		charset.Fold(longer[len(b.text):])
	}
	f.now.Order += int64(len(longer) - len(b.text))
	b.text, b.segments[len(b.segments)-1].end = longer, len(longer)
}

// keepOriginal adds a chunk to the last piece, or to a new one. It forgets a whole piece
// that gave no normalized text.
func (f *filler) keepOriginal(chunk []byte) {
	b := f.block
	seg, last := &b.segments[len(b.segments)-1], len(b.pieces)-1
	if seg.endPiece == seg.firstPiece || b.pieces[last].end-b.pieces[last].start >= f.chunk {
		if _, given := f.stream.Offsets(); seg.endPiece > seg.firstPiece {
			if _, before := b.pieces[last].stream.Offsets(); before == given {
				b.original, b.pieces = b.original[:b.pieces[last].start], b.pieces[:last]
			}
		}
		b.pieces = append(b.pieces, piece{stream: f.stream, start: len(b.original)})
		seg.endPiece = len(b.pieces)
	}
	b.original = append(b.original, chunk...)
	b.pieces[len(b.pieces)-1].end = len(b.original)
}

func (f *filler) endSegment() {
	if !f.inSegment {
		return
	}
	f.inSegment = false
	f.grow(append(f.stream.Finish(f.block.text), " "[:f.edge()]...))
	if last := len(f.block.segments) - 1; len(f.block.text)-f.block.segments[last].start < f.index.shortest {
		f.truncate(last)
	}
}

// truncate leaves so many segments in the block.
func (f *filler) truncate(segments int) {
	b := f.block
	if segments == len(b.segments) {
		return
	}
	seg := &b.segments[segments]
	if seg.firstPiece < seg.endPiece {
		b.original, b.pieces = b.original[:b.pieces[seg.firstPiece].start], b.pieces[:seg.firstPiece]
	}
	b.text, b.names, b.segments = b.text[:seg.start], b.names[:seg.field.Start], b.segments[:segments]
}

// Mask implements [record.Sink].
func (f *filler) Mask(n int) error {
	f.endSegment()
	f.inRecord += int64(n)
	return nil
}

// Field implements [record.Sink].
func (f *filler) Field(path []byte) error {
	f.endSegment()
	f.field, f.inRecord = append(f.field[:0], path...), 0
	return nil
}

// End implements [record.Sink].
func (f *filler) End(r *record.Record) error {
	f.endSegment()
	b := f.block
	if len(b.segments) > f.first {
		b.records = append(b.records, blockRecord{r.Index, b.addName(r.Name)})
	}
	if f.open != nil {
		if err := f.tally.endRecord(f.task.number, f.open, r); err != nil {
			return err
		}
	}
	f.now.Records++
	f.start, f.first, f.open, f.field, f.inRecord = f.now, len(b.segments), nil, f.field[:0], 0
	if max(len(b.text), len(b.original)) < min(blockSize, f.blockRoom/2) && len(b.segments) < blockSegments/2 && len(b.names) < blockNames {
		return nil
	}
	if r.Boundary && f.positionAfter != nil {
		f.resume = f.now
		f.resume.Position = f.positionAfter(r)
	}
	return f.flush()
}

// Drop implements [record.Sink].
func (f *filler) Drop() error {
	if f.open != nil {
		return errLongDuplicate
	}
	f.truncate(f.first)
	f.now, f.stream, f.inSegment, f.field, f.inRecord = f.start, normalize.NewStream(f.mode), false, f.field[:0], 0
	return nil
}
