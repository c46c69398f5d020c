package lookup

import (
	"bytes"
	"cmp"
	"context"
	"errors"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/store/index"
)

// mostTries is how many blocks are read to see whether one holds a text whole.
const mostTries = 8

// A rarity describes the samples of one text.
type rarity struct {
	rarest      sample
	least, most int32 // hits of their keys; most is 0 for a text without samples
	tries       uint8
	isWhole     bool // the index holds all of the text in one place
}

// FindWhole looks for whole copies of the texts, whose owners must count from 0. Of a text that
// has one, only whole copies matter, and its rarest key leads to those. Its other keys are then
// settled from the start, however late in the index the copy stands.
//
// So the caller must go on to read all the files of the index. It does nothing if memory is short.
func (w *Windows) FindWhole(ctx context.Context, ledger *budget.Ledger, owners int, textOf func(owner int32) []byte) error {
	heap := int64(index.ReaderSize + comparedSize + normalize.MaxOutput(chunkSize))
	lasting, keys := budget.Cost[rarity](int64(owners)), len(w.table.fingerprints)
	if w.shift > 0 || lasting > ledger.Available()/16 || budget.HeapCost(heap)+budget.Cost[int32](int64(keys)) > ledger.Available()/2 {
		return nil
	}
	scope := ledger.Scope()
	defer scope.Close()
	arrays := budget.Batch{Ledger: scope, Err: scope.Reserve("reading the index", heap)}
	hits := budget.Take[int32](&arrays, keys)
	arrays.Ledger = ledger
	if w.texts = budget.Take[rarity](&arrays, owners); arrays.Err != nil {
		return arrays.Err
	}
	for key := range w.keys(0, w.cells) {
		hits[key]++
	}
	for key, count := range hits {
		for _, s := range w.table.samplesOf(int32(key)) {
			r := &w.texts[s.owner]
			if r.most == 0 || count < r.least {
				r.rarest, r.least = s, count
			}
			r.most = max(r.most, count, 1)
		}
	}

	p := probe{reader: w.x.NewReader(), mode: w.picker.Mode, buffer: make([]byte, 0, comparedSize+normalize.MaxOutput(chunkSize))}
	defer p.reader.Close()
	for cell := range w.cells {
		if w.joined.has(cell) || w.joined.has(cell+1) {
			continue
		}
		for key := range w.keys(cell, cell+1) {
			samples := w.table.samplesOf(key)
			for _, s := range samples[:min(len(samples), manySamples)] {
				r := &w.texts[s.owner]
				if r.rarest != s || r.isWhole || r.tries == mostTries || r.most < 2*r.least+mostTries {
					continue
				}
				isWhole, err := p.holds(w.block(cell), textOf(s.owner))
				if err = cmp.Or(err, ctx.Err()); err != nil {
					return err
				}
				r.isWhole, r.tries = isWhole, r.tries+1
			}
		}
	}
	return nil
}

// A probe searches single blocks.
type probe struct {
	reader *index.Reader
	mode   normalize.Mode
	buffer []byte
}

// holds reports that a block has a normalized text. It may miss one.
func (p *probe) holds(block int64, wanted []byte) (bool, error) {
	b, err := p.reader.Read(block)
	if errors.Is(err, index.ErrRemoved) {
		return false, nil
	} else if err != nil || b.File.Traits.Has(index.HasUracil) { // which a query may read as T
		return false, err
	}
	for segment := range b.Segments() {
		stream, buffer := normalize.NewStream(p.mode), p.buffer
		rest := segment.Text
		for len(rest) > 0 && len(buffer) < comparedSize-normalize.MaxOutput(0) {
			size := chunkOf(rest)
			buffer, rest = stream.Append(buffer, rest[:size]), rest[size:]
		}
		if len(rest) == 0 {
			buffer = stream.Finish(buffer)
		}
		if bytes.Contains(buffer, wanted) {
			return true, nil
		}
	}
	return false, nil
}

// chunkOf returns how much of a text to normalize at once.
func chunkOf(original []byte) int {
	if len(original) <= chunkSize {
		return len(original)
	}
	return chunkSize - text.PartialTail(original[:chunkSize])
}
