package overlap

import (
	"cmp"
	"context"

	"github.com/xlcs/xlcs/internal/text"
)

// A geometry says how a level looks at a window of its length.
type geometry struct {
	length        int64 // M = w + k − 1
	gram          int64 // k
	width         int64 // w, the number of grams in a window
	longestPeriod int64 // of a run; a gram holds two periods, and a window two grams
}

func newGeometry(length int64) geometry {
	// Short grams are equal by chance, which makes groups large.
	const distinctive = 32
	gram := max(length/3+1, min(distinctive, length-length/4))
	width := length - gram + 1
	return geometry{length: length, gram: gram, width: width, longestPeriod: min(gram, width) / 2}
}

// An anchor owns the strings of at least M bytes that hold its position and
// start from near to far bytes before it. Equal strings have anchors with equal
// keys, at the same offset.
type anchor struct {
	key                 uint64
	position, near, far int64
}

// A run is a range of at least M bytes with a short period. It cannot be
// extended to the right.
type run struct {
	key uint64
	text.Range
	period int64
	root   int64 // where its least gram occurs
}

// A cursor is a gram of the text.
type cursor struct {
	position    int64
	fingerprint uint64
}

// A minimizer is the least gram of some windows. Grams are ordered by rank, then
// by their bytes, then by position.
type minimizer struct {
	cursor       // in a run, the last occurrence
	twin   int64 // the last gram seen to be equal
	run    run   // the run that it begins, if run.period is not 0
}

// A scanner picks anchors. The anchor of a window is its minimizer, unless the
// window begins in a run that holds the minimizer twice. Then it is the byte
// that ends the run, which may lie beyond the window. So there are few anchors
// on any text, and the only strings without one lie within runs.
type scanner struct {
	*reader
	geometry
	hasher  *hasher
	anchors outlet[anchor]
	runs    outlet[run]
	segment text.Segment
	passed  int64 // bytes since the context was last checked
}

// scan picks the anchors of the windows with the given starts, in one segment.
func (s *scanner) scan(starts text.Range, segment text.Segment) {
	s.segment = segment
	lastGram := starts.End + s.width - 2
	c := s.cursorAt(starts.Start)
	best := minimizer{cursor: c, twin: c.position}
	for s.shop.err == nil {
		if s.advance(&c, min(best.position+s.width-1, lastGram), s.hasher.rank(best.fingerprint)) {
			switch order := s.compare(c, &best); {
			case order < 0:
				s.assign(&starts, c.position-s.width+1, &best)
				best = minimizer{cursor: c, twin: c.position}
			case order == 0 && c.position-best.position <= s.longestPeriod:
				s.followRun(&best, c.position-best.position, starts.Start)
				c = best.cursor
			case order == 0:
				best.twin = c.position
			}
			continue
		}
		if s.assign(&starts, min(best.position+1, starts.End), &best); starts.Len() == 0 {
			return
		}
		c = best.cursor
		s.advance(&c, c.position+1, 0)
		best = minimizer{cursor: c, twin: c.position}
	}
}

// piece bounds the work between two checks of the context.
const piece = 1 << 20

func (s *scanner) pass(bytes int) {
	if s.passed += int64(bytes); s.passed >= piece {
		s.passed = 0
		s.shop.note(context.Cause(s.shop.ctx))
	}
}

func (s *scanner) cursorAt(position int64) cursor {
	c := cursor{position: position}
	for done := int64(0); done < s.gram && s.shop.err == nil; {
		bytes := s.from(position+done, min(s.gram-done, piece))
		c.fingerprint = s.hasher.extend(c.fingerprint, bytes)
		done += int64(len(bytes))
		s.pass(len(bytes))
	}
	return c
}

// advance moves c to the next gram whose rank is at most bound, and reports
// whether there is one up to the position last.
func (s *scanner) advance(c *cursor, last int64, bound uint64) bool {
	for c.position < last && s.shop.err == nil {
		leaving := s.from(c.position, min(last-c.position, piece))
		entering := s.from(c.position+s.gram, int64(len(leaving)))
		var steps int
		c.fingerprint, steps = s.hasher.roll(c.fingerprint, leaving, entering, bound)
		c.position += int64(steps)
		s.pass(steps)
		if s.hasher.rank(c.fingerprint) <= bound {
			return true
		}
	}
	return false
}

// compare orders a gram and the best so far, without regard to position.
func (s *scanner) compare(c cursor, best *minimizer) int {
	if order := cmp.Compare(s.hasher.rank(c.fingerprint), s.hasher.rank(best.fingerprint)); order != 0 {
		return order
	}
	n := s.commonPrefix(c.position, best.twin, s.gram)
	if n == s.gram {
		return 0
	}
	return cmp.Compare(s.byteAt(c.position+n), s.byteAt(best.twin+n))
}

// followRun moves best, which recurs after a period, to its last occurrence in
// that run. The run is cut to begin no earlier than floor.
func (s *scanner) followRun(best *minimizer, period, floor int64) {
	root := best.position
	best.run = run{key: s.hasher.rank(best.fingerprint), period: period, root: root}
	best.run.Start = root - s.commonSuffix(root, root+period, root-floor)
	best.run.End = root + period + s.commonPrefix(root, root+period, s.segment.End-root-period)
	best.position += (best.run.End - s.gram - root) / period * period
	best.twin = best.position
}

// assign takes the starts before end out of starts, and gives them to best.
func (s *scanner) assign(starts *text.Range, end int64, best *minimizer) {
	own := func(key uint64, position, until int64) {
		if until = min(until, end); starts.Start < until {
			if position < s.segment.End {
				s.anchors.add(anchor{key: key, position: position, near: position - until + 1, far: position - starts.Start})
			}
			starts.Start = until
		}
	}
	key := s.hasher.rank(best.fingerprint)
	if r := best.run; r.period > 0 {
		own(key, r.root, r.Start)
		if starts.Start < end && r.Len() >= s.length {
			s.runs.add(r)
		}
		phase := (r.End - r.root) % r.period
		own(key+uint64(r.period*r.period+phase)*s.hasher.multiplier, r.End, best.position-r.period+1)
	}
	own(key, best.position, end)
}
