package spill

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"sync/atomic"

	"github.com/klauspost/compress/s2"
)

// The stored format. A block is one Badger value:
//
//	key    series (4 bytes) and index (8 bytes), big-endian
//	value  length of the data (4 bytes, little-endian; the top bit is set when
//	       the payload is an S2 block), CRC-32C of the key and the data
//	       (4 bytes, little-endian), payload
//
// Badger can answer a failed read with an empty value and no error, so nothing
// is believed without its length and checksum.
const (
	headerSize    = 8
	compressedBit = 1 << 31
)

// MaxBlock is the most bytes in one block.
const MaxBlock = 256 << 10

var errDamaged = errors.New("a block is missing or damaged")

type key [12]byte

type header struct {
	length   uint32
	checksum uint32
}

func (h header) append(to []byte) []byte {
	return binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(to, h.length), h.checksum)
}

func checksum(k key, parts ...[]byte) uint32 {
	table := crc32.MakeTable(crc32.Castagnoli)
	sum := crc32.Checksum(k[:], table)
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
}

// NewBlocks returns an empty series. Compression pays for text and positions,
// and not for hashes.
func (s *Store) NewBlocks(compress bool) *Blocks {
	return &Blocks{store: s, series: s.series.Add(1), compress: compress}
}

// Len returns the number of blocks.
func (b *Blocks) Len() int64 { return b.count.Load() }

func (b *Blocks) key(index int64) key {
	var k key
	binary.BigEndian.PutUint32(k[:], b.series)
	binary.BigEndian.PutUint64(k[4:], uint64(index))
	return k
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
	index := b.count.Add(1) - 1
	k := b.key(index)
	h := header{length: uint32(size), checksum: checksum(k, parts...)}
	if b.compress && len(parts) == 1 {
		buffer := slices.Grow(<-scratch.buffers, s2.MaxEncodedLen(size))
		defer func() { scratch.buffers <- buffer }()
		if packed := s2.Encode(buffer[:cap(buffer)], parts[0]); len(packed) < size-size/8 {
			h.length |= compressedBit
			parts = [][]byte{packed}
		}
	}
	return index, scratch.stage(b.store, k, h, parts)
}

// Read returns a block, in buffer if its capacity is enough.
func (b *Blocks) Read(index int64, buffer []byte) ([]byte, error) {
	scratch := b.store.scratch
	if err := scratch.flush(b.store); err != nil {
		return nil, err
	}
	var packed []byte
	if b.compress {
		packed = <-scratch.buffers
		defer func() { scratch.buffers <- packed[:0] }()
	}
	var h header
	whole := false
	k := b.key(index)
	err := b.store.get(k, func(value []byte) {
		if whole = len(value) >= headerSize && len(value) <= batchSize; !whole {
			return
		}
		h = header{length: binary.LittleEndian.Uint32(value), checksum: binary.LittleEndian.Uint32(value[4:])}
		if h.length&compressedBit != 0 {
			packed = append(packed, value[headerSize:]...)
		} else {
			buffer = append(buffer[:0], value[headerSize:]...)
		}
	})
	if err != nil {
		return nil, err
	}
	length := int(h.length &^ compressedBit)
	if whole && h.length&compressedBit != 0 {
		buffer, whole = unpack(buffer, packed, length)
	}
	if !whole || len(buffer) != length || checksum(k, buffer) != h.checksum {
		return nil, fmt.Errorf("reading scratch data in %s: %w", scratch.Dir(), errDamaged)
	}
	return buffer, nil
}

// unpack decodes a payload that should hold length bytes.
func unpack(buffer, packed []byte, length int) ([]byte, bool) {
	if n, err := s2.DecodedLen(packed); err != nil || n != length || n > MaxBlock {
		return nil, false
	}
	data, err := s2.Decode(buffer[:cap(buffer)], packed)
	return data, err == nil
}
