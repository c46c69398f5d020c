package overlap

import (
	"cmp"
	"context"
	"math"
	"sync"
	"sync/atomic"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/engine"
	"github.com/xlcs/xlcs/internal/text"
	"github.com/xlcs/xlcs/spill"
)

// A result is a match whose occurrences are a range of the list of places.
type result struct {
	start, length int64
	places        text.Range
}

// results collects the matches of one band of lengths, from any goroutine.
type results struct {
	*search
	lengths text.Range
	most    int64        // how many will be emitted
	floor   atomic.Int64 // shorter matches will not be among those
	ledger  *budget.Ledger

	mu      sync.Mutex
	matches *spill.Sorter[result]
	places  *spill.List[int64]
	kept    int64      // the matches at or above the floor
	counts  [256]int64 // of the matches of each small length
}

func (s *search) newResults(lengths text.Range, most int64) (*results, error) {
	r := &results{search: s, lengths: lengths, most: most, ledger: s.Ledger.Scope()}
	r.floor.Store(lengths.Start)
	var err error
	r.matches, err = spill.NewSorter(s.store, r.ledger, s.share(matchShare), func(a, b result) int {
		return cmp.Or(cmp.Compare(b.length, a.length), cmp.Compare(a.start, b.start))
	})
	if err == nil {
		r.places, err = spill.NewList[int64](s.store, r.ledger, s.share(placeShare))
	}
	if err != nil {
		r.ledger.Close()
		return nil, err
	}
	return r, nil
}

// open reports whether matches of any length are wanted.
func (r *results) open() bool { return r != nil && r.lengths.End == unbounded }

// count enters a match, and raises the floor once enough are longer.
func (r *results) count(length int64) {
	floor, small := r.floor.Load(), int64(len(r.counts))
	if length < floor {
		return
	}
	if r.kept++; length < small {
		r.counts[length]++
	}
	for ; floor < small && r.kept-r.counts[floor] >= r.most; floor++ {
		r.kept -= r.counts[floor]
	}
	r.floor.Store(floor)
}

// emit emits the matches in order, and returns their number.
func (r *results) emit(ctx context.Context, emit func(engine.Match) error) (int64, error) {
	var emitted int64
	for match, err := range r.matches.Sorted(ctx) {
		if err == nil {
			err = emit(engine.Match{
				Start: match.start, Length: match.length,
				Documents: int(match.places.Len()), Occurrences: r.places.Between(match.places.Start, match.places.End),
			})
		}
		if emitted++; err != nil || emitted == r.most {
			return emitted, err
		}
	}
	return emitted, nil
}

// An occurrence is a place of the string being reported.
type occurrence struct {
	position int64
	order    int64 // sorts into corpus order; odd on a reverse strand
	document int
	around   [2]character // before and after it
}

// A tally counts the documents in which one extension of a string occurs.
type tally struct {
	pass               int64 // the tally is empty in any other
	document, distinct int
}

// A reporter takes a shared string with its occurrences, and adds it to the
// results if it is a match. It is for one goroutine.
type reporter struct {
	*results
	shop        *workshop
	live        *liveSet
	length      int64
	occurrences spool[occurrence]
	tallies     []tally
	pass        int64
}

func (r *results) newReporter(shop *workshop, live *liveSet, size int64) *reporter {
	if r == nil {
		return nil
	}
	const twoForEachByte = 512
	return &reporter{
		results: r, shop: shop, live: live,
		occurrences: newSpool[occurrence](shop, size), tallies: take[tally](shop, twoForEachByte*sizeOf[tally]()),
	}
}

// begin starts a string, unless its length is not wanted.
func (r *reporter) begin(length int64) bool {
	r.length = length
	r.occurrences.reset()
	return r.floor.Load() <= length && length < r.lengths.End
}

// add enters an occurrence. Documents come in order.
func (r *reporter) add(position int64, segment text.Segment, around [2]character) {
	order := 2 * segment.Forward(position, r.length)
	if segment.Reverse {
		order++
	}
	r.occurrences.add(occurrence{position, order, segment.Document, around})
}

func (r *reporter) finish() {
	if r.extensible() {
		return
	}
	var first occurrence
	r.eachFirst(func(o occurrence) bool {
		first = o
		return false
	})
	// A string that first occurs on a reverse strand is reported as its complement.
	if first.order%2 == 1 {
		return
	}
	live, err := r.live.holds(first.position)
	if r.shop.note(err); !live || r.shop.err != nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	match := result{start: first.position, length: r.length, places: text.Range{Start: r.places.Len()}}
	r.eachFirst(func(o occurrence) bool {
		r.shop.note(r.places.Append(o.position))
		return r.shop.err == nil
	})
	match.places.End = r.places.Len()
	r.shop.note(r.matches.Add(match))
	r.count(r.length)
	r.Meter.Found(r.length)
}

// eachFirst hands use the first occurrence in each document, until it returns false.
func (r *reporter) eachFirst(use func(occurrence) bool) {
	first := occurrence{document: -1}
	for o := range r.occurrences.all() {
		if o.document != first.document && first.document >= 0 && !use(first) {
			return
		}
		if o.document != first.document || o.order < first.order {
			first = *o
		}
	}
	use(first)
}

// extensible reports whether one more character, on either side, leaves the
// string shared. Each pass has tallies for a range of the characters.
func (r *reporter) extensible() bool {
	for base := 0; base < math.MaxInt && r.shop.err == nil; {
		next := math.MaxInt
		r.pass++
		for o := range r.occurrences.all() {
			for side, c := range o.around {
				switch i := 2*int(c) + side - base; {
				case i >= len(r.tallies):
					next = min(next, base+i)
				case i >= 0 && r.tallies[i].add(r.pass, o.document) >= r.MinDocs:
					return true
				}
			}
		}
		base = next
	}
	return false
}

// add counts a document, and returns the number of different ones.
func (t *tally) add(pass int64, document int) int {
	if t.pass != pass {
		*t = tally{pass: pass, document: document, distinct: 1}
	} else if t.document != document {
		t.document = document
		t.distinct++
	}
	return t.distinct
}
