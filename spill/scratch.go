// Package spill keeps on disk what does not fit in memory: numbered blocks,
// lists of records, sorted runs and partitions. It knows nothing of strings.
//
// Everything is stored in Badger, as large values. Badger opens only when the
// first block is written, and its mapped pages are given back as they are used,
// so the resident size does not grow with the data.
//
// Functions that take a ledger accept nil, which means no cap.
package spill

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"

	"github.com/dustin/go-humanize"
)

// Options configure a [Scratch].
type Options struct {
	// Dir is where the scratch folder is made. The default is [os.TempDir].
	Dir string
}

// A Scratch is the scratch space of one run: a private folder, made when it is
// first needed and removed by Close. It is safe for concurrent use.
type Scratch struct {
	parent  string
	written atomic.Int64
	buffers chan []byte // for compression; their number bounds its memory

	// staging guards the batch being filled. It is taken before disk.
	staging sync.Mutex
	filling *batch
	spare   chan *batch // holds the other batch, unless it is being committed

	// disk serializes all calls to Badger, which bounds the pages mapped at once.
	disk      sync.Mutex
	dir       string
	open      []*Store // least recently used first
	stores    int
	unchecked int64 // bytes that may be written before free space is looked at
	closed    bool
}

const (
	// maxOpen bounds the memory and the descriptors that stores hold.
	maxOpen = 3
	// diskReserve is left free, since a full disk under a mapped file is a
	// fatal signal and not an error.
	diskReserve = 16 << 20
	// checkInterval is how much is written between two looks at the free space.
	checkInterval = 2 << 20
	codecBuffers  = 2
)

// A SpaceError reports that the disk cannot take the scratch data.
type SpaceError struct {
	Dir  string
	Need int64 // a lower bound on the free space that would do
	Free int64 // the free space, counting what the scratch data holds now
}

func (e *SpaceError) Error() string {
	return fmt.Sprintf("scratch data needs at least %s in %s, which has %s",
		humanize.IBytes(uint64(e.Need)), e.Dir, humanize.IBytes(uint64(e.Free)))
}

var errClosed = errors.New("scratch data was used after it was closed")

// NewScratch returns a scratch space. It touches no file yet.
func NewScratch(options Options) *Scratch {
	s := &Scratch{
		parent:  options.Dir,
		buffers: make(chan []byte, codecBuffers),
		filling: &batch{},
		spare:   make(chan *batch, 1),
	}
	if s.parent == "" {
		s.parent = os.TempDir()
	}
	s.spare <- &batch{}
	for range codecBuffers {
		s.buffers <- nil
	}
	return s
}

// Written returns the number of bytes stored so far.
func (s *Scratch) Written() int64 { return s.written.Load() }

// Dir returns the scratch folder, or "" if none has been made.
func (s *Scratch) Dir() string {
	s.disk.Lock()
	defer s.disk.Unlock()
	return s.dir
}

// Close removes the folder and every store in it.
func (s *Scratch) Close() error {
	s.disk.Lock()
	defer s.disk.Unlock()
	s.closed = true
	for len(s.open) > 0 {
		s.open[0].discard()
	}
	if s.dir == "" {
		return nil
	}
	if err := os.RemoveAll(s.dir); err != nil {
		return fmt.Errorf("removing scratch data: %w", err)
	}
	return nil
}

// makeDir makes the scratch folder, readable by its owner only.
func (s *Scratch) makeDir() (err error) {
	if s.dir == "" {
		if s.dir, err = os.MkdirTemp(s.parent, "xlcs-"); err != nil {
			return fmt.Errorf("making a scratch folder in %s: %w", s.parent, err)
		}
	}
	return nil
}

// makeRoom fails unless size more bytes can be written.
func (s *Scratch) makeRoom(size int64) error {
	if s.unchecked -= size; s.unchecked >= 0 {
		return nil
	}
	free, err := freeSpace(s.dir)
	if err != nil {
		return fmt.Errorf("reading the free space in %s: %w", s.parent, err)
	}
	if need := size + checkInterval + diskReserve; free < need {
		var held int64
		for _, store := range s.open {
			held += store.size
		}
		return &SpaceError{Dir: s.parent, Need: held + need, Free: held + free}
	}
	s.unchecked = checkInterval
	return nil
}
