package corpus

import (
	"io"
	"slices"

	"github.com/xlcs/xlcs/internal/budget"
)

const (
	relayChunks = 3
	relayChunk  = 128 * budget.KiB
	relaySize   = relayChunks * relayChunk
)

// A relay reads ahead of its reader on another goroutine.
type relay struct {
	memory []byte
	filled chan []byte
	empty  chan []byte
	err    error // what ended the source; set before filled is closed

	chunk, unread []byte
}

// start begins to read r. Once stop has returned, r is no longer in use.
func (a *relay) start(r io.Reader) (stop func()) {
	if a.memory == nil {
		a.memory = make([]byte, relaySize)
	}
	*a = relay{memory: a.memory, filled: make(chan []byte, relayChunks), empty: make(chan []byte, relayChunks)}
	for chunk := range slices.Chunk(a.memory, relayChunk) {
		a.empty <- chunk
	}
	go a.fill(r)
	return func() {
		close(a.empty)
		for range a.filled { // until fill has ended
		}
	}
}

func (a *relay) fill(r io.Reader) {
	defer close(a.filled)
	for chunk := range a.empty {
		size := 0
		for size < len(chunk) && a.err == nil {
			var n int
			n, a.err = r.Read(chunk[size:])
			size += n
		}
		if a.filled <- chunk[:size]; a.err != nil {
			return
		}
	}
}

func (a *relay) Read(p []byte) (int, error) {
	for len(a.unread) == 0 {
		if a.chunk != nil {
			a.empty <- a.chunk
		}
		if a.chunk = <-a.filled; a.chunk == nil {
			return 0, a.err
		}
		a.unread = a.chunk
	}
	n := copy(p, a.unread)
	a.unread = a.unread[n:]
	return n, nil
}
