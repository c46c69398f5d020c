package overlap

import (
	"cmp"
	"context"
	"io"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/spill"
)

// matchTexts reads the strings of the matches for the output. That is by length, so it would
// read the text at random. Instead the strings are read in pieces, in text order, and sorted.
// It takes as many matches at a time as the memory or the scratch space allows.
type matchTexts struct {
	*search
	ledger  *budget.Ledger
	matches *spill.List[text.Range] // in the order of the output, without the long ones
	taken   int64                   // the matches that have been read
	buffer  []byte                  // as long as the longest string that is read

	store   *spill.Store
	strings *spill.List[byte] // of the matches that were read last
	offset  int64             // of the next one in there
}

// A request is for the piece of a string at some position, which is so many pieces into the output.
type request struct {
	text.Range
	number int64
}

type piece struct {
	number int64
	length uint8
	bytes  [119]byte
}

// newMatchTexts prepares to read the first matches of a list.
func (s *search) newMatchTexts(ctx context.Context, w *worker, found *matchList, most int64) (*matchTexts, error) {
	t := &matchTexts{search: s, ledger: w.batch.Ledger, buffer: take[byte](w, s.share(1, 4*budget.MiB))}
	err := cmp.Or(w.batch.Err, t.ledger.Reserve("the text of a match", int64(len(t.buffer))))
	if err == nil {
		t.matches, err = spill.NewList[text.Range](w.store, t.ledger, s.share(2, largestSorter))
	}
	if err != nil {
		return nil, err
	}
	var last text.Range
	for next, err := range found.Sorted(ctx) {
		if err == nil && next.Range != last {
			if last, most = next.Range, most-1; most < 0 {
				break
			}
			if last.Len() <= int64(len(t.buffer)) {
				err = t.matches.Append(last)
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return t, nil
}

func (t *matchTexts) close() {
	if t.strings != nil {
		t.strings.Close()
		t.store.Close()
	}
	t.strings, t.offset = nil, 0
}

// next returns the string of the next match, or "" if it is long.
func (t *matchTexts) next(ctx context.Context, length int64) (string, error) {
	if length > int64(len(t.buffer)) {
		return "", nil
	}
	if t.strings == nil || t.offset == t.strings.Len() {
		if err := t.readSome(ctx); err != nil {
			return "", err
		}
	}
	err := t.strings.Read(t.offset, t.buffer[:length])
	t.offset += length
	return string(t.buffer[:length]), err
}

// readSome reads the strings of the next matches.
func (t *matchTexts) readSome(ctx context.Context) error {
	t.close()
	scope, store := t.ledger.Scope(), t.Scratch.NewStore()
	defer scope.Close()
	defer store.Close()
	memory := min(t.memory, scope.Available(), budget.GiB) / 16
	requests, err := spill.NewSorter(store, scope, 2*memory, func(a, b request) int { return cmp.Compare(a.Start, b.Start) })
	if err != nil {
		return err
	}
	// On disk the pieces may be stored a few times, as they are merged.
	const pieceSize = int64(len(piece{}.bytes))
	most := max(5*memory, t.Scratch.Room()/4) / sizeOf[piece]()
	var size int64
	for match, err := range t.matches.Between(t.taken, t.matches.Len()) {
		if requests.Len() > 0 && requests.Len()+match.Len()/pieceSize >= most {
			break
		}
		for at := match.Start; at < match.End && err == nil; at += pieceSize {
			err = requests.Add(request{text.Range{Start: at, End: min(match.End, at+pieceSize)}, requests.Len()})
		}
		if err != nil {
			return err
		}
		t.taken, size = t.taken+1, size+match.Len()
	}
	pieces, err := spill.NewSorter(store, scope, min(5*memory, requests.Len()*sizeOf[piece]()), func(a, b piece) int { return cmp.Compare(a.number, b.number) })
	if err == nil {
		err = t.readPieces(ctx, requests, pieces)
	}
	if requests.Close(); err != nil {
		return err
	}
	t.store = t.Scratch.NewStore()
	if t.strings, err = spill.NewList[byte](t.store, t.ledger, min(6*memory, 2*size+spill.MaxBlock)); err != nil {
		t.store.Close()
		return err
	}
	var next piece
	for next, err = range pieces.Sorted(ctx) {
		if err := cmp.Or(err, t.strings.AppendAll(next.bytes[:next.length])); err != nil {
			return err
		}
	}
	return nil
}

// readPieces reads the text in order, and no byte twice. Matches are on the forward strand.
func (t *matchTexts) readPieces(ctx context.Context, requests *spill.Sorter[request], pieces *spill.Sorter[piece]) error {
	scope := t.ledger.Scope()
	defer scope.Close()
	buffer, err := budget.Make[byte](scope, 16*budget.KiB)
	if err != nil {
		return err
	}
	readers, done := text.StreamerOf(t.Text).Streams(scope, 1)
	defer done()
	t.Meter.Begin("reading the matches", requests.Len())
	var held text.Range
	for r, err := range requests.Sorted(ctx) {
		if err == nil && r.End > held.End {
			held, err = t.advance(readers[0], buffer, held, r.Start)
		}
		if err != nil {
			return err
		}
		next := piece{number: r.number, length: uint8(r.Len())}
		copy(next.bytes[:], buffer[r.Start-held.Start:r.End-held.Start])
		if err := pieces.Add(next); err != nil {
			return err
		}
		t.Meter.Add(1)
	}
	return nil
}

// advance makes a buffer that holds some range hold the text from a later position on.
func (t *matchTexts) advance(reader io.ReaderAt, buffer []byte, held text.Range, position int64) (text.Range, error) {
	segment, err := t.Text.SegmentAt(position)
	if err != nil {
		return held, err
	}
	next, kept := text.Range{Start: position, End: min(segment.End, position+int64(len(buffer)))}, 0
	if position < held.End {
		kept = copy(buffer, buffer[position-held.Start:held.Len()])
	}
	return next, text.Read(reader, buffer[kept:next.Len()], position+int64(kept))
}
