package screen

import (
	"bytes"
	"cmp"
	"iter"
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/source/record"
)

// A score orders the strings of an item: the longer is higher, and of equals the earlier.
// 0 stands for none.
type score uint64

func newScore(start, end int) score { return score(end-start)<<32 | score(^uint32(start)) }

func (s score) length() int { return int(s >> 32) }
func (s score) start() int  { return int(^uint32(s)) }

// An occurrence is where the corpus has an item's longest string. Its strings are
// ranges of the results' text.
type occurrence struct {
	score score
	// These give the corpus order. Order counts the normalized bytes of the file.
	file, order int64
	reverse     bool

	hasRecord bool
	isOpen    bool // its record has not ended, so that index and name are not known yet
	index     int64
	offsets   text.Range

	member, name, field text.Range
	passage             [3]text.Range // before the string, the string, and after it
}

// A tally is what has been found of a batch. All scanners share it.
type tally struct {
	starts marks
	scores []uint64 // of best, to be read without the lock

	mu      sync.Mutex
	best    []occurrence
	results *results
	// The strings of the last occurrence, which the next often shares.
	last     occurrence
	passages bool
	meter    *progress.Meter
}

func (s *Run) newTally(ledger *budget.Ledger, b *batch) (*tally, error) {
	arrays, words := budget.Batch{Ledger: ledger}, b.forward/64+1
	t := &tally{
		starts: marks{budget.Take[uint64](&arrays, words), budget.Take[uint32](&arrays, words)},
		scores: budget.Take[uint64](&arrays, len(b.lengths)), best: budget.Take[occurrence](&arrays, len(b.lengths)),
		results: &s.results, passages: s.Passages, meter: s.Meter,
	}
	return t, arrays.Err
}

func (t *tally) score(item int32) score { return score(atomic.LoadUint64(&t.scores[item])) }

// offer keeps a candidate if it is better than the best of its item, or the same string
// earlier in the corpus.
func (t *tally) offer(b *block, c *candidate) error {
	o := occurrence{score: c.score, file: b.file, order: c.segment.order + int64(int(c.at)-c.segment.start), reverse: c.reverse}
	t.mu.Lock()
	defer t.mu.Unlock()
	best := &t.best[c.item]
	order := cmp.Or(cmp.Compare(best.score, o.score), cmp.Compare(o.file, best.file), cmp.Compare(o.order, best.order))
	// A run that resumes finds again what was open at the checkpoint.
	if order > 0 || order == 0 && o.reverse && !best.reverse {
		return nil
	}
	// Two blocks may have the same occurrence, and one of them too little of the text before it.
	isSame, before := order == 0, best.passage[0]
	if l := &t.last; isSame || l.file != o.file || l.order != o.order || l.score.length() != o.score.length() || l.isOpen {
		if err := t.describe(&o, b, c); err != nil {
			return err
		}
		t.last = o
	}
	*best = t.last
	best.score, best.reverse = c.score, c.reverse
	if isSame && before.Len() > best.passage[0].Len() {
		best.passage[0] = before
	}
	atomic.StoreUint64(&t.scores[c.item], uint64(c.score))
	t.meter.Found(int64(c.score.length()))
	return nil
}

// describe fills in all that the user is told of an occurrence, while its block is at hand.
func (t *tally) describe(o *occurrence, b *block, c *candidate) (err error) {
	put := func(s []byte) (stored text.Range) {
		if err == nil {
			stored, err = t.results.text.add(s)
		}
		return stored
	}
	seg := c.segment
	origin, err := b.origin(seg, int(c.at), c.score.length())
	o.offsets = text.Range{Start: seg.inRecord + origin.Start, End: seg.inRecord + origin.End}
	o.hasRecord, o.member, o.field = b.hasRecords, put([]byte(b.member)), put(b.name(seg.field))
	switch {
	case seg.record < len(b.records):
		o.index, o.name = b.records[seg.record].index, put(b.name(b.records[seg.record].name))
	case b.open.hasEnded:
		o.index, o.name = b.open.index, put(b.open.name)
	default:
		o.isOpen, b.open.isNeeded = true, true
	}
	if t.passages {
		for i, part := range b.passage(seg, origin) {
			o.passage[i] = put(part)
		}
	}
	return err
}

// endRecord completes the occurrences in a record that did not fit in one block.
func (t *tally) endRecord(file int64, open *openRecord, r *record.Record) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if open.hasEnded, open.index, open.name = true, r.Index, bytes.Clone(r.Name); !open.isNeeded {
		return nil
	}
	name, err := t.results.text.add(r.Name)
	for i := range t.best {
		if o := &t.best[i]; o.isOpen && o.file == file {
			o.isOpen, o.index, o.name = false, r.Index, name
		}
	}
	return err
}

// marks is a set of positions of a batch: in each string found, those from which the
// rest of it reaches the threshold.
// Marking a range takes constant time, and may be concurrent.
type marks struct {
	words []uint64
	// full says of each word that those from it up to another have all their bits set.
	full []uint32
}

// mark adds the positions from first to last, both included.
func (m marks) mark(first, last int) {
	set := func(word int, bits uint64) {
		if atomic.LoadUint64(&m.words[word])&bits != bits {
			atomic.OrUint64(&m.words[word], bits)
		}
	}
	head, tail := ^uint64(0)<<(first%64), ^uint64(0)>>(63-last%64)
	if first, last = first/64, last/64; first == last {
		set(first, head&tail)
		return
	}
	set(first, head)
	set(last, tail)
	for full := &m.full[first+1]; first+1 < last; {
		if old := atomic.LoadUint32(full); old >= uint32(last) || atomic.CompareAndSwapUint32(full, old, uint32(last)) {
			return
		}
	}
}

// all yields each word with all its bits.
func (m marks) all() iter.Seq2[int, uint64] {
	return func(yield func(int, uint64) bool) {
		full := uint32(0)
		for i := range m.words {
			word := atomic.LoadUint64(&m.words[i])
			if full = max(full, atomic.LoadUint32(&m.full[i])); uint32(i) < full {
				word = ^uint64(0)
			}
			if !yield(i, word) {
				return
			}
		}
	}
}

// settle ends the marking. After it, words holds all the bits.
func (m marks) settle() {
	for i, word := range m.all() {
		m.words[i] = word
	}
}

// repeat marks each position from first to last if the one a period earlier is marked.
func (m marks) repeat(first, last, period int) {
	for at := first; at <= last; at++ {
		m.words[at/64] |= m.words[(at-period)/64] >> ((at - period) % 64) & 1 << (at % 64)
	}
}

// next returns the first position in [from, end) that is marked, or with invert the
// first that is not. If there is none it returns end.
func (m marks) next(from, end int, invert bool) int {
	for ; from < end; from = from/64*64 + 64 {
		word := m.words[from/64]
		if invert {
			word = ^word
		}
		if word >>= from % 64; word != 0 {
			return min(end, from+bits.TrailingZeros64(word))
		}
	}
	return end
}
