package source

import (
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/store/index"
)

func TestAnIndexTakesMemoryUntilItIsClosed(t *testing.T) {
	dir := t.TempDir()
	w, err := index.Begin(dir, index.System{}, true)
	if err == nil {
		_, err = w.Close()
	}
	if err != nil {
		t.Fatal(err)
	}
	const limit = 64 * budget.MiB
	e := Environment{Ledger: budget.New(limit), Indexes: &Indexes{}, Threads: 1}
	_, _ = Survey(t.Context(), []Input{{Path: dir}}, Options{}, Selection{}, e, func(string, File) error { return nil }) // it is empty
	whileOpen := e.Ledger.Available()
	if e.Indexes.Close(); len(e.Indexes.All()) != 1 || whileOpen == limit || e.Ledger.Available() != limit {
		t.Errorf("%d bytes are free while it is open, and %d after", whileOpen, e.Ledger.Available())
	}
}
