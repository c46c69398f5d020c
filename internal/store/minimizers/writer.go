package minimizers

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"io"
	"math"
)

const (
	writeBuffer = 64 * pageSize
	writerSize  = writeBuffer + 8*pageSize
)

// A writer writes a run from entries in the order of their keys.
type writer struct {
	run       Run
	blockBits uint
	file      io.WriteCloser
	out       *bufio.Writer
	err       error
	scratch   [24]byte

	levels []*openPage // the leaf first
	last   entry
	bits   bitWriter // of the leaf
	limit  uint      // the last bit at which any entry fits
}

type openPage struct {
	page
	entries  int
	firstKey uint64
}

func newOpenPage() *openPage { return &openPage{page: make(page, pageSize)} }

// newWriter creates a run for the blocks of r.
func newWriter(files Files, r Run) (w *writer, err error) {
	w = &writer{run: r, blockBits: r.blockBits(), levels: []*openPage{newOpenPage()}, last: entry{block: -1}}
	if w.run.Name, w.file, err = files.Create(); err != nil {
		return nil, err
	}
	w.out = bufio.NewWriterSize(w.file, writeBuffer)
	return w, nil
}

// add writes some entries, without those that equal the one before.
func (w *writer) add(entries []entry) {
	for len(entries) > 0 {
		if entries[0] == w.last {
			entries = entries[1:]
			continue
		}
		if w.bits.next > w.limit {
			w.flush(0)
		}
		if w.levels[0].entries%groupSize == 0 {
			w.startGroup(entries[0].key)
		}
		entries = w.fillGroup(entries)
	}
}

func (w *writer) startGroup(key uint64) {
	leaf := w.levels[0]
	if leaf.entries == 0 {
		leaf.firstKey, w.bits = key, bitWriter{next: 8 * headerSize}
	}
	table := pageSize - 8*(leaf.entries/groupSize+1)
	binary.LittleEndian.PutUint64(leaf.page[table:], key<<16|uint64(w.bits.next))
	// This leaves room for the next group, and for a store of 8 bytes.
	w.limit, w.last = uint(8*(table-16))-lengthBits-keyBits, entry{key: key, block: -1}
}

// fillGroup writes entries until the group or the leaf is full, and returns the rest. It codes them
// first and packs them after, since two short loops run faster than one that waits for its own stores.
func (w *writer) fillGroup(entries []entry) []entry {
	leaf := w.levels[0]
	group := entries[:min(len(entries), groupSize-leaf.entries%groupSize)]
	var codes [groupSize]code
	group = group[:codeGaps(&codes, group, w.last)]
	p, out, count := (*[pageSize]byte)(leaf.page), w.bits, 0
	for ; count < len(group) && (out.next <= w.limit || count == 0); count++ {
		gap, block := codes[count%groupSize], uint64(group[count].block-w.run.FirstBlock)
		if gap.size+w.blockBits <= mostBlockBits { // as nearly always
			out = out.put(p, gap.value|block<<(gap.size%64), gap.size+w.blockBits)
		} else {
			out = out.put(p, gap.value, gap.size).put(p, block, w.blockBits)
		}
	}
	w.bits, w.last, leaf.entries = out, group[count-1], leaf.entries+count
	return entries[count:]
}

// A code is a value of so many bits.
type code struct {
	value uint64
	size  uint
}

// codeGaps codes the gap before each key. It stops at an entry that equals the one before, and
// returns how far it has come.
func codeGaps(codes *[groupSize]code, entries []entry, last entry) int {
	for i, e := range entries {
		gap := e.key - last.key
		if gap|uint64(e.block^last.block) == 0 { // as one test, this is seldom true and so well predicted
			return i
		}
		// The exponent of a float gives the length faster than some processors scan bits.
		stored := uint(math.Float64bits(float64(int64(gap|1)))>>52+1) % 64
		codes[i%groupSize], last = code{uint64(stored) + min(gap, 1) | gap&^(1<<stored)<<lengthBits, lengthBits + stored}, e
	}
	return len(entries)
}

// A bitWriter is the next bit of a page, and the bits of its byte before that one.
type bitWriter struct {
	next    uint
	partial uint64
}

// put stores a value of up to 56 bits.
func (b bitWriter) put(p *[pageSize]byte, value uint64, size uint) bitWriter {
	used := b.next % 8
	word := b.partial | value<<used
	binary.LittleEndian.PutUint64(p[b.next/8:], word)
	return bitWriter{b.next + size, word >> ((used + size) & 56)}
}

// flush writes the open page of a level, and enters it in the level above.
func (w *writer) flush(level int) {
	firstKey, number := w.levels[level].firstKey, w.run.pages()
	if w.write(level); level+1 == len(w.levels) {
		w.levels = append(w.levels, newOpenPage())
	}
	parent := w.levels[level+1]
	if headerSize+childSize*(parent.entries+1) > pageSize {
		w.flush(level + 1)
	}
	if parent.entries == 0 {
		parent.firstKey = firstKey
	}
	at := parent.page[headerSize+childSize*parent.entries:]
	binary.LittleEndian.PutUint64(at, firstKey)
	binary.LittleEndian.PutUint64(at[8:], uint64(number))
	parent.entries++
}

func (w *writer) write(level int) {
	p := w.levels[level]
	binary.LittleEndian.PutUint16(p.page[4:], uint16(level))
	binary.LittleEndian.PutUint16(p.page[6:], uint16(p.entries))
	binary.LittleEndian.PutUint32(p.page, p.checksum(&w.run, w.run.pages(), &w.scratch))
	if w.err == nil {
		_, w.err = w.out.Write(p.page)
	}
	if w.run.Size += pageSize; level == 0 {
		w.run.Entries += int64(p.entries)
	}
	clear(p.page)
	p.entries = 0
}

// close completes the run, which has no page if it has no entry.
func (w *writer) close() (Run, error) {
	if w.levels[0].entries > 0 {
		for level := 0; level < len(w.levels)-1; level++ { //nolint:intrange // a flush may add a level
			w.flush(level)
		}
		w.write(len(w.levels) - 1)
	}
	return w.run, cmp.Or(w.err, w.out.Flush(), w.file.Close())
}
