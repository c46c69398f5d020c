package spill

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"slices"
	"sort"
	"sync/atomic"

	"github.com/klauspost/compress/s2"
)

// MaxBlock is the most bytes in one block.
const MaxBlock = 256 << 10

// ErrDamaged reports stored data that is not as it was written.
var ErrDamaged = errors.New("a block is missing or damaged")

func checksum(sum uint32, parts ...[]byte) uint32 {
	table := crc32.MakeTable(crc32.Castagnoli)
	for _, part := range parts {
		sum = crc32.Update(sum, table, part)
	}
	return sum
}

// Blocks is a numbered series of blocks on disk. It is safe for concurrent use.
type Blocks struct {
	store    *Store
	series   uint32
	compress bool
	count    atomic.Int64
	extents  []extent // guarded by scratch.staging
}

// An extent is the blocks of a series in one volume. They run from the end of
// the extent before.
type extent struct {
	volume *volume
	series uint32
	slots  int64 // where its array starts in the volume's index
	end    int64
}

// NewBlocks returns an empty series. Compression pays for text and positions,
// and not for hashes.
func (s *Store) NewBlocks(compress bool) *Blocks {
	return &Blocks{store: s, series: s.series.Add(1), compress: compress}
}

// Len returns the number of blocks.
func (b *Blocks) Len() int64 { return b.count.Load() }

// first returns the index of the first block in the extent with the given number.
func (b *Blocks) first(extent int) int64 {
	if extent == 0 {
		return 0
	}
	return b.extents[extent-1].end
}

// checksumAt continues the checksum of a block's data with the name of its volume,
// its series (4 bytes) and its index in the extent (8 bytes), big-endian. So a sound
// block that is read in the place of another fails the check.
func (e extent) checksumAt(sum uint32, index int64) uint32 {
	var key [12]byte
	binary.BigEndian.PutUint32(key[:], e.series)
	binary.BigEndian.PutUint64(key[4:], uint64(index))
	return checksum(sum, []byte(e.volume.name), key[:])
}

// Append stores a copy of data and returns its index. Writing goes on in the
// background, so a failure may surface in a later call on the same store.
func (b *Blocks) Append(data []byte) (int64, error) {
	return b.append([][]byte{data})
}

// append stores the parts as one block. Only a single part is compressed.
func (b *Blocks) append(parts [][]byte) (int64, error) {
	size := totalLen(parts)
	if size > MaxBlock {
		return 0, fmt.Errorf("a scratch block of %d bytes is over the limit of %d: %w", size, MaxBlock, os.ErrInvalid)
	}
	scratch := b.store.scratch
	at := slot{length: uint32(size), checksum: checksum(0, parts...)}
	if b.compress && len(parts) == 1 {
		buffer := slices.Grow(<-scratch.buffers, s2.MaxEncodedLen(size))
		defer func() { scratch.buffers <- buffer }()
		if packed := s2.Encode(buffer[:cap(buffer)], parts[0]); len(packed) < size-size/8 { //nolint:staticcheck // work folders hold S2
			at.length |= compressedBit
			parts = [][]byte{packed}
		}
	}
	scratch.staging.Lock()
	defer scratch.staging.Unlock()
	v, err := b.store.writable()
	if err != nil {
		return 0, err
	}
	if n := len(b.extents); n == 0 || b.extents[n-1].volume != v {
		b.extents = append(b.extents, extent{volume: v, series: b.series})
	}
	last, index := len(b.extents)-1, b.count.Add(1)-1
	e, before := &b.extents[last], index-b.first(last)
	position := v.nextSlot(e.slots, before)
	e.slots, e.end, at.checksum = position.array, index+1, e.checksumAt(at.checksum, before)
	return index, scratch.stage(v, entry{at, position}, parts)
}

// locate returns a block's extent and its index there, and flushes the block if it
// is still staged.
func (b *Blocks) locate(index int64) (extent, int64, error) {
	scratch := b.store.scratch
	scratch.staging.Lock()
	defer scratch.staging.Unlock()
	if index < 0 || index >= b.Len() {
		return extent{}, 0, fmt.Errorf("reading block %d of %d: %w", index, b.Len(), ErrDamaged)
	}
	i := sort.Search(len(b.extents), func(i int) bool { return b.extents[i].end > index })
	scratch.flush(b.extents[i].volume)
	return b.extents[i], index - b.first(i), nil
}

// Read returns a block, in buffer if its capacity is enough.
func (b *Blocks) Read(index int64, buffer []byte) ([]byte, error) {
	e, index, err := b.locate(index)
	if err != nil {
		return nil, err
	}
	at, err := e.volume.readSlot(e.slots + slotSize*index)
	if err == nil {
		buffer, err = e.volume.readBlock(at, buffer)
	}
	if errors.Is(err, ErrDamaged) || err == nil && e.checksumAt(checksum(0, buffer), index) != at.checksum {
		err = e.volume.markDamaged()
	}
	if err != nil {
		return nil, err
	}
	return buffer, nil
}
