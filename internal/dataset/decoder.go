package dataset

import (
	"context"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/parse"
	"github.com/xlcs/xlcs/internal/source/record"
)

const (
	// restartSpacing is the least text between two restarts. Parsing so much takes
	// about as long as opening the file again.
	restartSpacing = 256 * budget.KiB
	// rememberedFields bounds the names of fields that are stored only once.
	rememberedFields = 256
)

// A decoder is the state of one thread during the first decoding. It is the sink of
// its reader, and fills its output.
type decoder struct {
	*partBuilder
	out      *output
	reader   *source.Reader
	observer text.Observer // nil without a first pass
	fields   map[string]int64

	// The file in hand.
	path        string
	origin      source.Origin
	outcome     *outcome
	member      member
	textKeeper  keeper
	noteKeeper  keeper
	nextRestart int64 // the offset from which another is due
	piece       int64 // that of the last

	// The record in hand.
	firstSegment int64
	start, end   int64 // the offsets of the open segment
	inRecord     int64
	field        int64 // its name
}

// decode reads one file, and fills in its outcome.
func (d *decoder) decode(ctx context.Context, path string, f file, o *outcome) error {
	out := d.out
	o.offsets.Start, o.keptAt, o.observed = d.end, out.text.Len(), d.observer != nil
	o.firstRecord, o.firstSegment = out.records.Len(), out.segments.Len()
	o.members.Start, o.restarts.Start, o.notes.Start = out.members.Len(), out.restarts.Len(), out.notes.Len()
	d.path, d.origin, d.outcome = path, f.Origin, o
	d.textKeeper, d.noteKeeper = keeper{}, keeper{policy: keepIfDiskAllows}

	out.mu.Lock()
	err := d.addRestart(record.Position{})
	out.mu.Unlock()
	copied := out.pipes.bytes.Len()
	if err == nil {
		err = d.reader.Read(ctx, path, f.File, record.Position{}, d)
	}
	if out.pipes.bytes.Len() > copied {
		out.pipes.files[o.file] = text.Range{Start: copied, End: out.pipes.bytes.Len()}
	}
	if err == nil && d.observer != nil {
		err = d.observer.Flush()
	}
	o.offsets.End, o.kept = d.end, out.text.Len()-o.keptAt
	o.members.End, o.restarts.End, o.notes.End = out.members.Len(), out.restarts.Len(), out.notes.Len()
	if o.observed {
		d.bytesRead.Add(o.offsets.Len())
	}
	return err
}

func (d *decoder) addRestart(position record.Position) error {
	if d.nextRestart = d.end + restartSpacing; d.outcome.pieces == 0 || position.Piece != d.piece {
		d.outcome.pieces, d.piece = d.outcome.pieces+1, position.Piece
	}
	return d.out.restarts.Append(restart{position, d.end, d.out.records.Len(), d.out.segments.Len()})
}

// Begin implements [source.Sink].
func (d *decoder) Begin(m source.Member) (err error) {
	if err := CheckStrands(&d.options.Options, MemberPath(d.path, m.Name), m.Format, parse.Unknown); err != nil {
		return err
	}
	if d.textKeeper.policy == undecided {
		d.textKeeper.policy = d.policyFor(d.origin, m)
	}
	// Sequences are short of long strings, and their letters may yet be translated.
	d.outcome.observed = d.outcome.observed && !m.Format.IsSequence()

	d.out.mu.Lock()
	defer d.out.mu.Unlock()
	d.member, d.field = member{format: m.Format, records: -d.out.records.Len()}, noName
	if d.member.name, err = d.out.addName([]byte(m.Name)); err != nil || d.end < d.nextRestart {
		return err
	}
	return d.addRestart(m.Start)
}

