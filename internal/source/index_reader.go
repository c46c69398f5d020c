package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source/charset"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/source/parse"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/unpack"
	"github.com/xlcs/xlcs/internal/store/index"
)

// An indexReader gives a sink the events that an index has stored of a file, as the parser
// once gave them. In a [record.Position], Piece counts the blocks of the file, and Skip the
// events in that block.
type indexReader struct {
	reader *Reader
	index  *index.Index
	blocks *index.Reader

	file    *index.File
	wants   func(*index.Index, int64) bool // nil for all blocks
	next    int64                          // the number of the next block
	events  index.Events
	place   record.Position // of the event in hand
	pending bool            // nextEvent is to return that again
	told    int64           // the bytes that the Reader has reported as consumed

	// What the sink has been told.
	hasBegun, inMember, inRecord bool
	stored                       index.MemberFormat
	record                       record.Record
	offset                       int64 // in the record or the field
}

func (r *Reader) readIndexed(ctx context.Context, f File, from record.Position) (err error) {
	if int(f.Argument) >= len(r.Indexes.All()) {
		return errors.New("it lies in an index, which this process has not opened")
	}
	lease, err := r.pool.Lease(ctx, "reading the index", budget.HeapCost(index.ReaderSize))
	if err != nil {
		return err
	}
	defer lease.Release()
	x, first := r.Indexes.Of(f)
	blocks := r.indexed.blocks
	if r.indexed.index != x {
		blocks = x.NewReader()
	}
	defer blocks.Close()
	p := &r.indexed
	*p = indexReader{reader: r, index: x, blocks: blocks, next: first + from.Piece, wants: r.options.WantsBlock, record: record.Record{Name: p.record.Name}}
	if p.file, err = blocks.File(first); err != nil {
		return err
	}
	if p.decodesBytes() && hasFormat(p.file, Format.isBytes) {
		p.wants = nil // the decoder needs them all
	}
	if err := p.run(ctx, from.Skip); err != nil {
		return err
	}
	p.consume(p.file.Text - p.told)
	return nil
}

func (p *indexReader) consume(size int64) {
	if p.told += size; p.reader.Consumed != nil && size > 0 {
		p.reader.Consumed(size)
	}
}

// decodesBytes reports that what is stored as bytes must become text.
func (p *indexReader) decodesBytes() bool {
	return p.reader.options.Normalize != normalize.None && p.index.Mode() == normalize.None
}

func (p *indexReader) sink() *reading { return &p.reader.current }

