package overlap

import (
	"context"
	"encoding/binary"
	"math/bits"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/text"
)

// A reader gives one goroutine the text at any position, through a cache of
// blocks. After an error it returns bytes without meaning.
type reader struct {
	shop  *workshop
	text  text.Text
	shape text.Shape
	whole []byte // the text, if it is in memory

	shift  int // the logarithm of the size of a block
	blocks []byte
	sets   []cacheSet

	segments  [2]text.Segment // the last two that were asked for
	stretches []stretch       // by a hash of the distance
	compared  int64           // the bytes that commonPrefix has compared
}

const ways = 4

// A cacheSet lists the blocks in some slots, the most recently used first.
type cacheSet [ways]struct{ start, slot int64 }

// A stretch says that each byte of a range equals the one a distance away.
// Neighbouring anchors of two copies of a text ask about the same stretch.
type stretch struct {
	text.Range
	distance int64
}

// newReader returns a reader of about size bytes, whose blocks are no larger
// than blockSize if the tuning allows.
func (s *search) newReader(shop *workshop, size, blockSize int64) *reader {
	r := &reader{shop: shop, text: s.Text, shape: s.shape}
	r.stretches = take[stretch](shop, min(size/16, 1<<16))
	if s.loaded != nil {
		r.whole = s.loaded.Bytes
		return r
	}
	size -= size / 8
	r.shift = bits.Len64(uint64(max(s.blockSize, min(blockSize, size/ways/2)))) - 1
	sets := max(1, size>>r.shift/ways)
	r.blocks = take[byte](shop, sets*ways<<r.shift)
	r.sets = take[cacheSet](shop, sets*sizeOf[cacheSet]())
	r.sets = r.sets[:min(sets, int64(len(r.sets)))]
	for i := range r.sets {
		for way := range ways {
			r.sets[i][way].start, r.sets[i][way].slot = -1, int64(i*ways+way)
		}
	}
	return r
}

// spread maps a number to one of count places.
func spread(number int64, count int) int {
	place, _ := bits.Mul64(uint64(number)*golden, uint64(count))
	return int(place)
}

// golden is 2⁶⁴ over the golden ratio, whose multiples lie far apart.
const golden = 0x9e3779b97f4a7c15

// block returns the block that holds a position, and the position's index in
// it. The block stays valid during the next call.
func (r *reader) block(position int64) ([]byte, int64) {
	if r.whole != nil {
		return r.whole, position
	}
	start := position >> r.shift << r.shift
	set := &r.sets[spread(position>>r.shift, len(r.sets))]
	way := 0
	for way < ways-1 && set[way].start != start {
		way++
	}
	entry := set[way]
	block := r.blocks[entry.slot<<r.shift:][:min(1<<r.shift, r.shape.Size-start)]
	if entry.start != start {
		entry.start = start
		if r.shop.note(context.Cause(r.shop.ctx)); r.shop.err == nil {
			r.shop.err = text.Read(r.text, block, start)
		}
	}
	for ; way > 0; way-- {
		set[way] = set[way-1]
	}
	set[0] = entry
	return block, position - start
}

// from returns at least one byte from a position on, and at most limit.
func (r *reader) from(position, limit int64) []byte {
	block, i := r.block(position)
	return block[i:min(i+limit, int64(len(block)))]
}

// upTo returns at least one of the bytes before a position, and at most limit.
func (r *reader) upTo(position, limit int64) []byte {
	block, i := r.block(position - 1)
	return block[max(0, i+1-limit) : i+1]
}

func (r *reader) byteAt(position int64) byte {
	block, i := r.block(position)
	return block[i]
}

func (r *reader) segmentAt(position int64) text.Segment {
	for _, segment := range &r.segments {
		if segment.Start <= position && position < segment.End {
			return segment
		}
	}
	segment, err := r.text.SegmentAt(position)
	if err != nil {
		r.shop.note(err)
		return text.Segment{End: r.shape.Size}
	}
	r.segments = [2]text.Segment{segment, r.segments[0]}
	return segment
}

