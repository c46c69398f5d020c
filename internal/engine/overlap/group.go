package overlap

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/text"
)

// A groupKey names a group: one of the first, or the members of a family that
// leave its pivot at the same offset with the same character.
type groupKey struct {
	family uint64
	offset int64 // from the anchor; negative on the left
	char   character
}

// A seat is an anchor's place in a group. The group holds every occurrence of
// each string that a seat owns.
type seat struct {
	group               groupKey
	position, near, far int64
	depth               int64 // the bytes from the anchor on that the whole group is known to share
}

func compareSeats(a, b seat) int {
	switch {
	case a.group.family != b.group.family:
		return cmp.Compare(a.group.family, b.group.family)
	case a.group.offset != b.group.offset:
		return cmp.Compare(a.group.offset, b.group.offset)
	case a.group.char != b.group.char:
		return cmp.Compare(a.group.char, b.group.char)
	}
	return cmp.Compare(a.position, b.position)
}

// A member is an anchor of the group being solved.
type member struct {
	position, near, far int64
	segment             text.Segment
	// left and right are the whole characters that agree with the pivot, in bytes.
	// Where the comparison ended at a difference, before and after are the
	// member's own next characters.
	left, right   int64
	before, after character
}

// reach returns the furthest start of the member's that agrees with the pivot.
func (m *member) reach() int64 { return min(m.left, m.far) }

// A solver solves groups, one at a time.
//
// It compares every member with one of them, the pivot. That settles the strings
// that occur at the pivot. Any other leaves the pivot somewhere, on the left or
// else on the right, and so do the members at which it occurs: they form a smaller
// group. Random pivots keep this nesting to a logarithmic depth.
type solver struct {
	*level
	*reader
	reporter *reporter // nil for regions
	random   *rand.Rand

	inbox    spool[seat]
	members  spool[member]
	runs     spool[classedRun]
	stack    []seat // the groups that were split off and wait their turn
	overflow outlet[seat]
	joiner   joiner
	ranking  ranking

	// The group being solved.
	pivot     member
	depth     int64
	documents int
	document  int   // that of the last member
	limit     int64 // for matches, how far members are compared on the right
}

func (l *level) newSolver(shop *workshop, overflow *pool[seat]) *solver {
	part := l.threadShare() / 32
	return &solver{
		level:    l,
		reader:   l.newReader(shop, 8*part, min(l.length, 16*l.blockSize)),
		reporter: l.found.newReporter(shop, l.live, 2*part),
		random:   rand.New(rand.NewPCG(l.Seed, uint64(l.length))),
		inbox:    newSpool[seat](shop, min(3*part, 4*budget.MiB)),
		members:  newSpool[member](shop, 8*part),
		runs:     newSpool[classedRun](shop, part),
		stack:    take[seat](shop, 6*part)[:0],
		overflow: newOutlet(shop, overflow, min(part/2, piece)),
		joiner:   joiner{latest: take[span](shop, min(part/2, piece/16)), spans: newOutlet(shop, l.spans, min(part/2, piece))},
		ranking:  ranking{wanted: int64(l.MinDocs), values: newSpool[int64](shop, part/2)},
	}
}

// work solves groups until the queue is empty.
func (s *solver) work(q *queue) {
	for {
		if s.shop.note(q.fill(&s.inbox)); s.shop.err != nil || s.inbox.length == 0 {
			break
		}
		var group groupKey
		for next := range s.inbox.all() {
			if next.group != group {
				s.solveFamily()
				group = next.group
			}
			s.admit(next)
		}
		s.solveFamily()
		s.Meter.Add(s.inbox.length * sizeOf[anchor]())
		s.shop.note(context.Cause(s.shop.ctx))
	}
	s.overflow.flush()
	s.joiner.flush()
}

// admit adds a member to the group. Members come in text order.
func (s *solver) admit(next *seat) {
	m := member{position: next.position, near: next.near, far: next.far, segment: s.segmentAt(next.position)}
	if s.members.length == 0 || m.segment.Document != s.document {
		s.documents++
	}
	s.document, s.depth = m.segment.Document, next.depth
	s.members.add(m)
	// A small group takes its first member, so that the groups along two copies of
	// a text compare at the same distances.
	if n := s.members.length; n == 1 || n > s.smallGroup && s.random.Int64N(n-s.smallGroup) == 0 {
		s.pivot = m
	}
}

