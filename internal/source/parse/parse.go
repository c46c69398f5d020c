// Package parse reads the formats that are streams: bytes, text, lines, JSON Lines,
// JSON, CSV, TSV, FASTA, FASTQ and WARC.
//
// Every parser works in fixed buffers, so a line or a record may be of any length.
//
// Each format is a method of [Parser], and all have the same signature. The stream
// stands at its start. Given a [record.Start] other than zero, the parser reads what
// it needs of the head of the file, such as its encoding or its header row, and then
// skips to that record.
//
// Raw ranges count the bytes of the stream, with any byte-order mark, if it is UTF-8.
// For other encodings they count the bytes of its conversion to UTF-8, without the mark.
package parse

import (
	"errors"
	"fmt"
	"io"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/fault"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/source/charset"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/spill"
)

// Options say how files are parsed.
type Options struct {
	NeedsText     bool // no file can be read as bytes
	Encoding      charset.Encoding
	Fields        record.Fields // not empty, for the formats that have fields
	Records       string        // the path of the array of records in a JSON object
	Alphabet      Alphabet      // Unknown judges each file from its first letters
	MaskLowercase bool
	UracilAsT     bool // in nucleotides only
	ThymineAsU    bool // likewise
	SkipBad       bool
}

// A Summary is what was learnt from the part of a file that was read.
type Summary struct {
	Alphabet     Alphabet
	HasT, HasU   bool          // among unmasked nucleotides, before either is read as the other
	Style        charset.Style // of the file's bytes
	Encoding     charset.Encoding
	Skipped      int64
	FirstSkipped *Error
	// Caveat, if not empty, is a warning for the user: the file can be understood
	// in two ways, or a part of it was passed over. It does not name the file.
	Caveat string
}

// An Error reports a bad record.
type Error struct {
	Line   int64 // from 1
	After  int64 // the offset from which lines were counted, if not the start
	Reason string

	fatal   bool                 // the next record cannot be found, so this one cannot be skipped
	noField *record.NoFieldError // set if no record up to this one has had a field
}

func (e *Error) Error() string { return place(e.Line, e.After) + ": " + e.Reason }

// Is gives the error its kind.
func (*Error) Is(target error) bool { return target == fault.BadRecord }

// Unwrap returns a [record.NoFieldError] if neither this record nor an earlier one
// has any of the fields.
func (e *Error) Unwrap() error {
	if e.noField == nil {
		return nil
	}
	return e.noField
}

func place(line, after int64) string {
	if after > 0 {
		return fmt.Sprintf("line %d after byte %d", line, after)
	}
	return fmt.Sprintf("line %d", line)
}

// A Glance describes the first record of a file, or its header row.
type Glance struct {
	Valid         bool     // it is well formed, as far as it was read
	ObjectPerLine bool     // the file looks like JSON Lines
	HasField      bool     // one of the fields is there
	Undecided     bool     // the record is too long to read, and a field may yet come
	Present       []string // without a field: the paths that would give text
}

// The limits.
const (
	MaxName  = 64 * budget.KiB // bytes in the name of a record
	MaxDepth = 1000            // of JSON arrays and objects
)

const (
	readSize   = 64 * budget.KiB
	bufferSize = 2 * readSize // which is also how far a parser can look ahead

	// ParserSize bounds the heap that a Parser holds. The last term is for the
	// buffers of character decoders, and for keys and paths.
	ParserSize = bufferSize + readSize + spoolSize + 2*MaxName + 64*budget.KiB
)

// A Parser parses one file after another.
type Parser struct {
	options  Options
	in       input
	out      []byte // for text that differs from its bytes in the input
	segments segments

	// The state of the current file.
	stream  record.Stream // nil if offsets in it are not those of the input
	from    record.Start
	sink    record.Sink
	summary Summary
	record  record.Record

	rewriter *Rewriter // set while a file is being written again
}

// NewParser returns a parser. It uses scratch, which may be nil, only for a record
// in which long fields come in another order than that of the options.
func NewParser(options Options, scratch *spill.Scratch) *Parser {
	return &Parser{
		options:  options,
		in:       input{buffer: make([]byte, bufferSize)},
		out:      make([]byte, readSize),
		segments: newSegments(options.Fields, scratch),
	}
}

// open starts on a file, and returns its first bytes without consuming them.
func (p *Parser) open(r io.Reader, from record.Start, sink record.Sink) []byte {
	p.in = newInput(r, p.in.buffer)
	p.in.readHead(charset.HeadSize)
	p.stream, _ = r.(record.Stream)
	p.from, p.sink, p.segments.sink, p.segments.anyText = from, sink, sink, false
	p.summary = Summary{Style: charset.StyleOf(p.in.unread)}
	p.record = record.Record{Name: p.record.Name[:0]}
	return p.in.unread
}

