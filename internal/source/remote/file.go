package remote

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/xlcs/xlcs/internal/base/budget"
)

const (
	// A read that was not announced fetches leastGuess bytes. While reads go on from there,
	// each request is twice as long as all before it, up to largestGuess.
	leastGuess   = 4 * budget.KiB
	largestGuess = 64 * budget.MiB
	// mostGuesses is the number of places at which such reads are followed.
	mostGuesses = 4
	// smallGap is as many bytes as are fetched in passing, to save a request.
	smallGap = 64 * budget.KiB
)

// A File reads one version of an object at any offset. A request takes long, so the
// reader says which ranges it will want, and the file fetches them ahead.
type File struct {
	client  *Client
	name    string
	version Version
	ctx     context.Context //nolint:containedctx // ReadAt has no other way to get one
	cancel  context.CancelFunc

	mu       sync.Mutex
	buffers  *Buffers
	head     []byte
	blocks   []*block
	expected []*extent // in the order in which they will be read
	guessed  []*extent // the latest last
	clock    int64
	err      error // which ends the reading
}

// Open makes no request. The buffers belong to the file until it is closed.
func (c *Client) Open(ctx context.Context, name string, v Version, buffers *Buffers) *File {
	f := &File{client: c, name: name, version: v, buffers: buffers, head: c.takeHead(name, v)}
	f.ctx, f.cancel = context.WithCancel(ctx)
	return f
}

// Expect says that some bytes will be read in order, after those of the earlier calls or
// beside them. The reader may pass over some. Fetching starts with the next read.
func (f *File) Expect(offset, size int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if offset < 0 || size <= 0 || offset >= f.version.Size {
		return
	}
	f.expected = append(f.expected, &extent{start: offset, next: offset, end: offset + min(size, f.version.Size-offset)})
}

// ReadAt implements [io.ReaderAt].
func (f *File) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < 0 {
		return 0, errors.New("internal error: a read before the start of a file")
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if offset < int64(len(f.head)) {
		n = copy(p, f.head[offset:])
	}
	for n < len(p) && f.err == nil {
		at := offset + int64(n)
		if at >= f.version.Size {
			return n, io.EOF
		}
		b := f.blockAt(at)
		if b == nil {
			b = f.demand(at, int64(len(p)-n))
		}
		f.use(b)
		switch <-b.done; {
		case b.err == nil:
			n += copy(p[n:], b.data[at-b.start:])
		case b.fetch.abandoned && f.ctx.Err() == nil:
			f.release(b)
		default:
			f.err = b.err
		}
	}
	return n, f.err
}

// demand starts the block at an offset, for a read of some size.
func (f *File) demand(offset, size int64) *block {
	e := f.extentAt(offset)
	if e == nil {
		e = f.guess(offset, size)
	}
	for e.fetch != nil && offset-e.next <= smallGap {
		b := f.schedule(e)
		if b == nil || b.start > offset {
			break
		} else if offset < b.end() {
			return b
		}
		f.clock++
		b.used = f.clock
	}
	e.stop()
	e.next = offset
	return f.schedule(e)
}

// extentAt returns an extent that has yet to get to an offset, or nil.
func (f *File) extentAt(offset int64) *extent {
	for _, extents := range [][]*extent{f.expected, f.guessed} {
		for _, e := range extents {
			if e.next <= offset && offset < e.end {
				return e
			}
		}
	}
	return nil
}

// guess returns an extent for a read that was not expected.
func (f *File) guess(offset, size int64) *extent {
	e := &extent{start: offset}
	i := slices.IndexFunc(f.guessed, func(e *extent) bool { return e.end <= offset && offset-e.end <= smallGap })
	if i >= 0 {
		e.start = f.guessed[i].start
	} else if len(f.guessed) == mostGuesses {
		i = 0
	}
	if i >= 0 {
		f.passOver(f.guessed[i], f.version.Size)
		f.guessed[i].stop()
		f.guessed = slices.Delete(f.guessed, i, i+1)
	}
	e.next, e.end = offset, min(offset+max(size, leastGuess, min(2*(offset-e.start), largestGuess)), f.version.Size)
	for _, other := range f.expected {
		if other.next > offset && other.next < other.end {
			e.end = min(e.end, other.next)
		}
	}
	f.guessed = append(f.guessed, e)
	return e
}

// passOver lets the unread blocks of an extent before an offset be used for others.
func (f *File) passOver(e *extent, offset int64) {
	for _, b := range f.blocks {
		if b.extent == e && b.start < offset && b.used == 0 {
			b.used = max(1, f.clock)
		}
	}
}

// use notes that a block is being read, and reads ahead: in its own extent first.
func (f *File) use(current *block) {
	f.passOver(current.extent, current.start)
	f.clock++
	current.used = f.clock
	room := f.buffers.ahead()
	for _, b := range f.blocks {
		if b.used == 0 {
			room--
		}
	}
	fill := func(e *extent) {
		for room > 0 && e.next < e.end && f.schedule(e) != nil {
			room--
		}
	}
	if slices.Contains(f.guessed, current.extent) || slices.Contains(f.expected, current.extent) {
		fill(current.extent)
	}
	for _, e := range f.expected {
		if fill(e); room <= 0 {
			break
		}
	}
	f.expected = slices.DeleteFunc(f.expected, func(e *extent) bool { return e.next >= e.end })
}

// KeepHead leaves the first bytes that were fetched to the next File of the object.
func (f *File) KeepHead() {
	f.mu.Lock()
	defer f.mu.Unlock()
	data := slices.Clip(f.head)
	for b := f.blockAt(int64(len(data))); b != nil && len(data) < headRoom; b = f.blockAt(b.end()) {
		if <-b.done; b.err != nil {
			break
		}
		data = append(data, b.data[int64(len(data))-b.start:]...)
	}
	f.client.keepHead(f.name, head{f.version, data})
}

// Close ends the requests, and gives back the buffers.
func (f *File) Close() {
	f.cancel()
	f.mu.Lock()
	defer f.mu.Unlock()
	for len(f.blocks) > 0 {
		f.release(f.blocks[0])
	}
	f.err = io.ErrClosedPipe
}
