package overlap

import (
	"cmp"
	"context"
	"iter"

	"github.com/xlcs/xlcs/internal/text"
	"github.com/xlcs/xlcs/spill"
)

// A span is a range within one segment.
type span struct {
	text.Range
	segment int64 // where the segment starts
}

func compareSpans(a, b span) int { return cmp.Compare(a.Start, b.Start) }

// absorb widens s to hold other, if at most gap positions of a segment part them.
func (s *span) absorb(other span, gap int64) bool {
	if s.Len() == 0 || s.segment != other.segment || other.Start > s.End+gap || s.Start > other.End+gap {
		return false
	}
	s.Start, s.End = min(s.Start, other.Start), max(s.End, other.End)
	return true
}

// join hands use the unions of sorted spans that are at most gap apart.
func join(spans iter.Seq2[span, error], gap int64, use func(span) error) error {
	var open span
	for next, err := range spans {
		if err != nil {
			return err
		}
		if open.absorb(next, gap) {
			continue
		}
		if open.Len() > 0 {
			if err := use(open); err != nil {
				return err
			}
		}
		open = next
	}
	if open.Len() > 0 {
		return use(open)
	}
	return nil
}

// A joiner unites most spans before they are sorted, by keeping the latest one
// of each neighbourhood.
type joiner struct {
	latest []span
	spans  outlet[span]
}

func (j *joiner) add(start, end int64, segment text.Segment) {
	const neighbourhood = 16 << 10
	next := span{text.Range{Start: start, End: end}, segment.Start}
	if latest := &j.latest[spread(start/neighbourhood, len(j.latest))]; !latest.absorb(next, 0) {
		if latest.Len() > 0 {
			j.spans.add(*latest)
		}
		*latest = next
	}
}

func (j *joiner) flush() {
	for _, latest := range j.latest {
		if latest.Len() > 0 {
			j.spans.add(latest)
		}
	}
	clear(j.latest)
	j.spans.flush()
}

// A liveSet is the starts at which earlier levels left matches unsettled. Each
// begins a shared string all of whose occurrences are live, so a level that scans
// at least these starts judges every string at one of them rightly. The nil set
// holds every start.
type liveSet struct{ spans *spill.List[span] }

func (s *search) newLiveSet() (*liveSet, error) {
	spans, err := spill.NewList[span](s.store, s.Ledger, s.share(liveShare))
	if err != nil {
		return nil, err
	}
	return &liveSet{spans}, nil
}

func (l *liveSet) close() {
	if l != nil {
		l.spans.Close()
	}
}

func (l *liveSet) empty() bool { return l != nil && l.spans.Len() == 0 }

// within yields the parts of the set that lie in a range, in order.
func (l *liveSet) within(r text.Range) iter.Seq2[span, error] {
	return func(yield func(span, error) bool) {
		first, err := l.firstAfter(r.Start)
		if err != nil {
			yield(span{}, err)
			return
		}
		for i := first; i < l.spans.Len(); i++ {
			s, err := l.spans.At(i)
			if err == nil && s.Start >= r.End {
				return
			}
			s.Start, s.End = max(s.Start, r.Start), min(s.End, r.End)
			if !yield(s, err) || err != nil {
				return
			}
		}
	}
}

// firstAfter returns the index of the first span that ends after a position.
func (l *liveSet) firstAfter(position int64) (int64, error) {
	low, high := int64(0), l.spans.Len()
	for low < high {
		middle := (low + high) / 2
		s, err := l.spans.At(middle)
		if err != nil {
			return 0, err
		}
		if s.End > position {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return low, nil
}

func (l *liveSet) holds(position int64) (bool, error) {
	if l == nil {
		return true, nil
	}
	for _, err := range l.within(text.Range{Start: position, End: position + 1}) {
		return err == nil, err
	}
	return false, nil
}

// addWithin appends the part of a span that is in an earlier set.
func (l *liveSet) addWithin(s span, earlier *liveSet) error {
	if earlier == nil {
		return l.spans.Append(s)
	}
	return join(earlier.within(s.Range), 0, l.spans.Append)
}

// starts yields the set's part of a range of t, in order.
func (l *liveSet) starts(ctx context.Context, t text.Text, r text.Range) iter.Seq2[span, error] {
	if l != nil {
		return l.within(r)
	}
	return func(yield func(span, error) bool) {
		for segment, err := range t.Segments(r.Start) {
			if err = cmp.Or(err, context.Cause(ctx)); err == nil && segment.Start >= r.End {
				return
			}
			part := text.Range{Start: max(segment.Start, r.Start), End: min(segment.End, r.End)}
			if !yield(span{part, segment.Start}, err) || err != nil {
				return
			}
		}
	}
}