func (p *indexReader) run(ctx context.Context, skip int64) error {
	hasSkipped := false
	for isJump := true; p.next < p.file.First+p.file.Blocks; skip = 0 {
		if p.wants != nil && !p.wants(p.index, p.next) {
			p.next, isJump, hasSkipped = p.next+1, true, true
			continue
		}
		err := p.load(ctx)
		if err == nil && isJump {
			isJump, err = false, p.jump(skip)
		}
		for err == nil && p.nextEvent() {
			err = p.tell(ctx)
		}
		if err != nil {
			return err
		}
	}
	if err := p.leaveMember(); err != nil || !hasSkipped || p.hasBegun && !p.file.Traits.Has(index.IsArchive) {
		return err
	}
	// Whole members may have been left out. Empty ones stand for them, since warnings and the
	// spelling of patterns depend on the formats and the alphabets of all.
	for format := range formatCount {
		if p.file.Formats>>format&1 != 0 {
			stored := index.MemberFormat{Number: uint8(format), WasBytes: format == Bytes}
			if err := cmp.Or(p.begin(&index.Event{Format: stored}), p.leaveMember()); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *indexReader) load(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	b, err := p.blocks.Read(p.next)
	if err != nil {
		return err
	}
	p.events, p.place.Piece, p.place.Skip = b.Events(), p.next-p.file.First, -1
	p.next++
	p.consume(int64(len(b.Text)))
	return nil
}

// nextEvent moves on within the block, past what that only restates.
func (p *indexReader) nextEvent() bool {
	if p.pending {
		p.pending = false
		return true
	}
	for p.events.Next() {
		if p.place.Skip++; !p.events.Restated {
			return true
		}
	}
	return false
}

// jump passes over the first events of a block whose predecessor was not read, and brings
// the sink to the member, the record and the offset that they lead to.
func (p *indexReader) jump(skip int64) error {
	var member, rec, field index.Event
	var offset int64
	for e := &p.events; e.Next(); {
		if p.place.Skip++; !e.Restated && p.place.Skip >= skip {
			p.pending = true
			break
		}
		switch e.Kind {
		case index.BeginMember:
			member = e.Event
		case index.BeginRecord:
			rec = e.Event
		case index.BeginField:
			field = e.Event
		case index.AddMask:
			offset = e.Number
		case index.EndRecord:
			rec = index.Event{}
		case index.EndMember:
			member = index.Event{}
		case index.AddText:
		}
	}
	var err error
	if member.Kind == 0 || member.Number != p.sink().member.Start.Member {
		err = p.leaveMember()
	} else if rec.Kind == 0 || rec.Number != p.record.Index {
		err = p.leaveRecord()
	}
	if err == nil && member.Kind != 0 && !p.inMember {
		err = p.beginAt(&member, skip)
	}
	if err != nil || rec.Kind == 0 {
		return err
	}
	if !p.inRecord {
		p.beginRecord(&rec)
	}
	if field.Kind != 0 {
		p.offset, err = 0, p.sink().Field(field.Data)
	}
	return cmp.Or(err, p.mask(offset-p.offset))
}

// tell gives the sink the event in hand.
func (p *indexReader) tell(ctx context.Context) error {
	m, e := p.sink(), &p.events.Event
	switch e.Kind {
	case index.BeginMember:
		if err := p.beginAt(e, p.place.Skip); err != nil || Format(e.Format.Number) != Bytes || !p.decodesBytes() {
			return err
		}
		return p.decodeBytes(ctx)
	case index.BeginRecord:
		if p.beginRecord(e); p.stored.HadMark && m.member.Format == Bytes {
			return m.Text([]byte(charset.Mark))
		}
	case index.BeginField:
		p.offset = 0
		return m.Field(e.Data)
	case index.AddText:
		if from, to := p.reader.options.Respelling(p.file.Traits); from != to && m.member.Format.IsSequence() {
			replaceLetter(e.Data, from, to)
		}
		p.offset += int64(len(e.Data))
		return m.Text(e.Data)
	case index.AddMask:
		return p.mask(e.Number)
	case index.EndRecord:
		p.inRecord, p.record.Boundary = false, m.member.Format.HasRecords()
		return m.End(&p.record)
	case index.EndMember:
		p.inMember = false
		return m.Finish(p.summary(index.ParseSummary(e.Data)))
	}
	return nil
}

func replaceLetter(letters []byte, from, to byte) {
	for i, letter := range letters {
		if letter == from {
			letters[i] = to
		}
	}
}

func (p *indexReader) mask(n int64) error {
	p.offset += n
	return p.sink().Mask(int(n))
}

// beginAt begins a member to which a reading returns if it skips so many events.
func (p *indexReader) beginAt(e *index.Event, skip int64) error {
	p.sink().member.Start = record.Position{Member: e.Number, Piece: p.place.Piece, Skip: skip}
	return p.begin(e)
}

func (p *indexReader) begin(e *index.Event) error {
	m, format := p.sink(), Format(e.Format.Number)
	if format >= formatCount {
		return fmt.Errorf("the index names a format with the number %d, which is not known", format)
	}
	if e.Format.WasBytes || format == Bytes {
		if format = Bytes; p.reader.options.Normalize != normalize.None {
			format = Text
		}
	}
	p.hasBegun, p.inMember, p.stored = true, true, e.Format
	m.member.Name, m.member.Format, m.member.Codec = string(e.Data), format, unpack.Zstd
	return m.Begin(m.member)
}

func (p *indexReader) beginRecord(e *index.Event) {
	p.inRecord, p.offset, p.record = true, 0, record.Record{Index: e.Number, Name: append(p.record.Name[:0], e.Data...)}
}

// leaveRecord ends a record whose last blocks are not wanted.
func (p *indexReader) leaveRecord() error {
	if !p.inRecord {
		return nil
	}
	p.inRecord = false
	return p.sink().End(&p.record)
}

// leaveMember ends a member whose last blocks are not wanted, with what is known of its file.
func (p *indexReader) leaveMember() error {
	if err := p.leaveRecord(); err != nil || !p.inMember {
		return err
	}
	p.inMember = false
	var s Summary
	if traits := p.file.Traits; p.sink().member.Format.IsSequence() {
		if s.Alphabet = parse.Nucleotides; traits.Has(index.HasProteins) {
			s.Alphabet = parse.AminoAcids
		}
		s.HasT, s.HasU = traits.Has(index.HasThymine), traits.Has(index.HasUracil)
	}
	return p.sink().Finish(s)
}

func (p *indexReader) summary(stored index.Summary) Summary {
	s := Summary{Cut: stored.Cut, Warning: stored.Warning, Summary: parse.Summary{
		Alphabet: parse.Alphabet(stored.Alphabet), HasT: stored.HasT, HasU: stored.HasU, Skipped: stored.Skipped,
		Style: charset.StyleFrom(stored.Style),
	}}
	if p.sink().member.Format != Bytes {
		s.Encoding, _ = charset.Lookup(stored.Encoding) // it serves only a warning
	}
	if s.Skipped > 0 {
		s.FirstSkipped = &parse.Error{Line: stored.Line, After: stored.After, Reason: stored.Reason}
	}
	return s
}

// positionAfter returns that of the event after the one in hand.
func (p *indexReader) positionAfter(r *record.Record) record.Position {
	position := p.sink().member.Start
	position.Index, position.Piece, position.Skip = r.Index+1, p.place.Piece, p.place.Skip+1
	return position
}

// decodeBytes has the parser read the member in hand, as [Reader.readMember] would its file.
func (p *indexReader) decodeBytes(ctx context.Context) error {
	in := &storedBytes{p: p, ctx: ctx}
	summary, err := p.reader.needParser().Characters(in, record.Start{}, p.sink())
	if p.inMember = false; err != nil {
		return err
	}
	return p.sink().Finish(Summary{Summary: summary, Warning: in.warning})
}

// storedBytes is the text of a member, as a [record.Stream].
type storedBytes struct {
	p       *indexReader
	ctx     context.Context
	unread  []byte
	ended   bool
	warning string
}

func (s *storedBytes) Read(into []byte) (int, error) {
	for p := s.p; len(s.unread) == 0; {
		switch e := &p.events; {
		case s.ended:
			return 0, io.EOF
		case !p.nextEvent():
			if err := p.load(s.ctx); err != nil {
				return 0, err
			}
		case e.Kind == index.AddText:
			s.unread = e.Data
		case e.Kind == index.EndMember:
			s.ended, s.warning = true, index.ParseSummary(e.Data).Warning
		}
	}
	n := copy(into, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

// SkipTo is for a reading that starts at a later record, and such a member has only one.
func (*storedBytes) SkipTo(int64) error { return errors.ErrUnsupported }
