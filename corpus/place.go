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
	segment, err := c.SegmentAt(position)
	if err != nil {
		return Place{}, err
	}
	s, _, err := c.spans.find(position)
	if err != nil {
		return Place{}, err
	}
	path, _, err := c.describe(s.value.file)
	return Place{Path: path, Offset: segment.Forward(position, length) - s.start, Document: segment.Document}, err
}
