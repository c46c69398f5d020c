package lookup

import (
	"io"
	"unsafe"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
)

// An input reads the job's text a batch at a time.
type input struct {
	*search
	reader io.ReaderAt
	next   int64 // the first window that no batch has judged
	// tail is the text before tailEnd. Batches overlap, and going back is costly for a reader.
	tail    []byte
	tailEnd int64
}

// load reads the next batch, of at most size bytes, and divides it into pieces.
func (in *input) load(ledger *budget.Ledger, size int64) error {
	start, total := max(0, in.next-reach), in.Text.Shape().Size
	end, length := min(total, start+size), int64(in.length)
	most := max(16, (end-start)/pieceShare/int64(unsafe.Sizeof(piece{})))
	arrays := budget.Batch{Ledger: ledger}
	in.text, in.pieces = budget.Take[byte](&arrays, int(end-start)), budget.Take[piece](&arrays, int(most))[:0]
	if arrays.Err != nil {
		return arrays.Err
	}
	var held int64
	for segment, err := range in.Text.Segments(in.next) {
		if err != nil {
			return err
		}
		last := segment.End - length + 1 // no window starts from there on
		limit := last
		if segment.End > end {
			limit = min(last, end-length-reach+1)
		}
		for ; in.next < limit && len(in.pieces) < cap(in.pieces); in.next = min(limit, in.next+in.piece) {
			stop := min(limit, in.next+in.piece)
			held = min(segment.End, stop-1+length+reach)
			in.pieces = append(in.pieces, piece{
				low: int32(max(segment.Start, in.next-reach) - start), first: int32(in.next - start), end: int32(stop - start),
				high: int32(held - start), offset: start,
			})
		}
		if in.next < last {
			break
		}
		in.next = segment.End
	}
	if len(in.pieces) == 0 {
		in.text = nil
		return nil
	}
	in.text = in.text[:held-start]
	return in.read(start)
}

func (in *input) read(start int64) error {
	known := 0
	if overlap := in.tailEnd - start; 0 < overlap && overlap <= int64(len(in.tail)) {
		known = copy(in.text, in.tail[int64(len(in.tail))-overlap:])
	}
	if err := text.Read(in.reader, in.text[known:], start+int64(known)); err != nil {
		return err
	}
	in.tail, in.tailEnd = append(in.tail[:0], in.text[max(0, len(in.text)-in.length-2*reach):]...), start+int64(len(in.text))
	return nil
}
