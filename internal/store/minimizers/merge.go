package minimizers

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/base/text"
)

const (
	mostFanIn = 64
	// A run up to smallRun is merged with any addition.
	smallRun = 256 * budget.KiB

	mergeBatch, mergeBatches = 4096, 4
	mergeSize                = mergeBatches * mergeBatch * entrySize
)

// Finish returns all the runs of the index, given those that it had and the ascending ranges
// of its live blocks. The caller removes the old runs that are not among them.
//
// It keeps each run larger than all later ones together. So their number is logarithmic,
// and so is the number of times that an entry is written. It also rewrites a run that has
// lost a quarter of its blocks.
func (b *Builder) Finish(ctx context.Context, old []Run, live []text.Range) ([]Run, error) {
	if b.distribute(ctx); b.err == nil {
		b.err = b.flush(ctx)
	}
	if b.err != nil {
		return nil, b.err
	}
	var runs []Run
	for _, r := range old {
		if left := countBlocks(clip(live, r.FirstBlock, r.EndBlock)); left == r.Blocks || !b.Purge && 4*left > 3*r.Blocks {
			runs = append(runs, r)
			continue
		}
		rewritten, err := b.merge(ctx, []Run{r}, live)
		if err != nil {
			return nil, err
		}
		runs = append(runs, rewritten...)
	}
	if len(b.runs) == 0 {
		return runs, nil
	}
	from, later := len(runs), int64(0)
	runs = append(runs, b.runs...)
	for i, r := range slices.Backward(runs) {
		if r.Size <= max(later, smallRun) {
			from = min(from, i)
		}
		later += r.Size
	}
	newest, err := b.mergeAll(ctx, runs[from:], live)
	return append(runs[:from], newest...), err
}

// mergeAll merges any number of runs into one at most.
func (b *Builder) mergeAll(ctx context.Context, runs []Run, live []text.Range) ([]Run, error) {
	if r := runs[0]; len(runs) == 1 && countBlocks(clip(live, r.FirstBlock, r.EndBlock)) == r.Blocks {
		return runs, nil
	}
	for len(runs) > b.fanIn {
		var fewer []Run
		// The last pass before the final merge need not take all the runs.
		for len(runs) > 1 && len(fewer)+len(runs) > b.fanIn {
			count := min(b.fanIn, len(runs), len(fewer)+len(runs)-b.fanIn+1)
			merged, err := b.merge(ctx, runs[:count], live)
			if err != nil {
				return nil, err
			}
			fewer, runs = append(fewer, merged...), runs[count:]
		}
		runs = slices.Concat(fewer, runs)
	}
	return b.merge(ctx, runs, live)
}

// merge writes the live entries of some runs as one, which it leaves out if it is empty.
func (b *Builder) merge(ctx context.Context, runs []Run, live []text.Range) (merged []Run, err error) {
	first, end := int64(math.MaxInt64), int64(0)
	for _, r := range runs {
		first, end = min(first, r.FirstBlock), max(end, r.EndBlock)
	}
	if live = clip(live, first, end); len(live) > 0 {
		r, err := b.write(Run{FirstBlock: live[0].Start, EndBlock: live[len(live)-1].End, Blocks: countBlocks(live)}, func(w *writer) error {
			return b.mergeInto(ctx, w, runs, live)
		})
		if err != nil {
			return nil, err
		}
		if r.Entries > 0 {
			merged = []Run{r}
		} else {
			runs = append(slices.Clip(runs), r)
		}
	}
	for _, r := range runs {
		if b.created[r.Name] {
			delete(b.created, r.Name)
			err = cmp.Or(err, b.files.Remove(r.Name))
		}
	}
	return merged, err
}

// mergeInto merges the live entries of some runs on one goroutine, and encodes them on another.
func (b *Builder) mergeInto(ctx context.Context, w *writer, runs []Run, live []text.Range) error {
	cursors := make([]*cursor, len(runs))
	for i, r := range runs {
		c, err := openCursor(b.files, r, readAhead)
		if err != nil {
			return err
		}
		defer c.close()
		cursors[i] = c
	}
	return parallel.Pipeline[[]entry]{
		Workers: 1,
		Window:  mergeBatches - 1,
		Produce: func(_ context.Context, submit func(*[]entry) error) error { return eachBatch(cursors, submit) },
		Work: func(_ context.Context, _ int, batch *[]entry) error {
			*batch = slices.DeleteFunc(*batch, func(e entry) bool {
				return (e.block < live[0].Start || e.block >= live[0].End) && !holds(live, e.block)
			})
			return nil
		},
		Consume: func(batch *[]entry) error {
			w.add(*batch)
			return w.err
		},
	}.Run(ctx)
}

// eachBatch submits the entries of some cursors in order. The batches take turns.
func eachBatch(cursors []*cursor, submit func(*[]entry) error) error {
	var batches [mergeBatches][]entry
	merged := mergeTree(cursors)
	for turn, entries := 0, merged.next(); ; turn = (turn + 1) % len(batches) {
		batch := slices.Grow(batches[turn][:0], mergeBatch)
		for ; len(entries) > 0 && len(batch)+len(entries) <= mergeBatch; entries = merged.next() {
			batch = append(batch, entries...)
		}
		for _, c := range cursors {
			if c.err != nil {
				return c.err
			}
		}
		batches[turn] = batch
		if err := submit(&batches[turn]); err != nil || len(entries) == 0 {
			return err
		}
	}
}

func firstEndingAfter(ranges []text.Range, block int64) int {
	return sort.Search(len(ranges), func(i int) bool { return ranges[i].End > block })
}

func holds(ranges []text.Range, block int64) bool {
	i := firstEndingAfter(ranges, block)
	return i < len(ranges) && ranges[i].Start <= block
}

// clip returns the parts of some ranges that lie in [first, end), and joins those that touch.
func clip(ranges []text.Range, first, end int64) (clipped []text.Range) {
	for _, r := range ranges[firstEndingAfter(ranges, first):] {
		r.Start, r.End = max(r.Start, first), min(r.End, end)
		switch n := len(clipped); {
		case r.Start >= end:
			return clipped
		case n > 0 && clipped[n-1].End == r.Start:
			clipped[n-1].End = r.End
		case r.Len() > 0:
			clipped = append(clipped, r)
		}
	}
	return clipped
}

func countBlocks(ranges []text.Range) (count int64) {
	for _, r := range ranges {
		count += r.Len()
	}
	return count
}
