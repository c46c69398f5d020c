package dataset

import "github.com/xlcs/xlcs/internal/base/text"

// EachMember visits, in corpus order, the files and the members of archives that have any
// text. It gives their positions, which with two strands cover both.
func (c *Corpus) EachMember(visit func(path string, positions text.Range) error) error {
	var first span
	var whole text.Range
	flush := func() error {
		if whole.Len() == 0 {
			return nil
		}
		path, _, err := c.pathOfSpan(&first)
		if err != nil {
			return err
		}
		if c.shape.Stranded {
			return visit(path, text.Range{Start: 2 * whole.Start, End: 2 * whole.End})
		}
		return visit(path, whole)
	}
	if c.shape.Size == 0 {
		return nil
	}
	for s, err := range c.spans.From(0) {
		if err != nil {
			return err
		}
		if s.Start == 0 || s.Value.file != first.file || s.Value.decoded != first.decoded || s.Value.member != first.member {
			if err := flush(); err != nil {
				return err
			}
			first, whole.Start = s.Value, s.Start
		}
		whole.End = s.End
	}
	return flush()
}
