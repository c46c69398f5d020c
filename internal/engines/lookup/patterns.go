package lookup

import (
	"context"
	"math"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/internal/store/minimizers"
)

// Patterns chooses the blocks of an index that may hold some patterns whole. Those are the
// blocks that have the rarest key of a pattern, with their stretches.
type Patterns struct {
	*candidates
	scope  *budget.Ledger // lasts until Finish
	table  *table
	picker *minimizers.Picker

	// The owner of a sample is its pattern, counted modulo the room in the table.
	owner  int32
	rarest []int32 // by owner: a key, plus 1
	hits   []int32 // by key
}

// NewPatterns returns an empty choice for patterns of about so many bytes in all. It takes up
// to so much memory, and after [Patterns.Finish] holds a little until the ledger is closed.
func NewPatterns(ctx context.Context, x *index.Index, ledger *budget.Ledger, memory, size int64, threads int) (p *Patterns, err error) {
	p = &Patterns{scope: ledger.Scope(), picker: schemeOf(x).NewPicker()}
	if memory, err = reserve(p.scope, memory); err != nil {
		return nil, err
	}
	if p.candidates, err = newCandidates(ctx, x, ledger, memory/4, threads); err != nil {
		return nil, err
	}
	if p.table, err = newTable(p.scope, min(likelySamples(p.picker.Scheme, size), memory*3/4/(sampleCost+8))); err != nil {
		return nil, err
	}
	arrays := budget.Batch{Ledger: p.scope}
	p.rarest, p.hits = budget.Take[int32](&arrays, cap(p.table.samples)), budget.Take[int32](&arrays, cap(p.table.samples))
	return p, arrays.Err
}

// Window returns the length of the shortest pattern that can be added.
func (p *Patterns) Window() int { return p.picker.Window }

// Add asks for a normalized pattern. A long one may be added as parts that overlap by a window.
func (p *Patterns) Add(ctx context.Context, pattern []byte) error {
	// If a flush divided the pattern, each part would have a rarest key of its own, and that may be common.
	if room := cap(p.table.samples) - len(p.table.samples); likelySamples(p.picker.Scheme, int64(len(pattern))) > int64(room) {
		if err := p.flush(ctx); err != nil {
			return err
		}
	}
	p.owner = (p.owner + 1) % int32(len(p.rarest))
	return p.table.add(p.picker, pattern, 0, p.owner, func() error { return p.flush(ctx) })
}

// flush chooses for the samples in the table, and empties that.
func (p *Patterns) flush(ctx context.Context) error {
	t := p.table
	defer t.reset()
	if err := t.sort(); err != nil {
		return err
	}
	clear(p.hits)
	clear(p.rarest)
	if err := p.count(ctx, t.fingerprints, p.hits); err != nil {
		return err
	}
	for key := range int32(len(t.fingerprints)) {
		for _, s := range t.samplesOf(key) {
			if rarest := &p.rarest[s.owner]; *rarest == 0 || p.hits[key] < p.hits[*rarest-1] {
				*rarest = key + 1
			}
		}
	}
	const isRarest = math.MaxInt32
	for _, rarest := range p.rarest {
		if rarest > 0 && p.hits[rarest-1] > 0 {
			p.hits[rarest-1] = isRarest
		}
	}
	wanted := t.fingerprints[:0]
	for key, fingerprint := range t.fingerprints {
		if p.hits[key] == isRarest {
			wanted = append(wanted, fingerprint)
		}
	}
	return p.choose(ctx, wanted)
}

// Finish completes the choice.
func (p *Patterns) Finish(ctx context.Context) error {
	defer p.scope.Close()
	if err := p.flush(ctx); err != nil {
		return err
	}
	for cell := p.chosen.next(0, p.cells, true); cell < p.cells; {
		end := p.stretchEnd(cell)
		for p.follows(cell) {
			cell--
		}
		p.chosen.addRange(cell, end)
		cell = p.chosen.next(end, p.cells, true)
	}
	return nil
}

// Wants reports whether a block must be read. The index may be any, or a later snapshot. A copy in
// another folder has the same ID, but may have other blocks.
func (p *Patterns) Wants(x *index.Index, block int64) bool {
	return x.Dir() != p.x.Dir() || x.ID != p.x.ID || block >= p.x.NextBlock || p.holds(block) && p.chosen.has(p.cell(block))
}
