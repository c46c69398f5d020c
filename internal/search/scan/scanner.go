package scan

import (
	"context"
	"io"
	"math"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/search/window"
)

// A Span is the windows that start in [Start, End). They all lie in one segment.
type Span struct {
	Start, End int64
	Document   int
}

// Len returns the number of windows in s.
func (s Span) Len() int64 { return s.End - s.Start }

// A Record stands for Count consecutive windows with the same key. They have the
// same minimizer, unless the text is periodic there or keys have collided.
type Record struct {
	Key      uint64
	Start    int64
	Count    uint32
	Document uint32
}

// End returns the start of the window after the record's last.
func (r Record) End() int64 { return r.Start + int64(r.Count) }

// A Scanner turns spans into records. It belongs to one goroutine.
type Scanner struct {
	// Unmerged is how many consecutive minimizers with the same key get a record each,
	// before the rest are merged into the last. It is 1 unless the query counts
	// occurrences within a document.
	Unmerged int

	scheme   *Scheme
	tail     reader // at the start of the k-mer, and at its end too if one buffer holds both
	head     reader // at the end of a long k-mer
	comparer *Comparer
	rolling  rollingHash
	run      text.Range // the last that runEnd measured
	scanned  int64      // where the last tile ended; the rolling hash cannot serve windows before it

	hashes, starts, minimizers []uint32
	identity                   []uint32 // 0, 1, 2 and so on: the starts and the minimizers when w is 1
	ties                       []tieEntry
	keys                       []uint64
	records                    []Record
}

// bufferSize returns the size of a reader's buffer.
func (k *Scheme) bufferSize() int {
	return k.tile + k.Width + int(min(k.KmerLength, k.oneBuffer)) + longestPrefix + k.readSize + padding
}

// ScannerCost returns the most that [NewScanner] takes from the ledger for the
// scheme k, or for any scheme if k is nil.
func ScannerCost(k *Scheme) int64 {
	if k == nil {
		k = &Scheme{Width: MaxWidth, KmerLength: math.MaxInt64, sizes: sizes{tile: largestTile, readSize: readSize, oneBuffer: oneBuffer}}
	}
	tile := int64(k.tile)
	return 2*budget.Cost[byte](int64(k.bufferSize())) + ComparerCost +
		5*budget.Cost[uint32](tile+int64(k.Width)+8) + budget.Cost[uint64](tile) + budget.Cost[Record](denseTile+1)
}

// NewScanner returns a scanner whose memory lasts until the ledger is closed.
func NewScanner(ctx context.Context, source io.ReaderAt, k *Scheme, ledger *budget.Ledger) (*Scanner, error) {
	comparer, err := newComparer(ctx, source, ledger, min(k.readSize, comparerBuffer))
	arrays := budget.Batch{Ledger: ledger, Err: err}
	s := &Scanner{Unmerged: 1, scheme: k, comparer: comparer, rolling: rollingHash{at: -1}}
	for _, r := range []*reader{&s.tail, &s.head} {
		buffer := budget.Take[byte](&arrays, k.bufferSize())
		*r = reader{Reader: window.NewReader(ctx, source, buffer, 1), size: len(buffer) - padding, ahead: k.readSize}
	}
	s.hashes = budget.Take[uint32](&arrays, k.tile+k.Width)
	s.starts = budget.Take[uint32](&arrays, k.tile+8)
	s.minimizers = budget.Take[uint32](&arrays, k.tile)
	s.keys = budget.Take[uint64](&arrays, k.tile)
	s.records = budget.Take[Record](&arrays, min(k.tile, denseTile)+1)
	if k.tieLength > 0 {
		s.ties = budget.Take[tieEntry](&arrays, k.tile+k.Width)
	}
	if k.Width == 1 {
		s.identity = s.starts
		for i := range s.identity {
			s.identity[i] = uint32(i)
		}
	}
	return s, arrays.Err
}

// readGap is the largest gap between spans that is cheaper to read than to skip.
const readGap = 2048

