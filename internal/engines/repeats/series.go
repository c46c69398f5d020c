package repeats

import (
	"context"
	"encoding/binary"
	"sync"
	"sync/atomic"

	"github.com/xlcs/xlcs/spill"
)

// An arena is memory in which pages stay instead of going to disk. A nil one has no room.
type arena struct {
	memory []byte
	used   atomic.Int64
}

// keep returns a copy of a page, or nil if there is no room.
func (a *arena) keep(page []byte) []byte {
	if a == nil {
		return nil
	}
	// The list that names the page takes memory too.
	const listed = 64
	end := a.used.Add(int64(len(page)+listed)) - listed
	if end > int64(len(a.memory)) {
		return nil
	}
	return append(a.memory[end-int64(len(page)):][:0], page...)
}

// A series is a set of pages, in no order. Any number of goroutines may add to it.
type series struct {
	mu     sync.Mutex
	arena  *arena
	kept   [][]byte
	blocks *spill.Blocks
	contents
	moves moves // for the places of runs that were cut while the text was first decoded
}

// contents is the size of a series.
type contents struct{ Bytes, Runs int64 }

func newSeries(count int, store *spill.Store, a *arena) []*series {
	all := make([]*series, count)
	for i := range all {
		all[i] = &series{arena: a, blocks: store.NewBlocks(false)}
	}
	return all
}

func blocksOf(all []*series) []*spill.Blocks {
	blocks := make([]*spill.Blocks, len(all))
	for i, s := range all {
		blocks[i] = s.blocks
	}
	return blocks
}

func contentsOf(all []*series) []contents {
	sizes := make([]contents, len(all))
	for i, s := range all {
		sizes[i] = s.contents
	}
	return sizes
}

// join adds the pages of a series that was saved.
func (s *series) join(saved *spill.Blocks, size contents) {
	s.blocks.Join(saved)
	s.Bytes, s.Runs = s.Bytes+size.Bytes, s.Runs+size.Runs
}

// add stores a page that holds so many runs. On disk it begins with its size, since it
// may take several blocks.
func (s *series) add(c *codec, page []byte, runs int) error {
	kept := s.arena.keep(page)
	var stored []byte
	if kept == nil {
		stored = c.pack(page)
		binary.LittleEndian.PutUint32(stored, uint32(len(stored)))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.Bytes, s.Runs = s.Bytes+int64(len(page)), s.Runs+int64(runs)
	if kept != nil {
		s.kept = append(s.kept, kept)
	}
	for len(stored) > 0 {
		n := min(len(stored), spill.MaxBlock)
		if _, err := s.blocks.Append(stored[:n]); err != nil {
			return err
		}
		stored = stored[n:]
	}
	return nil
}

// each copies every page to the start of the memory that space returns, and then calls use.
func (s *series) each(ctx context.Context, c *codec, space func() []byte, use func(page []byte) error) error {
	for _, page := range s.kept {
		if err := use(append(space()[:0], page...)); err != nil {
			return err
		}
	}
	for i := int64(0); i < s.blocks.Len() && ctx.Err() == nil; {
		stored := c.stored[:0]
		for ; len(stored) == 0 || len(stored) < int(binary.LittleEndian.Uint32(stored)); i++ {
			block, err := s.blocks.Read(i, stored[len(stored):])
			if err != nil {
				return err
			}
			stored = stored[:len(stored)+len(block)]
		}
		page, err := c.unpack(space(), stored)
		if err == nil {
			err = use(page)
		}
		if err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}
