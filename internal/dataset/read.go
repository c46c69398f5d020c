package dataset

import (
	"cmp"
	"fmt"
	"io"
	"iter"

	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/source"
)

// ReadAt implements [io.ReaderAt] on the whole text.
func (c *Corpus) ReadAt(p []byte, position int64) (int, error) {
	n, err := Spelling{c}.ReadAt(p, position)
	if c.summary.mixesUAndT() {
		err = cmp.Or(c.uracilAsThymine(p[:n], position), err)
	}
	return n, err
}

// IsRespelled reports whether the text differs anywhere from its [Spelling].
func (c *Corpus) IsRespelled() bool { return c.summary.mixesUAndT() }

// A Spelling reads the text as the inputs spell it, where [Corpus.ReadAt] has T for U.
type Spelling struct{ *Corpus }

// ReadAt implements [io.ReaderAt] on the whole text.
func (c Spelling) ReadAt(p []byte, position int64) (int, error) {
	if position < 0 {
		return 0, fmt.Errorf("reading a corpus at the negative position %d", position)
	}
	n := int(max(0, min(int64(len(p)), c.shape.Size-position)))
	var err error
	if c.shape.Stranded {
		err = c.readStrands(p[:n], position)
	} else {
		err = c.readForward(p[:n], position)
	}
	if err != nil {
		return 0, err
	}
	c.bytesRead.Add(int64(n))
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// uracilAsThymine changes U to T in those of some bytes that are nucleotides.
func (c *Corpus) uracilAsThymine(p []byte, position int64) error {
	for len(p) > 0 {
		s, _, err := c.spans.Find(position)
		if err != nil {
			return err
		}
		n := min(int64(len(p)), s.End-position)
		if s.Value.hasU {
			replaceLetter(p[:n], 'U', 'T')
		}
		p, position = p[n:], position+n
	}
	return nil
}

// replaceLetter replaces a capital with another, and the same in lower case.
func replaceLetter(letters []byte, from, to byte) {
	const lower = 'a' - 'A'
	for i, letter := range letters {
		if letter&^lower == from {
			letters[i] = to | letter&lower
		}
	}
}

// forwardSize returns the size of the text without reverse complements.
func (c *Corpus) forwardSize() int64 {
	if c.shape.Stranded {
		return c.shape.Size / 2
	}
	return c.shape.Size
}

// readForward reads the text that there would be without reverse complements.
func (c *Corpus) readForward(p []byte, position int64) error {
	for len(p) > 0 {
		s, _, err := c.spans.Find(position)
		if err != nil {
			return err
		}
		n := min(int64(len(p)), s.End-position)
		if offset := s.Value.offset + position - s.Start; s.Value.decoded {
			err = c.readDecoded(s.Value.file, p[:n], position, offset)
		} else {
			err = c.readInPlace(&s.Value, p[:n], offset)
		}
		if err != nil {
			return err
		}
		p, position = p[n:], position+n
	}
	return nil
}

func (c *Corpus) readInPlace(s *span, p []byte, offset int64) error {
	if !s.inReader {
		return c.handles.read(s.file, p, offset)
	}
	f, err := c.files.At(s.file)
	if err != nil {
		return err
	}
	in := &c.inputs[f.Argument]
	if err := text.Read(in.Reader, p, offset); err != nil {
		return source.ReadError(in.Path, err)
	}
	return nil
}

func (c *Corpus) readDecoded(number int64, p []byte, position, offset int64) error {
	file, err := c.outcomes.At(number)
	if err != nil {
		return err
	}
	kept := max(0, min(int64(len(p)), file.keptEnd()-offset))
	if err := c.outputs[file.output].text.Read(file.keptAt+offset-file.offsets.Start, p[:kept]); err != nil || kept == int64(len(p)) {
		return err
	}
	return c.redecoder.read(file, p[kept:], position+kept, offset+kept)
}

// readStrands reads a text in which the stored segment [s, e) stands at
// [2s, s+e), and its reverse complement at [s+e, 2e).
func (c *Corpus) readStrands(p []byte, position int64) error {
	if len(p) == 0 {
		return nil
	}
	for segment, err := range c.Segments(position) {
		if err != nil {
			return err
		}
		n := min(int64(len(p)), segment.End-position)
		stored := position - segment.Start/2
		if segment.Reverse {
			stored = segment.End/2 - (position - segment.Start) - n
		}
		if err := c.readForward(p[:n], stored); err != nil {
			return err
		}
		if segment.Reverse {
			text.ReverseComplement(p[:n])
		}
		if p, position = p[n:], position+n; len(p) == 0 {
			break
		}
	}
	return nil
}

// seek returns a reader at the stored segment that a position belongs to.
func (c *Corpus) seek(position int64) (segmentReader, error) {
	if position < 0 || position >= c.shape.Size {
		return segmentReader{}, fmt.Errorf("position %d is outside a corpus of %d bytes", position, c.shape.Size)
	}
	if c.shape.Stranded {
		position /= 2
	}
	return c.segments.seek(position)
}

// segment returns a stored segment as the text has it: with two strands, the
// first of them that ends after a position.
func (c *Corpus) segment(r *segmentReader, position int64) text.Segment {
	s := text.Segment{Start: r.start, End: r.end, Document: int(r.document)}
	switch middle := r.start + r.end; {
	case !c.shape.Stranded:
	case position < middle:
		s.Start, s.End = 2*r.start, middle
	default:
		s.Start, s.End, s.Reverse = middle, 2*r.end, true
	}
	return s
}

// SegmentAt returns the segment that holds a position below the size.
func (c *Corpus) SegmentAt(position int64) (text.Segment, error) {
	r, err := c.seek(position)
	return c.segment(&r, position), err
}

// Segments yields the segment that holds a position, and all later ones.
func (c *Corpus) Segments(from int64) iter.Seq2[text.Segment, error] {
	return func(yield func(text.Segment, error) bool) {
		if from >= c.shape.Size {
			return
		}
		r, err := c.seek(from)
		for position := from; err == nil; {
			s := c.segment(&r, position)
			if position = s.End; !yield(s, nil) || position == c.shape.Size {
				return
			}
			if s.Reverse || !c.shape.Stranded {
				err = r.next()
			}
		}
		yield(text.Segment{}, err)
	}
}
