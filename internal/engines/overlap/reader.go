package overlap

import (
	"math/bits"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/text"
)

// A reader gives one goroutine the text at any position, and compares it.
type reader struct {
	cache
	text      text.Text
	shape     text.Shape
	segments  [2]text.Segment // the last two that were asked for
	diagonals []diagonal      // by a hash of the distance
	compared  int64           // the bytes that extendRight has compared
}

// A diagonal is a range in which each byte is known to equal the one a distance away.
// The seeds along two copies of a text all lie on one diagonal, so remembering it
// saves comparing the copies again for each seed.
type diagonal struct {
	text.Range
	distance int64
}

// newReader returns a reader of about size bytes.
func newReader(w *worker, t text.Text, size, blockSize int64) *reader {
	return &reader{cache: newTextCache(w, t, size/8*5, blockSize), text: t, shape: t.Shape(), diagonals: take[diagonal](w, size/4)}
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
		r.worker.setErr(err)
		return text.Segment{End: r.shape.Size}
	}
	r.segments = [2]text.Segment{segment, r.segments[0]}
	return segment
}

// copy fills p with bytes that lie within the text.
func (r *reader) copy(p []byte, position int64) {
	for n := 0; n < len(p); {
		n += copy(p[n:], r.from(position+int64(n), int64(len(p)-n)))
	}
}

// ReadAt implements [io.ReaderAt], within the text.
func (r *reader) ReadAt(p []byte, position int64) (int, error) {
	r.copy(p, position)
	return len(p), r.worker.err
}

// diagonalAt returns the table's entry for a distance. It mixes the distance first,
// because Fibonacci hashing sends all the distances in a Fibonacci word to one entry.
func (r *reader) diagonalAt(distance int64) *diagonal {
	mixed := uint64(distance) * 0xd6e8feb86659fd93
	return &r.diagonals[hashIndex(int64(mixed^mixed>>32), len(r.diagonals))]
}

// worthKeeping is the length of the shortest diagonal that displaces another.
const worthKeeping = 64

// extendRight returns how many bytes agree from a and b on, at most limit.
func (r *reader) extendRight(a, b, limit int64) int64 {
	if a == b {
		return limit
	}
	a, distance := min(a, b), max(a, b)-min(a, b)
	known := r.diagonalAt(distance)
	if known.distance != distance || a > known.End || a+limit <= known.Start {
		n := r.compareForward(a, distance, limit)
		if n >= worthKeeping {
			*known = diagonal{text.Range{Start: a, End: a + n}, distance}
		}
		return n
	}
	if a < known.Start {
		if n := r.compareForward(a, distance, known.Start-a); a+n < known.Start {
			return n
		}
		known.Start = a
	}
	known.End += r.compareForward(known.End, distance, a+limit-known.End)
	return min(limit, known.End-a)
}

// extendLeft returns how many bytes agree before a and b, at most limit.
func (r *reader) extendLeft(a, b, limit int64) int64 {
	if a == b {
		return limit
	}
	a, distance := min(a, b), max(a, b)-min(a, b)
	known := r.diagonalAt(distance)
	if known.distance != distance || a < known.Start || a-limit >= known.End {
		n := r.compareBackward(a, distance, limit)
		if n >= worthKeeping {
			*known = diagonal{text.Range{Start: a - n, End: a}, distance}
		}
		return n
	}
	if a > known.End {
		if n := r.compareBackward(a, distance, a-known.End); a-n > known.End {
			return n
		}
		known.End = a
	}
	known.Start -= r.compareBackward(known.Start, distance, known.Start-(a-limit))
	return min(limit, a-known.Start)
}

// checkInterval is the most steps between two checks for cancellation.
const checkInterval = 1 << 20

func (r *reader) compareForward(a, distance, limit int64) int64 {
	var n int64
	for n < limit && r.worker.running() {
		x := r.from(a+n, min(limit-n, checkInterval))
		y := r.from(a+distance+n, int64(len(x)))
		equal := text.CommonPrefix(x, y)
		if n += int64(equal); equal < len(y) {
			break
		}
	}
	r.compared += n
	return n
}

func (r *reader) compareBackward(a, distance, limit int64) int64 {
	var n int64
	for n < limit && r.worker.running() {
		x := r.upTo(a-n, min(limit-n, checkInterval))
		y := r.upTo(a+distance-n, int64(len(x)))
		equal := text.CommonSuffix(x[len(x)-len(y):], y)
		if n += int64(equal); equal < len(y) {
			break
		}
	}
	return n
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
	for r.splits(position, segment) && r.worker.err == nil {
		position--
	}
	return position
}

// ceiling returns the first boundary between characters at or after a position.
func (r *reader) ceiling(position int64, segment text.Segment) int64 {
	for r.splits(position, segment) && r.worker.err == nil {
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
	for position++; r.splits(position, segment) && r.worker.err == nil; position++ {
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
