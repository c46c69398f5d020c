// Package overlap answers matches and regions exactly, within any budget.
//
// Call a string shared if d documents hold it. A level takes a length M, and
// gives each string of at least M bytes an anchor: a position in it that its
// bytes alone determine. All occurrences of a string are then around anchors of
// one group, and each group is solved by itself.
//
//  1. scanner.go reads the text in order and picks the anchors, about 3n/M.
//  2. level.go sorts them into groups, and the groups into text order.
//  3. group.go compares the text around a group's anchors with that around one
//     of them, and splits off those that differ in the same way; settle.go
//     reads the shared strings off the comparison.
//  4. runs.go solves the strings that have a short period, and so no anchor.
//
// Regions take one level. For matches, a large group compares at most 4M bytes
// from each anchor, and leaves what is longer to a level with that length.
// Fingerprints only decide which bytes are compared, and never an answer.
//
// A text whose suffix array fits the budget is answered from that, in
// resident.go, where anchors would be dense.
package overlap

import (
	"context"
	"math"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/engine"
	"github.com/xlcs/xlcs/internal/suffix"
	"github.com/xlcs/xlcs/internal/text"
	"github.com/xlcs/xlcs/spill"
)

// Matches is an [engine.MatchesFunc].
func Matches(ctx context.Context, job engine.Job, emit func(engine.Match) error) error {
	return standard.matches(ctx, job, emit)
}

// Regions is an [engine.RegionsFunc].
func Regions(ctx context.Context, job engine.Job, emit func(text.Range) error) error {
	return standard.regions(ctx, job, emit)
}

// A tuning holds the thresholds. None of them changes an answer.
type tuning struct {
	memory      int64 // the most to take from the ledger
	blockSize   int64 // the shortest read; a power of two
	chunkSize   int64 // the least text worth a task of its own
	rankBits    int   // the width of a fingerprint
	smallGroup  int64 // the most members that compare beyond the cap of a level
	firstLength int64 // the least length at which a search for the top begins
	denseLength int64 // below this length, a suffix array is the faster way
	loadText    bool  // hold the text in memory if it fits
}

var standard = tuning{
	memory: 16 * budget.GiB, blockSize: 4 * budget.KiB, chunkSize: budget.MiB, rankBits: 64,
	smallGroup: 16, firstLength: 1024, denseLength: 24, loadText: true,
}

const (
	// unbounded is longer than any text, and leaves room for sums.
	unbounded = math.MaxInt64 / 8
	// growth is the ratio between the lengths of two levels.
	growth = 4
	// leastMemory is the smallest ledger that is accepted.
	leastMemory = 2 * budget.MiB
)

// A search is one query under way.
type search struct {
	engine.Job
	tuning
	shape    text.Shape
	loaded   *text.Memory // the text, if it is in memory
	sortable bool         // its suffix array fits too
	store    *spill.Store // for what outlasts a level
}

func (t tuning) newSearch(ctx context.Context, job engine.Job) (*search, error) {
	if err := job.Ledger.Check("the search for shared strings", leastMemory); err != nil {
		return nil, err
	}
	s := &search{Job: job, tuning: t, shape: job.Text.Shape(), store: job.Scratch.NewStore()}
	s.Ledger = job.Ledger.Scope()
	s.MinLength = min(max(1, job.MinLength), unbounded)
	if t.loadText && suffix.LoadCost(s.shape) <= s.Ledger.Available()/4 {
		loaded, err := suffix.Load(ctx, job.Text, s.Ledger, job.Meter)
		if err != nil {
			s.close()
			return nil, err
		}
		s.Text, s.loaded = loaded, loaded
	}
	// Memory that a short text cannot fill would only take time to map.
	s.memory = min(t.memory, s.Ledger.Available(), leastMemory+512*s.shape.Size)
	s.Threads = int(max(1, min(int64(job.Threads), s.memory/(2*budget.MiB))))
	s.sortable = s.suffixesFit()
	return s, nil
}

func (s *search) close() {
	s.Ledger.Close()
	s.store.Close()
}

// The shares of the memory, in sixty-fourths. The anchors are sorted twice: the
// scanners use the share of the second sort before it begins, and the solvers
// that of the first when it has ended.
const (
	anchorShare   = 21 // twice
	overflowShare = 3  // twice
	runShare      = 2
	spanShare     = 3
	liveShare     = 1 // twice
	matchShare    = 3
	placeShare    = 1
)

func (s *search) share(sixtyFourths int64) int64 { return s.memory / 64 * sixtyFourths }

func (t tuning) regions(ctx context.Context, job engine.Job, emit func(text.Range) error) error {
	s, err := t.newSearch(ctx, job)
	if err != nil {
		return err
	}
	defer s.close()
	if s.prefersSuffixes(s.MinLength) {
		return s.residentRegions(ctx, emit)
	}
	return s.runLevel(ctx, s.MinLength, nil, nil, func(covered span) error { return emit(covered.Range) })
}

func (t tuning) matches(ctx context.Context, job engine.Job, emit func(engine.Match) error) error {
	s, err := t.newSearch(ctx, job)
	if err != nil {
		return err
	}
	defer s.close()
	wanted, shortest := int64(math.MaxInt64), s.MinLength
	if s.Top > 0 {
		// The first band leaves a few hundred thousand anchors, whatever the size.
		wanted, shortest = s.Top, max(shortest, s.firstLength, s.shape.Size>>17)
	}
	for ceiling := int64(unbounded); wanted > 0 && ceiling > s.MinLength; {
		if s.prefersSuffixes(shortest) {
			shortest = s.MinLength
		}
		emitted, err := s.emitBand(ctx, text.Range{Start: shortest, End: ceiling}, wanted, emit)
		if err != nil {
			return err
		}
		wanted -= emitted
		shortest, ceiling = max(s.MinLength, lower(shortest)), shortest
	}
	return nil
}

// lower returns the next length to try for the top. Steps shrink where chance
// matches begin, since a step too far finds a match at every position.
func lower(length int64) int64 {
	const short = 64
	if length > short {
		return max(length/growth, short*3/4)
	}
	return length * 2 / 3
}

// emitBand emits the first of the matches whose lengths are in a range, and
// returns their number.
func (s *search) emitBand(ctx context.Context, lengths text.Range, most int64, emit func(engine.Match) error) (int64, error) {
	found, err := s.newResults(lengths, most)
	if err != nil {
		return 0, err
	}
	defer found.ledger.Close()
	if s.prefersSuffixes(lengths.Start) {
		err = s.residentMatches(ctx, found)
	} else {
		err = s.climb(ctx, found)
	}
	if err != nil {
		return 0, err
	}
	return found.emit(ctx, emit)
}

// climb runs levels of growing length, each on the starts that the one before
// left unsettled.
func (s *search) climb(ctx context.Context, found *results) error {
	var live *liveSet
	defer func() { live.close() }()
	for length := found.lengths.Start; length < found.lengths.End && !live.empty(); length *= growth {
		next, err := s.newLiveSet()
		if err != nil {
			return err
		}
		err = s.runLevel(ctx, length, live, found, func(starts span) error { return next.addWithin(starts, live) })
		live.close()
		live = next
		if err != nil {
			return err
		}
	}
	return nil
}
