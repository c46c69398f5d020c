package repeats

import (
	"bytes"
	"hash/maphash"

	"github.com/xlcs/xlcs/internal/base/text"
)

// A seenRun is the text of an earlier run of the batch.
type seenRun struct {
	start, size uint32 // in the buffer
	limit       uint32 // the end of its segment
	documents   uint32 // that have had a copy put
}

// forgetRuns empties the table of runs for a batch of some size.
func (w *worker) forgetRuns(size int) {
	w.seen = w.seen[:min(cap(w.seen), 1+4*size/w.state.Width)]
	clear(w.seen)
}

func (w *worker) slotOf(r *run) *seenRun {
	start, end := w.bounds(r)
	return &w.seen[reduce(uint32(maphash.Bytes(w.runSeed, w.text[start:end])), len(w.seen))]
}

// fetchSeen finds the slots of some runs, and brings them into the cache with the text that
// they name. It gives no slot to a run that another pass puts, unless finding a copy would
// spare this pass the reverse strand, or the many runs of periodic text.
func (w *worker) fetchSeen(runs []run, slots *[runsTogether]*seenRun) {
	for i := range runs {
		if r := &runs[i]; w.out.holds(r.key) || w.stranded || int(r.windows)*16 <= w.state.Width {
			slots[i] = w.slotOf(r)
		}
	}
	var sum byte
	for i, seen := range slots[:len(runs)] {
		if seen != nil {
			sum += byte(seen.size) + runs[i].head
		}
	}
	for i, seen := range slots[:len(runs)] {
		if start, end := w.bounds(&runs[i]); seen != nil && int(seen.size) == end-start {
			sum += w.text[seen.start] + w.text[seen.start+seen.size/2] + w.text[seen.start+seen.size]
		}
	}
	w.fetched = sum
}

// copiedWindows looks for the text of a run in its slot. It deals with the windows that an
// earlier copy allows, from the run's first on, and returns their number.
func (w *worker) copiedWindows(r, whole *run, seen *seenRun) int {
	start, end := w.bounds(r)
	_, limit := w.bounds(whole)
	earlier := *seen
	// Two runs that start within one character have their text at the same place.
	if int(seen.size) != end-start || int(seen.start) == start || !bytes.Equal(w.text[seen.start:][:seen.size], w.text[start:end]) {
		*seen = seenRun{start: uint32(start), size: uint32(end - start), limit: uint32(limit), documents: 1}
		return 0
	}
	copies := int(r.windows)
	switch {
	case w.documents > int(seen.documents) || w.needsOnlyOthers(r):
		// The copy settles nothing. Those in other batches must find enough documents among the runs.
		if seen.start < w.documentStart {
			seen.documents++
		}
		seen.start, seen.limit = uint32(start), uint32(limit)
		if period := start - int(earlier.start); period <= w.length && int(earlier.limit) == limit {
			return w.putPeriod(r, whole, period, w.extend(r, whole, earlier))
		}
		return 0
	case w.documents == 0:
		copies = w.extend(r, whole, earlier)
		_, end = w.widen(whole, start, int(r.at)+copies-1+w.length)
	}
	if w.mayMark(r) {
		if w.mark(r, start, end); w.keeps(KeepNone) {
			w.mark(r, int(earlier.start), int(earlier.start)+end-start)
		}
	}
	return copies
}

// extend returns how many windows, from the first of a run on, equal those from an earlier copy of it on.
func (w *worker) extend(r, whole *run, earlier seenRun) int {
	start, _ := w.bounds(r)
	_, limit := w.bounds(whole)
	rest := w.part(whole, int(r.at-whole.at), int(whole.windows))
	return w.windowsBefore(&rest, start+text.CommonPrefix(w.text[earlier.start:earlier.limit], w.text[start:limit]))
}

// putPeriod puts one period of some periodic windows, from the first of a run on, to stand
// for all whole periods. It returns how many windows those are.
func (w *worker) putPeriod(r, whole *run, period, windows int) int {
	if windows -= windows % period; windows <= period {
		return 0
	}
	first := int(r.at - whole.at)
	one := w.part(whole, first, first+period)
	one.span = uint32(windows - period)
	w.putAll(w.innerCutter, &one)
	return windows
}
