package lookup

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/internal/store/minimizers"
)

const (
	// LongestRepeat is the largest threshold of [Cover].
	LongestRepeat = 64 * budget.KiB

	// reach is how far a window is widened, at most, to whole characters.
	reach = utf8.UTFMax - 1
	// largestBatch keeps the positions in a batch within 31 bits.
	largestBatch = budget.GiB
	// longestPiece lets several threads sample one long segment.
	longestPiece = 1 * budget.MiB
	// The list of pieces takes at most one part in pieceShare of a batch's size.
	pieceShare = 8
	// A key with more hits than firstHits is common.
	firstHits = 32
)

// errCrowded reports a batch that has more samples than ordinary text.
var errCrowded = errors.New("the samples of the text do not fit in memory")

// Cover emits, in the order of their starts, the ranges of the job's text that are covered by strings which
// an index holds too. Such a string has at least job.MinLength bytes, lies in one segment
// of each, and begins and ends between characters. Ranges in one segment may overlap.
// The text must have one strand, and there must be no [Obstacle].
//
// It takes as much of the text at a time as fits in memory. Common keys have too many hits to
// list, so it first reads the blocks of their first two, which settles most of those keys.
func Cover(ctx context.Context, job engine.Job, x *index.Index, emit func(text.Range) error) error {
	return cover(ctx, job, x, standard, emit)
}

// A tuning holds the choices that tests vary. None of them changes an answer.
type tuning struct {
	batch, piece           int64 // the most text in each
	cellMemory, listMemory int64
	firstHits              uint8
	pairwise               int // the most samples of a key that are compared one by one
}

var standard = tuning{batch: largestBatch, piece: longestPiece, cellMemory: budget.GiB, listMemory: budget.GiB, firstHits: firstHits, pairwise: 16}

// A search is one call of [Cover].
type search struct {
	engine.Job
	tuning
	x       *index.Index
	scheme  *minimizers.Scheme
	length  int
	utf8    bool
	workers []*worker
	*candidates

	// The batch in hand.
	text     []byte
	pieces   []piece
	table    *table
	marks    bitmap // the windows that the index holds
	frequent frequentWindows
	// open counts, for each key, the samples that may not be settled, or for a frequent key the
	// distinct windows that are not.
	open  []int32
	hits  []uint8 // of each key, counted up to firstHits + 1
	mixed bitmap  // the keys whose samples have several k-mers
	tried bitmap  // two bits for each key, which count the stretches that were read for it
	done  bitmap  // the cells that have been compared for all keys
}

// A piece is a part of a segment. It judges the windows that start in [first, end), and has
// the text [low, high) for that. These are indexes into the batch.
type piece struct {
	low, first, end, high int32
	offset                int64 // added to those, gives positions
}

func cover(ctx context.Context, job engine.Job, x *index.Index, t tuning, emit func(text.Range) error) (err error) {
	shape := job.Text.Shape()
	if len(x.Runs) == 0 || shape.Size < job.MinLength {
		return ctx.Err()
	}
	s := &search{Job: job, tuning: t, x: x, scheme: schemeOf(x), length: int(job.MinLength), utf8: shape.UTF8}
	s.Ledger = job.Ledger.Scope()
	defer s.Ledger.Close()
	readers, done := text.StreamerOf(job.Text).Streams(s.Ledger, 1)
	defer done()
	if _, err := reserve(s.Ledger, 0); err != nil {
		return err
	}
	if err := s.makeWorkers(); err != nil {
		return err
	}
	if s.candidates, err = newCandidates(ctx, x, s.Ledger, min(t.cellMemory, s.Ledger.Available()/8), len(s.workers)); err != nil {
		return err
	}
	s.Meter.Begin("comparing with the index", shape.Size)
	in := &input{search: s, reader: readers[0]}
	for size, fitted := s.batchSize(), 0; in.next < shape.Size; {
		from := in.next
		err := s.coverBatch(ctx, in, size, emit)
		// Unusual text has more samples than were planned for.
		if _, short := errors.AsType[*budget.Error](err); (short || errors.Is(err, errCrowded)) && len(s.pieces) > 0 && size > s.leastBatch() {
			in.next, size, fitted = from, max(size/2, s.leastBatch()), 0
			continue
		} else if err != nil {
			return err
		}
		s.Meter.Add(in.next - from)
		if fitted++; fitted%8 == 0 {
			size = min(2*size, s.batchSize())
		}
	}
	return nil
}

func (s *search) leastBatch() int64 { return 2 * int64(s.length+2*reach) }

// batchSize leaves a fifth of the memory for lists and frequent windows.
func (s *search) batchSize() int64 {
	const unit = 1 << 20
	cost := unit + unit/8 + unit/pieceShare + likelySamples(s.scheme, unit)*sampleCost
	return max(s.leastBatch(), min(s.batch, int64(float64(s.Ledger.Available())*0.8*unit/float64(cost))))
}

