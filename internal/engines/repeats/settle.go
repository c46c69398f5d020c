package repeats

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/spill"
)

// A division says how a series of runs came about.
type division struct {
	arena  *arena
	scheme int    // which cut the runs
	depth  uint64 // how often they have been split
}

// salt returns that of the keys which group the runs, or split them further.
func (d division) salt() uint64 { return d.depth + 1 }

// settle marks the windows of a series, which holds all copies of each.
func (w *worker) settle(ctx context.Context, s *series, d division) error {
	if s.Runs == 0 {
		return nil
	}
	if !w.canLoad(s) {
		if done, err := w.settleAgainst(ctx, s, d); done {
			return err
		}
		return w.split(ctx, s, d, d.scheme)
	}
	at := margin
	err := w.eachRun(ctx, s, func(before int) (int, error) {
		at += before
		return at, nil
	}, func(r *run) {
		r.key = w.keyOf(r, d.scheme, d.salt())
		w.runs = append(w.runs, *r)
	})
	if err != nil {
		w.runs = w.runs[:0]
		return err
	}
	store, done := w.storeFor(0)
	defer done()
	aside := partitions{slice: newSlice(0, keySpace, 1), series: newSeries(1, store, d.arena)}
	w.openPages(aside, w.page)
	w.eachGroup(func(group []member) {
		if !w.compareAll(group, d) {
			for _, m := range group {
				w.put(&w.runs[m.index()])
			}
		}
	})
	w.flushPages()
	large := aside.series[0]
	w.smallBytes += large.Bytes
	if w.runs = w.runs[:0]; w.err != nil || large.Runs == 0 {
		return w.err
	}
	return w.settleFrequent(ctx, large, d)
}

// The store that a worker keeps for small series is replaced once it holds so much, and is used only while the disk
// has many times that.
const smallStoreSize = 32 * budget.MiB

// storeFor returns a store for some bytes that are needed until done is called. To open one
// takes longer than to settle a small series, so those share one.
func (w *worker) storeFor(size int64) (store *spill.Store, done func()) {
	if w.smallStore == nil || w.smallBytes+size > 4*smallStoreSize || size > smallStoreSize/4 {
		store = w.Scratch.NewStore()
		return store, store.Close
	}
	w.smallBytes += size
	return w.smallStore, func() {}
}

// settlePartition settles a series of a pass.
func (w *worker) settlePartition(ctx context.Context, s *series, a *arena) error {
	if w.smallStore == nil && w.Scratch.Room() > 16*smallStoreSize*int64(len(w.workers)) {
		w.smallStore = w.Scratch.NewStore()
	}
	err := w.settle(ctx, s, division{arena: a})
	if w.smallBytes > smallStoreSize {
		w.closeSmallStore()
	}
	return err
}

func (w *worker) closeSmallStore() {
	if w.smallStore != nil {
		w.smallStore.Close()
	}
	w.smallStore, w.smallBytes = nil, 0
}

func (w *worker) canLoad(s *series) bool {
	return s.Bytes <= int64(w.capacity()) && s.Runs <= int64(cap(w.runs))
}

// eachGroup visits the groups of two or more runs that have the same key.
func (w *worker) eachGroup(visit func(group []member)) {
	// The table holds each key with one more than the index of its last run, and earlier
	// holds the same for the run before each.
	table, earlier := w.keys[:len(w.runs)/2*3+2], w.list
	clear(table)
	for i := range w.runs {
		key := w.runs[i].key
		slot := reduce(key, len(table))
		for table[slot] != 0 && table[slot].hash() != key {
			if slot++; slot == len(table) {
				slot = 0
			}
		}
		earlier[i], table[slot] = table[slot].index(), member(key)<<32|member(i+1)
	}
	const fetchedTogether = 128
	groups := w.group[:0]
	visitAll := func() {
		w.fetch(groups)
		for len(groups) > 0 {
			group := firstGroup(groups)
			groups = groups[len(group):]
			visit(group)
		}
		groups = w.group[:0]
	}
	for _, entry := range table {
		last := entry.index()
		if last == 0 || earlier[last-1] == 0 {
			continue
		}
		first := len(groups)
		for ; last != 0; last = earlier[last-1] {
			groups = append(groups, member(entry.hash())<<32|member(last-1))
		}
		if slices.Reverse(groups[first:]); len(groups) >= fetchedTogether {
			visitAll()
		}
	}
	visitAll()
}

