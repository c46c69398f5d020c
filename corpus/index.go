package corpus

import "slices"

// A run is a range of positions and what is known of them.
type run[V comparable] struct {
	start, end int64
	value      V
}

// mostFences bounds the memory of an index. Its fences thin out beyond that.
const mostFences = 8192

// An index is a table of runs that tile the positions from 0 on.
type index[V comparable] struct {
	table[run[V]]
	guide
}

// A guide leads to the page of a position.
type guide struct {
	Fences []int64 // the first position of each group of 2^Shift pages
	Shift  int
}

func (x *index[V]) add(r run[V]) error {
	if x.length == int64(len(x.Fences))*x.perPage()<<x.Shift {
		if len(x.Fences) == mostFences {
			for i := range mostFences / 2 {
				x.Fences[i] = x.Fences[2*i]
			}
			x.Fences = x.Fences[:mostFences/2]
			x.Shift++
		}
		x.Fences = append(x.Fences, r.start)
	}
	return x.append(r)
}

// find returns the run that holds a position, which must be in one, and its
// number.
func (x *index[V]) find(position int64) (run[V], int64, error) {
	group, _ := slices.BinarySearch(x.Fences, position+1)
	low := int64(group-1) << x.Shift
	high := min(int64(group)<<x.Shift, (x.length-1)/x.perPage()+1)
	for {
		middle := (low + high) / 2
		runs, s, err := x.page(middle)
		if err != nil {
			return run[V]{}, 0, err
		}
		switch {
		case position < runs[0].start:
			high = middle
		case position >= runs[len(runs)-1].end:
			low = middle + 1
		default:
			i := holder(runs, position)
			found := runs[i]
			s.release()
			return found, middle*x.perPage() + int64(i), nil
		}
		s.release()
	}
}

// holder is a binary search, written out because every read goes through it.
func holder[V comparable](runs []run[V], position int64) int {
	i := 0
	for n := len(runs); n > 1; n -= n / 2 {
		if runs[i+n/2].start <= position {
			i += n / 2
		}
	}
	return i
}
