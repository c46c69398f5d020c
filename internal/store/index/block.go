package index

import "iter"

// A Block is some consecutive text of one file, with all that it takes to say where that
// text stands. It lasts until its reader's next call.
type Block struct {
	Number int64
	File   *File
	// Text is its segments, end to end.
	Text []byte
	// Continued says that its first segment began in the block before, and Continues that
	// its last goes on in the next.
	Continued, Continues bool

	events []byte
}

// The bits of the first number in a block.
const (
	isContinued = 1 << iota
	continues
)

// A Kind is that of an [Event].
type Kind uint8

// The kinds. Their numbers are stored.
const (
	BeginMember Kind = iota + 1 // of an archive, or the one nameless member of any other file
	BeginRecord
	BeginField
	AddText // a segment, or as much of it as is in this block
	AddMask // letters that match nothing
	EndRecord
	EndMember

	// restated marks the events with which a block says where it starts.
	restated = 0x40
)

// An Event is one step in the reading of a file.
type Event struct {
	Kind Kind
	// Restated says that the event took place in an earlier block. For a mask, Number is
	// then all that the record or the field held before this block.
	Restated bool
	// Number is that of the member, the index of the record, or the length of the mask.
	Number int64
	// Data is the name of the member, the record or the field; the text; or what
	// [ParseSummary] reads.
	Data   []byte
	Format MemberFormat
}

// A MemberFormat says how a member was read.
type MemberFormat struct {
	Number     uint8 // of the format, as package source has it
	HasRecords bool
	// WasBytes says that it was read as text only so that it could be normalized.
	WasBytes bool
	// HadMark says that those bytes began with the byte-order mark of UTF-8.
	HadMark bool
}

// A Summary is what was learnt from reading a member.
type Summary struct {
	Alphabet        uint8
	HasT, HasU, Cut bool
	Style           [3]uint8
	Encoding        string
	Warning         string

	// The number of bad records, and where and why the first was.
	Skipped, Line, After int64
	Reason               string
}

func bits(flags ...bool) (n int64) {
	for i, isSet := range flags {
		if isSet {
			n |= 1 << i
		}
	}
	return n
}

func (s *Summary) appendTo(data []byte) []byte {
	data = appendNumbers(data, int64(s.Alphabet), bits(s.HasT, s.HasU, s.Cut), int64(s.Style[0]), int64(s.Style[1]), int64(s.Style[2]))
	return appendStrings(appendNumbers(data, s.Skipped, s.Line, s.After), s.Encoding, s.Warning, s.Reason)
}

// ParseSummary reads the data of an [EndMember].
func ParseSummary(data []byte) (s Summary) {
	r := fieldReader{rest: data}
	s.Alphabet = uint8(r.number())
	flags := r.number()
	s.HasT, s.HasU, s.Cut = flags&1 != 0, flags&2 != 0, flags&4 != 0
	for i := range s.Style {
		s.Style[i] = uint8(r.number())
	}
	r.numbers(&s.Skipped, &s.Line, &s.After)
	r.strings(&s.Encoding, &s.Warning, &s.Reason)
	return s
}

// parse makes b the block that a payload holds, if that is well formed.
func (b *Block) parse(payload []byte) error {
	r := fieldReader{rest: payload}
	flags := r.number()
	b.Continued, b.Continues = flags&isContinued != 0, flags&continues != 0
	b.events = r.bytes()
	b.Text = r.rest
	events := b.Events()
	for events.Next() {
	}
	if r.failed || events.fields.failed || events.text.failed || len(events.text.rest) > 0 {
		return errMalformed
	}
	return nil
}

// Events reads the events of a block in order.
type Events struct {
	Event
	fields, text fieldReader
	nextRecord   int64
}

// Events returns a reader that stands before the first event.
func (b *Block) Events() Events {
	return Events{fields: fieldReader{rest: b.events}, text: fieldReader{rest: b.Text}}
}

// Next moves to the next event, and reports whether there is one.
func (e *Events) Next() bool {
	r := &e.fields
	if len(r.rest) == 0 {
		return false
	}
	code := r.number()
	switch e.Kind, e.Restated = Kind(code&^restated), code&restated != 0; e.Kind {
	case BeginMember:
		e.Number, e.Format.Number = r.number(), uint8(r.number())
		flags := r.number()
		e.Format.HasRecords, e.Format.WasBytes, e.Format.HadMark = flags&1 != 0, flags&2 != 0, flags&4 != 0
		e.Data, e.nextRecord = r.bytes(), 0
	case BeginRecord:
		e.Number = e.nextRecord + r.number()
		e.Data, e.nextRecord = r.bytes(), e.Number+1
	case BeginField, EndMember:
		e.Data = r.bytes()
	case AddText:
		e.Data = e.text.take(r.number())
	case AddMask:
		e.Number = r.number()
	case EndRecord:
	default:
		r.fail()
	}
	return true
}

// A Segment is the part of a segment that lies in one block.
type Segment struct {
	Member, Name, Field []byte // Name is that of the record
	Format              MemberFormat
	Record              int64 // its index
	Offset              int64 // of Text, in the record or the field
	Text                []byte
	// Continued and Continues are as in [Block].
	Continued, Continues bool
}

// Segments yields the segments in order. None is empty.
func (b *Block) Segments() iter.Seq[Segment] {
	return func(yield func(Segment) bool) {
		s := Segment{Continued: b.Continued}
		for e := b.Events(); e.Next(); {
			switch e.Kind {
			case BeginMember:
				s.Member, s.Format = e.Data, e.Format
			case BeginRecord:
				s.Record, s.Name, s.Field, s.Offset = e.Number, e.Data, nil, 0
			case BeginField:
				s.Field, s.Offset = e.Data, 0
			case AddMask:
				s.Offset += e.Number
			case AddText:
				if s.Text, s.Continues = e.Data, b.Continues && len(e.text.rest) == 0; !yield(s) {
					return
				}
				s.Offset, s.Continued = s.Offset+int64(len(e.Data)), false
			case EndRecord, EndMember:
			}
		}
	}
}
