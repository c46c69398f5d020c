package minimizers

import (
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"sort"

	"github.com/xlcs/xlcs/internal/base/text"
)

const (
	// readAhead is how many pages are read at once where most are needed.
	readAhead = 8
	// mostLevels is enough for any file.
	mostLevels = 8
	cursorSize = (readAhead + mostLevels + 1) * pageSize
)

// A cursor reads the entries of a run in order, and can skip ahead.
type cursor struct {
	run       Run
	file      File
	blockBits uint
	scratch   [24]byte

	// buffer holds the pages in loaded, and 8 bytes more.
	buffer []byte
	loaded text.Range
	// path has the inner pages that the last seek went through, the root first.
	path []innerPage

	leaf   page
	number int64 // of the leaf
	count  int   // of its entries
	group  int   // the next to decode
	// ahead is the rest of the group in hand.
	ahead   []entry
	decoded [groupSize]entry
	ended   bool
	err     error
}

type innerPage struct {
	page
	number int64
}

// openCursor returns a cursor before the first entry, which reads so many pages at a time.
func openCursor(files Files, r Run, pages int) (*cursor, error) {
	if r.Size <= 0 || r.Size%pageSize != 0 || r.FirstBlock < 0 || r.EndBlock <= r.FirstBlock || r.blockBits() > mostBlockBits {
		return nil, r.damaged("their description is not valid")
	}
	file, err := files.Open(r.Name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, r.damaged("the file is missing")
	} else if err != nil {
		return nil, err
	}
	return &cursor{run: r, file: file, blockBits: r.blockBits(), buffer: make([]byte, pages*pageSize+8), number: -1}, nil
}

func (c *cursor) close() { _ = c.file.Close() } // it was only read

func (c *cursor) fail(err error) bool {
	c.err, c.ended, c.count, c.ahead = err, true, 0, nil
	return false
}

func (c *cursor) read(into []byte, number int64) bool {
	if err := text.Read(c.file, into, number*pageSize); errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return c.fail(c.run.damaged("the file is too short"))
	} else if err != nil {
		return c.fail(err)
	}
	return true
}

func (c *cursor) check(p page, number int64) bool {
	most := (pageSize - headerSize) / childSize
	if p.level() == 0 {
		most = 8 * pageSize / (lengthBits + 1)
	}
	if binary.LittleEndian.Uint32(p) != p.checksum(&c.run, number, &c.scratch) || p.count() == 0 || p.count() > most || p.level() >= mostLevels {
		return c.fail(c.run.damaged("page %d does not match its checksum", number))
	}
	return true
}

// load makes a page the leaf in hand. An inner page counts as a leaf without entries.
func (c *cursor) load(number int64) bool {
	if number < c.loaded.Start || number >= c.loaded.End {
		c.loaded = text.Range{Start: number, End: min(c.run.pages(), number+int64(len(c.buffer)/pageSize))}
		if !c.read(c.buffer[:c.loaded.Len()*pageSize], number) {
			return false
		}
	}
	c.leaf, c.number, c.group, c.count = c.buffer[(number-c.loaded.Start)*pageSize:][:pageSize+8], number, 0, 0
	if !c.check(c.leaf, number) {
		return false
	}
	if c.leaf.level() == 0 {
		c.count = c.leaf.count()
	}
	return true
}

// ready makes sure that some entries are ahead. It returns false at the end, or with err set.
func (c *cursor) ready() bool { return len(c.ahead) > 0 || c.nextGroup() }

// next implements [stream].
func (c *cursor) next() []entry {
	c.nextGroup()
	return c.ahead
}

// nextGroup replaces the entries ahead with those of the next group.
func (c *cursor) nextGroup() bool {
	for c.ahead = nil; c.group*groupSize >= c.count; {
		if c.ended || c.number+1 == c.run.pages() || !c.load(c.number+1) {
			c.ended = true
			return false
		}
	}
	c.ahead = c.decoded[:min(groupSize, c.count-c.group*groupSize)]
	c.leaf.decode(c.ahead, c.group, c.run.FirstBlock, 1<<c.blockBits-1, c.blockBits)
	c.group++
	return true
}

// decode fills entries from a group of a leaf, which needs 8 bytes after it. The remainders keep the
// loads within those, whatever the leaf holds.
func (p page) decode(entries []entry, group int, firstBlock int64, blockMask uint64, blockBits uint) {
	data := (*[pageSize + 8]byte)(p)
	key, bit := p.group(group)
	for i := range entries {
		word := binary.LittleEndian.Uint64(data[bit/8%pageSize:]) >> (bit % 8)
		length := uint(word % (1 << lengthBits))
		high := uint64(1) << length >> 1
		// This is max(length, 1) − 1 without a branch, which could not be predicted.
		stored := (length - (length+63)>>lengthBits) % 64
		key += high | word>>lengthBits&(1<<stored-1)
		bit += lengthBits + stored
		entries[i] = entry{key, firstBlock + int64(binary.LittleEndian.Uint64(data[bit/8%pageSize:])>>(bit%8)&blockMask)}
		bit += blockBits
	}
}

// seek moves ahead to the first entry that has at least a given key.
func (c *cursor) seek(key uint64) bool {
	if n := len(c.ahead); n == 0 || c.ahead[n-1].key < key {
		group := c.groupBefore(key)
		if group >= (c.count-1)/groupSize {
			if leaf := c.leafBefore(key); c.ended || leaf > c.number && !c.load(leaf) {
				return false
			}
			group = c.groupBefore(key)
		}
		c.group, c.ahead = max(c.group, group), nil
	}
	for c.ready() && c.ahead[0].key < key {
		c.ahead = c.ahead[1:]
	}
	return !c.ended
}

// groupBefore returns the leaf's last group that starts below a key, or else 0.
func (c *cursor) groupBefore(key uint64) int {
	group := 0
	for ; (group+1)*groupSize < c.count; group++ {
		if first, _ := c.leaf.group(group + 1); first >= key {
			break
		}
	}
	return group
}

// leafBefore returns the number of the last leaf that starts below a key, or else of the first.
func (c *cursor) leafBefore(key uint64) int64 {
	number := c.run.pages() - 1
	for depth := 0; number > 0; depth++ {
		if depth == len(c.path) {
			c.path = append(c.path, innerPage{page: make(page, pageSize)})
		}
		inner := &c.path[depth]
		if inner.number != number {
			if inner.number = number; !c.read(inner.page, number) || !c.check(inner.page, number) {
				break
			}
		}
		if inner.level() == 0 || depth+inner.level() != c.path[0].level() {
			c.fail(c.run.damaged("page %d is out of place", number))
			break
		}
		_, number = inner.child(sort.Search(inner.count()-1, func(i int) bool {
			first, _ := inner.child(i + 1)
			return first >= key
		}))
		if number < 0 || number >= inner.number {
			c.fail(c.run.damaged("page %d is out of place", inner.number))
		}
		if c.ended || inner.level() == 1 {
			break
		}
	}
	return number
}
