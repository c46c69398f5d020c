package minimizers

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"math/bits"

	"github.com/xlcs/xlcs/internal/base/fault"
)

// A run is a B-tree that is written once. Each page comes after its children, so the leaves
// are in order and the root is last. Numbers are little-endian. A page starts with a
// checksum (4 bytes), its level (2 bytes, 0 for a leaf) and its number of entries (2 bytes).
//
// An entry of an inner page is the first key of a child and the child's page number, 8 bytes each.
//
// The entries of a leaf are packed from the lowest bit up. Each has the length in bits of the
// gap from the key before (6 bits), that gap without its highest bit, and its block less
// [Run.FirstBlock]. They form groups of 64, and 8 bytes for each group stand at the end of the
// page, last group first: its first key times 65,536, plus the bit at which it starts.
const (
	pageSize   = 4096
	headerSize = 8
	childSize  = 16
	groupSize  = 64
	lengthBits = 6

	// A key is twice a fingerprint, plus 1 if its window crosses the end of a block.
	keyBits = FingerprintBits + 1
	// mostBlockBits keeps a block within one load of 8 bytes.
	mostBlockBits = 56
)

// An entry says that a block holds a window with some key.
type entry struct {
	key   uint64
	block int64
}

const entrySize = 16

// A Run describes a file of sorted entries. Indexes store it, so the fields must keep their names.
type Run struct {
	Name    string `json:"name"`
	Size    int64  `json:"size"`
	Entries int64  `json:"entries"`
	// Its blocks lie in [FirstBlock, EndBlock), and Blocks of those were live when it was written.
	FirstBlock int64 `json:"first_block"`
	EndBlock   int64 `json:"end_block"`
	Blocks     int64 `json:"blocks"`
}

func (r *Run) pages() int64 { return r.Size / pageSize }

func (r *Run) blockBits() uint { return uint(bits.Len64(uint64(r.EndBlock - r.FirstBlock - 1))) }

// Files are where runs are kept. Open must be safe for concurrent use.
type Files interface {
	Create() (name string, w io.WriteCloser, err error)
	// CreateTemporary is for a file that is removed soon, and so need not reach the disk.
	CreateTemporary() (name string, w io.WriteCloser, err error)
	Open(name string) (File, error)
	// Remove is called only for a file that the same [Builder] has created.
	Remove(name string) error
}

// A File is an open run.
type File interface {
	io.ReaderAt
	io.Closer
}

// A DamageError reports a run that is not as it was written. It matches [fault.Format].
type DamageError struct {
	Run    string
	reason string
}

func (e *DamageError) Error() string {
	return fmt.Sprintf("the minimizers in %q are damaged: %s", e.Run, e.reason)
}

func (e *DamageError) Unwrap() error { return fault.Format }

func (r *Run) damaged(format string, args ...any) error {
	return &DamageError{Run: r.Name, reason: fmt.Sprintf(format, args...)}
}

// A page is pageSize bytes.
type page []byte

func (p page) level() int { return int(binary.LittleEndian.Uint16(p[4:])) }
func (p page) count() int { return int(binary.LittleEndian.Uint16(p[6:])) }

func (p page) group(i int) (firstKey uint64, bit uint) {
	word := binary.LittleEndian.Uint64(p[pageSize-8*(i+1):])
	return word >> 16, uint(uint16(word))
}

func (p page) child(i int) (firstKey uint64, number int64) {
	at := p[headerSize+childSize*i:]
	return binary.LittleEndian.Uint64(at), int64(binary.LittleEndian.Uint64(at[8:]))
}

// checksum is the CRC-32C of the run's range of blocks, the page's number, and the page after
// its checksum. So it also tells a page that is whole but in the wrong place.
func (p page) checksum(r *Run, number int64, scratch *[24]byte) uint32 {
	for i, n := range [...]int64{r.FirstBlock, r.EndBlock, number} {
		binary.LittleEndian.PutUint64(scratch[8*i:], uint64(n))
	}
	return crc32.Update(crc32.Checksum(scratch[:], castagnoli()), castagnoli(), p[4:pageSize])
}

func castagnoli() *crc32.Table {
	return crc32.MakeTable(crc32.Castagnoli)
}
