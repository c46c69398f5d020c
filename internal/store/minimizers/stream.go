package minimizers

// A stream yields entries in the order of their keys.
type stream interface {
	// next returns some entries, which last until its next call, or none at the end.
	next() []entry
}

// pairSize bounds the heap of a [pair].
const pairSize = 256*entrySize + 128

// A pair merges two streams. Of equal keys, those of the first come first.
type pair struct {
	streams [2]stream
	ahead   [2][]entry
	merged  [256]entry
}

// mergeTree returns a balanced tree of pairs. That is faster than a tournament, whose stores each
// wait for the comparison before.
func mergeTree(cursors []*cursor) stream {
	if len(cursors) == 1 {
		return cursors[0]
	}
	return &pair{streams: [2]stream{mergeTree(cursors[:len(cursors)/2]), mergeTree(cursors[len(cursors)/2:])}}
}

func (p *pair) next() []entry {
	count := 0
	for count < len(p.merged) {
		for i, entries := range p.ahead {
			if len(entries) == 0 {
				p.ahead[i] = p.streams[i].next()
			}
		}
		a, b := p.ahead[0], p.ahead[1]
		var fromA, fromB int
		switch {
		case len(a)+len(b) == 0:
			return p.merged[:count]
		case len(b) == 0:
			fromA = copy(p.merged[count:], a)
		case len(a) == 0:
			fromB = copy(p.merged[count:], b)
		default:
			fromA, fromB = mergeEntries(p.merged[count:], a, b)
		}
		p.ahead, count = [2][]entry{a[fromA:], b[fromB:]}, count+fromA+fromB
	}
	return p.merged[:]
}

// mergeEntries goes on until one of the three slices ends. It has no branch that depends on the keys.
func mergeEntries(into, a, b []entry) (fromA, fromB int) {
	var i, j uint
	for k := 0; k < len(into) && i < uint(len(a)) && j < uint(len(b)); k++ {
		x, y := a[i], b[j]
		takesB := int64(y.key-x.key) >> 63
		into[k] = entry{x.key ^ (x.key^y.key)&uint64(takesB), x.block ^ (x.block^y.block)&takesB}
		i, j = i+1+uint(takesB), j-uint(takesB)
	}
	return int(i), int(j)
}
