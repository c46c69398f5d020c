package index

import (
	"slices"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/store/minimizers"
)

const (
	// BlockSize is the usual amount of text in a block. A query decodes a whole block for
	// each place that it looks at, and smaller ones compress less well.
	BlockSize = 32 * budget.KiB

	// PayloadSize bounds the payload of a block that holds no long name. An [Encoder]
	// takes twice as much from the heap.
	PayloadSize = 2*BlockSize + BlockSize/2
)

// An Encoder cuts the events of one file after another into blocks.
type Encoder struct {
	// Emit is given each block, whose methods then work as for one that was read.
	Emit func(*Block) error
	// Size is [BlockSize] unless a test sets it. It must be at least 8.
	Size int

	block      Block
	restated   int // the bytes of the events that it starts with
	open       int // the bytes of text that have no event yet
	nextRecord int64
	summary    []byte

	// What the next block would restate.
	inMember, inRecord, inField bool
	member, record              Event
	field                       []byte
	offset                      int64
}

// Payload returns a block as it is compressed, and a copy of the block that points into
// that. It uses the memory of buffer if that is enough.
func (b *Block) Payload(buffer []byte) ([]byte, Block) {
	payload := appendStrings(appendNumbers(buffer[:0], bits(b.Continued, b.Continues)), b.events)
	split := len(payload)
	payload = append(payload, b.Text...)
	copied := *b
	copied.events, copied.Text = payload[split-len(b.events):split], payload[split:]
	return payload, copied
}

func (e *Encoder) size() int {
	if e.Size == 0 {
		return BlockSize
	}
	return e.Size
}

// room returns how much more text the block takes. It may outgrow the usual size by half,
// so that few records are cut.
func (e *Encoder) room() int { return e.size() + e.size()/2 - len(e.block.Text) }

func (e *Encoder) put(code Kind, numbers ...int64) {
	e.block.events = appendNumbers(append(e.block.events, byte(code)), numbers...)
}

func (e *Encoder) putNamed(code Kind, name []byte, numbers ...int64) {
	e.put(code, numbers...)
	e.block.events = appendStrings(e.block.events, name)
}

func (e *Encoder) putMember(mark Kind) {
	m := &e.member
	e.putNamed(BeginMember|mark, m.Data, m.Number, int64(m.Format.Number), bits(m.Format.HasRecords, m.Format.WasBytes, m.Format.HadMark))
	e.nextRecord = 0
}

func (e *Encoder) putRecord(mark Kind) {
	e.putNamed(BeginRecord|mark, e.record.Data, e.record.Number-e.nextRecord)
	e.nextRecord = e.record.Number + 1
}

func (e *Encoder) endText() {
	if e.open > 0 {
		e.put(AddText, int64(e.open))
		e.open = 0
	}
}

// cut emits the block, and starts the next.
func (e *Encoder) cut(inSegment bool) error {
	e.endText()
	e.block.Continues = inSegment
	err := e.Emit(&e.block)
	e.block = Block{Text: e.block.Text[:0], events: e.block.events[:0], Continued: inSegment}
	if e.inMember {
		e.putMember(restated)
	}
	if e.inRecord {
		e.putRecord(restated)
		if e.inField {
			e.putNamed(BeginField|restated, e.field)
		}
		e.put(AddMask|restated, e.offset)
	}
	e.restated = len(e.block.events)
	return err
}

// prepare ends the segment, and also the block if that is full, or if it is half full and
// has no room for so much more text.
func (e *Encoder) prepare(coming int64) error {
	e.endText()
	b := &e.block
	if len(b.Text) >= e.size() || len(b.events)-e.restated >= e.size()/2 || len(b.Text) >= e.size()/2 && coming > int64(e.room()) {
		return e.cut(false)
	}
	return nil
}

// BeginMember starts the member that has a number.
func (e *Encoder) BeginMember(number int64, name string, format MemberFormat) error {
	err := e.prepare(0)
	e.inMember, e.member = true, Event{Number: number, Data: append(e.member.Data[:0], name...), Format: format}
	e.putMember(0)
	return err
}

// BeginRecord starts a record that has about size bytes of text.
func (e *Encoder) BeginRecord(index int64, name []byte, size int64) error {
	err := e.prepare(size)
	e.inRecord, e.inField, e.offset = true, false, 0
	e.record.Number, e.record.Data = index, append(e.record.Data[:0], name...)
	e.putRecord(0)
	return err
}

// Field starts the string at a path.
func (e *Encoder) Field(path []byte) error {
	err := e.prepare(0)
	e.inField, e.field, e.offset = true, append(e.field[:0], path...), 0
	e.putNamed(BeginField, path)
	return err
}

// Mask ends the segment, and adds n letters that match nothing.
func (e *Encoder) Mask(n int) error {
	err := e.prepare(0)
	e.offset += int64(n)
	e.put(AddMask, int64(n))
	return err
}

// Text adds whole characters to the segment.
func (e *Encoder) Text(p []byte) error {
	e.block.Text = slices.Grow(e.block.Text, e.room())
	for {
		n := len(p)
		if n > e.room() {
			n = minimizers.Cut(p, e.room()-text.PartialTail(p[:e.room()]))
		}
		e.block.Text, p = append(e.block.Text, p[:n]...), p[n:]
		if e.open, e.offset = e.open+n, e.offset+int64(n); len(p) == 0 {
			return nil
		}
		if err := e.cut(e.open > 0); err != nil {
			return err
		}
	}
}

// EndRecord completes the record.
func (e *Encoder) EndRecord() {
	e.endText()
	e.inRecord = false
	e.put(EndRecord)
}

// EndMember completes the member.
func (e *Encoder) EndMember(s Summary) {
	e.inMember, e.summary = false, s.appendTo(e.summary[:0])
	e.putNamed(EndMember, e.summary)
}

// EndFile emits the last block of the file.
func (e *Encoder) EndFile() error { return e.cut(false) }
