package dataset

import "github.com/xlcs/xlcs/internal/source/normalize"

// A Place is where a string stands in the user's inputs. Package corpus exports and
// describes the same fields.
type Place struct {
	Path        string
	HasRecord   bool
	Record      string
	RecordIndex int64
	Offset      int64
	Strand      string
	Document    int
	Field       string
	End         int64
}

// Place returns the place of the length bytes at a position. If [Corpus.IsNormalized], its
// offsets are not yet those of the original text.
func (c *Corpus) Place(position, length int64) (Place, error) {
	place, err := c.placeOfStart(position, length)
	if c.options.Normalize != normalize.None {
		place.End = place.Offset + length
	}
	return place, err
}

func (c *Corpus) placeOfStart(position, length int64) (Place, error) {
	stored, err := c.seek(position)
	if err != nil {
		return Place{}, err
	}
	segment := c.segment(&stored, position)
	place := Place{Document: segment.Document, Offset: position - segment.Start}
	switch {
	case segment.Reverse:
		place.Strand, place.Offset = "-", segment.End-position-length
	case c.shape.Stranded:
		place.Strand = "+"
	}
	s, _, err := c.spans.Find(stored.start)
	if err != nil {
		return Place{}, err
	}
	var out *output
	if place.Path, out, err = c.pathOfSpan(&s.Value); err != nil || out == nil {
		return place, err
	}
	if s.Value.format.HasRecords() {
		err = out.locate(stored.number+s.Value.segment, &place)
		return place, err
	}
	// Such a file has several segments if only some blocks of an index were read.
	part, err := out.segments.At(stored.number + s.Value.segment)
	place.Offset += part.inRecord
	return place, err
}

// pathOfSpan also returns the output that a decoded span is in.
func (c *Corpus) pathOfSpan(s *span) (string, *output, error) {
	if !s.decoded {
		path, _, err := c.describe(s.file)
		return path, nil, err
	}
	file, err := c.outcomes.At(s.file)
	if err != nil {
		return "", nil, err
	}
	out := c.outputs[file.output]
	path, _, err := c.describe(file.file)
	if err != nil {
		return "", nil, err
	}
	member, err := out.name(s.member)
	return MemberPath(path, member), out, err
}

// MemberPath names a member of an archive. Any other file has one member, without a name.
func MemberPath(path, member string) string {
	if member == "" {
		return path
	}
	return path + "/" + member
}

// locate turns a place in a stored segment into one in its record.
func (o *output) locate(number int64, place *Place) error {
	s, err := o.segments.At(number)
	if err != nil {
		return err
	}
	r, err := o.records.At(s.record)
	if err != nil {
		return err
	}
	place.HasRecord, place.RecordIndex, place.Offset = true, r.index, place.Offset+s.inRecord
	if place.Record, err = o.name(r.name); err != nil || number >= o.fields.Len() {
		return err
	}
	field, err := o.fields.At(number)
	if err == nil {
		place.Field, err = o.name(field)
	}
	return err
}
