package dataset

import (
	"cmp"
	"context"

	"github.com/xlcs/xlcs/internal/store/paged"
	"github.com/xlcs/xlcs/internal/store/work"
)

// decodedStep holds the parts that the query's own process decoded.
const decodedStep = "decoded files, with restarts"

// A part is some consecutive files as one process decoded them.
type part struct {
	outcomes  paged.Table[outcome]
	outputs   []*output
	firstPass string // the name of the one whose notes they hold
}

// addPart adds an empty part to the corpus.
func (c *Corpus) addPart(outputs int) *part {
	p := &part{outcomes: paged.Table[outcome]{Group: c.decoded}}
	for range outputs {
		p.outputs = append(p.outputs, newOutput(c.decoded))
	}
	c.parts, c.outputs = append(c.parts, p), append(c.outputs, p.outputs...)
	return p
}

func tablesOf(parts []*part) (tables []paged.Storable) {
	for _, p := range parts {
		tables = append(tables, &p.outcomes)
		for _, o := range p.outputs {
			tables = append(tables, o.tables()...)
		}
	}
	return tables
}

// savedParts is the state of a step that holds parts.
type savedParts struct {
	Outputs       []int // the number in each part
	FirstPasses   []string
	Next          int64 // the first file that is in none
	LargestWindow int64
}

func (c *Corpus) savedParts(next int64) savedParts {
	state := savedParts{Next: next, LargestWindow: c.largestWindow}
	for _, p := range c.parts {
		state.Outputs, state.FirstPasses = append(state.Outputs, len(p.outputs)), append(state.FirstPasses, p.firstPass)
	}
	return state
}

// addParts adds the parts of a step, and returns their tables.
func (c *Corpus) addParts(state savedParts) []paged.Storable {
	first := len(c.parts)
	for i, outputs := range state.Outputs {
		c.addPart(outputs).firstPass = state.FirstPasses[i]
	}
	c.largestWindow = max(c.largestWindow, state.LargestWindow)
	return tablesOf(c.parts[first:])
}

func (c *Corpus) saveParts(name string, next int64) error {
	if c.folder == nil {
		return nil
	}
	return work.SaveTables(c.folder, name, c.savedParts(next), tablesOf(c.parts))
}

// loadParts returns the first file that the step has not decoded, or 0 if there
// is no such step.
func (c *Corpus) loadParts(name string) (next int64, err error) {
	_, err = work.LoadTables(c.folder, name, c.ledger, func(state savedParts) []paged.Storable {
		next = state.Next
		return c.addParts(state)
	})
	return next, err
}

// resumeDecoding takes what earlier runs decoded, and returns the first file that
// they did not.
func (c *Corpus) resumeDecoding(ctx context.Context) (next int64, err error) {
	if next, err = c.loadParts(decodedStep); err != nil {
		return 0, err
	} else if next == 0 {
		return c.convertFormat1(ctx)
	} else if c.options.Cluster == nil {
		return next, nil
	}
	// Tasks read only text that was kept, and a run without them need not have kept it.
	for _, p := range c.parts {
		for o, err := range p.outcomes.From(0) {
			if err != nil {
				return 0, err
			}
			if o.kept < o.offsets.Len() {
				c.parts, c.outputs = nil, nil
				return 0, cmp.Or(c.folder.Drop(layoutStep), c.folder.Drop(decodedStep))
			}
		}
	}
	return next, nil
}
