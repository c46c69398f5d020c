package corpus

import (
	"cmp"
	"context"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/decode/record"
	"github.com/xlcs/xlcs/internal/text"
)

// A span says where a run of positions in one file is stored. A file has one,
// and one more after each record that was dropped.
type span struct {
	file   int64
	start  int64 // in the lane's text
	piece  int64 // added to the number of a segment, gives that of its piece
	lane   int32 // or inFile, or inReader
	format record.Format
}

const inFile, inReader = -1, -2

// A layout puts the segments of all files end to end, and numbers the documents.
type layout struct {
	*Corpus
	size     int64
	document int64     // the current one
	span     run[span] // not yet in the index

	part      int   // of the next decoded file
	outcome   int64 // in that part
	firstLane int32 // of that part, in Corpus.lanes
}

func (c *Corpus) layOut(ctx context.Context, inputs int64) error {
	c.options.Meter.Begin("indexing", 0)
	l := layout{Corpus: c}
	files := cursor[file]{table: &c.files}
	for number := range c.files.length {
		f, err := files.next()
		if err != nil {
			return err
		}
		if c.options.Per == PerInput {
			l.document = f.input
		}
		if f.decoded {
			err = l.addDecoded(ctx, number, f)
		} else {
			err = l.addPlain(number, f)
		}
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
	if c.options.Per == PerInput {
		l.document = inputs
	}
	c.shape = text.Shape{Size: l.size, Documents: int(l.document), Segments: c.segments.count}
	if c.options.ReverseComplement {
		c.shape.Size, c.shape.Segments, c.shape.Stranded = 2*c.shape.Size, 2*c.shape.Segments, true
	}
	return cmp.Or(l.closeSpan(), c.segments.closePack())
}

func (l *layout) addPlain(number int64, f file) (err error) {
	s := span{file: number, lane: inFile}
	if f.origin == fromReader {
		s.lane = inReader
	}
	if f.size > 0 {
		err = l.addSegment(s, f.size)
	}
	l.document++
	return err
}

// nextOutcome returns that of the next decoded file, and enters it in the tally.
func (l *layout) nextOutcome(f file) (outcome, error) {
	for l.outcome == l.parts[l.part].outcomes.length {
		l.firstLane += int32(len(l.parts[l.part].lanes))
		l.part, l.outcome = l.part+1, 0
	}
	o, err := l.parts[l.part].outcomes.at(l.outcome)
	if err != nil {
		return o, err
	}
	l.outcome, o.lane = l.outcome+1, o.lane+l.firstLane
	var firstSkipped string
	name, err := l.paths.get(f.path)
	if err == nil && o.skipped > 0 {
		firstSkipped, err = l.lanes[o.lane].names.get(o.firstSkipped)
	}
	l.tally.addDecoded(name, f.origin, &o, firstSkipped, &l.options)
	return o, err
}

func (l *layout) addDecoded(ctx context.Context, number int64, f file) error {
	o, err := l.nextOutcome(f)
	if err != nil {
		return err
	}
	perRecord := l.countsRecords(o.format)
	records := cursor[entry]{table: &l.lanes[o.lane].records, index: o.firstRecord}
	pieces := cursor[piece]{table: &l.lanes[o.lane].pieces, index: o.firstPiece}
	for range o.records {
		e, err := records.next()
		if err != nil {
			return err
		}
		for range e.pieces {
			s := span{file: number, piece: pieces.index - l.segments.count, lane: o.lane, format: o.format}
			p, err := pieces.next()
			if s.start = p.start; err == nil && e.index != dropped {
				err = l.addSegment(s, p.length)
			}
			if err == nil && pieces.index%4096 == 0 {
				err = ctx.Err()
			}
			if err != nil {
				return err
			}
		}
		if perRecord && e.index != dropped {
			l.document++
		}
	}
	if !perRecord {
		l.document++
	}
	return nil
}

// countsRecords reports whether each record of a file is a document.
func (c *Corpus) countsRecords(format record.Format) bool {
	if c.options.Per != "" {
		return c.options.Per == PerRecord
	}
	return format.HasRecords() && (format != record.FASTA || c.files.length == 1)
}

// addSegment adds length bytes that are stored from s on.
func (l *layout) addSegment(s span, length int64) error {
	if last := &l.span.value; l.size == 0 || last.file != s.file || last.piece != s.piece {
		if err := l.closeSpan(); err != nil {
			return err
		}
		l.span = run[span]{start: l.size, value: s}
	}
	l.size += length
	l.span.end = l.size
	return l.segments.add(length, l.document)
}

func (l *layout) closeSpan() error {
	if l.size == 0 {
		return nil
	}
	return l.spans.add(l.span)
}

// checkUTF8 sets Shape.UTF8 if there is text, and all that stands beside it as
// bytes is UTF-8 too.
func (c *Corpus) checkUTF8(ctx context.Context) error {
	if c.shape.UTF8 = c.tally.hasText(); !c.shape.UTF8 || c.tally.formats[record.Bytes] == 0 {
		return nil
	}
	buffer := make([]byte, pageSize)
	for s, err := range c.spans.from(0) {
		for at := s.start; err == nil && at < s.end && s.value.format == record.Bytes; {
			chunk := buffer[:min(pageSize, s.end-at)]
			if err = c.readForward(chunk, at); err != nil {
				break
			}
			if at+int64(len(chunk)) < s.end {
				chunk = chunk[:len(chunk)-text.PartialTail(chunk)]
			}
			if !utf8.Valid(chunk) {
				c.shape.UTF8 = false
				c.tally.notUTF8, _, err = c.describe(s.value.file)
				return err
			}
			at, err = at+int64(len(chunk)), ctx.Err()
		}
		if err != nil {
			return err
		}
	}
	return nil
}
