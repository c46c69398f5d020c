package repeats

import (
	"context"
	"encoding/binary"
	"slices"
	"sync/atomic"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/spill"
)

// A Side is that before a window, or that after it.
type Side int

// The sides.
const (
	Left Side = iota
	Right
)

// NoCharacter stands beyond the ends of a segment, and differs even from itself.
const NoCharacter = -1

// A Branch is a window of exactly L bytes whose copies do not all have the same character
// on some side, as at a branching node of a de Bruijn graph. On that side the window ends
// between characters.
type Branch struct {
	Position  int64
	Character int32 // a byte, or in UTF-8 a code point
	// These two are set on the left. Class is the same for windows that are equal when
	// widened to whole characters, and rises with the position of their first copy.
	Document uint32
	Class    int64
}

// Branches holds every branch that d documents share, and perhaps some that fewer do. Each
// side has a number of lists. On the left a class is in one list, and on the right each
// list has later positions than the one before. A list has no order, and may hold a branch twice.
type Branches struct {
	lists  []*series // those of the left side first
	stripe int64     // the positions in each list on the right
	// The windows that have been cut, and their runs.
	windows, runs atomic.Int64
}

const (
	// restBits hold the bytes that complete a window's last character, in a class.
	restBits = 18
	// ShortestBranch is the least L, so that a window holds a whole character.
	ShortestBranch = utf8.UTFMax
	// mostLists is for each side.
	mostLists = 64
	// largestBranch is the most bytes that a branch takes in a page.
	largestBranch = 4 * binary.MaxVarintLen64
)

// FindBranches finds the branches for job.MinLength and job.MinDocs, and lends them to use.
// It may return [ErrDense] instead.
func FindBranches(ctx context.Context, job engine.Job, use func(*Branches) error) error {
	return standard.findBranches(ctx, job, use)
}

func (t tuning) findBranches(ctx context.Context, job engine.Job, use func(*Branches) error) error {
	shape := job.Text.Shape()
	if job.MinDocs < 2 || job.MinLength < ShortestBranch || job.MinLength > longestWindow || shape.Size >= 1<<(63-restBits) || int64(shape.Documents) >= 1<<32 {
		return ErrDense
	}
	s := t.newSearch(job, rule{documents: job.MinDocs}, text.Shape{Stranded: shape.Stranded})
	defer s.Ledger.Close()
	// Runs carry the bytes of one more character at both ends, and windows are not widened.
	if s.context = 1; shape.UTF8 {
		s.context = utf8.UTFMax
	}
	s.addInputs(nil)
	lists := min(mostLists, 1+shape.Size/int64(min(t.batch, budget.MiB)))
	s.branches = &Branches{stripe: shape.Size/lists + 1}

	store := job.Scratch.NewStore()
	defer store.Close()
	if err := s.resume(store); err != nil {
		return err
	}
	if s.state.Settled < keySpace {
		if err := s.markAll(ctx); err != nil {
			return err
		}
	}
	return use(s.branches)
}

// newBranchLists makes the lists, or takes those that were saved. They are stored as marks are.
func (s *search) newBranchLists(store *spill.Store, saved []*spill.Blocks) (*marks, error) {
	var kept *arena
	if s.mayKeep() {
		// Unlike runs, the lists cannot be made smaller by more passes.
		size := s.Ledger.Available() / 16
		if s.Scratch.Room() < s.size {
			size *= 4
		}
		memory, err := budget.Make[byte](s.Ledger, int(min(size, s.size+budget.KiB)))
		if err != nil {
			return nil, err
		}
		kept = &arena{memory: memory}
	}
	s.branches.lists = newSeries(2*int(s.size/s.branches.stripe+1), store, kept)
	for i, blocks := range saved {
		s.branches.lists[i].blocks.Join(blocks)
	}
	return &marks{stripes: s.branches.lists}, nil
}

// Lists returns the number of lists on each side.
func (b *Branches) Lists() int { return len(b.lists) / 2 }

