package tradeoff

import (
	"context"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/parallel"
	"github.com/xlcs/xlcs/internal/text"
	"github.com/xlcs/xlcs/trie"
)

// A partition is a stretch of the text in memory, with its suffix tree: the
// paper's S_i in section 3.2, and its S in section 4.2. Chunks of 2τ bytes that
// follow each other in S_i are joined, so that their overlaps are stored once.
type partition struct {
	*search
	ledger   *budget.Ledger // closed with the partition
	start    int64
	bytes    []byte
	tree     *trie.SuffixTree
	scanners []scanner // one for each thread that may traverse the tree
}

// forPartitions calls work with each partition of the range indexed, and expects
// it to report scanned bytes of progress. The threads are shared among the trees
// that exist at one time.
func (s *search) forPartitions(ctx context.Context, indexed text.Range, scanned int64, work func(context.Context, *partition) error) error {
	batch := budget.Batch{Ledger: s.Ledger.Scope()}
	defer batch.Ledger.Close()
	scanners := make([]scanner, s.workers(s.Threads))
	for i := range scanners {
		scanners[i] = scanner{text: s.Text, buffer: budget.Take[byte](&batch, scannerBuffer)[:0]}
	}
	if batch.Err != nil {
		return batch.Err
	}
	count := s.partitions(indexed.Len())
	lanes := min(treesAtOnce, len(scanners), count)
	s.Meter.Begin("traversing suffix trees", int64(count)*scanned)
	return parallel.For(ctx, lanes, count, func(ctx context.Context, lane, i int) error {
		p := partition{
			search: s, ledger: s.Ledger.Scope(), start: indexed.Start + int64(i)*(s.partition-s.threshold),
			scanners: scanners[lane*len(scanners)/lanes : (lane+1)*len(scanners)/lanes],
		}
		defer p.ledger.Close()
		if err := p.index(ctx, min(p.start+s.partition, indexed.End)); err != nil {
			return err
		}
		return work(ctx, &p)
	})
}

// index reads the partition up to a position, and builds its tree.
func (p *partition) index(ctx context.Context, end int64) (err error) {
	batch := budget.Batch{Ledger: p.ledger}
	p.bytes = budget.Take[byte](&batch, int(end-p.start))
	ends := budget.Take[uint32](&batch, int(p.stringsIn(end-p.start)))[:0]
	if batch.Err != nil {
		return batch.Err
	}
	if err := text.Read(p.Text, p.bytes, p.start); err != nil {
		return err
	}
	for segment, err := range p.Text.Segments(p.start) {
		if err != nil {
			return err
		}
		if ends = append(ends, uint32(min(segment.End, end)-p.start)); segment.End >= end {
			break
		}
	}
	p.tree, err = trie.NewSuffixTree(ctx, p.ledger, p.bytes, ends)
	return err
}

// place returns the range of the text that length bytes of the partition came from.
func (p *partition) place(start, length int) text.Range {
	return text.Range{Start: p.start + int64(start), End: p.start + int64(start+length)}
}

// pieceSize returns the distance between the pieces that threads traverse with.
func (l *layout) pieceSize() int64 { return max(256*budget.KiB, 16*l.threshold) }

// forPieces covers a range with pieces, and calls work with them on all of the
// partition's threads. They overlap, so every short string lies whole in one.
func (p *partition) forPieces(ctx context.Context, whole text.Range, work func(context.Context, *scanner, text.Range) error) error {
	size := p.pieceSize()
	return parallel.For(ctx, len(p.scanners), int((whole.Len()+size-1)/size), func(ctx context.Context, worker, i int) error {
		start := whole.Start + int64(i)*size
		return work(ctx, &p.scanners[worker], text.Range{Start: start, End: min(start+size+p.threshold+utf8.UTFMax, whole.End)})
	})
}

const scannerBuffer = 32 * budget.KiB

// A scanner feeds the text to traversals. It reads ahead across segments.
type scanner struct {
	text   text.Text
	buffer []byte
	start  int64 // the position of buffer[0]
}

// traverse feeds one string, which lies within a segment, and ends it.
func (s *scanner) traverse(ctx context.Context, traversal *trie.Traversal, within text.Range) error {
	for at := within.Start; at < within.End; {
		if at < s.start || at >= s.start+int64(len(s.buffer)) {
			if err := ctx.Err(); err != nil {
				return err
			}
			s.start, s.buffer = at, s.buffer[:min(scannerBuffer, s.text.Shape().Size-at)]
			if err := text.Read(s.text, s.buffer, at); err != nil {
				return err
			}
		}
		next := min(within.End, s.start+int64(len(s.buffer)))
		traversal.Feed(s.buffer[at-s.start : next-s.start])
		at = next
	}
	traversal.End()
	return nil
}

// traverseSegments feeds the part of each segment that lies within a range.
func (s *scanner) traverseSegments(ctx context.Context, traversal *trie.Traversal, within text.Range) error {
	for segment, err := range s.text.Segments(within.Start) {
		if err != nil {
			return err
		}
		part := text.Range{Start: max(segment.Start, within.Start), End: min(segment.End, within.End)}
		if err := s.traverse(ctx, traversal, part); err != nil || part.End == within.End {
			return err
		}
	}
	return nil
}
