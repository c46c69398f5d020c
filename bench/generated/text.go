package main

import (
	"crypto/subtle"
	"errors"
	"io"
	"math/rand/v2"
)

// The lengths of the two tables of noise. They are coprime, and their product is
// above 1 TiB.
const (
	firstPeriod  = 1<<20 + 7
	secondPeriod = 1<<20 + 33
)

// A stream is the exclusive or of two tables of noise, each repeated. No two of
// its first firstPeriod × secondPeriod positions stand at the same place in both
// tables, so they agree only by chance, for about ten bytes in a terabyte. Yet a
// read costs little more than a copy.
type stream struct{ first, second []byte }

func newStream(seed byte) stream {
	noise := make([]byte, firstPeriod+secondPeriod)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(noise) // it never fails
	return stream{noise[:firstPeriod], noise[firstPeriod:]}
}

func (s stream) fill(p []byte, at int64) {
	for len(p) > 0 {
		first, second := s.first[at%firstPeriod:], s.second[at%secondPeriod:]
		n := subtle.XORBytes(p, first[:min(len(first), len(p))], second)
		p, at = p[n:], at+int64(n)
	}
}

// plantedLength is the length of the one long string that the documents share.
const plantedLength = 20_000

// A document is a stretch of a stream, in which plant stands at plantAt.
type document struct {
	name        string
	stream      stream
	start, size int64
	plant       []byte // the shared string, between two bytes that end the match
	plantAt     int64
}

// newPair returns the two halves of size bytes of one stream, with the same
// string planted in the last hundredth of each.
func newPair(seed byte, size int64) ([]document, error) {
	if size < 400*plantedLength || size > firstPeriod*secondPeriod {
		return nil, errors.New("the size must be from 8 MB to 1 TiB")
	}
	half := size / 2
	s := newStream(seed)
	shared := make([]byte, plantedLength)
	_, _ = rand.NewChaCha8([32]byte{seed, 1}).Read(shared)
	fenced := func(fence byte) []byte { return append(append([]byte{fence}, shared...), fence) }
	return []document{
		{"a", s, 0, half, fenced('a'), half - half/101},
		{"b", s, half, half, fenced('b'), half - half/173},
	}, nil
}

// ReadAt implements [io.ReaderAt].
func (d document) ReadAt(p []byte, offset int64) (n int, err error) {
	if rest := max(d.size-offset, 0); int64(len(p)) > rest {
		p, err = p[:rest], io.EOF
	}
	d.stream.fill(p, d.start+offset)
	switch ahead := d.plantAt - offset; {
	case 0 <= ahead && ahead < int64(len(p)):
		copy(p[ahead:], d.plant)
	case ahead < 0 && -ahead < int64(len(d.plant)):
		copy(p, d.plant[-ahead:])
	}
	return len(p), err
}
