package dedup

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"io"
	"slices"
	"strconv"
	"sync"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/report/page"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/spill"
)

const (
	mostClasses = 14
	// A worker takes the ranges that start in at least so much text, and reads so much at a time.
	taskSpan, readSize = 4 * budget.MiB, 32 * budget.KiB
	// Of a long passage, so much is shown at its start and at its end.
	headBytes, tailBytes = 400, 100
)

// A class is the ranges from some length up to that of the next class.
type class struct {
	least                   int64
	ranges, bytes, passages int64
	best                    []tally // includes the most repeated of its passages so far
}

// newClasses returns classes that begin at L, and at the round numbers after it.
func newClasses(minLength int64) []class {
	classes := []class{{least: minLength}}
	for power := int64(1); power <= 1e17; power *= 10 {
		for _, least := range [...]int64{power, 2 * power, 3 * power, 5 * power} {
			if least > minLength && len(classes) < mostClasses {
				classes = append(classes, class{least: least})
			}
		}
	}
	return classes
}

// A tally counts the ranges that hold one passage.
type tally struct {
	count, length int64
	first         int64 // the index of the first of them
}

func (r *Report) classOf(length int64) int {
	i := len(r.classes) - 1
	for i > 0 && r.classes[i].least > length {
		i--
	}
	return i
}

func (c *class) add(t tally) {
	c.ranges, c.bytes, c.passages = c.ranges+t.count, c.bytes+t.count*t.length, c.passages+1
	if c.best = append(c.best, t); len(c.best) == 2*passagesListed {
		c.trim()
	}
}

// trim keeps the most repeated passages, and of equal ones the earliest, which are the
// cheapest to decode again.
func (c *class) trim() {
	slices.SortFunc(c.best, func(a, b tally) int { return cmp.Or(cmp.Compare(b.count, a.count), cmp.Compare(a.first, b.first)) })
	c.best = c.best[:min(len(c.best), passagesListed)]
}

// A hashedRange stands for the text of the range at an index.
type hashedRange struct {
	digest        [sha256.Size]byte
	index, length int64
}

// countPassages fills in the classes.
func (r *Report) countPassages(ctx context.Context, job engine.Job, corpus text.Text) error {
	store, ledger := job.Scratch.NewStore(), r.ledger.Scope()
	defer store.Close()
	defer ledger.Close()
	memory := min(ledger.Available()/8, budget.Cost[hashedRange](r.ranges.Len()+1))
	sorter, err := spill.NewSorter(store, ledger, memory, func(a, b hashedRange) int { return bytes.Compare(a.digest[:], b.digest[:]) })
	if err != nil {
		return err
	}
	job.Meter.Begin("counting passages", r.covered)
	var adding sync.Mutex
	if err := r.hashRanges(ctx, ledger, job.Threads, corpus, func(h hashedRange) error {
		job.Meter.Add(h.length)
		adding.Lock()
		defer adding.Unlock()
		return sorter.Add(h)
	}); err != nil {
		return err
	}
	var current tally
	var digest [sha256.Size]byte
	flush := func() {
		if current.count > 0 {
			r.classes[r.classOf(current.length)].add(current)
		}
	}
	for h, err := range sorter.Sorted(ctx) {
		if err != nil {
			return err
		}
		if current.count == 0 || h.digest != digest {
			flush()
			current, digest = tally{length: h.length, first: h.index}, h.digest
		}
		current.count, current.first = current.count+1, min(current.first, h.index)
	}
	flush()
	return nil
}

