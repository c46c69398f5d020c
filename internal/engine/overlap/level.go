package overlap

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/text"
	"github.com/xlcs/xlcs/spill"
)

// A level finds the shared strings of at least one length, at live starts.
type level struct {
	*search
	geometry
	live    *liveSet
	found   *results // nil for regions
	batch   budget.Batch
	scratch *spill.Store

	// spans are the covered ranges for regions, and for matches the starts that
	// are left to the next level.
	spans *pool[span]
	// allowance is how many more bytes small groups may compare without a cap.
	allowance atomic.Int64
	families  atomic.Uint64 // numbers the groups that are split
}

// runLevel adds matches to found, or if that is nil seeks regions. It hands use
// the level's spans, joined and in order.
func (s *search) runLevel(ctx context.Context, length int64, live *liveSet, found *results, use func(span) error) error {
	if length > s.shape.Size {
		return nil
	}
	l := &level{
		search: s, geometry: newGeometry(length), live: live, found: found,
		batch: budget.Batch{Ledger: s.Ledger.Scope()}, scratch: s.Scratch.NewStore(),
	}
	defer l.scratch.Close()
	defer l.batch.Ledger.Close()
	l.allowance.Store(8 * s.shape.Size)
	l.spans = newPool(l.scratch, &l.batch, s.share(spanShare), compareSpans)
	runs := newPool(l.scratch, &l.batch, s.share(runShare), compareRuns)
	if l.batch.Err != nil {
		return l.batch.Err
	}
	groups, err := l.gather(ctx, runs)
	if err != nil {
		return err
	}
	if err := l.solve(ctx, groups, runs); err != nil {
		return err
	}
	return join(l.spans.Sorted(ctx), 0, use)
}

// inParallel runs work once for each thread, and frees what each took.
func (l *level) inParallel(ctx context.Context, work func(shop *workshop)) error {
	group, ctx := errgroup.WithContext(ctx)
	for range l.Threads {
		group.Go(func() error {
			shop := &workshop{ctx: ctx, batch: budget.Batch{Ledger: l.Ledger.Scope()}, store: l.scratch}
			defer shop.batch.Ledger.Close()
			work(shop)
			return cmp.Or(shop.batch.Err, shop.err)
		})
	}
	return group.Wait()
}

// threadShare returns the memory of one scanner or solver.
func (l *level) threadShare() int64 { return l.share(anchorShare) / int64(l.Threads) }

func compareAnchors(a, b anchor) int {
	if a.key != b.key {
		return cmp.Compare(a.key, b.key)
	}
	return cmp.Compare(a.position, b.position)
}

// gather returns the anchors that may be shared, each with the position of the
// first in its group for a key. Groups in that order read the text mostly in order.
func (l *level) gather(ctx context.Context, runs *pool[run]) (*pool[anchor], error) {
	store := l.Scratch.NewStore()
	defer store.Close()
	byKey := newPool(store, &l.batch, l.share(anchorShare), compareAnchors)
	if l.batch.Err != nil {
		return nil, l.batch.Err
	}
	defer byKey.Close()
	if err := l.scanText(ctx, byKey, runs); err != nil {
		return nil, err
	}
	groups := newPool(l.scratch, &l.batch, l.share(anchorShare), compareAnchors)
	if l.batch.Err != nil {
		return nil, l.batch.Err
	}
	l.Meter.Begin("grouping", 0)
	var first anchor
	var count int
	for a, err := range byKey.Sorted(ctx) {
		if count++; count == 1 || a.key != first.key {
			first, count = a, 1
		}
		// Where d is at least 2, a group's first anchor waits for its second.
		if err == nil && count == min(2, l.MinDocs) {
			err = groups.Add(anchor{uint64(first.position), first.position, first.near, first.far})
		}
		if a.key = uint64(first.position); err == nil && count > 1 {
			err = groups.Add(a)
		}
		if err != nil {
			return nil, err
		}
	}
	return groups, nil
}

