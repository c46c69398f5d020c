package overlap

import (
	"io"
	"math/bits"

	"github.com/xlcs/xlcs/internal/base/text"
)

// A cache is a set-associative cache of blocks of the text. A random access reads one
// block, and sequential accesses read further and further ahead, in any number of
// places at once. After an error the bytes that it returns are meaningless.
type cache struct {
	worker *worker
	source io.ReaderAt
	length int64
	whole  []byte // the text, if it is in memory

	shift      int // the logarithm of the size of a block
	blocks     []byte
	sets       []cacheSet
	readBuffer []byte // for a read of several blocks
}

const (
	ways = 4
	// mostAhead is the most blocks in one read.
	mostAhead = 32
)

// A cacheSet lists the blocks in some slots, the most recently used first.
type cacheSet [ways]cacheEntry

type cacheEntry struct {
	number int64
	slot   int32
	streak int32 // the blocks that were read in a row up to this one
}

// newTextCache returns a cache of a text, of about size bytes.
func newTextCache(w *worker, t text.Text, size, blockSize int64) cache {
	if loaded, ok := t.(*text.Memory); ok {
		return cache{worker: w, whole: loaded.Bytes}
	}
	ahead := int64(mostAhead)
	if !text.AtHand(t) {
		ahead = 1 // the text beyond what was prepared would have to be decoded
	}
	return newCache(w, t, t.Shape().Size, size, blockSize, ahead)
}

// newCache returns a cache of about size bytes, for a source of some length. Its blocks
// are no larger than blockSize, and it reads at most so many at once.
func newCache(w *worker, source io.ReaderAt, length, size, blockSize, ahead int64) cache {
	c := cache{worker: w, source: source, length: length}
	c.shift = bits.Len64(uint64(max(8, min(blockSize, size/ways/8)))) - 1
	sets := max(2, size>>c.shift/ways)
	c.blocks = take[byte](w, sets*ways<<c.shift)
	c.sets = take[cacheSet](w, sets*sizeOf[cacheSet]())
	// A read must not evict its own blocks, so it covers only a part of the sets.
	c.readBuffer = take[byte](w, max(1, min(ahead, sets/4))<<c.shift)
	for i := range c.sets {
		for way := range ways {
			c.sets[i][way] = cacheEntry{number: noPosition, slot: int32(i*ways + way)}
		}
	}
	return c
}

// hashIndex maps a number to an index below count, by Fibonacci hashing, which keeps
// neighbouring numbers far apart.
func hashIndex(number int64, count int) int {
	place, _ := bits.Mul64(uint64(number)*0x9e3779b97f4a7c15, uint64(count))
	return int(place)
}

// block returns the block that holds a position, and the position's index in
// it. The block stays valid during the next call.
func (c *cache) block(position int64) ([]byte, int64) {
	if c.whole != nil {
		return c.whole, position
	}
	number := position >> c.shift
	entry := c.use(number)
	if entry.number != number {
		c.fetch(entry, number)
	}
	return c.bytes(entry), position - number<<c.shift
}

func (c *cache) bytes(entry *cacheEntry) []byte {
	return c.blocks[int64(entry.slot)<<c.shift:][:min(1<<c.shift, c.length-entry.number<<c.shift)]
}

// use moves a block's entry to the front of its set. If the block is not there, it
// moves the least recently used entry instead, for the caller to overwrite.
func (c *cache) use(number int64) *cacheEntry {
	set := &c.sets[hashIndex(number, len(c.sets))]
	for way := 1; way < ways && set[0].number != number; way++ {
		set[0], set[way] = set[way], set[0]
	}
	return &set[0]
}

// fetch reads a block into an entry, and some of those after it.
func (c *cache) fetch(entry *cacheEntry, number int64) {
	var streak int32
	for _, earlier := range &c.sets[hashIndex(number-1, len(c.sets))] {
		if earlier.number == number-1 {
			streak = earlier.streak
		}
	}
	start := number << c.shift
	data := c.readBuffer[:min(int64(len(c.readBuffer)), max(1, int64(streak)/2)<<c.shift, c.length-start)]
	if c.worker.running() {
		c.worker.err = text.Read(c.source, data, start)
	}
	for ; ; entry = c.use(number) {
		streak = min(streak+1, 2*mostAhead)
		entry.number, entry.streak = number, streak
		if data, number = data[copy(c.bytes(entry), data):], number+1; len(data) == 0 {
			return
		}
	}
}
