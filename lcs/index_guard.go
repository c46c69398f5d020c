package lcs

import (
	"context"
	"fmt"

	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/indexing"
)

// checkNotIndexed notices a corpus that is compared with an index of itself, as when a
// nightly job runs twice. It refuses to write such files, and otherwise warns.
func (c *Corpus) checkNotIndexed(ctx context.Context, against []Input) error {
	for _, input := range against {
		if !isIndex(input) {
			continue
		}
		e := indexing.Environment{Ledger: c.resources.ledger, Scratch: c.scratch}
		count, example, err := indexing.Held(ctx, input.Path, c.text.Files(), e)
		if err != nil {
			return err
		} else if count == 0 {
			continue
		}
		held := fmt.Sprintf("the index %q already holds %q", input.Path, example)
		if count > 1 {
			held += " and " + units.Count(count-1, "more input file")
		}
		if c.folder != nil {
			return fmt.Errorf("%s, whose text would all be removed as a repeat of itself; deduplicate files before they are added, or remove them from the index", held)
		}
		tell(c.options.Warn, []string{held + ", whose text thus counts as a repeat of itself"})
	}
	return nil
}
