package unpack

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"

	"github.com/xlcs/xlcs/internal/budget"
)

// A Pool shares some memory among the decoders of many readers. A reader whose
// window does not fit beside the others waits for them, and fails only if it
// would not fit alone.
type Pool struct {
	ledger   *budget.Ledger
	capacity int64

	mu       sync.Mutex
	returned sync.Cond
	used     int64 // by windows, idle or not
	idle     []*window
}

// A window is memory in the ledger, and the decoder that has grown into it.
type window struct {
	codec      Codec
	size, cost int64
	scope      *budget.Ledger
	zstd       *zstd.Decoder
	xz         *xz.Reader
}

// NewPool returns a pool that takes at most capacity bytes from the ledger. A
// window that is too large gives a [*budget.Error] whose Need is the capacity
// that would do.
func NewPool(ledger *budget.Ledger, capacity int64) *Pool {
	p := &Pool{ledger: ledger, capacity: capacity}
	p.returned.L = &p.mu
	return p
}

// Close returns all memory. Every reader must have been released.
func (p *Pool) Close() {
	for _, w := range p.idle {
		p.discard(w)
	}
	p.idle = nil
}

func (p *Pool) get(ctx context.Context, codec Codec, size, overhead int64) (*window, error) {
	what := fmt.Sprintf("the %v window", codec)
	cost := budget.HeapCost(size + overhead)
	if cost > p.capacity {
		return nil, &budget.Error{What: what, Need: cost, Limit: p.capacity}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	// Cancellation reaches the readers that hold windows, and they wake this one.
	for ctx.Err() == nil {
		fits := func(w *window) bool { return w.codec == codec && w.size >= size }
		switch i := slices.IndexFunc(p.idle, fits); {
		case i >= 0:
			w := p.idle[i]
			p.idle = slices.Delete(p.idle, i, i+1)
			return w, nil
		case len(p.idle) > 0:
			p.discard(p.idle[0])
			p.idle = slices.Delete(p.idle, 0, 1)
		case p.used+cost > p.capacity:
			p.returned.Wait()
		default:
			w := &window{codec: codec, size: size, cost: cost, scope: p.ledger.Scope()}
			if err := w.scope.Reserve(what, size+overhead); err != nil {
				w.scope.Close()
				return nil, err
			}
			p.used += cost
			return w, nil
		}
	}
	return nil, ctx.Err()
}

func (p *Pool) put(w *window) {
	if w == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if w.codec == Bzip2 { // its decoder cannot be used again
		p.discard(w)
	} else {
		p.idle = append(p.idle, w)
	}
	p.returned.Broadcast()
}

func (p *Pool) discard(w *window) {
	if w.zstd != nil {
		w.zstd.Close()
	}
	w.zstd, w.xz = nil, nil // or closing the scope could not collect them
	w.scope.Close()
	p.used -= w.cost
}
