package screen

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"slices"
	"strings"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/charset"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/source/parse"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/source/unpack"
	"github.com/xlcs/xlcs/internal/store/paged"
)

// A byteTable holds strings end to end.
type byteTable struct{ paged.Table[byte] }

func (t *byteTable) add(s []byte) (text.Range, error) {
	start := t.Len()
	return text.Range{Start: start, End: start + int64(len(s))}, t.Append(s...)
}

func (t *byteTable) get(r text.Range) (string, error) {
	s := make([]byte, r.Len())
	err := t.Read(r.Start, s)
	return string(s), err
}

// Write implements [io.Writer].
func (t *byteTable) Write(p []byte) (int, error) { return len(p), t.Append(p...) }

// ReadAt implements [io.ReaderAt], for ranges within the table.
func (t *byteTable) ReadAt(p []byte, offset int64) (int, error) { return len(p), t.Read(offset, p) }

// A testSet holds the items as they were read, before normalization.
type testSet struct {
	text, names byteTable
	segments    paged.Table[storedSegment]
	items       paged.Table[storedItem]

	digest    []byte // of the text and its divisions, if there is a work folder
	hasOthers bool   // than sequences
	report    source.Report
	findings  dataset.Findings
}

type storedSegment struct {
	text     text.Range
	field    text.Range // in names
	inRecord int64      // where it starts in its record or field
}

type storedItem struct {
	segments           text.Range
	path, member, name text.Range // in names
	input, index       int64
	hasRecord          bool
}

func (t *testSet) init(g *paged.Group) {
	t.text.Group, t.names.Group, t.segments.Group, t.items.Group = g, g, g, g
}

func (t *testSet) eachSegment(item int64, visit func(number int64, s storedSegment) error) error {
	stored, err := t.items.At(item)
	for number := stored.segments.Start; number < stored.segments.End && err == nil; number++ {
		var s storedSegment
		if s, err = t.segments.At(number); err == nil {
			err = visit(number, s)
		}
	}
	return err
}

// readTests fills the test set. Each input must yield some text.
func (s *Run) readTests(ctx context.Context, inputs []source.Input) error {
	o := s.Corpus
	o.Options, o.Per, o.Work, o.Cluster, o.Ledger = s.Tests, dataset.PerInput, nil, nil, s.ledger.Scope()
	defer o.Ledger.Close()
	// The filters on file names are meant for the corpus.
	o.Selection.Include, o.Selection.Exclude = nil, nil
	r := &testReader{testSet: &s.tests, options: &s.Tests, hasText: make([]bool, len(inputs))}
	if s.Corpus.Work != nil {
		o.Selection.Omit, r.hash = append(slices.Clip(o.Selection.Omit), s.Corpus.Work.Dir()), sha256.New()
	}
	files, err := dataset.List(ctx, inputs, o)
	if err != nil {
		return testError{err}
	}
	defer files.Close()
	if err := o.Ledger.Reserve("reading the test set", s.Tests.ReaderSize(false)); err != nil {
		return err
	}
	windows := unpack.NewPool(o.Ledger, o.Ledger.Available())
	defer windows.Close()
	reader := source.NewReader(s.Tests, inputs, windows, o.Scratch)
	reader.Indexes = files.Indexes()
	reader.Original, reader.Consumed = true, s.Meter.Add
	s.Meter.Begin("reading the items", files.StoredSize())
	for number := range files.Len() {
		if err := r.read(ctx, reader, files, number); err != nil {
			if short, ok := errors.AsType[*budget.Error](err); ok {
				return s.shortage(short.What, short.Need-short.Limit)
			}
			return testError{err}
		}
	}
	if s.tests.report = files.Report(); r.hash != nil {
		s.tests.digest = r.hash.Sum(nil)
	}
	for i, warning := range s.tests.report.Warnings {
		s.tests.report.Warnings[i] = aboutTests(warning)
	}
	if i := slices.Index(r.hasText, false); i >= 0 {
		return fmt.Errorf("the test input %q holds no text%s", remote.Name(inputs[i].Path), reasons(s.tests.findings.Warnings(&s.Tests)))
	}
	return nil
}

// A testError advises the options of the test inputs, where a reader names those of the corpus.
type testError struct{ error }

func (e testError) Error() string { return aboutTests(e.error.Error()) }
func (e testError) Unwrap() error { return e.error }

func aboutTests(message string) string {
	return strings.NewReplacer("Options.Field", "ScreenQuery.TestFields", "Options.Format", "ScreenQuery.TestFormat").Replace(message)
}

// A testReader is the sink that fills a test set.
type testReader struct {
	*testSet
	options *source.Options
	hash    hash.Hash
	hasText []bool // for each input

	path    string
	member  source.Member
	item    storedItem
	segment storedSegment
}