// openText starts on a file, and makes the input UTF-8.
func (p *Parser) openText(r io.Reader, from record.Start, sink record.Sink) {
	encoding, mark := p.options.Encoding.Of(p.open(r, from, sink))
	p.summary.Encoding = encoding
	if p.in.skip(mark); encoding.IsUTF8() {
		return
	}
	encoded := p.in
	encoded.buffer = append(make([]byte, 0, charset.HeadSize), encoded.unread...)
	encoded.unread = encoded.buffer
	p.in, p.stream = newInput(encoding.Decode(&encoded), p.in.buffer), nil
}

// read parses a text file with a function that reads all its records.
func (p *Parser) read(in record.Stream, from record.Start, sink record.Sink, records func() error) (Summary, error) {
	p.openText(in, from, sink)
	defer p.segments.spool.close()
	err := records()
	return p.summary, p.explain(err)
}

// resume moves on to the record at which the caller wants to start.
func (p *Parser) resume() error {
	if p.from.Raw == 0 {
		return nil
	}
	return p.in.seek(p.from.Raw, p.stream)
}

// explain adds to the error that ended a file what the user needs to know.
func (p *Parser) explain(err error) error {
	bad, isBad := errors.AsType[*Error](err)
	failure := p.in.failure()
	switch {
	case err == nil:
		return nil
	case failure != nil && (errors.Is(err, failure) || isBad && p.in.lineLength() == len(p.in.unread)):
		// A line that a failed read has cut short is not to blame.
		return fmt.Errorf("%s: %w", place(p.in.line, p.in.lineBase), failure)
	case isBad && !bad.fatal && !p.options.SkipBad:
		return fmt.Errorf("%w (Options.SkipBadRecords passes over such records)", err)
	}
	return err
}

// badf reports a bad record on the current line.
func (p *Parser) badf(format string, arguments ...any) *Error {
	return p.badAtf(p.in.line, format, arguments...)
}

func (p *Parser) badAtf(line int64, format string, arguments ...any) *Error {
	return &Error{Line: line, After: p.in.lineBase, Reason: fmt.Sprintf(format, arguments...)}
}

func (p *Parser) badEncoding() *Error {
	otherwise := "compare bytes with Options.Format raw"
	if p.options.NeedsText {
		otherwise = "leave the file out, since Options.Normalize needs text"
	}
	return p.badf("it is not valid %v; name the encoding with Options.Encoding, such as windows-1252, or %s", p.summary.Encoding, otherwise)
}

// fatal marks an error as one that cannot be skipped.
func fatal(e *Error) *Error {
	e.fatal = true
	return e
}

// skippable returns the bad record that err reports, if it is to be skipped.
func (p *Parser) skippable(err error) *Error {
	if bad, isBad := errors.AsType[*Error](err); isBad && !bad.fatal && p.options.SkipBad {
		return bad
	}
	return nil
}

// forgive drops the current record if err allows that, and else returns err.
func (p *Parser) forgive(err error) error {
	bad := p.skippable(err)
	if bad == nil {
		return err
	}
	if p.summary.Skipped++; p.summary.Skipped == 1 {
		p.summary.FirstSkipped = bad
	}
	return p.sink.Drop()
}

// end completes a record that lies between two offsets.
func (p *Parser) end(index, start, end int64, boundary bool) error {
	p.record.Index, p.record.Raw, p.record.Boundary = index, text.Range{Start: start, End: end}, boundary
	return p.sink.End(&p.record)
}

// caveatf notes a warning, unless the file has one already.
func (p *Parser) caveatf(format string, arguments ...any) {
	if p.summary.Caveat == "" {
		p.summary.Caveat = fmt.Sprintf(format, arguments...)
	}
}

// warnIfNoText is for the end of a file with fields. One without any text reads as
// sharing nothing, and most often the wrong field was chosen.
func (p *Parser) warnIfNoText() {
	if !p.segments.anyText && p.from.Raw == 0 && p.summary.Skipped == 0 {
		p.caveatf("no record has any text at %s", record.List(p.options.Fields))
	}
}

// trial returns a parser of r, which reads ahead in p's input, for judging a file
// before it is parsed. It borrows p's output buffer, and skips bad records.
func (p *Parser) trial(r io.Reader, sink record.Sink) *Parser {
	half := len(p.out) / 2
	return &Parser{options: Options{SkipBad: true}, in: newInput(r, p.out[:half:half]), out: p.out[half:], sink: sink}
}

// discard is a sink that ignores everything.
type discard struct{}

func (discard) Text([]byte) error        { return nil }
func (discard) Mask(int) error           { return nil }
func (discard) Field([]byte) error       { return nil }
func (discard) End(*record.Record) error { return nil }
func (discard) Drop() error              { return nil }
