package screen

import (
	"cmp"
	"context"
	"io"
	"iter"
	"unsafe"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/spill"
)

// A merger makes the results of the whole corpus from those of its slices. An item's longest
// string is the best of any task, and of equals that of the first. What is covered of it is
// the union of what the tasks cover.
type merger struct {
	*Run
	outputs  []taskOutput
	outcomes *spill.Sorter[numberedOutcome]
	ranges   *spill.Sorter[taskRange]
	failed   int // the task whose output could not be read, or -1
}

type taskRange struct {
	coveredRange
	task int64
}

// merge fills the results. With an error it returns the task whose output is at fault, or -1.
func (s *Run) merge(ctx context.Context, outputs []taskOutput) (int, error) {
	s.Meter.Begin("merging", 0)
	ledger, store := s.ledger.Scope(), s.Corpus.Scratch.NewStore()
	defer ledger.Close()
	defer store.Close()
	m := &merger{Run: s, outputs: outputs, failed: -1}
	var outcomes, ranges int64
	for i := range outputs {
		o := &outputs[i]
		outcomes, ranges = outcomes+o.outcomes.Len(), ranges+o.covered.Len()
		s.state.Totals.Records += o.state.Totals.Records
		s.state.Totals.Text += o.state.Totals.Text
		s.state.Findings.Merge(o.state.Findings)
	}
	memory := func(records int64, size uintptr) int64 {
		return min(ledger.Available()/3, records*int64(size)+64*budget.KiB)
	}
	var err error
	m.outcomes, err = spill.NewSorter(store, ledger, memory(outcomes, unsafe.Sizeof(numberedOutcome{})), func(a, b numberedOutcome) int {
		return cmp.Or(cmp.Compare(a.item, b.item), cmp.Compare(b.score, a.score), cmp.Compare(a.task, b.task))
	})
	if err != nil {
		return -1, err
	}
	m.ranges, err = spill.NewSorter(store, ledger, memory(ranges, unsafe.Sizeof(taskRange{})), func(a, b taskRange) int {
		return cmp.Or(cmp.Compare(a.segment, b.segment), cmp.Compare(a.Start, b.Start))
	})
	for task := 0; task < len(outputs) && err == nil; task++ {
		if err = cmp.Or(m.sort(task), ctx.Err()); err != nil {
			return task, err
		}
	}
	if err == nil {
		err = m.addItems(ctx)
	}
	return m.failed, err
}

// sort gives the sorters the output of a task.
func (m *merger) sort(task int) error {
	for o, err := range m.outputs[task].outcomes.From(0) {
		if err == nil {
			err = m.outcomes.Add(o)
		}
		if err != nil {
			return err
		}
	}
	for r, err := range m.outputs[task].covered.From(0) {
		if err == nil {
			err = m.ranges.Add(taskRange{r, int64(task)})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// A rangeQueue holds the sorted ranges that no item has taken yet.
type rangeQueue struct {
	next    func() (taskRange, error, bool)
	head    taskRange
	hasHead bool
	err     error
}

func (q *rangeQueue) pop() {
	q.head, q.err, q.hasHead = q.next()
	q.hasHead = q.hasHead && q.err == nil
}

func (m *merger) addItems(ctx context.Context) error {
	next, stop := iter.Pull2(m.ranges.Sorted(ctx))
	defer stop()
	queue := &rangeQueue{next: next}
	queue.pop()
	for best, err := range m.outcomes.Sorted(ctx) {
		if err != nil {
			return err
		} else if best.item < m.results.outcomes.Len() {
			continue
		}
		if err := cmp.Or(m.copyStrings(&best), m.addRanges(&best, queue), queue.err); err != nil {
			return err
		}
		m.Meter.Found(best.longest.Len())
		if err := m.results.outcomes.Append(best.outcome); err != nil {
			return err
		}
	}
	return nil
}

// copyStrings moves the strings of an outcome from the text of its task to that of the results.
func (m *merger) copyStrings(o *numberedOutcome) error {
	from, to := m.outputs[o.task].text, &m.results.text
	for _, r := range [...]*text.Range{&o.member, &o.name, &o.field, &o.passage[0], &o.passage[1], &o.passage[2], &o.longest} {
		if r.Len() == 0 {
			*r = text.Range{}
			continue
		}
		start := to.Len()
		if _, err := io.CopyBuffer(to, io.NewSectionReader(from, r.Start, r.Len()), m.original); err != nil {
			m.failed = int(o.task)
			return err
		}
		*r = text.Range{Start: start, End: to.Len()}
	}
	return nil
}

// addRanges takes the ranges of an item from the queue, and joins those that touch.
func (m *merger) addRanges(o *numberedOutcome, q *rangeQueue) error {
	item, err := m.tests.items.At(o.item)
	covered := &m.results.covered
	o.covered, o.ranges.Start = 0, covered.Len()
	for err == nil && q.hasHead && q.head.segment < item.segments.End {
		joined := coveredRange{Range: q.head.Range, segment: q.head.segment}
		for ; q.hasHead && q.head.segment == joined.segment && q.head.Start <= joined.End; q.pop() {
			joined.End = max(joined.End, q.head.End)
			joined.hasLongest = joined.hasLongest || q.head.hasLongest && q.head.task == o.task
		}
		o.covered += joined.Len()
		err = covered.Append(joined)
	}
	o.ranges.End = covered.Len()
	return err
}
