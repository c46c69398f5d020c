package minimizers

import (
	"slices"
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
	SamplerSize = PickerSize + 104<<10

	// chunkSize is the most text that is normalized at once.
	chunkSize  = 4 << 10
	recentKeys = 1 << 11
)

// A Sampler finds the fingerprints of the windows that lie in one block. It belongs to one goroutine.
type Sampler struct {
	picker *Picker
	buffer []byte
	// recent holds some keys of the block in hand, by their low bits. Above each is the stamp of that block.
	recent [recentKeys]uint64
	stamp  uint64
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
	if len(keys) == 0 {
		if s.stamp += 1 << FingerprintBits; s.stamp == 0 {
			clear(s.recent[:])
		}
	}
	add := func(samples []Sample) { keys = s.appendNew(keys, samples) }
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

func (s *Sampler) appendNew(keys []uint64, samples []Sample) []uint64 {
	count, stamp := len(keys), s.stamp
	keys = slices.Grow(keys, len(samples))[:count+len(samples)]
	for i := range samples {
		key := samples[i].Fingerprint
		seen := &s.recent[key%recentKeys]
		differs := *seen ^ (key | stamp)
		*seen, keys[count] = key|stamp, key
		count += int((differs | -differs) >> 63) // a branch could not be predicted
	}
	return keys[:count]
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
