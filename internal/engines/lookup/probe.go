package lookup

import (
	"bytes"
	"errors"
	"slices"

	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/internal/store/minimizers"
)

// A probe searches single blocks.
type probe struct {
	reader    *index.Reader
	scheme    *minimizers.Scheme
	prefilter *prefilter
	// buffer has the start of a block's normalized segments, and ends says where each stops.
	block     int64
	buffer    []byte
	ends      []int32
	isPartial bool // the buffer lacks some of the text, as a query may read it
}

const probeSegments = 4 << 10

// probeSize bounds the heap of a [probe].
func probeSize() int64 {
	return int64(index.ReaderSize + comparedSize + normalize.MaxOutput(chunkSize) + 8*probeSegments + 1<<prefilterBits/8)
}

// holds reports whether the buffer has a normalized text of at least one window.
func (p *probe) holds(wanted []byte) (found bool) {
	p.prefilter.reset()
	p.prefilter.add(wanted[(len(wanted)-p.scheme.Window)/2:], 0)
	start := int32(0)
	for _, end := range p.ends {
		segment := p.buffer[start:end]
		start = end
		p.prefilter.each(segment, len(wanted), func(first, end int) {
			found = found || bytes.Contains(segment[first:end-1+len(wanted)], wanted)
		})
	}
	return found
}

// load fills the buffer from a block.
func (p *probe) load(block int64) error {
	if p.buffer != nil && p.block == block {
		return nil
	}
	p.block, p.buffer, p.ends = block, slices.Grow(p.buffer[:0], comparedSize+normalize.MaxOutput(chunkSize)), p.ends[:0]
	b, err := p.reader.Read(block)
	if p.isPartial = false; errors.Is(err, index.ErrRemoved) {
		return nil
	} else if err != nil {
		return err
	}
	if p.isPartial = b.File.Traits.Has(index.HasUracil); p.isPartial { // which a query may read as T
		return nil
	}
	hasRoom := func() bool { return len(p.buffer) < comparedSize-normalize.MaxOutput(0) && len(p.ends) < probeSegments }
	for segment := range b.Segments() {
		if !hasRoom() {
			break
		}
		stream, rest := normalize.NewStream(p.scheme.Mode), segment.Text
		for len(rest) > 0 && hasRoom() {
			size := chunkOf(rest)
			p.buffer, rest = stream.Append(p.buffer, rest[:size]), rest[size:]
		}
		if len(rest) == 0 {
			p.buffer = stream.Finish(p.buffer)
		}
		p.ends = append(p.ends, int32(len(p.buffer)))
	}
	p.isPartial = !hasRoom()
	return nil
}

// chunkOf returns how much of a text to normalize at once.
func chunkOf(original []byte) int {
	if len(original) <= chunkSize {
		return len(original)
	}
	return chunkSize - text.PartialTail(original[:chunkSize])
}
