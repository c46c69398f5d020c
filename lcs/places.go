package lcs

import (
	"cmp"
	"context"
	"iter"

	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/spill"
)

// place returns that of a range, or the zero value for an empty one. In a normalized
// text its offsets are still to be found.
func (r *run) place(found text.Range) (Place, error) {
	if found.Len() == 0 {
		return Place{}, nil
	}
	place, err := r.text.Place(found.Start, found.Len())
	return Place(place), err
}

// A placeList gathers ranges of a normalized text, so that one pass over the inputs
// finds the places of them all.
type placeList struct {
	run             *run
	ranges, origins *spill.List[text.Range]
}

// withPlaces runs gather, which appends to the ranges of a list, and then use.
func (r *run) withPlaces(ctx context.Context, gather, use func(*placeList) error) (err error) {
	store, ledger := r.job.Scratch.NewStore(), r.job.Ledger.Scope()
	defer store.Close()
	defer ledger.Close()
	list := &placeList{run: r}
	if list.ranges, err = spill.NewList[text.Range](store, ledger, deferredMemory); err != nil {
		return err
	}
	if err := gather(list); err != nil {
		return err
	}
	if list.origins, err = spill.NewList[text.Range](store, ledger, deferredMemory); err != nil {
		return err
	}
	if err := r.text.Origins(ctx, ledger, list.ranges, list.origins); err != nil {
		return err
	}
	return use(list)
}

// at returns a range with its place.
func (l *placeList) at(index int64) (text.Range, Place, error) {
	found, err := l.ranges.At(index)
	if err != nil {
		return found, Place{}, err
	}
	origin, err := l.origins.At(index)
	if err != nil {
		return found, Place{}, err
	}
	place, err := l.run.place(found)
	place.Offset, place.End = origin.Start, origin.End
	return found, place, err
}

// between yields the places with indexes in a range.
func (l *placeList) between(indexes text.Range) iter.Seq2[Place, error] {
	return func(yield func(Place, error) bool) {
		for i := indexes.Start; i < indexes.End; i++ {
			if _, place, err := l.at(i); !yield(place, err) || err != nil {
				return
			}
		}
	}
}

// addPlaces runs a search that finds ranges, each with a number, and emits them with
// their places. That of an empty range is the zero value.
func (r *run) addPlaces(ctx context.Context, search func(func(text.Range, int) error) error, emit func(text.Range, int, Place) error) error {
	if !r.text.IsNormalized() {
		var segment text.Segment // that of the last range, which the next one is likely to share
		var whole Place
		return search(func(found text.Range, number int) (err error) {
			if found.Len() == 0 {
				return emit(found, number, Place{})
			}
			if found.Start < segment.Start || found.Start >= segment.End {
				if segment, err = r.text.SegmentAt(found.Start); err != nil {
					return err
				}
				if whole, err = r.place(text.Range{Start: segment.Start, End: segment.End}); err != nil {
					return err
				}
			}
			place := whole
			place.Offset += segment.Forward(found.Start, found.Len()) - segment.Forward(segment.Start, segment.Len())
			if whole.End > 0 {
				place.End = place.Offset + found.Len()
			}
			return emit(found, number, place)
		})
	}
	return withList(r.job, func(numbers *spill.List[int]) error {
		return r.withPlaces(ctx, func(list *placeList) error {
			return search(func(found text.Range, number int) error {
				if err := numbers.Append(number); err != nil {
					return err
				}
				return list.ranges.Append(found)
			})
		}, func(list *placeList) error {
			index := int64(0)
			return each(numbers.All(), func(number int) error {
				found, place, err := list.at(index)
				if index++; err != nil || ctx.Err() != nil {
					return cmp.Or(err, ctx.Err())
				}
				return emit(found, number, place)
			})
		})
	})
}

// emitMatches runs a search whose matches know their occurrences, and emits them with
// their places.
func (r *run) emitMatches(ctx context.Context, search func(func(engine.Match) error) error, emit func(Match) error) error {
	emitWith := func(found engine.Match, places iter.Seq2[Place, error]) error {
		defer func() { places = nil }() // their memory is reused
		if r.text.IsRespelled() {
			found.Text = ""
		}
		return emit(Match{Length: found.Length, Documents: found.Documents, run: r, start: found.Start, held: found.Text, places: &places})
	}
	if !r.text.IsNormalized() {
		return search(func(found engine.Match) error {
			return emitWith(found, stream(func(emit func(Place) error) error {
				return eachOccurrence(found, func(occurrence text.Range) error {
					place, err := r.place(occurrence)
					if err != nil {
						return err
					}
					return emit(place)
				})
			}))
		})
	}
	return withList(r.job, func(texts *spill.List[byte]) error { return r.placeMatches(ctx, search, texts, emitWith) })
}

// placeMatches lists all matches of a normalized text, with the strings that came with them,
// and then emits them with their places.
func (r *run) placeMatches(
	ctx context.Context, search func(func(engine.Match) error) error, texts *spill.List[byte], emit func(engine.Match, iter.Seq2[Place, error]) error,
) error {
	type listedMatch struct {
		start, length int64
		documents     int
		places, text  text.Range // indexes
	}
	return withList(r.job, func(matches *spill.List[listedMatch]) error {
		return r.withPlaces(ctx, func(list *placeList) error {
			return search(func(found engine.Match) error {
				m := listedMatch{found.Start, found.Length, found.Documents, text.Range{Start: list.ranges.Len()}, text.Range{Start: texts.Len()}}
				if err := cmp.Or(eachOccurrence(found, list.ranges.Append), texts.AppendAll([]byte(found.Text))); err != nil {
					return err
				}
				m.places.End, m.text.End = list.ranges.Len(), texts.Len()
				return matches.Append(m)
			})
		}, func(list *placeList) error {
			return each(matches.All(), func(m listedMatch) error {
				held := make([]byte, m.text.Len())
				if err := cmp.Or(ctx.Err(), texts.Read(m.text.Start, held)); err != nil {
					return err
				}
				return emit(engine.Match{Start: m.start, Length: m.length, Documents: m.documents, Text: string(held)}, list.between(m.places))
			})
		})
	})
}

func eachOccurrence(found engine.Match, use func(text.Range) error) error {
	return each(found.Occurrences, func(position int64) error {
		return use(text.Range{Start: position, End: position + found.Length})
	})
}