func (l *level) scanText(ctx context.Context, anchors *pool[anchor], runs *pool[run]) error {
	l.Meter.Begin(fmt.Sprintf("anchors for %d bytes", l.length), l.shape.Size)
	hasher := newHasher(l.Seed, l.gram, l.rankBits)
	// Each chunk reads a window more than its own, and follows a run to its end.
	chunkSize := max(l.chunkSize, l.length, l.shape.Size/int64(8*l.Threads)+1)
	var taken atomic.Int64
	return l.inParallel(ctx, func(shop *workshop) {
		size := l.threadShare()
		s := &scanner{
			reader: l.newReader(shop, min(size/2, budget.MiB+4*l.length), 32*l.blockSize), geometry: l.geometry, hasher: hasher,
			anchors: newOutlet(shop, anchors, min(size/4, piece)), runs: newOutlet(shop, runs, min(size/16, piece)),
		}
		for shop.batch.Err == nil && shop.err == nil {
			end := taken.Add(chunkSize)
			chunk := text.Range{Start: end - chunkSize, End: min(end, l.shape.Size)}
			if chunk.Len() <= 0 {
				break
			}
			// Starts less than a window apart are scanned as one, to read no byte twice.
			shop.note(join(l.live.starts(shop.ctx, l.Text, chunk), l.length, func(starts span) error {
				segment := s.segmentAt(starts.Start)
				if starts.End = min(starts.End, segment.End-l.length+1); starts.Len() > 0 {
					s.scan(starts.Range, segment)
				}
				return shop.err
			}))
			l.Meter.Add(chunk.Len())
		}
		s.anchors.flush()
		s.runs.flush()
	})
}

// solve solves all groups. The parts of a group that is too large to be split in
// memory are sorted, and solved in a later round.
func (l *level) solve(ctx context.Context, groups *pool[anchor], runs *pool[run]) error {
	l.Meter.Begin("comparing", groups.Len()*sizeOf[anchor]())
	var unsolvedRuns atomic.Pointer[pool[run]]
	unsolvedRuns.Store(runs)
	seats, done := seatsOf(groups.Sorted(ctx)), groups.Close
	for {
		overflow := newPool(l.scratch, &l.batch, l.share(overflowShare), compareSeats)
		if l.batch.Err != nil {
			return l.batch.Err
		}
		q := newQueue(seats)
		err := l.inParallel(ctx, func(shop *workshop) {
			s := l.newSolver(shop, overflow)
			if shop.batch.Err != nil {
				return
			}
			if runs := unsolvedRuns.Swap(nil); runs != nil {
				s.solveRuns(runs.Sorted(shop.ctx))
			}
			s.work(q)
		})
		q.stop()
		if done(); err != nil || overflow.Len() == 0 {
			return err
		}
		l.Meter.Begin("comparing", overflow.Len()*sizeOf[anchor]())
		seats, done = overflow.Sorted(ctx), overflow.Close
	}
}

func seatsOf(anchors iter.Seq2[anchor, error]) iter.Seq2[seat, error] {
	return func(yield func(seat, error) bool) {
		for a, err := range anchors {
			if !yield(seat{group: groupKey{family: a.key}, position: a.position, near: a.near, far: a.far}, err) {
				return
			}
		}
	}
}

// A queue hands whole groups to the solvers.
type queue struct {
	mu    sync.Mutex
	inbox *spool[seat] // the one being filled
	next  func() (error, bool)
	stop  func()
}

func newQueue(seats iter.Seq2[seat, error]) *queue {
	q := &queue{}
	q.next, q.stop = iter.Pull(func(yield func(error) bool) {
		var previous groupKey
		for s, err := range seats {
			if err != nil {
				yield(err)
				return
			}
			if s.group != previous && 2*q.inbox.length >= int64(cap(q.inbox.buffer)) && !yield(nil) {
				return
			}
			q.inbox.add(s)
			previous = s.group
		}
	})
	return q
}

// fill puts the next groups into an inbox, and leaves it empty at the end.
func (q *queue) fill(inbox *spool[seat]) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	inbox.reset()
	q.inbox = inbox
	err, _ := q.next()
	return err
}
