package minimizers

import (
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/source/normalize"
)

// A Segment is the part of a segment that lies in one block, before normalization.
type Segment struct {
	Text      []byte
	Continued bool // it began in the block before
	Continues bool // it goes on in the next
}

// Cut returns a good place to end a block inside a segment, at or a little before a given one.
// Any place between characters gives the right answers, but a query must read the
// blocks on both sides of a cut before a combining character.
func Cut(text []byte, at int) int {
	for cut := at; cut > max(0, at-128); cut-- {
		if normalize.Words.StartsCluster(text[cut:]) {
			return cut
		}
	}
	return at
}

const (
	// SamplerSize bounds the heap that a [Sampler] holds.
	SamplerSize = PickerSize + 96<<10

	// chunkSize is the most text that is normalized at once.
	chunkSize  = 4 << 10
	recentKeys = 1 << 11
)

// A Sampler finds the fingerprints of the windows that lie in one block. It belongs to one goroutine.
type Sampler struct {
	picker *Picker
	buffer []byte
	// recent holds indexes into the keys, by their low bits.
	recent [recentKeys]int32
}

// NewSampler returns a sampler of the scheme.
func (s *Scheme) NewSampler() *Sampler {
	sampler := &Sampler{picker: s.NewPicker()}
	if s.Mode != normalize.None {
		sampler.buffer = make([]byte, 0, s.Window+2*chunkSize+normalize.MaxOutput(chunkSize)+normalize.MaxOutput(0))
	}
	return sampler
}

// AppendKeys appends the fingerprints of a segment to those of its block. It leaves out most
// that are there already.
func (s *Sampler) AppendKeys(keys []uint64, segment Segment) []uint64 {
	add := func(samples []Sample) {
		for i := range samples {
			key := samples[i].Fingerprint
			if seen := &s.recent[key%recentKeys]; int(*seen) >= len(keys) || keys[*seen] != key {
				*seen, keys = int32(len(keys)), append(keys, key)
			}
		}
	}
	mode, rest := s.picker.Mode, segment.Text
	if mode == normalize.None {
		s.picker.Each(rest, add)
		return keys
	}
	if segment.Continued {
		rest = rest[nextCluster(mode, rest, 0):]
	}
	stream, buffer := normalize.NewStream(mode), s.buffer
	for len(rest) > 0 {
		size := nextCharacter(rest, chunkSize)
		if buffer, rest = stream.Append(buffer, rest[:size]), rest[size:]; len(buffer) >= 2*chunkSize {
			s.picker.Each(buffer, add)
			buffer = keepLast(buffer, s.picker.Window-1)
		}
	}
	if !segment.Continues {
		buffer = stream.Finish(buffer)
	}
	s.picker.Each(buffer, add)
	return keys
}

// nextCharacter returns the first place between characters from one on, or the end.
func nextCharacter(text []byte, at int) int {
	for limit := at + utf8.UTFMax - 1; at < min(limit, len(text)) && !utf8.RuneStart(text[at]); {
		at++
	}
	return min(at, len(text))
}

// nextCluster returns the first place between clusters from one on, or the end.
func nextCluster(mode normalize.Mode, text []byte, at int) int {
	for !mode.StartsCluster(text[at:]) {
		at++
	}
	return at
}

func keepLast(buffer []byte, n int) []byte {
	return buffer[:copy(buffer, buffer[max(0, len(buffer)-n):])]
}