// Scan calls emit with the records of the spans, in batches. The spans must be in
// corpus order. Emit may change a batch, and must not keep it.
func (s *Scanner) Scan(spans []Span, emit func([]Record) error) error {
	out := output{records: s.records[:0], emit: emit, unmerged: s.Unmerged}
	for len(spans) > 0 {
		together := 1
		for together < len(spans) && spans[together].Start-spans[together-1].End < s.scheme.Length+readGap {
			together++
		}
		s.limitReads(spans[together-1].End)
		for _, span := range spans[:together] {
			if err := s.scanSpan(span, &out); err != nil {
				return err
			}
		}
		spans = spans[together:]
	}
	return out.flush(0)
}

// limitReads keeps the readers to the text of the windows that start before end.
func (s *Scanner) limitReads(end int64) {
	k := s.scheme
	s.head.limit = end + k.Length - 1
	s.tail.limit = s.head.limit
	if k.KmerLength > k.oneBuffer {
		s.tail.limit = min(s.head.limit, end+int64(k.Width+longestPrefix+k.tieLength))
	}
}

func (s *Scanner) scanSpan(span Span, out *output) (err error) {
	out.run = 0
	for span.Len() > 0 && err == nil {
		span.Start, err = s.scanTile(span, out)
	}
	return err
}

// scanTile adds the records of the first windows of a span, and returns the start of
// the next window.
func (s *Scanner) scanTile(span Span, out *output) (next int64, err error) {
	k, base := s.scheme, span.Start
	windows := int(min(span.Len(), int64(k.tile)))
	if k.field != nil {
		if err := s.seek(base); err != nil {
			return 0, err
		}
	}
	tail, head, err := s.ends(base, windows+k.Width-1)
	if err != nil {
		return 0, err
	}
	inRun := false
	starts, minimizers := s.pickGrouped(tail, windows)
	if starts == nil {
		s.hashKmers(tail, windows)
		if windows, inRun, err = s.rankRuns(tail, base, windows, span.End+k.Length-1); err != nil {
			return 0, err
		}
		starts, minimizers = s.pickMinimizers(tail, windows)
	}
	if k.field != nil {
		s.rollKeys(base, tail, head, minimizers)
	} else {
		k.hashKeys(s.keys, tail, minimizers)
	}
	next = base + int64(windows)
	s.scanned = next
	if err := out.add(k, Record{Start: base, Document: uint32(span.Document)}, starts, s.keys); err != nil {
		return 0, err
	}
	// Many minimizers in a row with the same key suggest periodic text. Comparing the
	// text with itself finds the end of that faster than scanning does.
	if len(minimizers) > 1 && out.run > out.unmerged+1 && (inRun || int64(out.run) > k.Length/64) {
		last := minimizers[len(minimizers)-2:]
		skipped, err := s.periodic(next, span.End, base+int64(last[0]), int64(last[1]-last[0]))
		return next + out.extend(skipped), err
	}
	return next, nil
}

// periodic returns how many windows from base on, and before end, are sure to have
// the key of a given minimizer, when the next minimizer lies period bytes after it.
//
// As long as the text keeps that period, the two k-mers are equal and all between
// them are larger, so the minimizer of every window is a copy of the first.
func (s *Scanner) periodic(base, end, minimizer, period int64) (int64, error) {
	from := min(base, minimizer)
	textEnd := end + s.scheme.Length - 1
	same, err := s.comparer.Forward(from, from+period, textEnd-from-period)
	return max(0, from+period+same-s.scheme.Length+1-base), err
}

// Minimizer returns the position of the minimizer of the window at start.
func (s *Scanner) Minimizer(start int64) (int64, error) {
	k := s.scheme
	if k.Width == 1 {
		return start, nil
	}
	n := int(k.TextNeeded(1))
	s.tail.limit = start + int64(n)
	window, err := s.tail.view(start, n)
	if err != nil {
		return 0, err
	}
	s.hashKmers(window, 1)
	if _, _, err := s.rankRuns(window, start, 1, start+k.Length); err != nil {
		return 0, err
	}
	_, minimizers := s.pickMinimizers(window, 1)
	return start + int64(minimizers[0]), nil
}
