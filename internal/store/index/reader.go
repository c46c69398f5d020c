package index

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"slices"
	"sort"

	"github.com/xlcs/xlcs/internal/base/budget"
)

const (
	// The blocks of a file are followed by a table that says where each ends.
	tableEntrySize = 8
	// tableWindow is the number of entries that are read at once.
	tableWindow = 64

	// ReaderSize bounds the heap of a [Reader], unless names are very long.
	ReaderSize = 704 * budget.KiB
)

// ErrRemoved reports the number of a block whose file was removed or replaced.
var ErrRemoved = errors.New("the index no longer holds the block")

// A Reader reads the blocks of an index, on one goroutine at a time. It is fastest if
// their numbers ascend.
type Reader struct {
	index *Index
	decompressor

	listed *Pack // whose catalogue is files
	files  []File
	opened *Pack // whose text is stored
	stored StoredFile

	table      []byte // some entries of a file's table
	tableFile  int64  // that file's first block
	tableStart int64  // the number of the first of those entries

	frame, unpacked []byte
	block           Block
}

// NewReader returns a reader. It holds a descriptor from the first block that it reads
// until [Reader.Close].
func (x *Index) NewReader() *Reader { return &Reader{index: x} }

// Close gives up the descriptor. The reader may be used again.
func (r *Reader) Close() {
	if r.opened != nil {
		_ = r.stored.Close() // nothing was written
		r.opened = nil
	}
}

// File returns the file that has a block, or [ErrRemoved].
func (r *Reader) File(block int64) (*File, error) {
	packs := r.index.Packs
	i := sort.Search(len(packs), func(i int) bool { return block < packs[i].End })
	if i == len(packs) || block < packs[i].First {
		return nil, ErrRemoved
	}
	files, err := r.Catalogue(&packs[i])
	if err != nil {
		return nil, err
	}
	i = sort.Search(len(files), func(i int) bool { return block < files[i].First+files[i].Blocks })
	if i == len(files) || block < files[i].First {
		return nil, ErrRemoved
	}
	return &files[i], nil
}

// Catalogue returns the files of a pack, from either of the two copies of their list.
func (r *Reader) Catalogue(p *Pack) ([]File, error) {
	if r.listed == p {
		return r.files, nil
	}
	files, err := r.readCatalogue(p, p.catalogueName(), 0)
	if isDamage(err) {
		r.index.MarkDamaged(p.textName())
		files, err = r.readCatalogue(p, p.textName(), p.Size)
	}
	if err != nil {
		return nil, r.index.catalogueError(p, err)
	}
	r.listed, r.files = p, files
	return files, nil
}

func (r *Reader) readCatalogue(p *Pack, name string, offset int64) ([]File, error) {
	stored, err := r.index.disk.Open(r.index.Path(name))
	if err != nil {
		return nil, missingIfAbsent(err)
	}
	defer stored.Close()
	if r.frame, err = readRange(stored, r.frame, offset, p.CatalogueSize); err != nil {
		return nil, err
	}
	list, err := checkFrame(^p.Number, r.frame)
	if err != nil {
		return nil, err
	}
	return parseCatalogue(p, list)
}

// Read returns the block that has a number, or [ErrRemoved], or a [*DamageError].
func (r *Reader) Read(number int64) (*Block, error) {
	f, err := r.File(number)
	if err != nil {
		return nil, err
	}
	if err = r.readFrame(f, number); err == nil {
		r.unpacked, err = r.payload(slices.Grow(r.unpacked[:0], PayloadSize), number, r.frame)
	}
	if r.block.Number, r.block.File = number, f; err == nil {
		err = r.block.parse(r.unpacked)
	}
	if err != nil {
		return nil, r.index.blockError(f, number, err)
	}
	return &r.block, nil
}

// Check tests the checksums of a file's blocks, and returns the first [*DamageError].
func (r *Reader) Check(ctx context.Context, f *File) error {
	for number := f.First; number < f.First+f.Blocks; number++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		err := r.readFrame(f, number)
		if err == nil {
			_, err = checkFrame(number, r.frame)
		}
		if err != nil {
			return r.index.blockError(f, number, err)
		}
	}
	return nil
}

func (r *Reader) open(p *Pack) (err error) {
	if r.opened == p {
		return nil
	}
	r.Close()
	if r.stored, err = r.index.disk.Open(r.index.Path(p.textName())); err != nil {
		return missingIfAbsent(err)
	}
	r.opened = p
	return nil
}

// readFrame trusts the table only so far, since the block's checksum tests it.
func (r *Reader) readFrame(f *File, number int64) (err error) {
	if err := r.open(f.pack); err != nil {
		return err
	}
	i, blocksSize := number-f.First, f.Size-f.Blocks*tableEntrySize
	before := max(0, i-1)
	if r.tableFile != f.First || before < r.tableStart || i >= r.tableStart+int64(len(r.table))/tableEntrySize {
		r.tableFile, r.tableStart = f.First, before
		r.table, err = readRange(r.stored, r.table, f.offset+blocksSize+before*tableEntrySize, min(tableWindow, f.Blocks-before)*tableEntrySize)
		if err != nil {
			return err
		}
	}
	entry := func(i int64) int64 {
		return int64(binary.LittleEndian.Uint64(r.table[(i-r.tableStart)*tableEntrySize:]))
	}
	start, end := int64(0), entry(i)
	if i > 0 {
		start = entry(i - 1)
	}
	if start < 0 || end < start || end > blocksSize || end-start > largestFrame {
		return errChecksum
	}
	r.frame, err = readRange(r.stored, r.frame, f.offset+start, end-start)
	return err
}

// readRange returns no bytes with an error.
func readRange(stored io.ReaderAt, buffer []byte, offset, size int64) ([]byte, error) {
	buffer = slices.Grow(buffer[:0], int(size))[:size]
	if n, err := stored.ReadAt(buffer, offset); n < len(buffer) {
		return buffer[:0], missingIfAbsent(err)
	}
	return buffer, nil
}

func missingIfAbsent(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, fs.ErrNotExist) {
		return errMissing
	}
	return err
}
