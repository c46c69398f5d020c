package remote

import (
	"cmp"
	"context"
	"slices"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
)

const (
	leastBlock, largestBlock = 16 * budget.KiB, 512 * budget.KiB
	// parallelRequests share the bytes that are read ahead, if each then has leastRequest.
	// With less memory one long request is faster, since the system reads ahead in it.
	parallelRequests = 4
	leastRequest     = budget.MiB
)

// Buffers are the memory of one [File] after another. They are allocated when first needed.
type Buffers struct {
	blockSize int64
	blocks    int
	free      [][]byte
}

// NewBuffers returns buffers that, with the connections that fill them, take at most
// so much heap. That is at least [LeastMemory].
func NewBuffers(memory int64) *Buffers {
	size := min(max(memory/32, leastBlock), largestBlock)
	return &Buffers{blockSize: size, blocks: int(memory * 3 / 4 / size)}
}

// ahead returns how many blocks may be unread. The others keep what was read last, since
// the reader of a column goes back a little.
func (b *Buffers) ahead() int { return b.blocks * 2 / 3 }

// A block is some bytes of a file, which may still be on their way.
type block struct {
	start  int64
	data   []byte
	extent *extent
	fetch  *fetch
	used   int64 // when it was last read or passed over; 0 if neither

	done chan struct{}
	err  error
}

func (b *block) end() int64 { return b.start + int64(len(b.data)) }

// A fetch is one ranged request, which fills one block after another.
type fetch struct {
	body      body            // which belongs to the block that is being filled
	ctx       context.Context //nolint:containedctx // the response lasts as long as it does
	cancel    context.CancelFunc
	end       int64
	last      chan struct{} // is closed once its last block so far is filled
	err       error         // of that block
	abandoned bool
}

// An extent is a range of the file that will be read in order, or is guessed to be.
type extent struct {
	start, end int64
	next       int64  // the first byte that has no block yet
	fetch      *fetch // which has got to next; nil if there is none
}

// stop ends the request of an extent, whose blocks may then fail.
func (e *extent) stop() {
	if e.fetch != nil {
		e.fetch.abandoned = true
		e.fetch.cancel()
		e.fetch = nil
	}
}

func (f *File) blockAt(offset int64) *block {
	for _, b := range f.blocks {
		if b.start <= offset && offset < b.end() {
			return b
		}
	}
	return nil
}

// schedule starts to fill the next block of an extent that the file does not hold yet.
// It returns nil if there is none.
func (f *File) schedule(e *extent) *block {
	if e.fetch != nil && f.blockAt(e.next) != nil {
		e.stop()
	}
	if e.fetch == nil && !f.startFetch(e) {
		return nil
	}
	r, before := e.fetch, e.fetch.last
	b := &block{start: e.next, data: f.takeBuffer()[:min(f.buffers.blockSize, r.end-e.next)], extent: e, fetch: r, done: make(chan struct{})}
	f.blocks, r.last = append(f.blocks, b), b.done
	if e.next = b.end(); e.next == r.end {
		e.fetch = nil
	}
	parallel.Go(func() error {
		if before != nil {
			<-before
		}
		if r.err != nil {
			return r.err
		}
		return r.body.readFull(r.ctx, b.data)
	}, func(err error) {
		if b.err, r.err = err, err; err != nil || b.end() == r.end {
			r.cancel()
		}
		close(b.done)
	})
	return b
}

// startFetch gives an extent a request for its next bytes that are not held, if it has any.
func (f *File) startFetch(e *extent) bool {
	e.next = max(e.next, int64(len(f.head)))
	for held := f.blockAt(e.next); held != nil; held = f.blockAt(e.next) {
		e.next = held.end()
	}
	end := e.end
	if size := int64(f.buffers.ahead()/parallelRequests) * f.buffers.blockSize; size >= leastRequest {
		end = min(end, e.next+size)
	}
	for _, b := range f.blocks {
		if b.start > e.next {
			end = min(end, b.start)
		}
	}
	if end <= e.next {
		return false
	}
	e.fetch = &fetch{body: body{client: f.client, name: f.name, version: f.version, offset: e.next, end: end}, end: end}
	e.fetch.ctx, e.fetch.cancel = context.WithCancel(f.ctx)
	return true
}

// takeBuffer returns a free buffer, or else that of the block that was used longest ago.
func (f *File) takeBuffer() []byte {
	if len(f.blocks) == f.buffers.blocks {
		// Unread blocks wrap round to the largest numbers.
		f.release(slices.MinFunc(f.blocks, func(a, b *block) int { return cmp.Compare(uint64(a.used-1), uint64(b.used-1)) }))
	}
	free := f.buffers.free
	if len(free) == 0 {
		return make([]byte, f.buffers.blockSize)
	}
	f.buffers.free = free[:len(free)-1]
	return free[len(free)-1]
}

func (f *File) release(b *block) {
	<-b.done
	f.blocks = slices.DeleteFunc(f.blocks, func(other *block) bool { return other == b })
	f.buffers.free = append(f.buffers.free, b.data[:cap(b.data)])
}
