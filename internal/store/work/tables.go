package work

import (
	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/store/paged"
	"github.com/xlcs/xlcs/spill"
)

// restoredSize bounds the heap that a restored table holds, with its share of
// the record of a store.
const restoredSize = 400

// withLengths is the state of a step that holds tables, as two series each.
type withLengths[S any] struct {
	State   S
	Lengths []int64
}

// SaveTables saves a step that holds a state and some tables.
func SaveTables[S any](f *Folder, name string, state S, tables []paged.Storable) error {
	step := withLengths[S]{State: state}
	var series []*spill.Blocks
	for _, t := range tables {
		s, err := t.Write()
		if err != nil {
			return err
		}
		step.Lengths, series = append(step.Lengths, s.Length), append(series, s.Pages, s.Last)
	}
	return Save(f, name, step, series...)
}

// ShareTables is [SaveTables] for a step that tasks may be reading. It leaves a sound one as it is.
func ShareTables[S any](f *Folder, name string, state S, tables []paged.Storable) error {
	if step, err := Load[withLengths[S]](f, name, nil); step != nil || err != nil {
		return err
	}
	return SaveTables(f, name, state, tables)
}

// LoadTables reports whether there is such a step. If so, it restores the tables
// that prepare returns, which must be like those that were saved.
func LoadTables[S any](f *Folder, name string, ledger *budget.Ledger, prepare func(S) []paged.Storable) (bool, error) {
	step, err := Load[withLengths[S]](f, name, nil)
	if step == nil {
		return false, err
	}
	if err := ledger.Reserve("the list of stored inputs", int64(len(step.State.Lengths))*restoredSize); err != nil {
		return false, err
	}
	for i, t := range prepare(step.State.State) {
		if err := t.Restore(paged.Stored{Length: step.State.Lengths[i], Pages: step.Series[2*i], Last: step.Series[2*i+1]}); err != nil {
			return false, err
		}
	}
	return true, nil
}
