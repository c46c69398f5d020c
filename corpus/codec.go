package corpus

import (
	"fmt"
	"slices"

	"github.com/minio/minlz"

	"github.com/xlcs/xlcs/spill"
)

// A block is a page on disk.
type block struct {
	series *spill.Blocks
	number int64
}

// A codec turns pages into blocks and back, on as many threads at once as it has
// buffers. Every decoded byte goes through it, so it uses the fastest level of
// MinLZ: on source code that takes a third less time than the S2 of package
// spill, for a sixth more space.
type codec chan []byte

func newCodec(threads int) codec {
	c := make(codec, threads)
	for range threads {
		c <- nil
	}
	return c
}

// size bounds the heap that the buffers and the library's tables hold.
func (c codec) size() int64 { return int64(cap(c)) * 2 * pageSize }

func (c codec) take() []byte { return slices.Grow(<-c, minlz.MaxEncodedLen(pageSize)) }

func (c codec) write(series *spill.Blocks, page []byte) error {
	buffer := c.take()
	defer func() { c <- buffer }()
	packed, err := minlz.Encode(buffer[:cap(buffer)], page, minlz.LevelSuperFast)
	if err == nil {
		_, err = series.Append(packed)
	}
	return err
}

// read fills the start of page, which has room for the block.
func (c codec) read(b block, page []byte) error {
	buffer := c.take()
	defer func() { c <- buffer }()
	packed, err := b.series.Read(b.number, buffer)
	if err != nil {
		return err
	}
	if data, err := minlz.Decode(page[:len(page):len(page)], packed); err != nil || len(data) > len(page) {
		return fmt.Errorf("unpacking decoded input: %w", spill.ErrDamaged)
	}
	return nil
}