// fetch brings some runs and their texts into the cache. Loads in loops this short wait
// for memory side by side.
func (w *worker) fetch(members []member) {
	var sum byte
	for _, m := range members {
		r := &w.runs[m.index()]
		sum += r.head + byte(r.place)
	}
	for _, m := range members {
		r := &w.runs[m.index()]
		start, end := w.bounds(r)
		sum += w.text[start] + w.text[r.at+r.minimizer] + w.text[end-1]
	}
	w.fetched = sum
}

// split divides a series by new keys, and settles the parts. With a later scheme, it
// first cuts each run again. If the disk is short, it takes a slice of the keys at a time.
func (w *worker) split(ctx context.Context, s *series, d division, scheme int) error {
	const narrowest = keySpace / 64
	expected := s.contents
	if scheme != d.scheme {
		expected = contents{3 * s.Bytes, 3 * s.Runs}
	}
	for first, keys := int64(0), int64(keySpace); first < keySpace; {
		store, done := w.storeFor(expected.Bytes)
		parts := partitions{slice: newSlice(first, first+keys, w.partitionsFor(expected, w.capacity())), scheme: scheme, salt: d.salt()}
		parts.series = newSeries(parts.partitions(), store, d.arena)
		err := w.divide(ctx, s, parts, scheme != d.scheme)
		if err == nil {
			err, first = w.settleParts(ctx, &parts, d), first+keys
		} else if w.lacksDisk(err) && keys > narrowest {
			err, w.err, keys = nil, nil, keys/4
		}
		if done(); err != nil {
			return err
		}
	}
	return nil
}

func (w *worker) divide(ctx context.Context, s *series, parts partitions, cutAgain bool) error {
	w.openPages(parts, w.text[margin+len(w.page):])
	err := w.eachRun(ctx, s, w.atStart, func(r *run) {
		if cutAgain {
			w.putAll(w.cutter, r)
		} else {
			r.key = w.keyOf(r, parts.scheme, parts.salt)
			w.put(r)
		}
	})
	w.flushPages()
	return cmp.Or(err, w.err)
}

func (w *worker) settleParts(ctx context.Context, parts *partitions, d division) (err error) {
	var total int64
	for _, part := range parts.series {
		total += part.Runs
	}
	d.scheme, d.depth = parts.scheme, d.depth+1
	for _, part := range parts.series {
		if !w.canLoad(part) && part.Runs > total/4*3 {
			err = w.settleFrequent(ctx, part, d)
		} else {
			err = w.settle(ctx, part, d)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

var errDiffer = errors.New("the windows differ")

// settleFrequent settles a series in which some minimizer has too many runs. Longer k-mers
// tell them apart, and in the end all that stay together are copies of one window.
func (w *worker) settleFrequent(ctx context.Context, s *series, d division) error {
	if done, err := w.settleAgainst(ctx, s, d); done {
		return err
	}
	if d.scheme+1 < len(w.schemes) {
		return w.split(ctx, s, d, d.scheme+1)
	}
	if w.branches != nil {
		return w.findBranchesOfOne(ctx, s, d)
	}
	var copies tally
	var head uint8
	window := w.page[:0]
	err := w.eachRun(ctx, s, func(int) (int, error) {
		if window == nil {
			return 0, errDiffer
		}
		return margin, nil
	}, func(r *run) {
		start, end := w.bounds(r)
		if copies.count == 0 {
			window, head = append(window, w.text[start:end]...), r.head
		} else if r.head != head || !bytes.Equal(window, w.text[start:end]) {
			window = nil
		}
		w.add(&copies, r, 0)
	})
	switch {
	case errors.Is(err, errDiffer):
		return w.split(ctx, s, d, d.scheme)
	case err != nil:
		return err
	case w.documents > 0: // which cannot be counted out of order
		return ErrDense
	}
	return w.eachRun(ctx, s, w.atStart, func(r *run) {
		if w.mayMark(r) && w.isMarked(&copies, r, 0) {
			start, end := w.bounds(r)
			w.mark(r, start, end)
		}
	})
}
