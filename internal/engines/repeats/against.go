package repeats

import (
	"context"
	"errors"
)

var errCrowded = errors.New("the runs are too many")

// settleAgainst settles a series of any size under [KeepAll], where the job's runs need not
// meet each other. It holds those of the other text, and compares the rest with them a few
// at a time. It returns false if those that it must hold are too many.
func (w *worker) settleAgainst(ctx context.Context, s *series, d division) (bool, error) {
	if !w.keeps(KeepAll) {
		return false, nil
	}
	defer func() { w.runs = w.runs[:0] }()
	// Pages are read into the end of the buffer.
	pageAt, few, fits := margin+w.capacity()-len(w.page), cap(w.parts)/4, true
	eachRun := func(visit func(*run), afterPage func()) error {
		return w.eachRun(ctx, s, func(int) (int, error) {
			if afterPage(); !fits {
				return 0, errCrowded
			}
			return pageAt, w.err
		}, visit)
	}
	add := func(r run) {
		r.key = w.keyOf(&r, d.scheme, d.salt())
		w.runs = append(w.runs, r)
	}

	at := margin
	err := eachRun(func(r *run) {
		if r.place >= w.start {
			return
		}
		start, end := w.bounds(r)
		if fits = fits && len(w.runs) < few && at+end-start <= pageAt; fits {
			held := *r
			held.at = uint32(at) + uint32(r.head)
			at += copy(w.text[at:], w.text[start:end])
			add(held)
		}
	}, func() {})

	held := len(w.runs)
	compare := func() {
		if len(w.runs) == held {
			return
		}
		w.eachGroup(func(group []member) { fits = fits && w.compareAll(group, d) })
		w.runs = w.runs[:held]
	}
	if err == nil && held > 0 {
		err = eachRun(func(r *run) {
			if w.mayMark(r) {
				if add(*r); len(w.runs) == held+few {
					compare()
				}
			}
		}, compare)
	}
	if errors.Is(err, errCrowded) {
		return false, nil
	}
	return true, err
}
