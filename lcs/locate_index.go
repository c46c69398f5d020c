package lcs

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/engines/locate"
	"github.com/xlcs/xlcs/internal/engines/lookup"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/spill"
)

// OpenToLocate is [OpenFor] for a caller who asks only one query, which is [Corpus.Locate] with
// these patterns. Of an index among the inputs, it then reads only the blocks that the
// patterns' minimizers lead to. If it cannot, [Options.Note] is told why.
//
// Where blocks are left out, the corpus refuses any other query. Its [Stats] count only what
// was read, and the Document of each place is −1.
func OpenToLocate(ctx context.Context, query Query, inputs []Input, options Options) (*Corpus, error) {
	if err := query.Check(KindLocate, options); err != nil {
		return nil, err
	}
	var indexes []string
	for _, input := range inputs {
		if !isIndex(input) {
			continue
		}
		if obstacle := locateObstacle(query, options); obstacle != "" {
			tell(options.noteFunc(), []string{lookup.ScanNote(input.Path, obstacle)})
		} else {
			indexes = append(indexes, input.Path)
		}
	}
	c, err := openWithChoice(ctx, query, inputs, options, indexes)
	if err != nil {
		return nil, err
	}
	for _, x := range c.text.Indexes().All() {
		if !slices.ContainsFunc(inputs, func(input Input) bool { return input.Path == x.Dir() }) {
			tell(options.noteFunc(), []string{lookup.ScanNote(x.Dir(), "it is named in a list, and not as an input")})
		}
	}
	return c, nil
}

// openWithChoice reads of some indexes only the blocks that the patterns lead to.
func openWithChoice(ctx context.Context, query Query, inputs []Input, options Options, indexes []string) (*Corpus, error) {
	if len(indexes) == 0 {
		return OpenFor(ctx, KindLocate, query, inputs, options)
	}
	choice := &blockChoice{given: slices.Clone(query.Patterns), copies: slices.Clone(query.Patterns)}
	query.Patterns = choice.copies
	return openCorpus(ctx, inputs, options, KindLocate, query, func(c *Corpus) error {
		c.choice = choice
		if err := choice.copyPatterns(c); err != nil {
			return err
		}
		return choice.choose(ctx, c, indexes)
	})
}

// locateObstacle says why a query must read all of any index, or returns "".
func locateObstacle(query Query, options Options) string {
	switch {
	case query.WholeSegments:
		return "its minimizers do not serve Query.WholeSegments"
	case options.WorkDir != "":
		return "the checkpoints in Options.WorkDir are of whole files"
	case !areComparable(query.Patterns):
		return "the readers of the patterns cannot be compared with =="
	}
	return ""
}

// A blockChoice says which blocks of its indexes a corpus holds.
type blockChoice struct {
	// The patterns are read before the inputs, which decide some details of how they are
	// normalized. So the corpus reads them again, from copies.
	given, copies []Pattern
	ledger        *budget.Ledger
	store         *spill.Store
	opened        []*index.Index
	chosen        []*lookup.Patterns
}

func (b *blockChoice) close() {
	if b != nil && b.store != nil {
		for _, x := range b.opened {
			x.Close()
		}
		b.ledger.Close()
		b.store.Close()
	}
}

// isPartial reports whether some blocks may be left out.
func (b *blockChoice) isPartial() bool { return b != nil && len(b.chosen) > 0 }

func (b *blockChoice) wants(x *index.Index, block int64) bool {
	return !slices.ContainsFunc(b.chosen, func(p *lookup.Patterns) bool { return !p.Wants(x, block) })
}

// admit refuses a query that may need other blocks, and gives any other its copies of the patterns.
func (b *blockChoice) admit(kind Kind, query *Query) error {
	isSame := b != nil && kind == KindLocate && areComparable(query.Patterns) && slices.Equal(query.Patterns, b.given)
	if b.isPartial() && (!isSame || query.WholeSegments) {
		return usagef("", "OpenToLocate has read only the parts of an index that its own query needs; use OpenFor for others")
	}
	if isSame {
		query.Patterns = b.copies
	}
	return nil
}

func (b *blockChoice) copyPatterns(c *Corpus) error {
	b.ledger, b.store = c.resources.ledger.Scope(), c.scratch.NewStore()
	list, err := spill.NewList[byte](b.store, b.ledger, 256*budget.KiB)
	if err != nil {
		return err
	}
	copied, buffer := text.ReadFunc(func(p []byte, at int64) error { return list.Read(at, p) }), make([]byte, 32*budget.KiB)
	for i, pattern := range b.given {
		start := list.Len()
		if _, err := io.CopyBuffer(byteAppender{list}, pattern.Text, buffer); err != nil {
			if pattern.Name != "" {
				err = fmt.Errorf("patterns in %q: %w", pattern.Name, err)
			}
			return err
		}
		b.copies[i].Text = io.NewSectionReader(copied, start, list.Len()-start)
	}
	return nil
}

type byteAppender struct{ list *spill.List[byte] }

func (a byteAppender) Write(p []byte) (int, error) { return len(p), a.list.AppendAll(p) }

// choose looks up the patterns in each index that allows it.
func (b *blockChoice) choose(ctx context.Context, c *Corpus, indexes []string) error {
	o := c.options.reading()
	patterns, err := c.readPatterns(b.ledger, b.copies, o.PatternAmongText)
	if err != nil {
		return err
	}
	defer patterns.Close()
	for _, pattern := range b.copies {
		_, _ = pattern.Text.(*io.SectionReader).Seek(0, io.SeekStart) // which cannot fail
	}
	shortest, size, err := patterns.Sizes()
	if err != nil {
		return err
	}
	c.meter.Begin("looking up the patterns", 0)
	for _, dir := range indexes {
		x, err := index.Open(dir, b.ledger)
		if err != nil {
			return err
		}
		b.opened = append(b.opened, x)
		if obstacle := lookup.Obstacle(x, &o.Options, "the shortest pattern", shortest); obstacle != "" {
			tell(c.options.noteFunc(), []string{lookup.ScanNote(x.Dir(), obstacle)})
			continue
		}
		chosen, err := lookup.NewPatterns(ctx, x, b.ledger, b.ledger.Available()/2/int64(len(indexes)), 4*size, c.resources.threads)
		if err == nil {
			err = addPatterns(ctx, chosen, patterns.Patterns, &o)
		}
		if err != nil {
			return err
		}
		b.chosen = append(b.chosen, chosen)
	}
	return nil
}

// addPatterns adds each pattern in all the forms that the corpus may give it.
func addPatterns(ctx context.Context, chosen *lookup.Patterns, patterns *locate.Patterns, o *dataset.Options) error {
	err := patterns.EachPart(chosen.Window(), func(part []byte) error {
		if !o.ReverseComplement {
			if err := chosen.Add(ctx, part); err != nil || !o.AmongSequences(part) {
				return err
			}
			return chosen.Add(ctx, part)
		}
		o.AmongSequences(part)
		for i, letter := range part {
			if letter == 'U' {
				part[i] = 'T'
			}
		}
		if err := chosen.Add(ctx, part); err != nil {
			return err
		}
		text.ReverseComplement(part)
		return chosen.Add(ctx, part)
	})
	if err != nil {
		return err
	}
	return chosen.Finish(ctx)
}