// Each visits the branches in a list.
func (b *Branches) Each(ctx context.Context, ledger *budget.Ledger, side Side, list int, visit func(Branch) error) error {
	arrays := budget.Batch{Ledger: ledger.Scope()}
	defer arrays.Ledger.Close()
	c, page := codec{stored: budget.Take[byte](&arrays, storedSize(markPage))}, budget.Take[byte](&arrays, markPage)
	if arrays.Err != nil {
		return arrays.Err
	}
	return b.lists[int(side)*b.Lists()+list].each(ctx, &c, func() []byte { return page }, func(page []byte) error {
		var next Branch
		for rest := varints(page); len(rest) > 0; {
			step := rest.signed()
			if next.Position += step >> 1; step&1 != 0 {
				next.Character, next.Class = int32(rest.signed()), next.Class+rest.signed()
			}
			if side == Left {
				next.Document += uint32(rest.signed())
			}
			if err := visit(next); err != nil {
				return err
			}
		}
		return context.Cause(ctx)
	})
}

// A branchPage is the part of a list that a worker has not stored yet. Each branch in it is
// varints: the step in position, with a bit that says whether the character and the step in
// class follow, and on the left the step in document.
type branchPage struct {
	page []byte
	last Branch
}

// newPages divides some memory into a page for each list.
func (b *Branches) newPages(arrays *budget.Batch, memory int) (pages []branchPage) {
	size := max(2*largestBranch, min(markPage, memory/len(b.lists)))
	for page := range slices.Chunk(budget.Take[byte](arrays, len(b.lists)*size), size) {
		pages = append(pages, branchPage{page: page[:0]})
	}
	return pages
}

func (w *worker) addBranch(side Side, next Branch) {
	// Classes that first occur near each other stay together, since their copies mostly do.
	const neighbourhood = 16 + restBits
	list := reduce(uint32(mix(uint64(next.Class>>neighbourhood), oddA)), w.branches.Lists())
	if side == Right {
		list = w.branches.Lists() + int(next.Position/w.branches.stripe)
	}
	p := &w.branchPages[list]
	if len(p.page)+largestBranch > cap(p.page) {
		w.writeBranches(list)
	}
	step := (next.Position - p.last.Position) << 1
	if next.Character == p.last.Character && next.Class == p.last.Class {
		p.page = binary.AppendVarint(p.page, step)
	} else {
		p.page = binary.AppendVarint(binary.AppendVarint(p.page, step|1), int64(next.Character))
		p.page = binary.AppendVarint(p.page, next.Class-p.last.Class)
	}
	if side == Left {
		p.page = binary.AppendVarint(p.page, int64(next.Document)-int64(p.last.Document))
	}
	p.last = next
}

func (w *worker) writeBranches(list int) {
	p := &w.branchPages[list]
	if len(p.page) == 0 {
		return
	}
	if err := w.branches.lists[list].add(&w.codec, p.page, 0); err != nil {
		w.marks.failed.Store(true)
		w.fail(err)
	}
	*p = branchPage{page: p.page[:0]}
}

func (w *worker) flushBranches() {
	for list := range w.branchPages {
		w.writeBranches(list)
	}
}

// cutForBranches puts every run of the batch that is in the buffer with its other strand. A
// run on the reverse strand has its own position there.
func (w *worker) cutForBranches(b *batch) error {
	var runs int64
	put := func(held run, from, to int64) {
		whole := w.part(&held, int(from), int(to))
		w.cut(w.cutter, &whole, func(some []run) int {
			for i := range some {
				w.put(&some[i])
			}
			runs += int64(len(some))
			return 0
		})
	}
	err := b.eachSegment(func(s text.Segment) error {
		start, end := max(s.Start, b.held.Start), min(s.End, b.held.End)
		from, to := max(s.Start, b.starts.Start)-start, min(s.End-w.MinLength+1, b.starts.End)-start
		if from >= to {
			return nil
		}
		windows := end - start - w.MinLength + 1
		held := run{place: start, document: uint32(s.Document), at: uint32(margin + start - b.held.Start), windows: uint32(windows)}
		if put(held, from, to); w.stranded {
			held.place, held.at = 2*s.End-end, uint32(margin+b.held.Len()+b.held.End-end)
			put(held, windows-to, windows-from)
		}
		return w.err
	})
	w.fail(err)
	// Periodic text has a run for each window.
	if usual := w.runsIn(max(w.size, w.branches.windows.Add(b.starts.Len()))); w.err == nil && w.branches.runs.Add(runs) > denseRuns*usual+denseFloor {
		return ErrDense
	}
	return w.err
}
