package repeats

import (
	"context"
	"encoding/binary"
)

// A page holds some runs, each as a header and its text. A header is varints: the step from
// the place of the run before, the windows, the minimizer's offset from the last window with
// the flags, any span, and under a rule that counts documents the step from the document before.
const (
	hasSpan       = 1 << 7
	flagBits      = 8
	largestHeader = binary.MaxVarintLen64 + 4*(binary.MaxVarintLen32+1)
)

// An origin says where a run comes from.
type origin struct {
	place    int64
	document uint32
}

// appendRun adds a run to a page that has room for it, and updates the page's last origin.
func (w *worker) appendRun(page []byte, r *run, last *origin) []byte {
	flags := uint64(r.head)<<1 | uint64(r.tail)<<4
	if r.reverse {
		flags |= 1
	}
	if r.span > 0 {
		flags |= hasSpan
	}
	page = binary.AppendVarint(page, r.place-last.place)
	page = binary.AppendUvarint(page, uint64(r.windows))
	page = binary.AppendUvarint(page, uint64(r.minimizer+1-r.windows)<<flagBits|flags)
	if r.span > 0 {
		page = binary.AppendUvarint(page, uint64(r.span))
	}
	if w.documents > 0 {
		page = binary.AppendVarint(page, int64(r.document)-int64(last.document))
	}
	*last = origin{r.place, r.document}
	start, end := w.bounds(r)
	return append(page, w.text[start:end]...)
}

// eachRun copies each page of a series to the index in the buffer that next returns, and
// visits its runs. Next is told the size of the page before. A run lasts until visit returns.
func (w *worker) eachRun(ctx context.Context, s *series, next func(before int) (at int, err error), visit func(*run)) error {
	at, err := next(0)
	if err != nil {
		return err
	}
	r, moved := new(run), move{}
	return s.each(ctx, &w.codec, func() []byte { return w.text[at:] }, func(page []byte) error {
		var last origin
		for rest, end := varints(page), at+len(page); len(rest) > 0; {
			last.place += rest.signed()
			r.windows = uint32(rest.next())
			flags := rest.next()
			r.minimizer = uint32(flags>>flagBits) + r.windows - 1
			r.head, r.tail, r.reverse = uint8(flags>>1&7), uint8(flags>>4&7), flags&1 != 0
			if r.span = 0; flags&hasSpan != 0 {
				r.span = uint32(rest.next())
			}
			if w.documents > 0 {
				last.document += uint32(rest.signed())
			}
			r.place, r.document, r.at = last.place, last.document, uint32(end-len(rest))+uint32(r.head)
			if s.moves != nil {
				if r.place < moved.Start || r.place >= moved.End {
					moved = s.moves.at(r.place)
				}
				r.place += moved.by
			}
			from, to := w.bounds(r)
			rest = rest[to-from:]
			visit(r)
		}
		at, err = next(len(page))
		return err
	})
}

// atStart has [worker.eachRun] put every page at the start of the buffer.
func (w *worker) atStart(int) (int, error) { return margin, w.err }

// varints is the unread part of a list of them.
type varints []byte

func (v *varints) next() uint64 {
	value, size := binary.Uvarint(*v)
	*v = (*v)[size:]
	return value
}

func (v *varints) signed() int64 {
	value := v.next()
	return int64(value>>1) ^ -int64(value&1)
}
