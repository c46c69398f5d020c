package minimizers

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"io"
	"math/bits"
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
	// The leaf's next bit, and the bits of its byte before that one.
	bit     uint
	partial uint64
	limit   uint // the last bit at which any entry fits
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

// add writes an entry, unless it equals the one before.
func (w *writer) add(e entry) {
	if e == w.last {
		return
	}
	leaf, gap := w.levels[0], e.key-w.last.key
	if w.bit > w.limit {
		w.flush(0)
	}
	if leaf.entries%groupSize == 0 {
		if gap = 0; leaf.entries == 0 {
			leaf.firstKey, w.bit, w.partial = e.key, 8*headerSize, 0
		}
		table := pageSize - 8*(leaf.entries/groupSize+1)
		binary.LittleEndian.PutUint64(leaf.page[table:], e.key<<16|uint64(w.bit))
		// This leaves room for the next group, and for a store of 8 bytes.
		w.limit = uint(8*(table-16)) - lengthBits - keyBits
	}
	length := uint(bits.Len64(gap))
	stored := max(length, 1) - 1
	value, size, block := uint64(length)|gap&(1<<(stored%64)-1)<<lengthBits, lengthBits+stored, uint64(e.block-w.run.FirstBlock)
	if size+w.blockBits <= mostBlockBits { // as nearly always, one store holds both
		w.put(leaf.page, value|block<<(size%64), size+w.blockBits)
	} else {
		w.put(leaf.page, value, size)
		w.put(leaf.page, block, w.blockBits)
	}
	leaf.entries++
	w.last = e
}

func (w *writer) put(p page, value uint64, size uint) {
	used := w.bit % 8
	word := w.partial | value<<used
	binary.LittleEndian.PutUint64(p[w.bit/8:], word)
	w.bit, w.partial = w.bit+size, word>>((used+size)&56)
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
