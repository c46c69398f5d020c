package repeats

import (
	"encoding/binary"
	"math/bits"
	"unicode/utf8"
)

// A run is some neighbouring windows of one segment, whose text is in a worker's buffer.
type run struct {
	// place is where the first window starts. On the reverse strand it is the position
	// of that window's reverse complement, so later windows have lower ones.
	place    int64
	document uint32
	// In periodic text each window stands for its copies too, the last of which is so far on.
	span      uint32
	at        uint32 // where the first window starts in the buffer
	windows   uint32
	minimizer uint32 // its offset from at
	key       uint32 // a hash of the k-mer there
	classes   uint32 // where its windows are in worker.classes
	// The text has so many bytes before and after the windows, to complete characters.
	head, tail uint8
	reverse    bool
}

// order returns the rank in corpus order of window i. The forward strand comes first.
func (r *run) order(i int) int64 {
	if r.reverse {
		return 2*(r.place-int64(i)) + 1
	}
	return 2 * (r.place + int64(i))
}

// interleaved reports whether y is on the reverse strand, and so near to the forward run r
// that some of its windows may come before those of r, and some after.
func (r *run) interleaved(y *run) bool {
	return y.reverse && y.place >= r.place && y.place-r.place < int64(r.windows+y.windows)
}

// bounds returns where the text of a run is in the buffer.
func (w *worker) bounds(r *run) (start, end int) {
	return int(r.at) - int(r.head), int(r.at+r.windows) - 1 + w.length + int(r.tail)
}

// widen moves a part of the text of a run outwards to whole characters. It looks at no
// byte outside the result if that is valid UTF-8, whatever lies around it.
func (w *worker) widen(r *run, start, end int) (int, int) {
	if !w.utf8 || w.text[start]|w.text[end-1] < utf8.RuneSelf {
		return start, end
	}
	first, limit := w.bounds(r)
	lead := w.characterStart(end-1, first)
	size := min(bits.LeadingZeros8(^w.text[lead]), utf8.UTFMax)
	return w.characterStart(start, first), min(max(end, lead+size), limit)
}

func (w *worker) characterStart(at, first int) int {
	for first = max(first, at-utf8.UTFMax+1); at > first && !utf8.RuneStart(w.text[at]); {
		at--
	}
	return at
}

// part returns the windows [from, to) of a run as a run, whose minimizer is yet to be set.
func (w *worker) part(r *run, from, to int) run {
	at := int(r.at) + from
	last := at + to - from - 1 + w.length
	start, end := w.widen(r, at, last)
	if w.context > 0 {
		first, limit := w.bounds(r)
		start, end = max(first, at-w.context), min(limit, last+w.context)
	}
	return run{
		place: r.order(from) >> 1, document: r.document, span: r.span, at: uint32(at), windows: uint32(to - from),
		head: uint8(at - start), tail: uint8(end - last), reverse: r.reverse,
	}
}

// windowsBefore returns how many windows of a run end at or before an index in the buffer.
func (w *worker) windowsBefore(r *run, limit int) int {
	n := min(int(r.windows), limit-w.length-int(r.at)+1)
	for ; n > 0; n-- {
		at := int(r.at) + n - 1
		if _, end := w.widen(r, at, at+w.length); end <= limit {
			break
		}
	}
	return n
}

// keyOf hashes the k-mer of a run under one of the schemes. If that has width 1, the
// whole window is hashed, so that in the end only equal windows stay together.
func (w *worker) keyOf(r *run, scheme int, salt uint64) uint32 {
	k := w.schemes[scheme]
	start := int(r.at + r.minimizer)
	end := start + int(k.KmerLength)
	hash := (w.Seed + salt) * oddA
	if k.Width == 1 && w.context == 0 {
		start, end = w.bounds(r)
		hash = mix(hash+uint64(r.head)+uint64(r.tail)<<2, oddB)
	}
	for ; end-start > 8; start += 8 {
		hash = mix(hash^w.word(start), oddB)
	}
	return uint32(mix(mix(hash^w.word(start)<<(64-8*(end-start)), oddB), oddA))
}

// Odd numbers with well-mixed bits.
const (
	oddA = 0x9e3779b97f4a7c15
	oddB = 0xd6e8feb86659fd93
)

func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

func (w *worker) word(at int) uint64 { return binary.LittleEndian.Uint64(w.text[at:]) }
