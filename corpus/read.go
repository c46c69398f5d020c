package corpus

import (
	"fmt"
	"io"
	"iter"

	"github.com/xlcs/xlcs/internal/text"
)

// A span says where a run of positions is stored.
type span struct {
	file   int64
	reader bool
}

// ReadAt implements [io.ReaderAt] on the whole text.
func (c *Corpus) ReadAt(p []byte, position int64) (int, error) {
	if position < 0 {
		return 0, c.outside(position)
	}
	n := int(max(0, min(int64(len(p)), c.shape.Size-position)))
	if err := c.readForward(p[:n], position); err != nil {
		return 0, err
	}
	c.bytesRead.Add(int64(n))
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

func (c *Corpus) readForward(p []byte, position int64) error {
	for len(p) > 0 {
		s, _, err := c.spans.find(position)
		if err != nil {
			return err
		}
		n := min(int64(len(p)), s.end-position)
		if err := c.readSpan(s.value, p[:n], position-s.start); err != nil {
			return err
		}
		p, position = p[n:], position+n
	}
	return nil
}

func (c *Corpus) readSpan(s span, p []byte, offset int64) error {
	if !s.reader {
		return c.handles.read(s.file, p, offset)
	}
	f, err := c.files.at(s.file)
	if err != nil {
		return err
	}
	in := &c.inputs[f.argument]
	if err := text.Read(in.Reader, p, offset); err != nil {
		return readError(in.Path, err)
	}
	return nil
}

// SegmentAt returns the segment that holds a position below the size.
func (c *Corpus) SegmentAt(position int64) (text.Segment, error) {
	if position < 0 || position >= c.shape.Size {
		return text.Segment{}, c.outside(position)
	}
	r, _, err := c.segments.find(position)
	return text.Segment{Start: r.start, End: r.end, Document: int(r.value)}, err
}

// Segments yields the segment that holds a position, and all later ones.
func (c *Corpus) Segments(from int64) iter.Seq2[text.Segment, error] {
	return func(yield func(text.Segment, error) bool) {
		if from >= c.shape.Size {
			return
		}
		_, first, err := c.segments.find(max(from, 0))
		if err != nil {
			yield(text.Segment{}, err)
			return
		}
		for r, err := range c.segments.from(first) {
			if !yield(text.Segment{Start: r.start, End: r.end, Document: int(r.value)}, err) {
				return
			}
		}
	}
}

func (c *Corpus) outside(position int64) error {
	return fmt.Errorf("position %d is outside a corpus of %d bytes", position, c.shape.Size)
}
