package corpus

// A Place is where a string stands in the user's inputs.
type Place struct {
	Path        string
	HasRecord   bool
	Record      string // its name; may be empty
	RecordIndex int64  // 0-based in its file
	// Offset counts bytes in the decoded text of the record, or else of the
	// file. It is that of the leftmost letter on the forward strand.
	Offset   int64
	Strand   string // "+" or "-" with Options.ReverseComplement, else empty
	Document int
}

// Place returns the place of the length bytes at a position.
func (c *Corpus) Place(position, length int64) (Place, error) {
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
	s, _, err := c.spans.find(stored.start)
	if err != nil {
		return Place{}, err
	}
	if place.Path, _, err = c.describe(s.value.file); err != nil || !s.value.format.HasRecords() {
		return place, err
	}
	err = c.lanes[s.value.lane].locate(stored.number+s.value.piece, &place)
	return place, err
}

// locate turns a place in a piece into one in its record.
func (l *lane) locate(number int64, place *Place) error {
	p, err := l.pieces.at(number)
	if err != nil {
		return err
	}
	e, err := l.records.at(p.record)
	if err != nil {
		return err
	}
	place.HasRecord, place.RecordIndex, place.Offset = true, e.index, place.Offset+p.offset
	if e.name != unnamed {
		place.Record, err = l.names.get(e.name)
	}
	return err
}
