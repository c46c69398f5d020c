package corpus

import (
	"encoding/binary"
	"iter"
	"slices"
	"unsafe"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/spill"
)

// A table is an append-only array of pointer-free records in a vault. Its first
// pages and its last are in memory, and those between on disk. Reads may be
// concurrent with each other, but not with appends.
type table[T comparable] struct {
	vault *vault
	bulk  bool // yields memory to other tables

	length   int64
	resident [][]T
	blocks   *spill.Blocks
	salt     uint64
	spilled  int64 // pages in blocks
	tail     []T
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
		t.length += int64(n)
		records = records[n:]
	}
	return nil
}

// turnPage puts away a full tail and leaves an empty one.
func (t *table[T]) turnPage() error {
	if t.blocks == nil {
		page, err := t.vault.newPage(t.tail != nil, t.bulk)
		if err != nil {
			return err
		}
		if page != nil {
			if t.tail != nil {
				t.resident = append(t.resident, t.tail)
			}
			t.tail = t.records(page)[:0]
			return nil
		}
		if t.blocks, t.salt, err = t.vault.newBlocks(); err != nil {
			return err
		}
	}
	if _, err := t.blocks.Append(budget.Bytes(t.tail)); err != nil {
		return err
	}
	t.spilled++
	t.tail = t.tail[:0]
	return nil
}

// page returns a page's records, which last until the slot is released. Hold
// one slot at a time.
func (t *table[T]) page(number int64) ([]T, *slot, error) {
	block := number - int64(len(t.resident))
	switch {
	case block < 0:
		return t.resident[number], nil, nil
	case block == t.spilled:
		return t.tail, nil, nil
	}
	s, err := t.vault.fetch(t.blocks, t.salt, block)
	if err != nil {
		return nil, nil, err
	}
	return t.records(s.data), s, nil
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
		block := from/t.perPage() - int64(len(t.resident))
		if len(into) >= n && from%t.perPage() == 0 && 0 <= block && block < t.spilled {
			err = readBlock(t.blocks, block, budget.Bytes(into[:n]))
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

// A run is a range of positions and what is known of them.
type run[V comparable] struct {
	start, end int64
	value      V
}

// mostFences bounds the memory of an index. Its fences thin out beyond that.
const mostFences = 8192

// An index is a table of runs that tile the positions from 0 on.
type index[V comparable] struct {
	table[run[V]]
	fences []int64 // the first position of each group of 2^shift pages
	shift  int
}

func (x *index[V]) add(r run[V]) error {
	if x.length == int64(len(x.fences))*x.perPage()<<x.shift {
		if len(x.fences) == mostFences {
			for i := range mostFences / 2 {
				x.fences[i] = x.fences[2*i]
			}
			x.fences = x.fences[:mostFences/2]
			x.shift++
		}
		x.fences = append(x.fences, r.start)
	}
	return x.append(r)
}

// find returns the run that holds a position, which must be in one, and its
// number.
func (x *index[V]) find(position int64) (run[V], int64, error) {
	group, _ := slices.BinarySearch(x.fences, position+1)
	low := int64(group-1) << x.shift
	high := min(int64(group)<<x.shift, (x.length-1)/x.perPage()+1)
	for {
		middle := (low + high) / 2
		runs, s, err := x.page(middle)
		if err != nil {
			return run[V]{}, 0, err
		}
		switch {
		case position < runs[0].start:
			high = middle
		case position >= runs[len(runs)-1].end:
			low = middle + 1
		default:
			i := holder(runs, position)
			found := runs[i]
			s.release()
			return found, middle*x.perPage() + int64(i), nil
		}
		s.release()
	}
}

// holder is a binary search, written out because every read goes through it.
func holder[V comparable](runs []run[V], position int64) int {
	i := 0
	for n := len(runs); n > 1; n -= n / 2 {
		if runs[i+n/2].start <= position {
			i += n / 2
		}
	}
	return i
}
