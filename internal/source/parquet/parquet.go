// Package parquet reads the text columns of Apache Parquet files.
//
// It reads the footer a row group at a time, and only the pages of the wanted
// columns, each through fixed buffers. So its memory does not grow with the size of a
// footer, a row group, a page or a value. The numbers of fields, types and encodings
// are those of parquet.thrift in the Apache parquet-format project.
package parquet

import (
	"context"
	"encoding/binary"
	"io"
	"math"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/fault"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/source/columnar"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/unpack"
)

const (
	magic          = "PAR1"
	encryptedMagic = "PARE"
	magicSize      = 4
	tailSize       = 4 + magicSize // the footer's length, and the magic again
)

var errEncrypted = fault.Format.Errorf("encrypted Parquet is not supported; decrypt the file first")

// IsMagic reports whether a file that starts with head is Parquet. Text may start
// with the same four letters, so a control character must follow soon.
func IsMagic(head []byte) bool {
	if len(head) < 2*magicSize || string(head[:magicSize]) != magic && string(head[:magicSize]) != encryptedMagic {
		return false
	}
	for _, b := range head[magicSize : 2*magicSize] {
		if b < ' ' && (b < '\t' || b > '\r') {
			return true
		}
	}
	return false
}

// HasTail reports whether a file ends as Parquet does.
func HasTail(file io.ReaderAt, size int64) bool {
	var end [magicSize]byte
	return size >= magicSize+tailSize && text.Read(file, end[:], size-magicSize) == nil && string(end[:]) == magic
}

// Read gives the sink the rows of a file, from a boundary on. A record's Raw is its
// row group, whose last row is a boundary. If the file has none of the fields, the
// error is a [*record.NoFieldError].
func Read(ctx context.Context, file io.ReaderAt, size int64, from record.Start, fields record.Fields, pool *unpack.Pool, sink record.Sink) error {
	r := columnar.NewReader(ctx, file, size, from.Index, fields, pool, sink)
	defer r.Close()
	footer, err := openFooter(r)
	if err != nil {
		return err
	}
	var columns []*column
	var claimed, found int64
	for id := range footer.fields {
		switch id {
		case 2: // schema
			columns, err = readSchema(r, footer, fields, func(node, []columnar.Step) {})
		case 3: // num_rows
			claimed = footer.count()
		case 4: // row_groups
			if footer.require(columns != nil) {
				found, err = readRowGroups(r, footer, columns, from.Index)
			}
		}
		if err != nil {
			return err
		}
	}
	footer.require(columns != nil && found >= max(claimed, from.Index)) // some old writers claim no rows
	return footer.err
}

func openFooter(r *columnar.Reader) (*thrift, error) {
	var tail [tailSize]byte
	if r.Size >= magicSize+tailSize {
		if _, err := r.ReadAt(tail[:], r.Size-tailSize); err != nil {
			return nil, err
		}
	}
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	switch end := string(tail[tailSize-magicSize:]); {
	case end == encryptedMagic:
		return nil, errEncrypted
	case end != magic:
		return nil, columnar.Damaged("it does not end as Parquet does")
	case size > r.Size-magicSize-tailSize:
		return nil, columnar.Damaged("its footer claims %d bytes", size)
	}
	footer := newThrift(r, "its footer", 16*budget.KiB)
	footer.open(r.Size-tailSize-size, size)
	return footer, nil
}

// readRowGroups reads the rows from an index on, and returns the number of all rows.
func readRowGroups(r *columnar.Reader, footer *thrift, columns []*column, from int64) (total int64, err error) {
	readers := make([]columnar.Column, len(columns))
	for i, c := range columns {
		readers[i] = c
	}
	announce, stop := announceChunks(r, columns, from)
	defer stop()
	for range footer.elements {
		raw, rows := readRowGroup(footer, columns)
		if !footer.require(rows <= math.MaxInt64-total && (total >= from || total+rows <= from)) {
			break
		}
		if total >= from && rows > 0 {
			announce()
			if err := r.ReadGroup(raw, rows, readers); err != nil {
				return 0, err
			}
		}
		total += rows
	}
	return total, footer.err
}

// readRowGroup reads a row group's metadata, and tells the columns their chunks.
func readRowGroup(t *thrift, columns []*column) (raw text.Range, rows int64) {
	raw.Start, rows = math.MaxInt64, -1
	found := 0
	for id := range t.fields {
		switch id {
		case 1: // columns
			for index := range t.elements {
				chunk := readChunk(t)
				if chunk.size > 0 && t.r.Holds(chunk.start, chunk.size) {
					raw = text.Range{Start: min(raw.Start, chunk.start), End: max(raw.End, chunk.start+chunk.size)}
				}
				for _, c := range columns {
					if c.index == index {
						c.chunk = chunk
						found++
					}
				}
			}
		case 3: // num_rows
			rows = t.count()
		}
	}
	t.require(found == len(columns) && rows >= 0)
	return raw, rows
}

// A chunk is one column of one row group.
type chunk struct {
	start, size         int64
	data                int64 // where its pages of data start, after any dictionary
	values              int64 // with nulls and empty lists
	codec               int64
	encrypted, external bool
}

func readChunk(t *thrift) (c chunk) {
	for id := range t.fields {
		switch id {
		case 1: // file_path
			c.external = t.name() != ""
		case 3: // meta_data
			var dictionary int64
			for id := range t.fields {
				switch id {
				case 4:
					c.codec = t.count()
				case 5:
					c.values = t.count()
				case 7: // total_compressed_size
					c.size = t.count()
				case 9: // data_page_offset
					c.start = t.int()
					c.data = c.start
				case 11: // dictionary_page_offset, which some writers set to 0 for none
					dictionary = t.int()
				}
			}
			if dictionary > 0 && (dictionary < c.start || c.start == 0) {
				c.start = dictionary
			}
		case 8, 9: // crypto_metadata, encrypted_column_metadata
			c.encrypted = true
		}
	}
	return c
}
