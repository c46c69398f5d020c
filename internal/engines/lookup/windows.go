package lookup

import (
	"context"
	"math"
	"slices"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/internal/store/minimizers"
)

// A key with over manySamples counts as not settled, rather than be checked for each block.
const manySamples = 256

// Windows chooses the blocks of an index that may hold any window of some texts. It leaves the
// choice open for as long as it can, since the caller may settle windows on the way.
type Windows struct {
	*candidates
	table  *table
	picker *minimizers.Picker

	// These are nil unless [Windows.FindWhole] has set them.
	texts  []soughtText // by owner
	unsure bitmap       // the cells in which it may have missed a copy
	hits   []int32      // by key
}

// NewWindows returns an empty choice for texts of about so many bytes in all. It takes up to
// so much memory, until the ledger is closed.
func NewWindows(ctx context.Context, x *index.Index, ledger *budget.Ledger, memory, size int64, threads int) (w *Windows, err error) {
	w = &Windows{picker: schemeOf(x).NewPicker()}
	if memory, err = reserve(ledger, memory); err != nil {
		return nil, err
	}
	if w.candidates, err = newCandidates(ctx, x, ledger, memory/4, threads); err != nil {
		return nil, err
	}
	room := min(likelySamples(w.picker.Scheme, size), memory/2/sampleCost)
	if w.table, err = newTable(ledger, room); err != nil {
		return nil, err
	}
	return w, w.makeLists(ledger, min(memory-room*sampleCost-cellCost*int64(w.cells), 8*room*int64(w.cells)))
}

// Add asks for the windows of a normalized text. Its position and its owner are the caller's own.
// What does not fit in memory leads to blocks that are wanted whatever is settled.
func (w *Windows) Add(ctx context.Context, text []byte, position int, owner int32) error {
	return w.table.add(w.picker, text, position, owner, func() error {
		defer w.table.reset()
		if err := w.table.sort(); err != nil {
			return err
		}
		return w.choose(ctx, w.table.fingerprints)
	})
}

// Finish must follow the last text.
func (w *Windows) Finish(ctx context.Context) error {
	if err := w.table.sort(); err != nil {
		return err
	}
	return w.list(ctx, w.table, w.lacksList)
}

// lacksList reports that the hits of a key matter, and that [Windows.FindWhole] has not listed them.
func (w *Windows) lacksList(key int32) bool {
	if w.hits == nil {
		return true
	}
	isOpen := func(s sample) bool { return !w.isWhole(s.owner) }
	return w.hits[key] > 0 && !w.hasTriedSample(key) && slices.ContainsFunc(w.table.samplesOf(key), isOpen)
}

// Filter returns a function that says whether to read each block of one file, in order. It
// passes over a stretch if all the windows that lead to it are settled. IsSettled is asked about a
// range of a text that was added, which may reach beyond both its ends.
// With margins it also wants the stretch on each side of one that is needed.
func (w *Windows) Filter(margins bool, isSettled func(owner int32, start, end int) bool) func(block int64) bool {
	isNeeded := func(first, end int) bool {
		return w.needed(first, end, func(key int32) bool { return w.keyIsSettled(key, first, end, isSettled) })
	}
	var before, here, after bool // whether these stretches are needed
	end := 0
	return func(block int64) bool {
		if !w.holds(block) {
			return margins && (block == w.base-1 || block == w.end)
		}
		if cell := w.cell(block); cell >= end {
			isDecided := margins && end > 0
			before, here, end = margins && here, after, w.stretchEnd(cell)
			if !isDecided {
				here = isNeeded(cell, end)
			}
			after = margins && end < w.cells && isNeeded(end, w.stretchEnd(end))
		}
		return before || here || after
	}
}

// keyIsSettled reports that no sample of a key needs the stretch [first, end).
func (w *Windows) keyIsSettled(key int32, first, end int, isSettled func(owner int32, start, end int) bool) bool {
	samples := w.table.samplesOf(key)
	if len(samples) > manySamples {
		return false
	}
	for _, s := range samples {
		start, stop := s.windows()
		stop += w.picker.Window - 1
		if w.isWhole(s.owner) {
			if !w.mayLeadToCopy(s, first, end) {
				continue
			}
			start, stop = 0, math.MaxInt32
		}
		if !isSettled(s.owner, start, stop) {
			return false
		}
	}
	return true
}
