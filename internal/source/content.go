package source

import (
	"errors"
	"io"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source/charset"
	"github.com/xlcs/xlcs/internal/source/unpack"
	"github.com/xlcs/xlcs/spill"
)

// peekSize is how far a stream can be looked into without scratch space.
const peekSize = 2*charset.HeadSize + 64*budget.KiB

// A storedFile is the bytes of a file as they lie.
type storedFile struct {
	file   io.ReaderAt
	size   int64
	stream io.Reader // in place of those, for a pipe
	// isPlain says that it is known not to be compressed, so that its start need not be read.
	isPlain bool

	consumed func(int64) // may be nil
	told     int64
}

func (s *storedFile) tell(n int64) {
	if s.stream == nil {
		n = min(n, s.size-s.told) // some bytes are read twice
	}
	if s.told += n; s.consumed != nil && n > 0 {
		s.consumed(n)
	}
}

func (s *storedFile) Read(p []byte) (int, error) {
	n, err := s.stream.Read(p)
	s.tell(int64(n))
	return n, err
}

func (s *storedFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := s.file.ReadAt(p, offset)
	s.tell(int64(n))
	return n, err
}

// A section is a range of a file, as an [unpack.Skipper].
type section struct{ *io.SectionReader }

func (s section) SkipTo(offset int64) error {
	_, err := s.Seek(offset, io.SeekStart)
	return err
}

// A content is the unpacked bytes of a file or a member. It is a [record.Stream] that
// can look ahead.
type content struct {
	unpacker *unpack.Reader
	codec    unpack.Codec
	rest     io.Reader         // the unpacker, or what reads ahead in it
	random   *io.SectionReader // the same bytes, if they can be read at random
	scratch  *spill.Scratch

	offset int64
	piece  unpack.Piece // which leads to where SkipTo will be asked to go
	limit  int64        // if not 0, going beyond this offset gives errSeenEnough

	// The first bytes, if they have been looked at. The spool has what follows them.
	peeked []byte
	spool  *spool
	err    error // which ended the looking
}

func (c *content) seen() int64 {
	if c.spool == nil {
		return int64(len(c.peeked))
	}
	return int64(len(c.peeked)) + c.spool.size
}

// head returns the first bytes. A failure to read them comes again later.
func (c *content) head() []byte {
	for len(c.peeked) < charset.HeadSize && c.err == nil {
		c.lookFurther(c.peeked[len(c.peeked):charset.HeadSize])
	}
	return c.peeked[:min(len(c.peeked), charset.HeadSize)]
}

// lookFurther reads into p, and keeps the bytes for later.
func (c *content) lookFurther(p []byte) (n int) {
	if free := cap(c.peeked) - len(c.peeked); free > 0 {
		n, c.err = c.rest.Read(p[:min(len(p), free)])
		c.peeked = append(c.peeked, p[:n]...)
		return n
	}
	if c.spool == nil {
		if c.spool, c.err = newSpool(c.scratch); c.err != nil {
			return 0
		}
	}
	n, c.err = c.rest.Read(p)
	if _, err := c.spool.Write(p[:n]); err != nil {
		n, c.err = 0, err
	}
	return n
}

// ReadAt reads bytes that have been looked at.
func (c *content) ReadAt(p []byte, offset int64) (n int, err error) {
	first := int64(len(c.peeked))
	if offset < first {
		n = copy(p, c.peeked[offset:])
	}
	if n == len(p) {
		return n, nil
	} else if c.spool == nil {
		return n, io.EOF
	}
	more, err := c.spool.ReadAt(p[n:], offset+int64(n)-first)
	return n + more, err
}

func (c *content) readSeen(p []byte, offset int64) (int, error) {
	return c.ReadAt(p[:min(int64(len(p)), c.seen()-offset)], offset)
}

// A preview reads a content from its start, and consumes nothing.
type preview struct {
	content *content
	offset  int64
}

func (v *preview) Read(p []byte) (n int, err error) {
	if c := v.content; v.offset < c.seen() {
		n, err = c.readSeen(p, v.offset)
	} else if err = c.err; err == nil {
		n = c.lookFurther(p)
	}
	v.offset += int64(n)
	return n, err
}

func (c *content) Read(p []byte) (n int, err error) {
	switch {
	case c.offset < c.seen():
		n, err = c.readSeen(p, c.offset)
	case c.err != nil:
		err = c.err
	case c.limit > 0 && c.offset > c.limit:
		err = errSeenEnough
	default:
		n, err = c.rest.Read(p)
	}
	c.offset += int64(n)
	return n, err
}

// SkipTo implements [record.Stream].
func (c *content) SkipTo(offset int64) error {
	if c.limit > 0 && offset > c.limit {
		return errSeenEnough
	}
	if c.offset = max(c.offset, min(offset, c.seen())); offset == c.offset {
		return nil
	}
	if c.rest != io.Reader(c.unpacker) || c.err != nil {
		return unpack.Discard(c, offset-c.offset)
	}
	c.offset = offset
	return c.unpacker.SkipTo(offset, c.piece)
}

// atRandom returns all the bytes, if need be as a copy in scratch space.
func (c *content) atRandom() (*io.SectionReader, error) {
	if c.random != nil {
		return c.random, nil
	}
	if c.limit > 0 {
		return nil, errSeenEnough
	}
	for buffer := make([]byte, 32*budget.KiB); c.err == nil; {
		c.lookFurther(buffer)
	}
	if !errors.Is(c.err, io.EOF) {
		return nil, c.err
	}
	c.unpacker.Release()
	return io.NewSectionReader(c, 0, c.seen()), nil
}

func (c *content) close() {
	c.spool.close()
	c.unpacker.Release()
}
