package corpus

import (
	"encoding/binary"
	"iter"
	"unsafe"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/spill"
)

// A table is an append-only array of pointer-free records in a vault. Its first
// pages and its last are in memory, and those between on disk. Once it has been
// evicted or restored, all are on disk and it cannot grow. Reads may be
// concurrent with each other, but not with appends.
type table[T comparable] struct {
	shelf *shelf
	stored

	turned   int64 // pages before the tail
	resident [][]T
	tail     []T
	firstSet int64
}

// A stored is what is on disk of a table.
type stored struct {
	length int64
	pages  *spill.Blocks // by number; nil until one is written
	last   *spill.Blocks // one block with the tail, or nil if that has grown since
}

func (t *table[T]) perPage() int64 {
	var record T
	return pageSize / int64(unsafe.Sizeof(record))
}

func (t *table[T]) records(page []byte) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(page))), t.perPage())
}

func (t *table[T]) append(records ...T) error {
	for len(records) > 0 {
		if len(t.tail) == cap(t.tail) {
			if err := t.turnPage(); err != nil {
				return err
			}
		}
		n := min(len(records), cap(t.tail)-len(t.tail))
		t.tail = append(t.tail, records[:n]...)
		t.length, t.last = t.length+int64(n), nil
		records = records[n:]
	}
	return nil
}

// turnPage puts away a full tail and leaves an empty one.
func (t *table[T]) turnPage() error {
	if t.turned == int64(len(t.resident)) {
		page, err := t.shelf.newPage(t.tail != nil)
		if err != nil {
			return err
		}
		if page != nil {
			if t.tail != nil {
				t.resident, t.turned = append(t.resident, t.tail), t.turned+1
			}
			t.tail = t.records(page)[:0]
			return nil
		}
		if err := t.writeResident(); err != nil {
			return err
		}
		if t.firstSet, err = t.shelf.vault.admit(); err != nil {
			return err
		}
	}
	if err := t.writePage(t.pages, t.tail); err != nil {
		return err
	}
	t.tail, t.turned = t.tail[:0], t.turned+1
	return nil
}

func (t *table[T]) writePage(series *spill.Blocks, page []T) error {
	return t.shelf.vault.codec.write(series, budget.Bytes(page))
}

func (t *table[T]) writeResident() error {
	if t.pages == nil {
		t.pages = t.shelf.store.NewBlocks(false)
	}
	for number := t.pages.Len(); number < t.turned; number++ {
		if err := t.writePage(t.pages, t.resident[number]); err != nil {
			return err
		}
	}
	return nil
}

// write puts on disk what is not there yet.
func (t *table[T]) write() (stored, error) {
	if t.last != nil {
		return t.stored, nil
	}
	err := t.writeResident()
	if t.last = t.shelf.store.NewBlocks(false); err == nil && t.length > 0 {
		err = t.writePage(t.last, t.tail)
	}
	return t.stored, err
}

// restore makes t the table that write returned, with no page in memory.
func (t *table[T]) restore(s stored) (err error) {
	*t = table[T]{shelf: t.shelf, stored: s, turned: s.pages.Len()}
	t.firstSet, err = t.shelf.vault.admit()
	return err
}

// page returns a page's records, which last until the slot is released. Hold
// one slot at a time.
func (t *table[T]) page(number int64) ([]T, *slot, error) {
	b, count := block{t.pages, number}, t.perPage()
	switch {
	case number < int64(len(t.resident)):
		return t.resident[number], nil, nil
	case number == t.turned && t.tail != nil:
		return t.tail, nil, nil
	case number == t.turned:
		b, count = block{t.last, 0}, t.length-t.turned*count
	}
	s, err := t.shelf.vault.cache.fetch(t.firstSet+number, b, t.shelf.vault.codec)
	if err != nil {
		return nil, nil, err
	}
	return t.records(s.data)[:count], s, nil
}

// readSome copies records from an index on, up to the end of their page.
func (t *table[T]) readSome(from int64, into []T) (int, error) {
	records, s, err := t.page(from / t.perPage())
	if err != nil {
		return 0, err
	}
	n := copy(into, records[from%t.perPage():])
	s.release()
	return n, nil
}

// read fills into. Whole pages on disk go past the cache, so that a scan does
// not empty it.
func (t *table[T]) read(from int64, into []T) error {
	for len(into) > 0 {
		var err error
		n := int(t.perPage())
		number := from / t.perPage()
		if len(into) >= n && from%t.perPage() == 0 && int64(len(t.resident)) <= number && number < t.turned {
			err = t.shelf.vault.codec.read(block{t.pages, number}, budget.Bytes(into[:n]))
		} else {
			n, err = t.readSome(from, into)
		}
		if err != nil {
			return err
		}
		from, into = from+int64(n), into[n:]
	}
	return nil
}

func (t *table[T]) at(i int64) (T, error) {
	var one [1]T
	_, err := t.readSome(i, one[:])
	return one[0], err
}

// from yields the records from an index on.
func (t *table[T]) from(index int64) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for c := (cursor[T]{table: t, index: index}); c.index < t.length; {
			if record, err := c.next(); !yield(record, err) || err != nil {
				return
			}
		}
	}
}

// A cursor reads a table in order, a few records at a time.
type cursor[T comparable] struct {
	table       *table[T]
	index       int64 // of the record that next returns
	batch       [16]T
	used, valid int
}

// next must not be called at the end of the table.
func (c *cursor[T]) next() (record T, err error) {
	if c.used == c.valid {
		c.used = 0
		if c.valid, err = c.table.readSome(c.index, c.batch[:]); err != nil {
			return record, err
		}
	}
	c.used++
	c.index++
	return c.batch[c.used-1], nil
}

// A nameTable holds byte strings, each after its length.
type nameTable struct{ table[byte] }

const lengthSize = 4

// add returns the address of the name.
func (t *nameTable) add(name []byte) (int64, error) {
	address := t.length
	var length [lengthSize]byte
	binary.LittleEndian.PutUint32(length[:], uint32(len(name)))
	if err := t.append(length[:]...); err != nil {
		return 0, err
	}
	return address, t.append(name...)
}

func (t *nameTable) get(address int64) (string, error) {
	length := make([]byte, lengthSize)
	if err := t.read(address, length); err != nil {
		return "", err
	}
	name := make([]byte, binary.LittleEndian.Uint32(length))
	err := t.read(address+lengthSize, name)
	return unsafe.String(unsafe.SliceData(name), len(name)), err
}
