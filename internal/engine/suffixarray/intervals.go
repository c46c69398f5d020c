package suffixarray

import (
	"context"
	"slices"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/engine/inmemory"
	"github.com/xlcs/xlcs/internal/text"
)

// A list is that of Arnold and Ohlebusch, sections 3.2 and 4.2. Its elements are
// the last xⱼ suffixes seen of each document, and the oldest of each document is
// flagged. They are grouped into intervals by their LCP with the current suffix,
// so the flags from an interval onward count the documents that hold a prefix
// of that length often enough.
//
// Intervals change only at the right end, and an element matters only for its
// rank. So the intervals are a stack, and a search among their first ranks takes
// the place of the links, of intptr and of the range minima.
type list struct {
	// The first interval has LCP 0, and holds the elements before any suffix.
	intervals []interval
	ranks     []int32 // textptr: for each slot, its element's rank plus 1
	oldest    []int32 // LM: for each colour, which of its slots is flagged
}

type interval struct {
	lcp               int32
	first             int32 // it holds the elements from this rank plus 1 on
	elements, flagged int32 // the latter is the paper's size
}

// maxIntervals leaves as much room for empty intervals as for the others, so
// that sweeping them out takes constant amortized time.
func maxIntervals(slots int64) int64 { return 2*slots + 64 }

func listCost(shape text.Shape, slots int64) int64 {
	colours := inmemory.MaxColours(shape)
	return budget.Cost[interval](maxIntervals(slots)) + budget.Cost[int32](slots) + budget.Cost[int32](colours) +
		firstsCost(colours, slots) + inmemory.LongestCost(shape)
}

// scanIntervals returns the longest string for each number of documents, with
// any number above lastRow taken for lastRow. Without places it finds only the
// lengths; with them it uses up the suffix array.
func (x *index) scanIntervals(ctx context.Context, ledger *budget.Ledger, lastRow int, places bool) (inmemory.Longest, error) {
	batch := budget.Batch{Ledger: ledger}
	s := intervalScan{index: x, longest: inmemory.NewLongest(lastRow, &batch), list: list{
		intervals: budget.Take[interval](&batch, int(maxIntervals(int64(x.slots())))),
		ranks:     budget.Take[int32](&batch, x.slots()),
		oldest:    budget.Take[int32](&batch, x.colours.Count),
	}}
	if places {
		s.firsts = newFirsts(x, &batch)
	}
	if batch.Err != nil {
		return nil, batch.Err
	}
	s.intervals = s.intervals[:1]
	before := int32(0)
	for rank, position := range x.Suffixes {
		if inmemory.Cancelled(ctx, rank) {
			break
		}
		after := x.LCP[rank+1]
		if after < s.longest[lastRow].Length {
			after = 0 // too short for any row
		}
		// Only one document can hold more of a suffix than its neighbours share.
		length := max(before, after)
		if x.minDocs == 1 {
			length = x.Length(position)
		}
		if length > 0 {
			s.listUpdate(int32(rank), position, length)
			s.lcpUpdate(after)
		}
		before = after
	}
	return s.longest, ctx.Err()
}

type intervalScan struct {
	*index
	list
	longest inmemory.Longest // A
	firsts  *firsts          // nil if no places are wanted
}

// listUpdate puts a suffix in the list, in place of its document's oldest.
func (s *intervalScan) listUpdate(rank, position, length int32) {
	segment := s.Segment(position)
	colour := s.colours.OfSegment[segment]
	ranks := s.ranks[s.firstSlot[colour]:s.firstSlot[colour+1]]
	if len(ranks) == 0 {
		return
	}
	slot := s.oldest[colour]
	evicted := s.holding(ranks[slot])
	evicted.elements--
	evicted.flagged--

	ranks[slot] = rank + 1
	s.join(interval{lcp: length, first: rank + 1, elements: 1})
	next := slot + 1
	if int(next) == len(ranks) {
		next = 0
	}
	s.oldest[colour] = next
	flagged := s.holding(ranks[next])
	flagged.flagged++

	if s.firsts != nil {
		place := inmemory.Place(position)
		if s.Text.Stranded && s.Text.Table[segment].Reverse {
			place += inmemory.Reverse
		}
		s.firsts.open(length)
		s.firsts.credit(flagged.lcp, s.firsts.slide(colour, s.firstSlot[colour], s.firstSlot[colour+1], slot, place))
	}
}

// lcpUpdate offers the strings longer than lcp, which the next suffix does not
// begin with, and merges their intervals.
func (s *intervalScan) lcpUpdate(lcp int32) {
	merged, lastRow := interval{lcp: lcp}, int32(len(s.longest)-1)
	for last := len(s.intervals) - 1; s.intervals[last].lcp > lcp; last-- {
		closed := s.intervals[last]
		s.intervals = s.intervals[:last]
		merged.first = closed.first
		merged.elements += closed.elements
		merged.flagged += closed.flagged

		row, candidate := min(merged.flagged, lastRow), inmemory.Candidate{Length: closed.lcp}
		if int(row) >= s.minDocs && candidate.Length >= s.longest[row].Length {
			if s.firsts != nil {
				candidate.Place = s.firsts.shorten(closed.lcp)
			}
			s.longest.Offer(row, candidate)
		}
	}
	if merged.elements > 0 {
		s.join(merged)
	}
	if s.firsts != nil {
		s.firsts.shorten(lcp)
	}
}

// join adds an interval at the right end, or adds it to the last if their LCPs
// are equal.
func (l *list) join(added interval) {
	if last := &l.intervals[len(l.intervals)-1]; last.lcp == added.lcp {
		last.elements += added.elements
		last.flagged += added.flagged
		return
	}
	if len(l.intervals) == cap(l.intervals) {
		l.intervals = slices.DeleteFunc(l.intervals, func(v interval) bool { return v.lcp > 0 && v.elements == 0 })
	}
	l.intervals = append(l.intervals, added)
}

// holding returns the interval of an element.
func (l *list) holding(element int32) *interval {
	low, high := 0, len(l.intervals)-1
	if l.intervals[high].first <= element {
		return &l.intervals[high]
	}
	for high-low > 1 {
		if middle := (low + high) >> 1; l.intervals[middle].first <= element {
			low = middle
		} else {
			high = middle
		}
	}
	return &l.intervals[low]
}