// solveFamily solves the group that was admitted, and those that split off it.
func (s *solver) solveFamily() {
	for {
		if s.documents >= s.MinDocs && s.shop.err == nil {
			s.solveGroup()
		}
		s.members.reset()
		s.documents = 0
		if len(s.stack) == 0 {
			return
		}
		first := len(s.stack) - 1
		for first > 0 && s.stack[first-1].group == s.stack[first].group {
			first--
		}
		if top := s.stack[first:]; len(top) >= s.MinDocs {
			for i := range top {
				s.admit(&top[i])
			}
		}
		s.stack = s.stack[:first]
	}
}

func (s *solver) solveGroup() {
	// A match cannot begin where all its occurrences follow the same character.
	if differ := s.compareLeft(); !differ && s.found != nil {
		return
	}
	s.compareRight()
	s.settle()
	s.split()
}

// align moves a member's anchor and furthest start onto whole characters.
func (s *solver) align(m *member) {
	if s.shape.UTF8 {
		position := s.floor(m.position, m.segment)
		m.near = max(0, m.near-(m.position-position))
		m.far = position - s.ceiling(m.position-m.far, m.segment)
		m.position = position
	}
}

// slack returns how many bytes beyond its first a character may have.
func (s *solver) slack() int64 {
	if s.shape.UTF8 {
		return utf8.UTFMax - 1
	}
	return 0
}

// compareLeft compares up to one character beyond each member's furthest start.
// It reports whether any member differs from the pivot that soon.
func (s *solver) compareLeft() (differ bool) {
	pivot := &s.pivot
	s.align(pivot)
	s.members.update(func(m *member) {
		s.align(m)
		limit := min(m.far+1+s.slack(), m.position-m.segment.Start, pivot.position-pivot.segment.Start)
		start := s.ceiling(m.position-s.commonSuffix(m.position, pivot.position, max(0, limit)), m.segment)
		if m.left = m.position - start; m.left <= m.far {
			m.before, differ = s.before(start, m.segment), true
		}
	})
	return differ
}

func (s *solver) compareRight() {
	pivot := &s.pivot
	room := pivot.segment.End - pivot.position
	uncapped := s.members.length <= s.smallGroup && s.found.open() && s.allowance.Load() > 0
	if s.limit = max(growth*s.length, s.depth); uncapped || s.limit > room {
		s.limit = unbounded
	} else {
		s.limit = s.ceiling(pivot.position+s.limit, pivot.segment) - pivot.position
	}
	compared := s.compared
	s.members.update(func(m *member) {
		limit := s.limit
		if s.found == nil {
			limit = max(1, s.length-m.near) + s.slack()
		}
		most := min(limit, room, m.segment.End-m.position)
		equal := min(s.depth, most)
		equal += s.commonPrefix(m.position+equal, pivot.position+equal, most-equal)
		end := s.floor(m.position+equal, m.segment)
		if m.right, m.after = end-m.position, noCharacter; equal < limit {
			m.after = s.after(end, m.segment)
		}
	})
	if uncapped && s.compared > compared {
		s.allowance.Add(compared - s.compared)
	}
}

// split makes groups of the members that leave the pivot in the same way. A
// member's starts beyond its difference on the left go to one group, and the rest
// to another for its difference on the right.
func (s *solver) split() {
	if s.members.length <= int64(s.MinDocs) {
		return
	}
	family, base := s.families.Add(1), len(s.stack)
	fits := 2*s.members.length <= int64(cap(s.stack)-base)
	add := func(next seat) {
		switch {
		case next.near > next.far:
		case fits:
			s.stack = append(s.stack, next)
		default:
			s.overflow.add(next)
		}
	}
	for m := range s.members.all() {
		if m.left < m.far {
			add(seat{groupKey{family, -m.left - 1, m.before}, m.position, max(m.near, m.left+1), m.far, s.depth})
		}
		if m.after != noCharacter {
			add(seat{groupKey{family, m.right, m.after}, m.position, m.near, m.reach(), m.right + 1})
		}
	}
	slices.SortFunc(s.stack[base:], compareSeats)
}