// hashRanges reads the ranges on several goroutines, each in a piece of its own.
func (r *Report) hashRanges(ctx context.Context, ledger *budget.Ledger, threads int, corpus text.Text, add func(hashedRange) error) error {
	if r.ranges.Len() == 0 {
		return nil
	}
	threads = max(1, min(threads, int(ledger.Available()/16/readSize)))
	buffers, err := budget.Make[byte](ledger, threads*readSize)
	if err != nil {
		return err
	}
	streamer := text.StreamerOf(corpus)
	readers, done := streamer.Streams(ledger, threads)
	defer done()
	return parallel.Pipeline[text.Range]{
		Workers: len(readers),
		Window:  16 * len(readers),
		Produce: func(_ context.Context, submit func(*text.Range) error) error {
			return r.divide(streamer, corpus.Shape().Size, submit)
		},
		Work: func(ctx context.Context, worker int, indexes *text.Range) error {
			buffer, digest, index := buffers[worker*readSize:][:readSize], sha256.New(), indexes.Start
			var h hashedRange
			for one, err := range r.ranges.Between(indexes.Start, indexes.End) {
				digest.Reset()
				for at := one.Start; at < one.End && err == nil; at += readSize {
					piece := buffer[:min(readSize, one.End-at)]
					err = cmp.Or(text.Read(readers[worker], piece, at), ctx.Err())
					digest.Write(piece)
				}
				if err != nil {
					return err
				}
				digest.Sum(h.digest[:0])
				h.index, h.length, index = index, one.Len(), index+1
				if err := add(h); err != nil {
					return err
				}
			}
			return nil
		},
		Consume: func(*text.Range) error { return nil },
	}.Run(ctx)
}

// divide submits the indexes of the ranges, cut where decoding can start.
func (r *Report) divide(streamer text.Streamer, size int64, submit func(*text.Range) error) error {
	var first, index, end int64
	for one, err := range r.ranges.All() {
		if err == nil && one.Start >= end {
			if index > first {
				err = submit(&text.Range{Start: first, End: index})
			}
			if first, end = index, size; err == nil && one.Start+taskSpan < size {
				end, err = streamer.NextPiece(one.Start + taskSpan)
			}
		}
		if index++; err != nil {
			return err
		}
	}
	return submit(&text.Range{Start: first, End: index})
}

// A passage is a tally as dedup.js takes it.
type passage struct {
	Class  int          `json:"class"`
	Count  int64        `json:"count"`
	Length int64        `json:"length"`
	Place  string       `json:"place"`
	Text   []page.Piece `json:"text"`
}

// keepPassages reads the start and the end of the most repeated passages, in corpus order.
func (r *Report) keepPassages(ctx context.Context, corpus *dataset.Corpus) (err error) {
	var chosen []tally
	for i := range r.classes {
		r.classes[i].trim()
		chosen = append(chosen, r.classes[i].best...)
	}
	slices.SortFunc(chosen, func(a, b tally) int { return cmp.Compare(a.first, b.first) })
	var ranges []listedRange
	var wanted []text.Range
	for _, t := range chosen {
		one, err := r.ranges.At(t.first)
		if err != nil {
			return err
		}
		middle := min(one.Start+headBytes, one.End)
		ranges = append(ranges, one)
		wanted = append(wanted, text.Range{Start: one.Start, End: middle}, text.Range{Start: max(middle, one.End-tailBytes), End: one.End})
	}
	if r.passages, err = spill.NewList[byte](r.store, r.ledger, listMemory); err != nil {
		return err
	}
	if _, err := corpus.Prepare(ctx, text.Ranges(wanted...)); err != nil {
		return err
	}
	for i, one := range ranges {
		place, err := corpus.Place(one.Start, one.Len())
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		p := passage{Class: r.classOf(one.Len()), Count: chosen[i].count, Length: one.Len(), Place: describe(place, one.offset)}
		if p.Text, err = page.AppendExcerpt(nil, io.NewSectionReader(corpus, one.Start, one.Len()), "", headBytes, tailBytes); err != nil {
			return err
		}
		encoded, _ := json.Marshal(p) // no field can fail
		if err := r.passages.AppendAll(encoded); err != nil {
			return err
		}
		r.ends = append(r.ends, r.passages.Len())
	}
	return nil
}

func describe(place dataset.Place, offset int64) string {
	description := page.Label(place.Path, page.NameLimit)
	if place.HasRecord {
		description += ", record " + strconv.FormatInt(place.RecordIndex, 10)
	}
	if place.Record != "" {
		description += " (" + page.Label(place.Record, page.NameLimit) + ")"
	}
	if place.Field != "" {
		description += ", field " + page.Label(place.Field, page.NameLimit)
	}
	return description + " at offset " + strconv.FormatInt(offset, 10)
}

func (r *Report) eachPassage(emit func(row) error) error {
	var start int64
	for _, end := range r.ends {
		encoded := make([]byte, end-start)
		if err := r.passages.Read(start, encoded); err != nil {
			return err
		}
		if err := emit(row{Passage: encoded}); err != nil {
			return err
		}
		start = end
	}
	return nil
}
