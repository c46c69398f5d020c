package lcs

import (
	"context"
	"errors"
	"fmt"
	"iter"

	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/engines/lookup"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/spill"
)

// A rangeSearch emits ranges of the text in the order of their starts.
type rangeSearch func(emit func(text.Range) error) error

// lookUpRepeats emits the ranges of a run of [KindDedup]. It uses the minimizers of each index
// in Query.Against that allows it, and leaves the other inputs to scanForRepeats.
func (c *Corpus) lookUpRepeats(ctx context.Context, r *run, emit func(text.Range) error) error {
	var indexes []*index.Index
	var others []Input
	for _, input := range r.query.Against {
		if !isIndex(input) {
			others = append(others, input)
			continue
		}
		x, err := index.Open(input.Path, r.job.Ledger)
		if err != nil {
			return err
		}
		defer x.Close()
		switch obstacle, err := c.dedupObstacle(r, x); {
		case err != nil:
			return err
		case x.Generation == 0:
			return fmt.Errorf("no addition to the index %q has succeeded yet, so there is no text to compare with", x.Dir())
		case x.Totals().Text == 0: // as on the first night
		case obstacle == "":
			indexes = append(indexes, x)
		default:
			others = append(others, input)
			tell(c.options.noteFunc(), []string{lookup.ScanNote(x.Dir(), obstacle)})
		}
	}
	search := rangeSearch(func(emit func(text.Range) error) error {
		if r.query.keep() == KeepAll && len(others) == 0 {
			return nil
		}
		return c.scanForRepeats(ctx, r, others, emit)
	})
	for _, x := range indexes {
		search = r.union(func(emit func(text.Range) error) error { return lookup.Cover(ctx, r.job, x, emit) }, search)
	}
	return search(emit)
}

// dedupObstacle says why all of an index must be read, or returns "". It fails for options that
// would read a file otherwise than the index holds it.
func (c *Corpus) dedupObstacle(r *run, x *index.Index) (string, error) {
	o := c.options.reading().Options
	if fields := dataset.Fields("", r.query.AgainstFields); len(fields) > 0 {
		o.Fields = fields
	}
	if o.Format == "auto" {
		o.Format = ""
	}
	c.text.ShareSpelling(&o)
	var traits index.Traits
	for f, err := range x.Files() {
		if err == nil {
			traits, err = traits|f.Traits, o.CheckIndexed(x, f)
		}
		if usage, ok := errors.AsType[*source.UsageError](err); ok {
			return "", usagef(OptionAgainst, "%s", usage.Reason)
		} else if err != nil {
			return "", err
		}
	}
	switch from, to := o.Respelling(traits); {
	case o.ReverseComplement:
		return "dedup cannot use its minimizers with Options.ReverseComplement", nil
	case from != to || traits.Has(index.HasUracil) && traits.Has(index.HasThymine):
		return "dedup cannot use its minimizers to compare RNA with DNA", nil
	case r.job.MinLength > lookup.LongestRepeat:
		return fmt.Sprintf("dedup uses its minimizers only for a threshold of up to %s", units.Size(lookup.LongestRepeat)), nil
	}
	return lookup.Obstacle(x, &o, "the threshold", r.job.MinLength), nil
}

// union returns a search for the ranges of two others, which run one after the other. It
// merges those that overlap, or touch within a segment.
func (r *run) union(first, second rangeSearch) rangeSearch {
	return func(emit func(text.Range) error) error {
		return withList(r.job, func(list *spill.List[text.Range]) error {
			if err := first(list.Append); err != nil {
				return err
			}
			next, stop := iter.Pull2(list.All())
			defer stop()
			out := rangeMerger{text: r.job.Text, emit: emit}
			listed, err, more := next()
			addListed := func(before int64) error {
				for ; more && err == nil && listed.Start < before; listed, err, more = next() {
					if err := out.add(listed); err != nil {
						return err
					}
				}
				return err
			}
			if err := second(func(covered text.Range) error {
				if err := addListed(covered.Start); err != nil {
					return err
				}
				return out.add(covered)
			}); err != nil {
				return err
			}
			if err := addListed(r.job.Text.Shape().Size); err != nil {
				return err
			}
			return out.flush()
		})
	}
}

// A rangeMerger takes ranges in the order of their starts, each within a segment.
type rangeMerger struct {
	text text.Text
	emit func(text.Range) error
	open text.Range
}

func (m *rangeMerger) add(r text.Range) error {
	joins := r.Start < m.open.End
	if r.Start == m.open.End && m.open.Len() > 0 {
		segment, err := m.text.SegmentAt(r.Start)
		if err != nil {
			return err
		}
		joins = segment.Start < r.Start
	}
	if joins {
		m.open.End = max(m.open.End, r.End)
		return nil
	}
	err := m.flush()
	m.open = r
	return err
}

func (m *rangeMerger) flush() error {
	if m.open.Len() == 0 {
		return nil
	}
	return m.emit(m.open)
}
