// Package repeats finds the ranges that repeated strings of at least L bytes cover. It
// is exact, reads the text in order, and is made for text that is mostly repeats.
//
// A window is the L bytes from a position, widened to whole characters in UTF-8. A longer
// string is covered by its windows, so only those are judged. Equal windows have the same
// minimizer (Roberts et al. 2004). A run is a stretch of neighbouring windows that share
// one, and carries its text with it, as the super-k-mers of KMC 2 do (Deorowicz et al. 2015).
//
//  1. input.go reads the text in batches, and cut.go cuts each batch into runs. copies.go
//     marks at once what repeats within the batch. The other runs go to the partition of
//     their minimizer; page.go has their format, and series.go stores them.
//  2. settle.go loads each partition, and splits one that is too large. compare.go and
//     classes.go compare the runs of each minimizer, and rule.go says which windows to mark.
//  3. marks.go gathers the marked bytes, and ranges.go emits them in corpus order.
//
// Where the disk cannot take all runs, pass.go repeats steps 1 and 2 for one slice of the
// minimizers after another, and firstpass.go cuts the first while the inputs are first decoded.
// On a cluster, task.go makes tasks of steps 1 and 2. Hashes only choose which bytes are compared.
package repeats

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"math"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/search/scan"
	"github.com/xlcs/xlcs/spill"
)

// Dedup emits, in corpus order, the ranges of forward segments that repeats of at least
// job.MinLength bytes cover. A string that occurs in against, which may be nil, is a repeat too.
func Dedup(ctx context.Context, job engine.Job, keep Keep, against text.Text, emit func(text.Range) error) error {
	return standard.run(ctx, job, rule{keep: keep}, against, emit)
}

// ErrDense reports a text that [Regions] cannot take: one window recurs too often, or the
// documents are too many.
var ErrDense = errors.New("the text does not suit the engine for repeats")

// Regions is an [engine.RegionsFunc] that may return [ErrDense] before it emits anything.
func Regions(ctx context.Context, job engine.Job, emit func(text.Range) error) error {
	if int64(job.Text.Shape().Documents) > math.MaxUint32 {
		return ErrDense
	}
	return standard.run(ctx, job, rule{documents: job.MinDocs}, nil, emit)
}

// longestWindow keeps the indexes in a worker's buffer within 32 bits.
const longestWindow = 128 * budget.MiB

// A tuning holds the choices that tests vary. None of them changes an answer.
type tuning struct {
	scanning  scan.Options
	batch     int   // the most positions that a worker cuts at a time
	buffer    int   // the most text that a worker holds
	pairwise  int   // the most runs of a minimizer that are compared pair by pair
	stripe    int64 // the fewest positions whose marks are stored together
	leastDisk int64 // the scratch space that a pass may take, however short the text
	onDisk    bool  // keep no runs or marks in memory
}

var standard = tuning{batch: 32 * budget.MiB, buffer: budget.GiB, pairwise: 12, stripe: 16 << 20, leastDisk: budget.GiB}

// A search is one query under way. Its positions run through the text that is only
// read, and from rule.start on through the job's.
type search struct {
	engine.Job
	tuning
	rule
	length         int // L
	utf8, stranded bool
	inputs         []input
	size           int64
	share          int64 // how many positions this process cuts, or compares the runs of

	// A search for branches has these: its lists, and the bytes that a run carries beyond its windows.
	branches *Branches
	context  int

	// Each scheme has half the width of the one before, down to 1. The later ones
	// divide the runs of a minimizer that outgrows memory.
	schemes []*scan.Scheme
	runSeed maphash.Seed

	state        state
	marks        *marks
	workers      []*worker
	workerLedger *budget.Ledger
	first        *FirstPass // nil unless it has cut the first slice
	need         need
	fanOut       int   // the most partitions that are written at once
	markRoom     int64 // the scratch space that the runs of this pass leave to its marks
	widest       int64 // the most keys in a slice; 0 until a pass has run out of disk
}

func (t tuning) run(ctx context.Context, job engine.Job, r rule, against text.Text, emit func(text.Range) error) error {
	shape := job.Text.Shape()
	if job.MinLength > shape.Size {
		return ctx.Err()
	}
	if job.MinLength > longestWindow {
		return fmt.Errorf("the least length of a repeat can be %s at most", units.Size(longestWindow))
	}
	s := t.newSearch(job, r, shape)
	defer s.Ledger.Close()
	s.addInputs(against)
	store := job.Scratch.NewStore()
	defer store.Close()
	if err := s.markEverywhere(ctx, store); err != nil {
		return err
	}
	return s.emitRanges(ctx, emit)
}

// newSearch returns a search without inputs, whose ledger must be closed.
func (t tuning) newSearch(job engine.Job, r rule, shape text.Shape) *search {
	job.Ledger = job.Ledger.Scope()
	return &search{Job: job, tuning: t, rule: r, length: int(job.MinLength), utf8: shape.UTF8, stranded: shape.Stranded, runSeed: maphash.MakeSeed()}
}

// markEverywhere finds the marks, by tasks or in this process.
func (s *search) markEverywhere(ctx context.Context, store *spill.Store) error {
	if shards := s.Cluster.Shards(s.size); shards > 0 && s.documents == 0 {
		return s.markInTasks(ctx, store, shards)
	}
	if first, found := text.FirstPassOf[*FirstPass](s.Text); found {
		if err := first.handOver(s); err != nil {
			return err
		}
	}
	if err := s.resume(store); err != nil {
		return err
	}
	return s.markAll(ctx)
}

// bestWidth returns the width of the first scheme. Long k-mers make small groups, and
// short ones make long runs, which carry less text in all.
func (s *search) bestWidth() int {
	const shortest, usual = 8, 16
	k := min(s.length, max(shortest, min(s.length/2, usual), s.length/8))
	if s.stranded { // a base has only two bits
		k = max(k, min(s.length*2/3, 20))
	}
	return s.length - k + 1
}

func (s *search) makeSchemes() {
	s.scanning.Seed = s.Seed
	family := scan.NewFamily(s.scanning)
	for width := s.state.Width; width > 0; width /= 2 {
		s.schemes = append(s.schemes, family.Scheme(s.MinLength, width, 0))
	}
}

// mayKeep reports whether pages may stay in memory, where no checkpoint has them.
func (s *search) mayKeep() bool { return s.Work == nil && !s.onDisk }