// Finish implements [source.Sink].
func (d *decoder) Finish(s source.Summary) (err error) {
	if err := CheckStrands(&d.options.Options, d.path, d.member.format, s.Alphabet); err != nil {
		return err
	}
	d.out.mu.Lock()
	defer d.out.mu.Unlock()
	m := &d.member
	m.records += d.out.records.Len()
	m.alphabet, m.style, m.isLegacy, m.hasT, m.hasU = s.Alphabet, s.Style, s.Encoding.IsLegacy(), s.HasT, s.HasU
	m.skipped, m.firstSkipped, m.isCut = s.Skipped, noName, s.Cut
	if s.FirstSkipped != nil {
		if m.firstSkipped, err = d.out.addName([]byte(s.FirstSkipped.Error())); err != nil {
			return err
		}
	}
	if m.warning, err = d.out.addName([]byte(s.Warning)); err != nil {
		return err
	}
	return d.out.members.Append(*m)
}

// Text implements [record.Sink].
func (d *decoder) Text(p []byte) error {
	d.fold(p)
	offset := d.end
	d.end += int64(len(p))
	if d.outcome.observed {
		if err := d.observer.Add(offset, p); err != nil {
			return err
		}
	}
	if !d.textKeeper.keeps(d.partBuilder, int64(len(p))) {
		return nil
	}
	d.out.mu.Lock()
	defer d.out.mu.Unlock()
	return d.out.text.Append(p...)
}

// addNote stores a note of the first pass. A file has none if they do not all fit, or
// if they would take more space than its text.
func (d *decoder) addNote(note text.Note) error {
	size := (d.out.notes.Len() - d.outcome.notes.Start) * noteSize
	if size > budget.MiB+(d.end-d.outcome.offsets.Start)/usualPacking || !d.noteKeeper.keeps(d.partBuilder, noteSize) {
		d.outcome.observed = false
		return nil
	}
	d.out.mu.Lock()
	defer d.out.mu.Unlock()
	return d.out.notes.Append(note)
}

// Mask implements [record.Sink].
func (d *decoder) Mask(n int) error {
	s := storedSegment{start: d.start, length: d.end - d.start, inRecord: d.inRecord, record: d.out.records.Len()}
	d.start, d.inRecord = d.end, d.inRecord+s.length+int64(n)
	if s.length == 0 {
		return nil
	}
	if d.outcome.observed {
		if err := d.observer.EndSegment(); err != nil {
			return err
		}
	}
	d.out.mu.Lock()
	defer d.out.mu.Unlock()
	// The table of fields ends with the last segment that has one.
	for fields := &d.out.fields; d.field != noName && fields.Len() <= d.out.segments.Len(); {
		name := int64(noName)
		if fields.Len() == d.out.segments.Len() {
			name = d.field
		}
		if err := fields.Append(name); err != nil {
			return err
		}
	}
	return d.out.segments.Append(s)
}

// Field implements [record.Sink].
func (d *decoder) Field(path []byte) error {
	if err := d.Mask(0); err != nil {
		return err
	}
	if d.fields == nil {
		d.fields = map[string]int64{}
	}
	address, known := d.fields[string(path)]
	if d.field, d.inRecord = address, 0; known {
		return nil
	}
	d.out.mu.Lock()
	defer d.out.mu.Unlock()
	var err error
	if d.field, err = d.out.addName(path); len(d.fields) < rememberedFields {
		d.fields[string(path)] = d.field
	}
	return err
}

// End implements [record.Sink].
func (d *decoder) End(r *record.Record) error {
	if err := d.endRecord(r.Index, r.Name); err != nil || !r.Boundary || d.end < d.nextRestart {
		return err
	}
	d.out.mu.Lock()
	defer d.out.mu.Unlock()
	return d.addRestart(d.reader.PositionAfter(r))
}

// Drop implements [record.Sink]. The text may be on disk by now, so it stays where
// it is, and the layout leaves it out.
func (d *decoder) Drop() error { return d.endRecord(dropped, nil) }

func (d *decoder) endRecord(index int64, name []byte) (err error) {
	if err := d.Mask(0); err != nil {
		return err
	}
	d.out.mu.Lock()
	defer d.out.mu.Unlock()
	r := storedRecord{index: index, segments: d.out.segments.Len() - d.firstSegment}
	if r.name, err = d.out.addName(name); err != nil {
		return err
	}
	d.firstSegment, d.inRecord, d.field = d.out.segments.Len(), 0, noName
	return d.out.records.Append(r)
}
