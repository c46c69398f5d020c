package screen

import (
	"errors"
	"sort"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/source/record"
)

const (
	// A block is scanned at the end of the record that brings it to blockSize, or to half
	// of blockSegments. So it is still in the processor's cache.
	blockSize     = 96 * budget.KiB
	blockSegments = 512
	blockNames    = 32 * budget.KiB
	// blockHeap bounds the heap that a block holds.
	blockHeap = 256 * budget.KiB
	// chunkSize is the most text that is normalized at once.
	chunkSize = 8 * budget.KiB

	// A passage has so many bytes on each side of its string, and so many of the string.
	passageContext = 200
	passageString  = 4096
)

// A block is some normalized text from one file of the corpus, with all that is needed
// to say where a string in it came from.
//
// A segment that does not fit goes on in the next block, which starts with as much of it
// again as the longest segment of the batch has. So each match is whole in some block.
// With passages it is so with its context on both sides, wherever the blocks end.
type block struct {
	file       int64
	member     string
	hasRecords bool

	text     []byte
	segments []blockSegment
	records  []blockRecord
	names    []byte
	open     *openRecord // the record after the last of records, if it has begun
	// unsearched counts the bytes after the end of text that only passages use. The next
	// block searches them.
	unsearched int
	// resume is a place in the file that all text before has reached this or an earlier block.
	resume place

	// Unless the mode is none, these hold the text as it was.
	original []byte
	pieces   []piece
	ledger   *budget.Ledger
}

type blockSegment struct {
	start, end int
	// offset and order count the normalized bytes before start, in the segment and in the file.
	offset, order int64
	inRecord      int64 // where the segment starts in its record or field
	record        int
	field         text.Range // in names
	// Its pieces.
	firstPiece, endPiece int
}

type blockRecord struct {
	index int64
	name  text.Range
}

// An openRecord is one that goes on beyond a block. The tally's lock guards it.
type openRecord struct {
	hasEnded, isNeeded bool
	index              int64
	name               []byte
}

// A piece is a range of original text, with the state of the normalization at its start.
type piece struct {
	stream     normalize.Stream
	start, end int
}

// A place is where a pass can resume in a file.
type place struct {
	Position      record.Position
	Order         int64
	Records, Text int64 // that came before it
}

// blockCapacity returns the size of the text of a block.
func (s *Run) blockCapacity(longest int64) int { return 2*s.overlap(longest) + s.blockRoom + s.slack() }

// context returns the bytes that are wanted on each side of a string.
func (s *Run) context() int {
	if s.Passages {
		return passageContext
	}
	return 0
}

// overlap returns how much of a segment the next block repeats.
func (s *Run) overlap(longest int64) int { return int(longest) + 2*s.context() }

// slack returns the room that a block needs to take one more chunk and end its segment.
func (s *Run) slack() int { return normalize.MaxOutput(s.chunk) + normalize.MaxOutput(0) + 2 + padding }

func (s *Run) blockCost(longest int64) int64 {
	size := int64(s.blockCapacity(longest))
	if s.mode != normalize.None {
		size += size + budget.Cost[piece](blockSegments+size/int64(s.chunk)+2)
	}
	return size + 16*budget.KiB + budget.HeapCost(blockHeap)
}

func (s *Run) newBlock(ledger *budget.Ledger, longest int64) (*block, error) {
	arrays, size := budget.Batch{Ledger: ledger, Err: ledger.Reserve("searching", blockHeap)}, s.blockCapacity(longest)
	b := &block{ledger: ledger, text: budget.Take[byte](&arrays, size), segments: make([]blockSegment, 0, blockSegments)}
	if s.mode != normalize.None {
		b.original, b.pieces = budget.Take[byte](&arrays, size), budget.Take[piece](&arrays, blockSegments+size/s.chunk+2)
	}
	b.clear()
	return b, arrays.Err
}

func (b *block) clear() {
	b.text, b.segments, b.records, b.names = b.text[:0], b.segments[:0], b.records[:0], b.names[:0]
	b.original, b.pieces, b.open, b.unsearched = b.original[:0], b.pieces[:0], nil, 0
}

func (b *block) addName(name []byte) text.Range {
	b.names = append(b.names, name...)
	return text.Range{Start: int64(len(b.names) - len(name)), End: int64(len(b.names))}
}

func (b *block) name(r text.Range) []byte { return b.names[r.Start:r.End] }

