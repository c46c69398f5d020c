package scan

// In text with few different grams, such as a Fibonacci word, the least one
// recurs every few bytes, and the rightmost of them is a new anchor each time.
// With [Options.BreakTies], the anchor is the one that begins the least string of
// tieLength bytes, and only among equal strings the rightmost.

// untiedWidth is the largest w for which ties are too few to be broken.
const untiedWidth = 24

// A tieQueue holds the positions of a window's least gram that may yet be an
// anchor. Their strings increase.
type tieQueue struct {
	positions []uint32
	text      []byte
	length    int

	// In a run, each comparison goes on where the last one ended: the bytes
	// from start to end equal those a distance on.
	start, end, distance int
}

func (q *tieQueue) push(position int) {
	n := len(q.positions)
	for n > 0 && !q.less(int(q.positions[n-1]), position) {
		n--
	}
	q.positions = append(q.positions[:n], uint32(position))
}

// less compares the strings at a position and at a later one.
func (q *tieQueue) less(a, b int) bool {
	if b-a != q.distance || a < q.start || a > q.end {
		q.end, q.distance = a, b-a
	}
	limit := a + q.length
	q.start, q.end = a, q.end+CommonPrefix(q.text[q.end:limit], q.text[q.end+q.distance:])
	return q.end < limit && q.text[q.end] < q.text[q.end+q.distance]
}

// pickBreakingTies is pickSparse, with a queue in place of its one anchor.
func (s *Scanner) pickBreakingTies(text []byte, hashes []uint32, windows int) int {
	k, width := s.keying, s.keying.Width
	q := tieQueue{positions: s.ties[:0], text: text, length: k.tieLength}
	var least uint32
	count := 0
	for start := 0; start < windows; {
		if len(q.positions) > 0 && int(q.positions[0]) < start {
			q.positions = q.positions[1:]
		}
		if len(q.positions) == 0 {
			last := start + k.lastMin(hashes[start:start+width])
			least = hashes[last]
			for at := start; at <= last; at++ {
				at += k.firstAtMost(hashes[at:last+1], least)
				q.push(at)
			}
		}
		anchor := q.positions[0]
		if count == 0 || s.anchors[count-1] != anchor {
			s.starts[count], s.anchors[count] = uint32(start), anchor
			count++
		}
		entering := hashes[start+width : min(len(hashes), int(anchor)+width+1)]
		i := k.firstAtMost(entering, least)
		if i == len(entering) {
			start = int(anchor) + 1
			continue
		}
		if entering[i] < least {
			least, q.positions = entering[i], q.positions[:0]
		}
		q.push(start + width + i)
		start += i + 1
	}
	return count
}
