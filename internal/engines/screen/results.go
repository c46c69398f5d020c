package screen

import (
	"io"

	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/store/paged"
)

// results are those of the items whose batches are done.
type results struct {
	outcomes paged.Table[outcome]
	covered  paged.Table[coveredRange]
	text     byteTable
}

type outcome struct {
	// Its score counts from the start of the item, so that it is the same in any batch.
	occurrence
	length, covered int64
	tooShort        bool
	ranges          text.Range // of the covered ones
	longest         text.Range // in text
}

// A coveredRange is a range of the normalized text of a segment.
type coveredRange struct {
	text.Range
	segment    int64 // in the test set
	hasLongest bool
}

func (r *results) init(g *paged.Group) { r.outcomes.Group, r.covered.Group, r.text.Group = g, g, g }

func (r *results) lengths() [3]int64 {
	return [...]int64{r.outcomes.Len(), r.covered.Len(), r.text.Len()}
}

// addBatch adds the outcomes of a pass that has ended.
func (r *results) addBatch(x *index, t *tally) (err error) {
	t.starts.settle()
	segments, repeats := x.segments[:x.segmentCount], x.repeats
	for item, best := range t.best {
		o := outcome{occurrence: best, length: x.lengths[item], tooShort: true, ranges: text.Range{Start: r.covered.Len()}}
		var start int
		if len(segments) > 0 {
			start = int(segments[0].start)
		}
		for ; len(segments) > 0 && int(segments[0].item) == item; segments = segments[1:] {
			seg := &segments[0]
			for ; len(repeats) > 0 && repeats[0].start < seg.end; repeats = repeats[1:] {
				first, _, last := x.trim(seg, int(repeats[0].start), int(repeats[0].end))
				t.starts.repeat(first, last, int(repeats[0].period))
			}
			if err := r.addCovered(x.batch, seg, t.starts, &o); err != nil {
				return err
			}
		}
		if o.ranges.End = r.covered.Len(); best.score != 0 {
			if o.longest, err = r.text.add(x.text[best.score.start():][:best.score.length()]); err != nil {
				return err
			}
			start = best.score.start() - start
			o.score = newScore(start, start+best.score.length())
		}
		if err := r.outcomes.Append(o); err != nil {
			return err
		}
	}
	return nil
}

