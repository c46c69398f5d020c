package screen

import (
	"context"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/engines/lookup"
	"github.com/xlcs/xlcs/internal/source"
	stored "github.com/xlcs/xlcs/internal/store/index"
)

// choices say which blocks a pass reads of the indexes in the corpus.
type choices struct {
	windows map[*stored.Index]*lookup.Windows
	// catalogue gives the totals of the files, which a pass does not see whole.
	catalogue *stored.Reader
	listed    *stored.Index
	// end follows the last file of which blocks have been chosen. The lock of the tally guards it.
	end int64
}

// obstacle says why all of an index must be read, or returns "".
func (s *Run) obstacle(x *stored.Index) string {
	if s.MinWords > 0 {
		return "its minimizers do not serve a threshold in words"
	}
	return lookup.Obstacle(x, &s.Corpus.Options, "the threshold", s.MinLength)
}

func (s *Run) indexNotes() (notes []string) {
	for _, x := range s.files.Indexes().All() {
		if obstacle := s.obstacle(x); obstacle != "" {
			notes = append(notes, lookup.ScanNote(x.Dir(), obstacle))
		}
	}
	return notes
}

// lookUp looks up the batch in each index that allows it. They share a third of the memory.
func (p *pass) lookUp(ctx context.Context, ledger *budget.Ledger) error {
	var usable []*stored.Index
	for _, x := range p.files.Indexes().All() {
		if p.obstacle(x) == "" {
			usable = append(usable, x)
		}
	}
	if len(usable) == 0 {
		return nil
	}
	if err := ledger.Reserve("reading the index", stored.ReaderSize); err != nil {
		return err
	}
	p.choices.windows = map[*stored.Index]*lookup.Windows{}
	b, memory := p.index.batch, ledger.Available()/3/int64(len(usable))
	for _, x := range usable {
		w, err := lookup.NewWindows(ctx, x, ledger, memory, int64(len(b.text)), p.Corpus.Threads)
		for i := 0; i < len(b.segments) && err == nil; i++ {
			seg := &b.segments[i]
			err = w.Add(ctx, b.text[seg.start:seg.end], int(seg.start), int32(i))
		}
		if err == nil && p.readsAllFiles() {
			err = w.FindWhole(ctx, ledger, len(b.segments), func(i int32) []byte { return b.text[b.segments[i].start:b.segments[i].end] })
		}
		if err == nil {
			err = w.Finish(ctx)
		}
		if err != nil {
			return err
		}
		p.choices.windows[x] = w
	}
	return nil
}

// readsAllFiles reports that no file of an index is left out, by a glob or for another task.
func (s *Run) readsAllFiles() bool {
	return s.inputs != nil && len(s.Corpus.Selection.Include)+len(s.Corpus.Selection.Exclude) == 0
}

// readingFor returns the options of a lane's reader.
func (p *pass) readingFor(l *lane) source.Options {
	o := p.Corpus.Options
	if p.choices.windows != nil {
		o.WantsBlock = func(_ *stored.Index, block int64) bool { return l.wants == nil || l.wants(block) }
	}
	return o
}

// windowsOf returns nil for a file that is read whole.
func (p *pass) windowsOf(f source.File) *lookup.Windows {
	if f.Origin != source.FromIndex {
		return nil
	}
	x, _ := p.files.Indexes().Of(f)
	return p.choices.windows[x]
}

// filter returns what chooses the blocks of a file, or nil if it is read whole.
//
// The windows in an item's longest string are settled once that has been found in this
// file or an earlier one. They are covered, and any better string has another window.
func (p *pass) filter(task *fileTask) func(block int64) bool {
	w, t := p.windowsOf(task.file), p.tally
	if w == nil {
		return nil
	}
	t.mu.Lock()
	p.choices.end = max(p.choices.end, task.number+1)
	t.mu.Unlock()
	return w.Filter(p.Passages, func(segment int32, start, end int) bool {
		seg := &p.index.segments[segment]
		item, start, end := seg.item, max(start, int(seg.start)), min(end, int(seg.end))
		if start >= p.index.forward {
			start, end = p.index.mirror(end), p.index.mirror(start)
		}
		holds := func(s score) bool { return s != 0 && s.start() <= start && end <= s.start()+s.length() }
		if !holds(t.score(item)) {
			return false
		}
		t.mu.Lock()
		defer t.mu.Unlock()
		return holds(t.best[item].score) && t.best[item].file <= task.number
	})
}

// totals returns the records and the text of a file that has been read.
func (p *pass) totals(task *fileTask) (records, text int64, err error) {
	if p.windowsOf(task.file) == nil {
		return task.to.Records, task.to.Text, nil
	}
	c := &p.choices
	x, first := p.files.Indexes().Of(task.file)
	if c.listed != x {
		c.listed, c.catalogue = x, x.NewReader()
	}
	f, err := c.catalogue.File(first)
	if err != nil {
		return 0, 0, err
	}
	return f.Records, f.Text, nil
}