func (r *testReader) read(ctx context.Context, reader *source.Reader, files *dataset.Files, number int64) error {
	path, file, err := files.At(number)
	if err != nil {
		return err
	}
	if r.item.path, err = r.names.add([]byte(path)); err != nil {
		return err
	}
	r.path, r.item.input = path, file.Input
	return reader.Read(ctx, path, file, record.Position{}, r)
}

// Begin implements [source.Sink].
func (r *testReader) Begin(m source.Member) (err error) {
	r.member, r.item.hasRecord, r.hasOthers = m, m.Format.HasRecords(), r.hasOthers || !m.Format.IsSequence()
	if r.item.member, err = r.names.add([]byte(m.Name)); err != nil {
		return err
	}
	return dataset.CheckStrands(r.options, dataset.MemberPath(r.path, m.Name), m.Format, parse.Unknown)
}

// Finish implements [source.Sink].
func (r *testReader) Finish(s source.Summary) error {
	path := dataset.MemberPath(r.path, r.member.Name)
	s.Warning = aboutTests(s.Warning)
	r.findings.Add(path, r.member.Format, s)
	return dataset.CheckStrands(r.options, path, r.member.Format, s.Alphabet)
}

// Text implements [record.Sink].
func (r *testReader) Text(p []byte) error {
	if r.hash != nil {
		r.hash.Write(p)
	}
	return r.text.Append(p...)
}

// Mask implements [record.Sink].
func (r *testReader) Mask(n int) error {
	s := r.segment
	s.text.End = r.text.Len()
	r.segment.text.Start, r.segment.inRecord = s.text.End, s.inRecord+s.text.Len()+int64(n)
	if s.text.Len() == 0 {
		return nil
	}
	if r.hash != nil {
		fmt.Fprintln(r.hash, "\x00segment", s.text.End)
	}
	return r.segments.Append(s)
}

// Field implements [record.Sink].
func (r *testReader) Field(path []byte) (err error) {
	if err := r.Mask(0); err != nil {
		return err
	}
	r.segment.inRecord = 0
	r.segment.field, err = r.names.add(path)
	return err
}

// End implements [record.Sink].
func (r *testReader) End(rec *record.Record) (err error) {
	if err := r.Mask(0); err != nil {
		return err
	}
	if r.item.name, err = r.names.add(rec.Name); err != nil {
		return err
	}
	r.item.index, r.item.segments.End = rec.Index, r.segments.Len()
	r.hasText[r.item.input] = r.hasText[r.item.input] || r.item.segments.Len() > 0
	if r.hash != nil {
		fmt.Fprintln(r.hash, "\x00item", r.item.segments)
	}
	if err := r.items.Append(r.item); err != nil {
		return err
	}
	return r.Drop()
}

// Drop implements [record.Sink]. What was stored stays, and no item refers to it.
func (r *testReader) Drop() error {
	r.item.segments.Start, r.segment = r.segments.Len(), storedSegment{text: text.Range{Start: r.text.Len()}}
	return nil
}

// nextChunk takes whole characters from the start of a range of the text.
func (t *testSet) nextChunk(unread *text.Range, buffer []byte) ([]byte, error) {
	chunk := buffer[:min(int64(len(buffer)), unread.Len())]
	err := t.text.Read(unread.Start, chunk)
	if int64(len(chunk)) < unread.Len() {
		chunk = chunk[:len(chunk)-text.PartialTail(chunk)]
	}
	unread.Start += int64(len(chunk))
	return chunk, err
}

// normalized visits the normalized text of a segment.
func (s *Run) normalized(stored storedSegment, visit func(chunk []byte)) error {
	stream := normalize.NewStream(s.mode)
	for unread := stored.text; unread.Len() > 0; {
		chunk, err := s.tests.nextChunk(&unread, s.original)
		if err != nil {
			return err
		}
		if s.mode != normalize.None {
			if chunk = stream.Append(s.output, chunk); unread.Len() == 0 {
				chunk = stream.Finish(chunk)
			}
		}
		if s.folds {
			charset.Fold(chunk)
		}
		visit(chunk)
	}
	return nil
}

// measure returns the normalized length of a segment, and with a threshold in words the
// number of its spaces.
func (s *Run) measure(stored storedSegment) (length, spaces int64, err error) {
	if s.mode == normalize.None {
		return stored.text.Len(), 0, nil
	}
	err = s.normalized(stored, func(chunk []byte) {
		if length += int64(len(chunk)); s.MinWords > 0 {
			spaces += int64(bytes.Count(chunk, []byte{' '}))
		}
	})
	return length, spaces, err
}