// addCovered turns the marks of a segment into ranges, and merges those that touch.
func (r *results) addCovered(b *batch, seg *segment, starts marks, o *outcome) error {
	o.tooShort = false
	origin, limit := int(seg.start)+min(b.minWords, 1), int(seg.end)
	for at := starts.next(int(seg.start), limit, false); at < limit; {
		start, end := at, at
		for at <= end && at < limit {
			at = starts.next(at, limit, true)
			end, at = b.thresholdEnd(at-1), starts.next(at, limit, false)
		}
		o.covered += int64(end - start)
		err := r.covered.Append(coveredRange{
			Range: text.Range{Start: int64(start - origin), End: int64(end - origin)}, segment: seg.stored,
			hasLongest: start <= o.score.start() && o.score.start() < end,
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// An Item is one item of the test set, and after [Run.Screen] what was found of it.
type Item struct {
	Test         int
	File, Member string
	Place        dataset.Place

	Length, Covered, Longest int64
	TooShort                 bool
	Occurrence               dataset.Place

	outcome outcome
}

// Len returns the number of items.
func (s *Run) Len() int64 { return s.tests.items.Len() }

// Item returns an item by its number.
func (s *Run) Item(number int64) (Item, error) {
	stored, err := s.tests.items.At(number)
	get := func(table *byteTable, r text.Range) (name string) {
		if err == nil {
			name, err = table.get(r)
		}
		return name
	}
	item := Item{Test: int(stored.input), File: get(&s.tests.names, stored.path), Member: get(&s.tests.names, stored.member)}
	item.Place = dataset.Place{
		Path: dataset.MemberPath(item.File, item.Member), HasRecord: stored.hasRecord, Record: get(&s.tests.names, stored.name), RecordIndex: stored.index,
	}
	if err != nil || number >= s.results.outcomes.Len() {
		return item, err
	}
	o, err := s.results.outcomes.At(number)
	item.Length, item.Covered, item.Longest, item.TooShort, item.outcome = o.length, o.covered, o.longest.Len(), o.tooShort, o
	if err != nil || item.Longest == 0 {
		return item, err
	}
	path, _, err := s.files.At(o.file)
	item.Occurrence = dataset.Place{
		Path: dataset.MemberPath(path, get(&s.results.text, o.member)), HasRecord: o.hasRecord, Record: get(&s.results.text, o.name),
		RecordIndex: o.index, Field: get(&s.results.text, o.field), Offset: o.offsets.Start, End: o.offsets.End,
	}
	if o.reverse {
		item.Occurrence.Strand = "-"
	} else if s.strands() == 2 {
		item.Occurrence.Strand = "+"
	}
	return item, err
}

// Text returns the longest string of an item.
func (s *Run) Text(item *Item) *io.SectionReader {
	return io.NewSectionReader(&s.results.text, item.outcome.longest.Start, item.Longest)
}

// Passage returns the original text of the corpus before an item's occurrence, in it and
// after it. It is empty without [Options.Passages].
func (s *Run) Passage(item *Item) (parts [3]string, err error) {
	for i := 0; i < len(parts) && err == nil; i++ {
		parts[i], err = s.results.text.get(item.outcome.passage[i])
	}
	return parts, err
}

// A Part is a range of an item's original text that is covered all through, or not at all.
type Part struct {
	Field               string
	Offset              int64
	Text                *io.SectionReader
	Covered, HasLongest bool
}

// Parts visits all the original text of the item that has a number.
func (s *Run) Parts(number int64, visit func(Part) error) error {
	o, err := s.results.outcomes.At(number)
	if err != nil {
		return err
	}
	t := &originTracer{Run: s, buffer: make([]byte, chunkSize)}
	return s.tests.eachSegment(number, func(segment int64, stored storedSegment) error {
		field, err := s.tests.names.get(stored.field)
		var done int64
		upTo := func(end int64, p Part) {
			if err == nil && end > done {
				p.Field, p.Offset, p.Text = field, stored.inRecord+done, io.NewSectionReader(&s.tests.text, stored.text.Start+done, end-done)
				done, err = end, visit(p)
			}
		}
		for t.reset(stored); o.ranges.Len() > 0 && err == nil; o.ranges.Start++ {
			var r coveredRange
			if r, err = s.results.covered.At(o.ranges.Start); err != nil || r.segment != segment {
				break
			}
			var original text.Range
			original, err = t.origin(r.Range)
			upTo(original.Start, Part{})
			upTo(original.End, Part{Covered: true, HasLongest: r.hasLongest})
		}
		upTo(stored.text.Len(), Part{})
		return err
	})
}

// An originTracer maps ascending ranges of a test segment to its original text.
type originTracer struct {
	*Run
	tracer normalize.Tracer
	unread text.Range
	buffer []byte
}

func (t *originTracer) reset(stored storedSegment) {
	t.tracer.Reset(t.mode)
	t.unread = stored.text
}

func (t *originTracer) origin(r text.Range) (text.Range, error) {
	if t.mode == normalize.None {
		return r, nil
	}
	var ends [2]text.Range
	for i, offset := range [...]int64{r.Start, r.End - 1} {
		for {
			var ok bool
			if ends[i], ok = t.tracer.Origin(offset); ok {
				break
			}
			if t.unread.Len() == 0 {
				return r, errNoOrigin
			}
			chunk, err := t.tests.nextChunk(&t.unread, t.buffer)
			if err != nil {
				return r, err
			}
			t.tracer.Feed(chunk, t.unread.Len() == 0)
		}
	}
	return text.Range{Start: ends[0].Start, End: ends[1].End}, nil
}
