package repeats

import (
	"bytes"
	"cmp"
	"hash/maphash"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/text"
)

// A member names a run of a group by its index, below a hash by which the group is sorted.
type member uint64

func (m member) index() uint32 { return uint32(m) }
func (m member) hash() uint32  { return uint32(m >> 32) }

// firstGroup returns the members at the start of a list that have the same hash.
func firstGroup(members []member) []member {
	n := 1
	for n < len(members) && members[n].hash() == members[0].hash() {
		n++
	}
	return members[:n]
}

// offsets is the windows that start from least to most bytes before their minimizer.
type offsets struct{ least, most int }

// windowsAt returns the numbers [from, to) of the windows of a run at some offsets.
func (r *run) windowsAt(o offsets) (from, to int) {
	return max(0, int(r.minimizer)-o.most), min(int(r.windows), int(r.minimizer)-o.least+1)
}

// compareAll marks the windows of a group of runs with one key. It returns false if they are too many.
func (w *worker) compareAll(group []member, d division) bool {
	if w.branches != nil {
		return w.findBranchesIn(group, d)
	}
	return w.compare(group, offsets{0, w.schemes[d.scheme].Width - 1}, math.MaxInt)
}

// compare marks the windows at some offsets in a group of runs, which holds all their
// copies. It returns false if they are too many.
//
// Windows at fewer offsets have more text in common. So a large group is divided by that
// text, once for each half of the offsets, as long as this makes it much smaller.
func (w *worker) compare(group []member, o offsets, parent int) bool {
	const fewOffsets = 8
	if len(group) < max(2, w.documents) {
		return true
	}
	if w.keeps(KeepAll) && !slices.ContainsFunc(group, func(m member) bool { return w.runs[m.index()].place < w.start }) {
		return true
	}
	few, narrow := len(group) <= w.pairwise, o.most-o.least < fewOffsets
	if (few || narrow || len(group) > parent/8*7) && w.gather(group, o) {
		if !few || w.documents > 2 || !w.comparePairs() {
			w.compareWindows()
		}
		return true
	}
	if o.least == o.most {
		return w.compareCopies(group, o)
	}
	middle := (o.least + o.most) / 2
	for _, half := range [...]offsets{{o.least, middle}, {middle + 1, o.most}} {
		for rest := w.sortByCommonText(group, half); len(rest) > 0; {
			same := firstGroup(rest)
			if rest = rest[len(same):]; !w.compare(same, half, len(group)) {
				return false
			}
		}
	}
	return true
}

// compareCopies marks the windows at one offset in a group of any size. It returns false
// unless they are all equal.
func (w *worker) compareCopies(group []member, o offsets) bool {
	if w.documents > 0 {
		slices.SortFunc(group, func(x, y member) int { return cmp.Compare(w.runs[x.index()].document, w.runs[y.index()].document) })
	}
	window := func(m member) (r run, start, end int) {
		whole := &w.runs[m.index()]
		from, to := whole.windowsAt(o)
		r = w.part(whole, from, to)
		start, end = w.bounds(&r)
		return r, start, end
	}
	var copies tally
	first, firstStart, firstEnd := window(group[0])
	for _, m := range group {
		r, start, end := window(m)
		if r.head != first.head || !bytes.Equal(w.text[start:end], w.text[firstStart:firstEnd]) {
			return false
		}
		w.add(&copies, &r, 0)
	}
	for _, m := range group {
		if r, start, end := window(m); w.mayMark(&r) && w.isMarked(&copies, &r, 0) {
			w.mark(&r, start, end)
		}
	}
	return true
}

// sortByCommonText returns the members that have windows at some offsets, sorted by a hash
// of the bytes that are in all such windows. It moves them to the front of the group.
func (w *worker) sortByCommonText(group []member, o offsets) []member {
	n := 0
	for i, m := range group {
		r := &w.runs[m.index()]
		if from, to := r.windowsAt(o); from < to {
			at := int(r.at + r.minimizer)
			hash := maphash.Bytes(w.runSeed, w.text[at-o.least:at-o.most+w.length])
			group[i] = group[n]
			group[n] = member(hash<<32) | member(m.index())
			n++
		}
	}
	slices.Sort(group[:n])
	return group[:n]
}

// gather sets w.parts to the windows of a group at some offsets, and reports whether they fit.
func (w *worker) gather(group []member, o offsets) bool {
	if len(group) > cap(w.parts) {
		return false
	}
	w.parts = w.parts[:len(group)]
	windows := 0
	for i, m := range group {
		r, part := &w.runs[m.index()], &w.parts[i]
		if from, to := r.windowsAt(o); to-from == int(r.windows) {
			*part = *r
		} else {
			*part = w.part(r, from, to)
			part.minimizer = r.minimizer - uint32(from)
		}
		windows += int(part.windows)
	}
	return windows <= len(w.classes)
}

// common returns how far two runs agree before their minimizers, and from them on.
func (w *worker) common(x, y *run) (before, after int) {
	xStart, xEnd := w.bounds(x)
	yStart, yEnd := w.bounds(y)
	xAt, yAt := x.at+x.minimizer, y.at+y.minimizer
	return text.CommonSuffix(w.text[xStart:xAt], w.text[yStart:yAt]), text.CommonPrefix(w.text[xAt:xEnd], w.text[yAt:yEnd])
}

// comparePairs marks what each of w.parts shares with each other one that counts for it. It
// returns false if the order of two runs is not that of all their windows.
func (w *worker) comparePairs() bool {
	for i := range w.parts {
		x := &w.parts[i]
		if !w.mayMark(x) {
			continue
		}
		first, limit := w.bounds(x)
		at := int(x.at + x.minimizer)
		// Every match holds the minimizer, so together they cover one range.
		least, most := at, at
		for j := range w.parts {
			y := &w.parts[j]
			if x.interleaved(y) && w.keeps(KeepFirst) {
				return false
			}
			if !w.counts(x, y) {
				continue
			}
			before, after := w.common(x, y)
			if before+after < w.length {
				continue
			}
			start, end := at-before, at+after
			for w.utf8 && start < end && !utf8.RuneStart(w.text[start]) {
				start++
			}
			for w.utf8 && start < end && end < limit && !utf8.RuneStart(w.text[end]) {
				end--
			}
			if end-start >= w.length {
				if least == most {
					least, most = start, end
				}
				if least, most = min(least, start), max(most, end); least == first && most == limit {
					break
				}
			}
		}
		if least < most {
			w.mark(x, least, most)
		}
	}
	return true
}
