package tradeoff

import (
	"sync"

	"github.com/xlcs/xlcs/internal/progress"
	"github.com/xlcs/xlcs/internal/text"
)

// A best is the longest string that the workers have offered, and the earliest
// of that length, so that their timing cannot change it.
type best struct {
	meter *progress.Meter
	mu    sync.Mutex
	found text.Range
}

func beats(a, b text.Range) bool {
	return a.Len() > b.Len() || a.Len() == b.Len() && a.Start < b.Start
}

func (b *best) offer(found text.Range) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if beats(found, b.found) {
		b.found = found
		b.meter.Found(found.Len())
	}
}

// need returns the least length with which a string at or after a position
// could take the lead.
func (b *best) need(position int64) int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	if position < b.found.Start {
		return b.found.Len()
	}
	return b.found.Len() + 1
}
