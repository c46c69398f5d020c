// Package overlap answers matches and regions exactly, within any memory budget,
// by seed and extend. The seeds are minimizers: see Schleimer, Wilkerson and Aiken,
// "Winnowing: Local Algorithms for Document Fingerprinting" (2003), and Roberts et
// al., "Reducing storage requirements for biological sequence comparison" (2004).
//
// A string is shared if d documents hold it. A level finds the shared strings of at
// least L bytes. Each window of L bytes has a minimizer, and its key is the
// fingerprint of the k-mer there. Equal windows have the same key at the same offset,
// so all occurrences of a string are found under one key, and each key is solved
// by itself:
//
//  1. level.go runs a round of the sieve, which keeps the windows whose key is in
//     d documents, and buckets.go puts them in text order.
//  2. seeds.go makes a seed of each minimizer. Periodic text would have too many,
//     so runs.go treats each periodic run as a whole.
//  3. group.go extends the seeds of a key against one of them, the pivot. Those
//     that differ from it in the same way form a smaller group, for later.
//  4. shared.go finds the shared strings from the lengths of the extensions, and
//     reporter.go keeps those that are maximal.
//  5. results.go collects and checkpoints them. task.go does steps 2 to 4 on a cluster.
//
// Regions take one level. For matches, a large group extends its seeds by at most
// 4L bytes, and leaves longer strings to a level of that length. Keys only decide
// which bytes are compared, so a collision costs time and never changes an answer.
//
// For a very small L nearly every position is a minimizer, so a text whose suffix
// array fits in memory is answered from that instead (suffixarray.go).
//
// Where much of the text is shared, route.go turns to package repeats, which reads it
// in order. That gives the regions, and the windows at which a match can begin or end.
// branches.go finds the matches from those: outline.go stands in for the text,
// classes.go compares it, and texts.go reads the strings for the output.
package overlap

