package overlap

import (
	"cmp"
	"context"
	"iter"

	"github.com/xlcs/xlcs/internal/text"
)

// A string within a run has no anchor. It is named by the period, a phase and a
// length, and its occurrences in any run with the same period follow from those.
// If it cannot be extended to the left then one of them begins a run, so only the
// phases at which runs begin need to be tried.

func compareRuns(a, b run) int {
	return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.period, b.period), cmp.Compare(a.Start, b.Start))
}

// A classedRun is a run cut to whole characters, in a group of equal keys.
type classedRun struct {
	run
	segment text.Segment
	class   int // from 1; runs of one class repeat the same bytes
}

// phase returns where in the period the run begins.
func (r *classedRun) phase() int64 { return modulo(r.Start-r.root, r.period) }

// first returns the first position in the run with a phase.
func (r *classedRun) first(phase int64) int64 { return r.Start + modulo(phase-r.phase(), r.period) }

// last returns the last position with a phase that has length bytes left in the run.
func (r *classedRun) last(phase, length int64) int64 {
	return r.End - length - modulo(r.End-length-r.root-phase, r.period)
}

func modulo(a, period int64) int64 { return (a%period + period) % period }

func (s *solver) solveRuns(runs iter.Seq2[run, error]) {
	var previous run
	for r, err := range runs {
		if s.shop.note(err); s.shop.err != nil {
			return
		}
		if r.key != previous.key || r.period != previous.period {
			s.solveRunGroup()
		}
		segment := s.segmentAt(r.Start)
		r.Start, r.End = s.ceiling(r.Start, segment), s.floor(r.End, segment)
		s.runs.add(classedRun{run: r, segment: segment})
		previous = r
	}
	s.solveRunGroup()
}

// solveRunGroup solves runs with equal keys, which are nearly always one class.
func (s *solver) solveRunGroup() {
	for class, left := 1, s.runs.length; left >= int64(s.MinDocs) && s.shop.err == nil; class++ {
		root := int64(-1)
		s.runs.update(func(r *classedRun) {
			if r.class == 0 && root < 0 {
				root = r.root
			}
			if r.class == 0 && s.commonPrefix(r.root, root, r.period) == r.period {
				r.class = class
				left--
			}
		})
		for phase := s.nextPhase(class, -1); phase < unbounded && s.shop.err == nil; phase = s.nextPhase(class, phase) {
			s.solvePhase(class, phase)
			s.shop.note(context.Cause(s.shop.ctx))
		}
	}
	s.runs.reset()
}

// nextPhase returns the least phase after the given one at which a run begins.
func (s *solver) nextPhase(class int, after int64) int64 {
	next := int64(unbounded)
	for r := range s.runs.all() {
		if phase := r.phase(); r.class == class && phase > after {
			next = min(next, phase)
		}
	}
	return next
}

// solvePhase handles the longest shared string that begins at a phase.
func (s *solver) solvePhase(class int, phase int64) {
	s.ranking.reset()
	for r := range s.runs.all() {
		if r.class == class {
			s.ranking.add(r.segment.Document, r.End-r.first(phase))
		}
	}
	length := s.ranking.result()
	switch {
	case length < s.length:
	case s.found == nil:
		s.coverPhase(class, phase, length)
	case s.reporter.begin(length):
		s.reportPhase(class, phase, length)
	}
}

func (s *solver) coverPhase(class int, phase, length int64) {
	for r := range s.runs.all() {
		if first := r.first(phase); r.class == class && r.End-first >= s.length && !r.segment.Reverse {
			s.joiner.add(first, min(r.End, r.last(phase, s.length)+length), r.segment)
		}
	}
}

// reportPhase lists the first, second and last occurrence in each run. The others
// stand between the same characters as the second.
func (s *solver) reportPhase(class int, phase, length int64) {
	for r := range s.runs.all() {
		if r.class != class {
			continue
		}
		first, last := r.first(phase), r.last(phase, length)
		for position := first; position <= last; position += r.period {
			if position > first+r.period {
				position = last
			}
			s.reporter.add(position, r.segment, [2]character{s.before(position, r.segment), s.after(position+length, r.segment)})
		}
	}
	s.reporter.finish()
}