// pieceAt returns the number of the piece that gave the normalized byte at an offset of
// a segment.
func (b *block) pieceAt(seg *blockSegment, offset int64) int {
	pieces := b.pieces[seg.firstPiece:seg.endPiece]
	return seg.firstPiece + max(0, sort.Search(len(pieces), func(i int) bool {
		_, given := pieces[i].stream.Offsets()
		return given > offset
	})-1)
}

// continueFrom makes b hold the last bytes of the last segment of a block, which may be
// b itself.
func (b *block) continueFrom(from *block, length int) (err error) {
	seg := from.segments[len(from.segments)-1]
	seg.end += from.unsearched
	tail := from.text[max(seg.start, seg.end-length):seg.end]
	passed := int64(seg.end - seg.start - len(tail))
	seg.offset, seg.order = seg.offset+passed, seg.order+passed
	var pieces []piece
	var original []byte
	if seg.endPiece > seg.firstPiece {
		pieces = from.pieces[from.pieceAt(&seg, seg.offset):seg.endPiece]
		original = from.original[pieces[0].start:]
	}
	b.clear()
	b.text = append(b.text, tail...)
	if b != from {
		if err := b.makeRoom(len(original), len(pieces)); err != nil {
			return err
		}
	}
	b.original, b.pieces = append(b.original, original...), append(b.pieces, pieces...)
	for i := len(b.pieces) - 1; i >= 0; i-- {
		b.pieces[i].end -= b.pieces[0].start
		b.pieces[i].start -= b.pieces[0].start
	}
	seg.start, seg.end, seg.firstPiece, seg.endPiece, seg.record = 0, len(tail), 0, len(pieces), 0
	b.segments = append(b.segments, seg)
	// Where little of the text survives normalization, what is kept of it can fill a block.
	return b.makeRoom(min(len(original), len(original)/4+2*chunkSize), min(len(pieces), len(pieces)/4+blockSegments))
}

func (b *block) makeRoom(original, pieces int) (err error) {
	if b.original, err = grown(b.ledger, b.original, original); err == nil {
		b.pieces, err = grown(b.ledger, b.pieces, pieces)
	}
	return err
}

var errNoOrigin = errors.New("internal error: a normalized byte has no origin")

// origin returns the range of its segment's original text that gave a string of the block.
func (b *block) origin(seg *blockSegment, at, length int) (text.Range, error) {
	first := seg.offset + int64(at-seg.start)
	if seg.firstPiece == seg.endPiece {
		return text.Range{Start: first, End: first + int64(length)}, nil
	}
	var ends [2]text.Range
	for i, offset := range [...]int64{first, first + int64(length) - 1} {
		p := &b.pieces[b.pieceAt(seg, offset)]
		var ok bool
		if ends[i], ok = p.stream.Origin(b.original[p.start:p.end], true, offset); !ok {
			return text.Range{}, errNoOrigin
		}
	}
	return text.Range{Start: ends[0].Start, End: ends[1].End}, nil
}

// passage returns the original text before a range, in it, and after it. If the range is
// too long to give whole, nothing comes after.
func (b *block) passage(seg *blockSegment, r text.Range) [3][]byte {
	before, within := b.originalText(seg, r.Start-passageContext, r.Start), b.originalText(seg, r.Start, min(r.End, r.Start+passageString))
	if before = before[min(text.PartialHead(before), len(before)):]; r.Len() > passageString {
		return [...][]byte{before, within[:len(within)-text.PartialTail(within)], nil}
	}
	after := b.originalText(seg, r.End, r.End+passageContext)
	return [...][]byte{before, within, after[:len(after)-text.PartialTail(after)]}
}

// originalText returns what the block has of a range of a segment.
func (b *block) originalText(seg *blockSegment, start, end int64) (part []byte) {
	add := func(s []byte, offset int64) {
		if from, to := max(start-offset, 0), min(end-offset, int64(len(s))); from < to {
			part = append(part, s[from:to]...)
		}
	}
	if seg.firstPiece == seg.endPiece {
		limit := seg.end
		if seg == &b.segments[len(b.segments)-1] {
			limit += b.unsearched
		}
		add(b.text[seg.start:limit], seg.offset)
	}
	for i := seg.firstPiece; i < seg.endPiece; i++ {
		taken, _ := b.pieces[i].stream.Offsets()
		add(b.original[b.pieces[i].start:b.pieces[i].end], taken)
	}
	return part
}
