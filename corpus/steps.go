package corpus

import (
	"github.com/xlcs/xlcs/internal/work"
	"github.com/xlcs/xlcs/spill"
)

// A storable is a table of any type of record.
type storable interface {
	write() (stored, error)
	restore(stored) error
}

// restoredSize bounds the heap that a restored table holds, with its share of
// the record of a store.
const restoredSize = 400

// withLengths is the state of a step that holds tables, as two series each.
type withLengths[S any] struct {
	State   S
	Lengths []int64
}

func saveTables[S any](folder *work.Folder, name string, state S, tables []storable) error {
	step := withLengths[S]{State: state}
	var series []*spill.Blocks
	for _, t := range tables {
		s, err := t.write()
		if err != nil {
			return err
		}
		step.Lengths, series = append(step.Lengths, s.length), append(series, s.pages, s.last)
	}
	return work.Save(folder, name, step, series...)
}

// loadTables reports whether there is such a step. If so, it restores the tables
// that prepare returns, which must be like those that were saved.
func loadTables[S any](c *Corpus, name string, prepare func(S) []storable) (bool, error) {
	step, err := work.Load[withLengths[S]](c.folder, name, nil)
	if step == nil {
		return false, err
	}
	if err := c.vault.ledger.Reserve("the list of stored inputs", int64(len(step.State.Lengths))*restoredSize); err != nil {
		return false, err
	}
	for i, t := range prepare(step.State.State) {
		if err := t.restore(stored{step.State.Lengths[i], step.Series[2*i], step.Series[2*i+1]}); err != nil {
			return false, err
		}
	}
	return true, nil
}

// A part is some consecutive files as one process decoded them.
type part struct {
	outcomes table[outcome]
	lanes    []*lane
}

// addPart adds an empty part to the corpus.
func (c *Corpus) addPart(lanes int) *part {
	p := &part{outcomes: table[outcome]{shelf: &c.vault.decoded}}
	for range lanes {
		p.lanes = append(p.lanes, newLane(&c.vault.decoded, c.folds()))
	}
	c.parts, c.lanes = append(c.parts, p), append(c.lanes, p.lanes...)
	return p
}

func tablesOf(parts []*part) (tables []storable) {
	for _, p := range parts {
		tables = append(tables, &p.outcomes)
		for _, l := range p.lanes {
			tables = append(tables, l.tables()...)
		}
	}
	return tables
}

// A progression is the state of a step that holds parts.
type progression struct {
	Lanes []int // the number in each part
	Next  int64 // the first file that is in none
}

func (c *Corpus) progression(next int64) progression {
	state := progression{Next: next}
	for _, p := range c.parts {
		state.Lanes = append(state.Lanes, len(p.lanes))
	}
	return state
}

// addParts adds the parts of a step, and returns their tables.
func (c *Corpus) addParts(state progression) []storable {
	first := len(c.parts)
	for _, lanes := range state.Lanes {
		c.addPart(lanes)
	}
	return tablesOf(c.parts[first:])
}

func (c *Corpus) saveParts(name string, next int64) error {
	if c.folder == nil {
		return nil
	}
	return saveTables(c.folder, name, c.progression(next), tablesOf(c.parts))
}

// loadParts returns the first file that the step has not decoded, or 0 if there
// is no such step.
func (c *Corpus) loadParts(name string) (next int64, err error) {
	_, err = loadTables(c, name, func(state progression) []storable {
		next = state.Next
		return c.addParts(state)
	})
	return next, err
}

// evict returns the memory of the decoded data, if that could not all stay. The
// little that fits would spare few reads, and an engine has more use for it.
func (c *Corpus) evict() error {
	if !c.vault.decoded.overflowed {
		return nil
	}
	for _, t := range tablesOf(c.parts) {
		s, err := t.write()
		if err != nil {
			return err
		}
		if err := t.restore(s); err != nil {
			return err
		}
	}
	c.vault.decoded.clear()
	return nil
}
