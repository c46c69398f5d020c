package lcs

import (
	"context"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/engines/locate"
	"github.com/xlcs/xlcs/internal/engines/overlap"
	"github.com/xlcs/xlcs/internal/engines/sieve"
	"github.com/xlcs/xlcs/internal/search/engine"
)

// OpenFor is [Open] for a caller who knows which query comes first. Where the engine
// allows, that query's first pass runs on the inputs while they are decoded, and no
// decoded copy is kept: later passes decode again only the parts that they need. On
// compressed shards that saves most of the time and the disk. Other queries still
// get the right answers.
//
// It may read query.Patterns. [Corpus.Locate] must then be given the same ones.
func OpenFor(ctx context.Context, kind Kind, query Query, inputs []Input, options Options) (*Corpus, error) {
	if err := query.Check(kind, options); err != nil {
		return nil, err
	}
	if err := query.findAgainst(); err != nil {
		return nil, err
	}
	return openCorpus(ctx, inputs, options, kind, query, nil)
}

// streams reports whether a query reads all the text only in a first pass that can run
// while the text is decoded.
func (q Query) streams(kind Kind) bool {
	chosen, err := q.choose(kind)
	switch {
	case err != nil || !chosen.prepares:
		return false
	case kind == KindDedup:
		return true
	case kind == KindLocate:
		return areComparable(q.Patterns)
	case kind == KindMatches || kind == KindRegions:
		return overlap.HasFirstPass(engine.Query{MinLength: q.MinLength, Top: q.Top})
	}
	return kind == KindFind && len(q.Repeats) == 0
}

// firstPass returns the pass to run during decoding, or nil. It takes its memory from a
// ledger that is closed once the inputs are decoded.
func (c *Corpus) firstPass(ctx context.Context, ledger *budget.Ledger, kind Kind, q Query, listing dataset.Listing) (_ text.FirstPass, err error) {
	switch {
	case kind == KindDedup:
		return c.dedupFirstPass(q, listing), nil
	case kind == KindFind:
		return sieve.FirstPass(listing.TextSize, listing.Seed), nil
	case kind != KindLocate:
		return overlap.FirstPass(listing.TextSize, engine.Query{MinLength: q.MinLength, Top: q.Top}, listing.Seed), nil
	case listing.Pattern == nil:
		return nil, nil
	}
	if c.patterns, err = c.readPatterns(c.resources.ledger, q.Patterns, listing.Pattern); err != nil {
		return nil, err
	}
	return locate.NewFirstPass(ctx, ledger, c.patterns.Patterns, c.patterns.digest, q.WholeSegments)
}
