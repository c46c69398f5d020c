package minimizers

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/xlcs/xlcs/internal/search/scan"
	"github.com/xlcs/xlcs/internal/source/normalize"
)

const (
	// FingerprintBits is the size of a fingerprint. With a terabyte of text at L = 100,
	// about one lookup in 500 leads to a block by chance.
	FingerprintBits = 44

	// longestWindow bounds the work at the end of a block. Its entries take under 2% of the text.
	longestWindow = 1024
	// A window shorter than shortestSampled is its own k-mer.
	shortestSampled = 8

	// joinedFingerprint belongs to no k-mer. Its entries are the blocks that start in the
	// middle of a cluster of combining characters.
	joinedFingerprint = 0
)

// A Scheme gives each window of normalized text a fingerprint.
type Scheme struct {
	Mode       normalize.Mode
	Window     int // the length of a window: L, up to a limit
	KmerLength int // k
	tmerLength int // t
	noVector   bool
}

// NewScheme returns the scheme of an index with these settings.
func NewScheme(minLength int64, mode normalize.Mode) *Scheme {
	s := &Scheme{Mode: mode, Window: int(min(minLength, longestWindow))}
	if s.tmerLength = s.Window; s.Window >= shortestSampled {
		s.tmerLength = min(max(s.Window/4, 4), 12)
	}
	s.KmerLength = s.tmerLength + s.width()/2
	return s
}

// width returns the number of t-mers in a window.
func (s *Scheme) width() int { return s.Window - s.tmerLength + 1 }

// Tables names the versions of Unicode on which the fingerprints depend. Entries that were
// made under other versions must not be used.
func (s *Scheme) Tables() string { return s.Mode.Tables() }

// A Sample is a k-mer of a text, with the consecutive windows that select it.
type Sample struct {
	Fingerprint uint64
	Kmer        int32 // its position
	First, End  int32 // the windows start in [First, End)
}

// A Picker finds the samples of normalized text. It belongs to one goroutine.
type Picker struct {
	*Scheme
	tmers   *scan.FixedPicker
	tile    []byte
	samples []Sample
}

// PickerSize bounds the heap that a [Picker] holds.
const PickerSize = 96 << 10

// NewPicker returns a picker of the scheme.
func (s *Scheme) NewPicker() *Picker {
	p := &Picker{Scheme: s, tile: make([]byte, scan.FixedTile+s.Window+scan.Padding), samples: make([]Sample, 0, scan.FixedTile+1)}
	if s.width() > 1 {
		order := scan.FixedOrder{KmerLength: s.tmerLength, A: 0x9e3779b1, B: 0x85ebca77, C: 0xc2b2ae3d, Salt: 0x27d4eb2f}
		p.tmers = scan.NewFixedPicker(order, s.width(), s.noVector)
	}
	return p
}

// Each visits the samples of all windows of a text of under 2 GiB, in the order of the windows
// and some at a time. The windows of one k-mer may be divided among several samples.
func (p *Picker) Each(text []byte, visit func([]Sample)) {
	for base := 0; base+p.Window <= len(text); base += scan.FixedTile {
		windows := min(scan.FixedTile, len(text)-p.Window+1-base)
		p.foldUracil(copy(p.tile, text[base:base+windows+p.Window-1]))
		samples := p.pick(windows, int32(base))
		setFingerprints(samples, p.tile, int32(base), p.KmerLength)
		visit(samples)
	}
}

// setFingerprints hashes the k-mers of some samples, in a tile that starts at a position. The hash
// is part of the stored format. A collision costs only time, so it is chosen for speed.
func setFingerprints(samples []Sample, tile []byte, base int32, k int) {
	if k < partSize {
		for i := range samples {
			var padded [partSize]byte
			copy(padded[:k], tile[samples[i].Kmer-base:])
			samples[i].Fingerprint = fingerprintOf(hashPart(&padded, golden))
		}
		return
	}
	// One part of all the k-mers at a time, so that no multiplication waits for another.
	last := int32(k - partSize)
	for at, salt := int32(0), uint64(golden); at < last+partSize; at, salt = at+partSize, salt+golden {
		addPart(samples, tile, min(at, last)-base, salt)
	}
	for i := range samples {
		samples[i].Fingerprint = fingerprintOf(samples[i].Fingerprint)
	}
}

const (
	partSize = 16
	golden   = 0x9e3779b97f4a7c15
)

func addPart(samples []Sample, tile []byte, offset int32, salt uint64) {
	for i := range samples {
		s := &samples[i]
		at := uint(uint32(s.Kmer + offset))
		s.Fingerprint += hashPart((*[partSize]byte)(tile[at:at+partSize]), salt)
	}
}

func hashPart(part *[partSize]byte, salt uint64) uint64 {
	high, low := bits.Mul64(binary.LittleEndian.Uint64(part[:])^0xc2b2ae3d27d4eb4f, binary.LittleEndian.Uint64(part[8:])^salt)
	return high ^ low
}

func fingerprintOf(sum uint64) uint64 {
	return max(joinedFingerprint+1, sum*golden>>(64-FingerprintBits))
}

// foldUracil turns U into T in the tile, so that the fingerprints serve whether or not a
// query reads RNA as DNA. The two letters differ in their lowest bit.
func (p *Picker) foldUracil(size int) {
	const ones, low = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f
	letters := uint64('U') * ones
	if p.Mode == normalize.Words || p.Mode == normalize.Letters {
		letters = 'u' * ones
	}
	fold := func(at *[8]byte) {
		word := binary.LittleEndian.Uint64(at[:])
		differ := word ^ letters
		binary.LittleEndian.PutUint64(at[:], word^(^(differ&low+low|differ)>>7&ones))
	}
	// In most text the letter is rare. Where it is common, one search serves 32 bytes.
	for at := 0; at < size; at += 32 {
		next := bytes.IndexByte(p.tile[at:size], byte(letters))
		if next < 0 {
			return
		}
		at += next
		part := (*[32]byte)(p.tile[at:])
		fold((*[8]byte)(part[:]))
		fold((*[8]byte)(part[8:]))
		fold((*[8]byte)(part[16:]))
		fold((*[8]byte)(part[24:]))
	}
}

// pick returns the samples of a tile that starts at a position, without fingerprints. A window selects
// the k-mer that starts with its smallest t-mer if that fits, and else the one that ends with it.
func (p *Picker) pick(windows int, base int32) []Sample {
	samples := p.samples[:windows+1]
	if p.tmers == nil {
		for i := range int32(windows) {
			samples[i] = Sample{Kmer: base + i, First: base + i, End: base + i + 1}
		}
		return samples[:windows]
	}
	starts, tmers := p.tmers.Pick(p.tile, windows)
	count, back, room, first := uint32(0), int32(p.KmerLength-p.tmerLength), int32(p.Window-p.KmerLength), base
	for i, end := range starts[1:][:len(tmers)] {
		// Both samples are stored, and an empty one is overwritten. A branch here could not be predicted.
		at, end := base+int32(tmers[i]), base+int32(end)
		fits := min(max(first, at-room), end)
		s := &samples[count]
		s.Fingerprint, s.Kmer, s.First, s.End = 0, at-back, first, fits
		count += uint32(first-fits) >> 31
		s = &samples[count]
		s.Fingerprint, s.Kmer, s.First, s.End = 0, at, fits, end
		count += uint32(fits-end) >> 31
		first = end
	}
	return samples[:count]
}
