package spill

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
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

// within returns the index of a block in the extent with the given number.
func (b *Blocks) within(extent int, index int64) int64 {
	if extent > 0 {
		index -= b.extents[extent-1].end
	}
	return index
}

// sign adds to the checksum of a block's data the name of its volume, its series
// (4 bytes) and its index in the extent (8 bytes), big-endian.
func (e extent) sign(sum uint32, index int64) uint32 {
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
		return 0, fmt.Errorf("a scratch block of %d bytes is over the limit of %d", size, MaxBlock)
	}
	scratch := b.store.scratch
	at := slot{length: uint32(size), checksum: checksum(0, parts...)}
	if b.compress && len(parts) == 1 {
		buffer := slices.Grow(<-scratch.buffers, s2.MaxEncodedLen(size))
		defer func() { scratch.buffers <- buffer }()
		if packed := s2.Encode(buffer[:cap(buffer)], parts[0]); len(packed) < size-size/8 {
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
	e, before := &b.extents[last], b.within(last, index)
	berth := v.reserve(e.slots, before)
	e.slots, e.end, at.checksum = berth.array, index+1, e.sign(at.checksum, before)
	return index, scratch.stage(v, entry{at, berth}, parts)
}

// locate returns a block's extent and its index there, and sees that it can be read.
func (b *Blocks) locate(index int64) (extent, int64, error) {
	scratch := b.store.scratch
	scratch.staging.Lock()
	defer scratch.staging.Unlock()
	if index < 0 || index >= b.Len() {
		return extent{}, 0, fmt.Errorf("reading block %d of %d: %w", index, b.Len(), ErrDamaged)
	}
	i := sort.Search(len(b.extents), func(i int) bool { return b.extents[i].end > index })
	scratch.flush(b.extents[i].volume)
	return b.extents[i], b.within(i, index), nil
}

// Read returns a block, in buffer if its capacity is enough.
func (b *Blocks) Read(index int64, buffer []byte) ([]byte, error) {
	e, index, err := b.locate(index)
	if err != nil {
		return nil, err
	}
	scratch := b.store.scratch
	var packed []byte
	borrowed := false
	at, data, err := e.volume.get(e.slots+slotSize*index, func(at slot) []byte {
		if borrowed = at.length&compressedBit != 0; borrowed {
			packed = <-scratch.buffers
			return packed
		}
		return buffer
	})
	length, whole := int(at.length&^compressedBit), true
	if borrowed {
		if packed = data; err == nil {
			data, whole = unpack(buffer, packed, length)
		}
		scratch.buffers <- packed[:0]
	}
	if err != nil && !errors.Is(err, ErrDamaged) {
		return nil, err
	}
	if err != nil || !whole || len(data) != length || e.sign(checksum(0, data), index) != at.checksum {
		return nil, e.volume.condemn()
	}
	return data, nil
}

// unpack decodes a payload that should hold length bytes.
func unpack(buffer, packed []byte, length int) ([]byte, bool) {
	if n, err := s2.DecodedLen(packed); err != nil || n != length || n > MaxBlock {
		return nil, false
	}
	data, err := s2.Decode(buffer[:cap(buffer)], packed)
	return data, err == nil
}