// coverBatch returns all its memory. It emits nothing unless it has had all that it needs.
func (s *search) coverBatch(ctx context.Context, in *input, size int64, emit func(text.Range) error) error {
	ledger := s.Ledger.Scope()
	defer ledger.Close()
	if err := in.load(ledger, size); err != nil {
		return err
	}
	if err := s.sample(ctx, ledger); err != nil {
		return err
	}
	if err := s.settle(ctx, ledger); err != nil {
		return err
	}
	pieces := s.pieces
	s.pieces = nil // so that no error of emit leads to another try
	return s.emitRanges(pieces, emit)
}

// sample fills the table.
func (s *search) sample(ctx context.Context, ledger *budget.Ledger) (err error) {
	var most int64
	for _, p := range s.pieces {
		most += int64(p.high - p.low)
	}
	if s.table, err = newTable(ledger, min(most, ledger.Available()*3/4/sampleCost)); err != nil {
		return err
	}
	err = parallel.For(ctx, len(s.workers), len(s.pieces), func(_ context.Context, worker, i int) error {
		p := &s.pieces[i]
		return s.table.add(s.workers[worker].picker, s.text[p.low:p.high], int(p.low), int32(i), func() error { return errCrowded })
	})
	if err != nil {
		return err
	}
	return s.table.sort()
}

// settle marks each window that the index holds.
func (s *search) settle(ctx context.Context, ledger *budget.Ledger) error {
	keys, arrays := len(s.table.fingerprints), budget.Batch{Ledger: ledger}
	s.marks, s.done = newBitmap(&arrays, len(s.text)), newBitmap(&arrays, s.cells)
	s.open, s.hits = budget.Take[int32](&arrays, keys), budget.Take[uint8](&arrays, keys)
	s.mixed, s.tried = newBitmap(&arrays, keys), newBitmap(&arrays, 2*keys)
	if arrays.Err != nil {
		return arrays.Err
	}
	s.forget()
	if err := s.makeLists(ledger, min(s.listMemory, ledger.Available()/2)); err != nil {
		return err
	}
	if err := s.findFirstHits(ctx); err != nil {
		return err
	}
	if err := s.frequent.fill(ctx, s, ledger); err != nil {
		return err
	}
	for _, w := range s.workers {
		w.seen.reset()
	}
	// A common key that two stretches do not settle is likely to need them all.
	if err := s.compareAll(ctx, func(key int32) bool { return s.tried.has(2*int(key)+1) || !s.isOpenAndCommon(key) }); err != nil {
		return err
	}
	if err := s.list(ctx, s.table, s.isOpenAndCommon); err != nil {
		return err
	}
	if err := s.compareAll(ctx, s.isSettled); err != nil {
		return err
	}
	return s.frequent.mark(ctx)
}

// findFirstHits enters the first few hits of each key, and opens the keys that have any.
func (s *search) findFirstHits(ctx context.Context) error {
	return s.find(ctx, s.table.fingerprints, func(key int32, block int64) bool {
		if s.hits[key] == 0 {
			s.openKey(key)
		}
		if s.hits[key] = min(s.hits[key], s.firstHits) + 1; s.hits[key] > s.firstHits {
			return false
		}
		s.enter(key, block)
		return true
	})
}

func (s *search) openKey(key int32) {
	samples := s.table.samplesOf(key)
	s.open[key] = int32(len(samples))
	if slices.ContainsFunc(samples[1:], func(one sample) bool { return !bytes.Equal(s.kmerOf(one), s.kmerOf(samples[0])) }) {
		s.mixed.add(int(key))
	}
}

func (s *search) kmerOf(one sample) []byte { return s.text[one.kmer():][:s.scheme.KmerLength] }

// isOpenAndCommon reports whether a key may need more than its first hits.
func (s *search) isOpenAndCommon(key int32) bool {
	return s.hits[key] > s.firstHits && !s.isSettled(key)
}

// judged returns the range in which those windows of a sample start that its piece judges.
func (s *search) judged(one sample) (first, end int) {
	p := &s.pieces[one.owner]
	first, end = one.windows()
	return max(first, int(p.first)), min(end, int(p.end))
}

func (s *search) isMarked(one sample) bool {
	first, end := s.judged(one)
	return s.marks.next(first, end, false) == end
}

// isSettled reports whether the index is known to hold all the windows of a key.
func (s *search) isSettled(key int32) bool {
	samples, open := s.table.samplesOf(key), atomic.LoadInt32(&s.open[key])
	if open == 0 || len(samples) > s.pairwise {
		return open == 0
	}
	for open > 0 && s.isMarked(samples[open-1]) {
		open--
	}
	atomic.StoreInt32(&s.open[key], open)
	return open == 0
}

func (s *search) emitRanges(pieces []piece, emit func(text.Range) error) error {
	for _, p := range pieces {
		end := int(p.end)
		for at := s.marks.next(int(p.first), end, true); at < end; {
			after := s.marks.next(at, end, false)
			if err := emit(text.Range{Start: p.offset + int64(at), End: p.offset + int64(after-1+s.length)}); err != nil {
				return err
			}
			at = s.marks.next(after, end, true)
		}
	}
	return nil
}
