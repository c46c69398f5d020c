// Package spill keeps on disk what does not fit in memory: numbered blocks,
// lists of records, sorted runs and partitions. It knows nothing of strings.
//
// All data but a [File] is stored in Badger, as large values. Badger opens when the first
// block is written, and its mapped pages are released as they are used, so the
// resident size does not grow with the data. That depends on how version 4.9 of
// Badger works. With any other, the package uses only Badger's public API, and is slow.
//
// Data lasts until its store is closed, unless it is published: see
// [Blocks.Publish].
//
// Functions that take a ledger accept nil, which means no cap. Errors to test for are
// [*SpaceError], [ErrDamaged], [os.ErrClosed] for data that is used after Close, and
// [os.ErrInvalid] for a block that is too large or an index outside a list.
package spill

import (
	"cmp"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
)

// Options configure a [Scratch].
type Options struct {
	// Dir is where the scratch folder is made. The default is [os.TempDir].
	Dir string
	// MaxDisk caps the bytes on disk, published ones included. 0 means no cap.
	MaxDisk int64
	// Durable says that much of the data will be published. It is then sent to
	// the disk as it comes, so that publishing has little to wait for.
	Durable bool
	// HugePages makes writing up to three times as fast on Linux, for 4 MiB more
	// of resident memory. Without it, memory is taken to be so short that garbage
	// is collected whenever a database is opened or closed.
	HugePages bool
	// Warn, if set, is told when data first goes to a RAM disk, or to a version of
	// Badger that this package does not know.
	Warn func(message string)
	// Fault, if set, is called before each operation on the disk, which fails
	// with the error that it returns. It is for tests.
	Fault func(operation string) error
}

// A Scratch is the scratch space of one run: a private folder, made when it is
// first needed and removed by Close. It is safe for concurrent use.
type Scratch struct {
	options Options
	// These follow from the limits of the process. Tests lower them.
	fileSize, logSize int64
	written           atomic.Int64
	buffers           chan []byte // for compression; their number bounds its memory

	// staging guards the batch being filled, and where blocks go. It is taken
	// before disk.
	staging sync.Mutex
	filling *batch
	spare   chan *batch // holds the other batch, unless it is being committed
	writers []*Store    // those with a volume to write to, least recently used first

	// disk serializes all calls to Badger, which bounds the pages mapped at once.
	disk      sync.Mutex
	folder    *folder
	files     map[fileID]*os.File // open for reading
	published map[string]*volume  // by folder
	used      int64               // bytes on disk
	closed    bool
	// lastWritten is the only volume that may have pages of its log mapped.
	lastWritten *volume
	// publicOnly is set once Badger is found not to be as internals.go expects.
	publicOnly bool
	reader     *database // see [volume.readByKey]
}

const (
	// maxWriters bounds the memory and the descriptors that open volumes hold.
	maxWriters   = 4
	codecBuffers = 2
)

var errClosed = fmt.Errorf("using scratch data: %w", os.ErrClosed)

// NewScratch returns a scratch space. It makes no file yet, but it removes the
// scratch folders that killed processes left in the same place.
func NewScratch(options Options) *Scratch {
	options.Dir = cmp.Or(options.Dir, os.TempDir())
	if options.Fault == nil {
		options.Fault = func(string) error { return nil }
	}
	// Badger makes and maps a file of twice the log's size. The databases being written
	// get a quarter of the address space.
	fileSize, addressSpace := processLimits()
	s := &Scratch{
		options:   options,
		logSize:   max(smallestLog, min(largestLog, fileSize/2, addressSpace/4/maxWriters/2)),
		fileSize:  fileSize,
		buffers:   make(chan []byte, codecBuffers),
		filling:   &batch{},
		spare:     make(chan *batch, 1),
		files:     map[fileID]*os.File{},
		published: map[string]*volume{},
	}
	s.spare <- &batch{}
	for range codecBuffers {
		s.buffers <- nil
	}
	removeAbandoned(options.Dir)
	return s
}

// Written returns the number of bytes stored so far.
func (s *Scratch) Written() int64 { return s.written.Load() }

// Dir returns the scratch folder, or "" if none has been made.
func (s *Scratch) Dir() string {
	s.disk.Lock()
	defer s.disk.Unlock()
	if s.folder == nil {
		return ""
	}
	return s.folder.path
}

// lock takes both locks. No batch is being committed while they are held.
func (s *Scratch) lock() (unlock func()) {
	s.staging.Lock()
	s.disk.Lock()
	return func() {
		s.disk.Unlock()
		s.staging.Unlock()
	}
}

// Close removes the folder and every store in it. Published data stays.
func (s *Scratch) Close() error {
	defer s.lock()()
	if s.closed {
		return nil
	}
	s.closed = true
	for len(s.writers) > 0 {
		s.writers[0].discard()
	}
	s.closeFiles()
	if s.folder == nil {
		return nil
	}
	if err := s.folder.remove(); err != nil {
		return fmt.Errorf("removing scratch data: %w", err)
	}
	return nil
}

// makeFolder makes the scratch folder, if that has not been done.
func (s *Scratch) makeFolder() (err error) {
	if s.folder != nil {
		return nil
	}
	if s.fileSize < 2*smallestLog { // Badger would end the process
		return fmt.Errorf("scratch data needs files of 2 MiB, which \"ulimit -f\" does not allow: %w", syscall.EFBIG)
	}
	dir := s.options.Dir
	if s.folder, err = newFolder(dir); err != nil {
		return s.explain("making a scratch folder in", dir, err)
	}
	if _, ramDisk := fileSystemOf(dir); ramDisk && s.options.Warn != nil {
		s.options.Warn(dir + " is a RAM disk, so scratch data there takes memory beyond the budget")
	}
	return nil
}