import (
	"cmp"
	"context"
	"math"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/engines/repeats"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/search/round"
	"github.com/xlcs/xlcs/internal/search/scan"
	"github.com/xlcs/xlcs/internal/search/suffix"
	"github.com/xlcs/xlcs/internal/store/work"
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

// shortestSketch is the least length at which a sketch is much smaller than the text.
const shortestSketch = 512

// HasFirstPass reports whether [Matches] and [Regions] can start from a sketch.
func HasFirstPass(query engine.Query) bool {
	length := standard.firstLevel(0, query)
	return shortestSketch <= length && length <= round.LongestSketch
}

// FirstPass returns the sketch for such a query, on a text of about some size.
func FirstPass(size int64, query engine.Query, seed uint64) text.FirstPass {
	length := standard.firstLevel(size, query)
	return round.NewSketch(scan.Options{Seed: seed, BreakTies: true}, length, widthFor(length))
}

// firstLevel returns the length of the first level. A search for the top matches
// begins with long ones.
func (t tuning) firstLevel(size int64, query engine.Query) int64 {
	if query.Top == 0 {
		return query.MinLength
	}
	const sparsest = 4 * scan.MaxWidth // beyond this length a level has no fewer minimizers
	return max(query.MinLength, t.firstLength, min(size>>17, sparsest))
}

// A tuning holds the choices that tests vary. None of them changes an answer.
type tuning struct {
	thresholds
	scanning    scan.Options
	memory      int64 // the most memory that the lists of results divide among them
	firstLength int64 // the least length at which a search for the top begins
	denseLength int64 // below this length, a suffix array is the faster way
	scattered   int64 // a level takes the whole text if its spans cost so many times as much
	loadText    bool  // hold the text in memory if it fits

	prefersOrder func(job engine.Job, length int64) (bool, error)
	findBranches func(context.Context, engine.Job, func(*repeats.Branches) error) error
}

// thresholds are the part of a tuning that solvers need.
type thresholds struct {
	SolverSize int64 // the most memory for one solver, which keeps each sort short
	BlockSize  int64 // the shortest read; a power of two
	SmallGroup int64 // the largest group that is extended beyond the limit of its level
	Stride     int64 // the survivors that are solved between two commits
	PoolSize   int64 // the most memory for buckets; a run that is stopped must write it all out
	PageSize   int64 // of that pool
}

var standard = tuning{
	thresholds: thresholds{
		SolverSize: 96 * budget.MiB, BlockSize: 2 * budget.KiB, SmallGroup: 16, Stride: 64 << 10,
		PoolSize: 64 * budget.MiB, PageSize: 2 * budget.KiB,
	},
	memory: 16 * budget.GiB, firstLength: 1024, denseLength: 24, scattered: 4, loadText: true,
	prefersOrder: mostlyShared, findBranches: repeats.FindBranches,
}

const (
	// unbounded is longer than any text, and leaves room for sums.
	unbounded = math.MaxInt64 / 8
	// growth is the ratio between the lengths of two levels.
	growth = 4
	// leastMemory is the smallest ledger that is accepted.
	leastMemory = 4 * budget.MiB
	// largestSorter keeps the sorting of a run of results short.
	largestSorter = 32 * budget.MiB
)

// A search is one query under way.
type search struct {
	engine.Job
	tuning
	loaded   *text.Memory // the text, if it is in memory
	sortable bool         // its suffix array fits too
	store    *spill.Store // for results on their way out
	stranded bool
	// mayGiveUp lets a level end with errNoRoom.
	mayGiveUp bool
}

func (t tuning) newSearch(ctx context.Context, job engine.Job) (*search, error) {
	if err := job.Ledger.Check("the search for shared strings", leastMemory); err != nil {
		return nil, err
	}
	s := &search{Job: job, tuning: t, store: job.Scratch.NewStore()}
	s.Ledger, s.scanning.Seed, s.scanning.BreakTies = job.Ledger.Scope(), job.Seed, true
	s.MinLength = min(max(1, job.MinLength), unbounded)
	shape := job.Text.Shape()
	s.stranded = shape.Stranded
	if t.loadText && suffix.LoadCost(shape) <= s.Ledger.Available()/4 {
		_, err := text.PrepareAll(ctx, job.Text)
		var loaded *text.Memory
		if err == nil {
			loaded, err = suffix.Load(ctx, job.Text, s.Ledger, job.Meter)
		}
		if err != nil {
			s.close()
			return nil, err
		}
		s.Text, s.loaded = loaded, loaded
	}
	// Memory that a short text cannot fill would only take time to map.
	s.memory = min(t.memory, s.Ledger.Available(), leastMemory+512*shape.Size)
	s.sortable = s.suffixesFit()
	return s, nil
}

func (s *search) close() {
	s.Ledger.Close()
	s.store.Close()
}

// share returns so many sixty-fourths of the search's memory, up to a limit.
func (s *search) share(sixtyFourths, limit int64) int64 { return min(s.memory/64*sixtyFourths, limit) }

// allWindows returns all the windows of a length.
func (s *search) allWindows(length int64) (round.Summary, error) {
	return round.Summarize(round.AllWindows(s.Text).Lengthen(length), s.MinDocs)
}

func (t tuning) regionsBySeeds(ctx context.Context, job engine.Job, mayGiveUp bool, emit func(text.Range) error) error {
	s, err := t.newSearch(ctx, job)
	if err != nil {
		return err
	}
	defer s.close()
	if s.mayGiveUp = mayGiveUp; s.prefersSuffixes(s.MinLength) {
		return s.regionsBySuffixArray(ctx, emit)
	}
	all, err := s.allWindows(s.MinLength)
	if err != nil || all.Empty() {
		return err
	}
	ranges, err := spill.NewSorter(s.store, s.Ledger, s.share(3, largestSorter), compareRanges)
	if err != nil {
		return err
	}
	if _, err := s.runLevel(ctx, s.Work, all, band{}, func(f finding) error { return ranges.Add(f.Range) }); err != nil {
		return err
	}
	return s.unite(ranges.Sorted(ctx), func(covered text.Segment) error { return emitForward(covered, emit) })
}

func emitForward(covered text.Segment, emit func(text.Range) error) error {
	if covered.Reverse {
		return nil
	}
	return emit(text.Range{Start: covered.Start, End: covered.End})
}

func (t tuning) matches(ctx context.Context, job engine.Job, emit func(engine.Match) error) error {
	s, err := t.newSearch(ctx, job)
	if err != nil {
		return err
	}
	defer s.close()
	wanted := band{Start: s.MinLength, End: unbounded, Most: math.MaxInt64}
	if s.Top > 0 {
		wanted.Start, wanted.Most = s.firstLevel(s.Text.Shape().Size, s.Query), s.Top
		if sketch := round.NewRunner(s.Job, s.scanning).Sketch; sketch != nil {
			wanted.Start = max(s.MinLength, sketch.Length)
		}
	}
	for wanted.Most > 0 && wanted.End > s.MinLength {
		if s.prefersSuffixes(wanted.Start) {
			wanted.Start = s.MinLength
		}
		emitted, err := s.emitBand(ctx, wanted, emit)
		if err != nil {
			return err
		}
		wanted = band{Start: max(s.MinLength, lower(wanted.Start)), End: wanted.Start, Most: wanted.Most - emitted}
	}
	return nil
}

// lower returns the next shorter length at which to look for the top matches. It takes
// smaller steps among short lengths, where one step too far finds a chance match at
// every position.
func lower(length int64) int64 {
	const short = 64
	if length > short {
		return max(length/growth, short*3/4)
	}
	return length * 2 / 3
}

// emitBand emits the matches of a band, and returns their number.
func (s *search) emitBand(ctx context.Context, wanted band, emit func(engine.Match) error) (int64, error) {
	w := &worker{ctx: ctx, batch: budget.Batch{Ledger: s.Ledger.Scope()}, store: s.store}
	defer w.batch.Ledger.Close()
	found, err := newMatchList(s.store, w.batch.Ledger, s.share(3, largestSorter))
	if err != nil {
		return 0, err
	}
	inOrder, err := s.findMatches(ctx, wanted, found)
	occurrences := newSpillBuffer[int64](w, s.share(4, largestSorter))
	if err := cmp.Or(err, w.batch.Err); err != nil {
		return 0, err
	}
	if !inOrder || s.loaded != nil {
		return found.emit(ctx, wanted.Most, &occurrences, emit)
	}
	texts, err := s.newMatchTexts(ctx, w, found, wanted.Most)
	if err != nil {
		return 0, err
	}
	defer texts.close()
	return found.emit(ctx, wanted.Most, &occurrences, func(match engine.Match) (err error) {
		if match.Text, err = texts.next(ctx, match.Length); err != nil {
			return err
		}
		return emit(match)
	})
}

// runLevels runs levels of growing length. Each looks only at the starts that the one
// before postponed.
//
// That is enough, because a level that postpones a shared string postpones all of its
// occurrences. So the next level counts the documents of any string there correctly.
func (s *search) runLevels(ctx context.Context, wanted band, found *matchList) error {
	var left round.Set
	defer func() { left.Close() }()
	folder := s.Work
	candidates, err := s.allWindows(wanted.Start)
	for err == nil && !candidates.Empty() && candidates.Length < wanted.End {
		var next round.Set
		if next, folder, err = s.runMatchLevel(ctx, folder, candidates, wanted, found); err == nil {
			left.Replace(next)
			candidates, err = round.Summarize(left, s.MinDocs)
		}
	}
	return err
}

// runMatchLevel runs one level for matches. It returns the postponed starts, and the
// folder for the next level's checkpoints. That folder is dropped if this level has to
// run again, since it may then postpone other starts.
func (s *search) runMatchLevel(ctx context.Context, folder *work.Folder, candidates round.Summary, wanted band, found *matchList) (round.Set, *work.Folder, error) {
	starts, err := spill.NewSorter(s.store, s.Ledger, s.share(1, largestSorter), compareRanges)
	if err != nil {
		return round.Set{}, nil, err
	}
	defer starts.Close()
	below, err := s.runLevel(ctx, folder, candidates, wanted, func(f finding) error {
		if f.occurrence == noPosition {
			return starts.Add(f.Range)
		}
		return found.Add(f)
	})
	if err != nil {
		return round.Set{}, nil, err
	}
	builder, err := round.NewRunner(s.Job, s.scanning).NewBuilder(growth * candidates.Length)
	if err != nil {
		return round.Set{}, nil, err
	}
	var spans int64
	next, err := builder.Finish(s.unite(starts.Sorted(ctx), func(part text.Segment) error {
		spans++
		return builder.Add(scan.Span{Start: part.Start, End: part.End, Document: part.Document})
	}))
	// Each span costs at least one minimizer, so very many spans cost more than the whole
	// text. A level on the whole text finds some matches twice, which is harmless.
	if err == nil && spans*int64(widthFor(next.Length)) > s.scattered*s.Text.Shape().Size {
		next.Replace(round.AllWindows(s.Text).Lengthen(next.Length))
	}
	return next, below, err
}
