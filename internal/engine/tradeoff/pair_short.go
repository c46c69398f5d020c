package tradeoff

import (
	"context"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/text"
	"github.com/xlcs/xlcs/trie"
)

// shortOfPair is Lemma 4: the LCS of two documents, if it is no longer than the
// threshold, in O(n/√τ) space and O(n√τ) time. The shorter document plays T₁.
func (s *search) shortOfPair(ctx context.Context) (text.Range, error) {
	split, err := secondDocument(s.Text)
	if err != nil {
		return text.Range{}, err
	}
	indexed, scanned := text.Range{End: split}, text.Range{Start: split, End: s.shape.Size}
	if indexed.Len() > scanned.Len() {
		indexed, scanned = scanned, indexed
	}
	if indexed.Len() == 0 {
		return text.Range{}, nil
	}
	leader := best{meter: s.Meter}
	err = s.forPartitions(ctx, indexed, scanned.Len(), func(ctx context.Context, p *partition) error {
		return p.forPieces(ctx, scanned, func(ctx context.Context, reader *scanner, piece text.Range) error {
			var deepest text.Range
			traversal := p.tree.Traverse(func(v trie.Node, length int) {
				if int64(length) < max(1, deepest.Len()) {
					return
				}
				if found := p.prefix(v, length); beats(found, deepest) {
					deepest = found
				}
			})
			if err := reader.traverseSegments(ctx, traversal, piece); err != nil {
				return err
			}
			leader.offer(deepest)
			s.Meter.Add(min(piece.Len(), s.pieceSize()))
			return nil
		})
	})
	return leader.found, err
}

// prefix returns where the first length bytes of the label of v stand in the
// text, less a last character that they cut. It returns nothing if they begin
// inside a character: the traversal visits the next one's start as well.
func (p *partition) prefix(v trie.Node, length int) text.Range {
	start := p.tree.Start(v)
	if p.shape.UTF8 {
		if !utf8.RuneStart(p.bytes[start]) {
			return text.Range{}
		}
		length -= text.PartialTail(p.bytes[start:][:length])
	}
	return p.place(start, length)
}
