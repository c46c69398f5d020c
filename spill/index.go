package spill

import (
	"encoding/binary"
	"io"
	"os"
)

// A volume's index says where in Badger's value logs each block is. Badger's own
// tree has only a key for each batch, in the order written, and so needs no
// compaction. With a key for each block it would, and one compaction can hold
// 20 MB of heap, even with small tables.
//
// The index is a file with an array of slots for each extent. An array that is
// full is copied to the end of the file, at twice the size.
const (
	indexName  = "INDEX"
	slotSize   = 20
	firstSlots = 8
)

// A slot is five numbers of four bytes, little-endian. Nothing is believed without
// the checksum.
type slot struct {
	log, offset, size uint32 // of the payload
	length            uint32 // of the data; the top bit is set when the payload is an S2 block
	checksum          uint32 // CRC-32C of the data, continued by [extent.sign]
}

const compressedBit = 1 << 31

func (s *slot) fields() [slotSize / 4]*uint32 {
	return [...]*uint32{&s.log, &s.offset, &s.size, &s.length, &s.checksum}
}

// A berth is where in the index a new slot goes, and what must be moved first.
type berth struct {
	array  int64 // where the extent's slots start
	before int64 // how many of them come before this one
	former int64 // where those are now
}

// reserve returns the berth of the next slot in an array that has so many.
func (v *volume) reserve(array, slots int64) berth {
	b := berth{array: array, before: slots, former: array}
	if slots == 0 || slots >= firstSlots && slots&(slots-1) == 0 {
		b.array = v.indexSize
		v.indexSize += slotSize * max(firstSlots, 2*slots)
	}
	return b
}

func (b berth) write(index *os.File, s slot) error {
	if b.former != b.array && b.before > 0 {
		earlier := io.NewSectionReader(index, b.former, slotSize*b.before)
		buffer := make([]byte, min(earlier.Size(), 32<<10))
		if _, err := io.CopyBuffer(io.NewOffsetWriter(index, b.array), earlier, buffer); err != nil {
			return err
		}
	}
	var data [slotSize]byte
	for i, field := range s.fields() {
		binary.LittleEndian.PutUint32(data[4*i:], *field)
	}
	_, err := index.WriteAt(data[:], b.array+slotSize*b.before)
	return err
}

func readSlot(index *openFile, offset int64) (s slot, err error) {
	var data [slotSize]byte
	if err := index.readAt(data[:], offset); err != nil {
		return s, err
	}
	for i, field := range s.fields() {
		*field = binary.LittleEndian.Uint32(data[4*i:])
	}
	if s.size > MaxBlock {
		return s, ErrDamaged
	}
	return s, nil
}