// commonPrefix returns how many bytes agree from a and b on, at most limit.
func (r *reader) commonPrefix(a, b, limit int64) int64 {
	const worthKeeping = 64
	if a == b {
		return limit
	}
	a, distance := min(a, b), max(a, b)-min(a, b)
	known := &r.stretches[spread(distance, len(r.stretches))]
	if known.distance != distance || a > known.End || a+limit <= known.Start {
		n := r.compareForward(a, a+distance, limit)
		if n >= worthKeeping {
			*known = stretch{text.Range{Start: a, End: a + n}, distance}
		}
		return n
	}
	if a < known.Start {
		if n := r.compareForward(a, a+distance, known.Start-a); a+n < known.Start {
			return n
		}
		known.Start = a
	}
	known.End += r.compareForward(known.End, known.End+distance, a+limit-known.End)
	return min(limit, known.End-a)
}

const stride = 128

func (r *reader) compareForward(a, b, limit int64) int64 {
	var n int64
	for n < limit && r.shop.err == nil {
		x := r.from(a+n, limit-n)
		y := r.from(b+n, int64(len(x)))
		equal := equalHead(x[:len(y)], y)
		if n += int64(equal); equal < len(y) {
			break
		}
	}
	r.compared += n
	return n
}

// equalHead returns how many leading bytes two equally long slices share.
func equalHead(x, y []byte) int {
	n := 0
	for n+stride <= len(x) && string(x[n:n+stride]) == string(y[n:n+stride]) {
		n += stride
	}
	for ; n+8 <= len(x); n += 8 {
		if difference := binary.LittleEndian.Uint64(x[n:]) ^ binary.LittleEndian.Uint64(y[n:]); difference != 0 {
			return n + bits.TrailingZeros64(difference)/8
		}
	}
	for n < len(x) && x[n] == y[n] {
		n++
	}
	return n
}

// commonSuffix returns how many bytes agree before a and b, at most limit.
func (r *reader) commonSuffix(a, b, limit int64) int64 {
	if a == b {
		return limit
	}
	var n int64
	for n < limit && r.shop.err == nil {
		x := r.upTo(a-n, limit-n)
		y := r.upTo(b-n, int64(len(x)))
		equal := equalTail(x[len(x)-len(y):], y)
		if n += int64(equal); equal < len(y) {
			break
		}
	}
	return n
}

// equalTail returns how many trailing bytes two equally long slices share.
func equalTail(x, y []byte) int {
	n := len(x)
	for n >= stride && string(x[n-stride:n]) == string(y[n-stride:n]) {
		n -= stride
	}
	for ; n >= 8; n -= 8 {
		if difference := binary.LittleEndian.Uint64(x[n-8:]) ^ binary.LittleEndian.Uint64(y[n-8:]); difference != 0 {
			return len(x) - n + bits.LeadingZeros64(difference)/8
		}
	}
	for n > 0 && x[n-1] == y[n-1] {
		n--
	}
	return len(x) - n
}

// A character is a byte, or in a UTF-8 text a code point.
type character int32

// noCharacter stands beyond the ends of a segment.
const noCharacter character = -1

func (r *reader) splits(position int64, segment text.Segment) bool {
	return r.shape.UTF8 && segment.Start < position && position < segment.End && !utf8.RuneStart(r.byteAt(position))
}

// floor returns the last boundary between characters at or before a position.
func (r *reader) floor(position int64, segment text.Segment) int64 {
	for r.splits(position, segment) && r.shop.err == nil {
		position--
	}
	return position
}

// ceiling returns the first boundary between characters at or after a position.
func (r *reader) ceiling(position int64, segment text.Segment) int64 {
	for r.splits(position, segment) && r.shop.err == nil {
		position++
	}
	return position
}

// after returns the character that begins at a position.
func (r *reader) after(position int64, segment text.Segment) character {
	if position >= segment.End {
		return noCharacter
	}
	c := character(r.byteAt(position))
	if c < utf8.RuneSelf || !r.shape.UTF8 {
		return c
	}
	c &= 0xff >> bits.LeadingZeros8(^uint8(c))
	for position++; r.splits(position, segment) && r.shop.err == nil; position++ {
		c = c<<6 | character(r.byteAt(position)&0x3f)
	}
	return c
}

// before returns the character that ends at a position.
func (r *reader) before(position int64, segment text.Segment) character {
	if position <= segment.Start {
		return noCharacter
	}
	return r.after(r.floor(position-1, segment), segment)
}
