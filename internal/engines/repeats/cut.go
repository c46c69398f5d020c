package repeats

import (
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/search/scan"
)

// A cutter hands on a few runs at a time, so that what they need from memory can be loaded
// side by side.
type cutter struct {
	*scan.Cutter
	runs [runsTogether]run
}

const runsTogether = 16

// cut divides some windows into runs, with the keys of the partitions that are being filled.
// Visit returns the number of the next window that it wants.
func (w *worker) cut(c *cutter, whole *run, visit func([]run) int) {
	first, minimizer, wanted, count := 0, -1, 0, 0
	end := func(at int) {
		if first = max(first, wanted); first >= at {
			return
		}
		r := &c.runs[count]
		*r = w.part(whole, first, at)
		r.minimizer = uint32(minimizer - first)
		r.key = w.keyOf(r, w.out.scheme, w.out.salt)
		// Where each window is a run, the next ones are likely to be unwanted.
		if count++; count == len(c.runs) || r.windows == 1 {
			wanted, count = visit(c.runs[:count]), 0
		}
	}
	windows := int(whole.windows)
	for next := 0; next < windows && w.err == nil; next = max(next, wanted) {
		starts, minimizers := c.Cut(w.schemes[w.out.scheme], w.text[int(whole.at)+next:], windows-next)
		for i, m := range minimizers {
			if m := next + int(m); m != minimizer {
				end(next + int(starts[i]))
				first, minimizer = next+int(starts[i]), m
			}
		}
		next += int(starts[len(minimizers)])
	}
	if w.err == nil {
		end(windows)
		visit(c.runs[:count])
	}
}

// putAll cuts some windows, and puts all their runs.
func (w *worker) putAll(c *cutter, whole *run) {
	w.cut(c, whole, func(runs []run) int {
		for i := range runs {
			w.put(&runs[i])
		}
		return 0
	})
}

// cutBatch puts the runs of the batch that is in the buffer.
func (w *worker) cutBatch(b *batch) error {
	size := int(b.held.Len())
	if w.stranded {
		text.ReverseComplement(append(w.text[margin+size:][:0], w.text[margin:][:size]...))
	}
	if w.branches != nil {
		return w.cutForBranches(b)
	}
	w.forgetRuns(size)
	carried, document := 0, -1
	err := b.eachSegment(func(s text.Segment) error {
		start, end := max(s.Start, b.held.Start), min(s.End, b.held.End)
		at := uint32(margin + start - b.held.Start)
		if s.Document != document {
			document, w.documentStart = s.Document, at
		}
		from, to := max(s.Start, b.starts.Start), min(s.End-w.MinLength+1, b.starts.End)
		if from < to {
			held := run{place: b.base + start, document: uint32(s.Document), at: at, windows: uint32(end - start - w.MinLength + 1)}
			whole := w.part(&held, int(from-start), int(to-start))
			carried += w.cutSegment(&whole, size)
		}
		return w.err
	})
	if err == nil && w.documents > 0 && int64(carried) > denseRuns*w.runsIn(b.starts.Len())+denseFloor {
		return ErrDense
	}
	w.fail(err)
	return w.err
}

// A batch with so many times the usual number of runs, and some more, is mostly periodic.
const denseRuns, denseFloor = 4, 1 << 12

// cutSegment puts the runs of some windows on both strands, but for those that an earlier
// copy in a batch of some size can stand in for. It returns how many it has looked for in vain.
func (w *worker) cutSegment(whole *run, size int) (carried int) {
	kept := 0 // the first window since the last that was left out
	putReverse := func(end int) {
		// Where only the other text counts, its two strands are enough.
		if w.stranded && kept < end && !w.needsOnlyOthers(whole) {
			last := int(whole.at) + end - 1
			w.putAll(w.innerCutter, &run{
				place: whole.place + int64(end) - 1, document: whole.document, reverse: true,
				at: uint32(2*(margin+size) - last - w.length), windows: uint32(end - kept),
			})
		}
	}
	w.cut(w.cutter, whole, func(runs []run) int {
		var slots [runsTogether]*seenRun
		w.fetchSeen(runs, &slots)
		for i := range runs {
			r, seen := &runs[i], slots[i]
			left := kept - int(r.at-whole.at)
			if seen == nil || left >= int(r.windows) {
				continue
			}
			if left > 0 {
				rest := w.part(r, left, int(r.windows))
				rest.minimizer, rest.key = r.minimizer-uint32(left), r.key
				*r = rest
				seen = w.slotOf(r)
			}
			if copies := w.copiedWindows(r, whole, seen); copies > 0 {
				first := int(r.at - whole.at)
				putReverse(first)
				kept = first + copies
			} else {
				carried++
				w.put(r)
			}
		}
		return kept
	})
	putReverse(int(whole.windows))
	return carried
}
