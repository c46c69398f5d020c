package lookup

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/source"
)

// Each text may be sought whole in ownTries blocks. For each there are sharedTries more, which any may use.
const ownTries, sharedTries = 8, 4

const notFound = math.MaxInt32

// A soughtText is what [Windows.FindWhole] knows of one text.
type soughtText struct {
	rarest      sample
	least, most int32 // hits of their keys; most is 0 for a text without samples
	tries       atomic.Int32
	// firstCopy is the first cell in which the text was found whole, or notFound.
	firstCopy atomic.Int32
}

// FindWhole looks for whole copies of the texts, whose owners must count from 0. Of a text that
// has one, only whole copies matter, and its rarest key leads to those. Its other keys are then
// settled from the start, however late in the index the copy stands.
//
// So the caller must go on to read all the files of the index. It may call this once, between the last
// text and [Windows.Finish]. It does nothing if memory is short.
func (w *Windows) FindWhole(ctx context.Context, ledger *budget.Ledger, owners int, textOf func(owner int32) []byte) error {
	if err := w.table.sort(); err != nil {
		return err
	}
	keys, each := len(w.table.fingerprints), budget.HeapCost(probeSize())
	lasting := budget.Cost[soughtText](int64(owners)) + budget.Cost[int32](int64(keys)) + budget.Cost[byte](int64(w.cells/8+8))
	threads := min(int64(w.threads), int64(source.DescriptorShare()), (ledger.Available()/2-lasting)/each)
	if w.shift > 0 || lasting > ledger.Available()/8 || threads < 1 {
		return nil
	}
	arrays := budget.Batch{Ledger: ledger}
	w.texts, w.unsure, w.hits = budget.Take[soughtText](&arrays, owners), newBitmap(&arrays, w.cells), budget.Take[int32](&arrays, keys)
	if arrays.Err != nil {
		return arrays.Err
	}
	if err := w.rate(ctx); err != nil {
		return err
	}
	if err := w.list(ctx, w.table, w.hasTriedSample); err != nil {
		return err
	}
	return w.tryAll(ctx, ledger, int(threads), textOf)
}

// rate counts the hits of each key, and finds the rarest key of each text.
func (w *Windows) rate(ctx context.Context) error {
	if err := w.count(ctx, w.table.fingerprints, w.hits); err != nil {
		return err
	}
	for i := range w.texts {
		w.texts[i].firstCopy.Store(notFound)
	}
	for key, count := range w.hits {
		for _, s := range w.table.samplesOf(int32(key)) {
			r := &w.texts[s.owner]
			if r.most == 0 || count < r.least {
				r.rarest, r.least = s, count
			}
			r.most = max(r.most, count, 1)
		}
	}
	return nil
}

// isTried reports that a sample is the rarest of a text that may have a whole copy, and that knowing
// so would spare blocks, or long lists.
func (w *Windows) isTried(s sample) bool {
	r := &w.texts[s.owner]
	return r.rarest == s && r.least > 0 && r.most > min(r.least, ownTries)
}

func (w *Windows) hasTriedSample(key int32) bool {
	return slices.ContainsFunc(w.table.samplesOf(key), w.isTried)
}

// A trial is one call of tryAll.
type trial struct {
	*Windows
	textOf func(owner int32) []byte
	shared atomic.Int64 // the tries that are left
	noting sync.Mutex   // is held to lower a firstCopy
}

// tryAll seeks the texts in the blocks that list their rarest keys.
func (w *Windows) tryAll(ctx context.Context, ledger *budget.Ledger, threads int, textOf func(owner int32) []byte) error {
	scope := ledger.Scope()
	defer scope.Close()
	if err := scope.Reserve("reading the index", int64(threads)*probeSize()); err != nil {
		return err
	}
	t, probes := &trial{Windows: w, textOf: textOf}, make([]probe, threads)
	t.shared.Store(sharedTries * int64(len(w.texts)))
	for i := range probes {
		probes[i] = probe{reader: w.x.NewReader(), scheme: w.picker.Scheme, prefilter: newPrefilter(w.picker.Window)}
		defer probes[i].reader.Close()
	}
	return parallel.For(ctx, threads, w.cells/taskCells+1, func(_ context.Context, worker, task int) error {
		for cell := task * taskCells; cell < min(w.cells, (task+1)*taskCells); cell++ {
			for key := range w.keys(cell, cell+1) {
				if err := t.try(&probes[worker], cell, w.table.samplesOf(key)); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// try seeks in one cell the texts of the samples that are tried, unless they have an earlier copy.
func (t *trial) try(p *probe, cell int, samples []sample) error {
	if len(samples) > manySamples || t.joined.has(cell) || t.joined.has(cell+1) {
		t.unsure.add(cell)
		return nil
	}
	for _, s := range samples {
		r := &t.texts[s.owner]
		if !t.isTried(s) || int(r.firstCopy.Load()) <= cell {
			continue
		}
		if r.tries.Add(1) > ownTries && t.shared.Add(-1) < 0 {
			t.unsure.add(cell)
			continue
		}
		if err := p.load(t.block(cell)); err != nil {
			return err
		}
		if p.holds(t.textOf(s.owner)) {
			t.noting.Lock()
			r.firstCopy.Store(min(r.firstCopy.Load(), int32(cell)))
			t.noting.Unlock()
		} else if p.isPartial {
			t.unsure.add(cell)
		}
	}
	return nil
}

func (w *Windows) isWhole(owner int32) bool {
	return w.texts != nil && w.texts[owner].firstCopy.Load() != notFound
}

// mayLeadToCopy reports whether a sample of a text that has a whole copy may lead to one in a stretch.
func (w *Windows) mayLeadToCopy(s sample, first, end int) bool {
	r := &w.texts[s.owner]
	return r.rarest == s && (first >= int(r.firstCopy.Load()) || end > first+1 || w.unsure.has(first))
}
