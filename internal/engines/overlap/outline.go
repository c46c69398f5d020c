package overlap

import (
	"cmp"
	"context"
	"encoding/binary"
	"sort"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/engines/repeats"
	"github.com/xlcs/xlcs/spill"
)

// An outline is the text with only the characters that follow a branch on the right. Every
// other character of a shared string follows from the window before it. So places that begin
// with the same window, in d documents, agree for as long as their outlines do.
type outline struct {
	entries table // of 4 bytes: a character, above the low bits of its window's position
	firsts  table // of 8 bytes: for each value of the other bits, the index of the first entry
}

const (
	lowBits       = 11
	characterBits = 32 - lowBits
	entrySize     = 4
	// segmentEnd is the character of an entry at the end of a segment, and after the last.
	segmentEnd = 1<<characterBits - 1
)

// newOutline sorts the branches on the right. It keeps at most size bytes in memory.
func (s *search) newOutline(ctx context.Context, branches *repeats.Branches, ledger *budget.Ledger, store *spill.Store, size int64) (*outline, error) {
	textSize := s.Text.Shape().Size
	firsts := min(size/4, 8*(textSize>>lowBits+2))
	arrays := budget.Batch{Ledger: ledger}
	o := &outline{entries: newTable(&arrays, store, min(size-firsts, entrySize*(textSize+1))), firsts: newTable(&arrays, store, firsts)}
	if arrays.Err != nil {
		return nil, arrays.Err
	}
	var word [8]byte
	add := func(position int64, c uint32) error {
		for o.firsts.size/8 <= position>>lowBits {
			if err := o.firsts.add(binary.LittleEndian.AppendUint64(word[:0], uint64(o.entries.size/entrySize))); err != nil {
				return err
			}
		}
		return o.entries.add(binary.LittleEndian.AppendUint32(word[:0], c<<lowBits|uint32(position)&(1<<lowBits-1)))
	}
	s.Meter.Begin("sorting branches", int64(branches.Lists()))
	for list := range branches.Lists() {
		if err := s.sortRightBranches(ctx, branches, list, add); err != nil {
			return nil, err
		}
		s.Meter.Add(1)
	}
	err := add((textSize>>lowBits+1)<<lowBits, segmentEnd)
	return o, cmp.Or(err, o.entries.finish(ledger), o.firsts.finish(ledger))
}

// sortRightBranches hands use each branch of a list once, by position.
func (s *search) sortRightBranches(ctx context.Context, branches *repeats.Branches, list int, use func(position int64, c uint32) error) error {
	store := s.Scratch.NewStore()
	defer store.Close()
	sorter, err := spill.NewSorter(store, s.Ledger, s.share(8, min(largestSorter, s.Ledger.Available()/2)), cmp.Compare[uint64])
	if err != nil {
		return err
	}
	defer sorter.Close()
	err = branches.Each(ctx, s.Ledger, repeats.Right, list, func(b repeats.Branch) error {
		return sorter.Add(uint64(b.Position)<<characterBits | uint64(b.Character)&segmentEnd)
	})
	if err != nil {
		return err
	}
	last := int64(noPosition)
	for next, err := range sorter.Sorted(ctx) {
		if position := int64(next >> characterBits); err == nil && position != last {
			last, err = position, use(position, uint32(next&segmentEnd))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// A table is bytes that are all in memory if they fit, and else all in scratch space.
type table struct {
	memory []byte
	blocks *spill.Blocks
	size   int64
}

// tablePage is small, since a table is read at random.
const tablePage = 4 * budget.KiB

func newTable(arrays *budget.Batch, store *spill.Store, size int64) table {
	return table{memory: budget.Take[byte](arrays, int(size/tablePage+1)*tablePage)[:0], blocks: store.NewBlocks(false)}
}

// add appends a record, whose size divides that of a page.
func (t *table) add(record []byte) (err error) {
	if len(t.memory) == cap(t.memory) {
		err = t.flush()
	}
	t.memory, t.size = append(t.memory, record...), t.size+int64(len(record))
	return err
}

func (t *table) flush() (err error) {
	for rest := t.memory; len(rest) > 0 && err == nil; rest = rest[min(len(rest), tablePage):] {
		_, err = t.blocks.Append(rest[:min(len(rest), tablePage)])
	}
	t.memory = t.memory[:0]
	return err
}

func (t *table) finish(ledger *budget.Ledger) error {
	if t.blocks.Len() == 0 {
		return nil
	}
	err := t.flush()
	budget.Free(ledger, t.memory)
	t.memory = nil
	return err
}

// newCache returns a cache of about size bytes for one goroutine.
func (t *table) newCache(w *worker, size int64) cache {
	if t.memory != nil {
		return cache{whole: t.memory}
	}
	page := take[byte](w, tablePage)
	read := func(p []byte, position int64) error {
		data, err := t.blocks.Read(position/tablePage, page)
		if err == nil {
			copy(p, data[position%tablePage:])
		}
		return err
	}
	return newCache(w, text.ReadFunc(read), t.size, size, tablePage, 1)
}

// An outlineReader reads an outline for one goroutine. After an error its answers are
// meaningless, but within the outline.
type outlineReader struct {
	worker          *worker
	entries, firsts cache
	last            int64 // the index of the entry that ends the outline
}

func (o *outline) newReader(w *worker, size int64) outlineReader {
	return outlineReader{w, o.entries.newCache(w, size/8*7), o.firsts.newCache(w, size/8), o.entries.size/entrySize - 1}
}

func (r *outlineReader) from(index int64) []byte {
	block, i := r.entries.block(entrySize * min(index, r.last))
	return block[i:]
}

func (r *outlineReader) entry(index int64) uint32 { return binary.LittleEndian.Uint32(r.from(index)) }

func (r *outlineReader) first(high int64) int64 {
	block, i := r.firsts.block(8 * high)
	return int64(min(binary.LittleEndian.Uint64(block[i:]), uint64(r.last)))
}

// find returns the index of the first entry whose window is at or after a position.
func (r *outlineReader) find(position int64) int64 {
	first, end := r.first(position>>lowBits), r.first(position>>lowBits+1)
	return first + int64(sort.Search(int(end-first), func(i int) bool {
		return int64(r.entry(first+int64(i)))&(1<<lowBits-1) >= position&(1<<lowBits-1)
	}))
}

// position returns that of the window of an entry, which is at or after another position.
func (r *outlineReader) position(index, from int64) int64 {
	high := from >> lowBits
	for index < r.last && r.worker.err == nil && r.first(high+1) <= index {
		high++
	}
	return high<<lowBits | int64(r.entry(index))&(1<<lowBits-1)
}

func (r *outlineReader) character(index int64) character {
	if c := r.entry(index) >> lowBits; c != segmentEnd {
		return character(c)
	}
	return noCharacter
}

// common returns how many characters agree from two entries on, at most limit.
func (r *outlineReader) common(a, b, limit int64) (n int64) {
	for n < limit {
		x, y := r.from(a+n), r.from(b+n)
		size := entrySize * int(min(int64(min(len(x), len(y))/entrySize), limit-n))
		for i := 0; i < size; i += entrySize {
			if c := binary.LittleEndian.Uint32(x[i:]) >> lowBits; c == segmentEnd || c != binary.LittleEndian.Uint32(y[i:])>>lowBits {
				return n + int64(i/entrySize)
			}
		}
		if n += int64(size / entrySize); r.worker.err != nil {
			break
		}
	}
	return n
}
