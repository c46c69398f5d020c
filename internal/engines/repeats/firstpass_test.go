package repeats

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/engines/enginetest"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/source"
)

// writeShards writes pages as JSON Lines, beside a record that is longer than a batch, many
// that are barely a window, and files with hardly any text.
func writeShards(t *testing.T, badLine string) string {
	t.Helper()
	files := make([]strings.Builder, 9)
	add := func(file int, record string) {
		line, _ := json.Marshal(map[string]string{"text": record})
		fmt.Fprintf(&files[file], "%s\n", line)
	}
	all := pages(7, enginetest.Characters, 400, 150)
	for i, s := range all.Table {
		if add(i%6, string(all.Bytes[s.Start:s.End])); i == 200 {
			files[2].WriteString(badLine)
		}
	}
	add(3, string(all.Bytes[all.Table[5].Start:all.Table[60].End]))
	for i := range 300 {
		add(4, fmt.Sprintf("%040d", i%170))
	}
	add(6, "")
	add(7, "a")
	add(8, string(all.Bytes[:all.Table[3].End]))
	dir := t.TempDir()
	for i := range files {
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprint(i, ".jsonl")), []byte(files[i].String()), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestTheFirstPassChangesNoAnswer(t *testing.T) {
	for name, c := range map[string]struct {
		keep, asked Keep
		badLine     string
		disk        int64
		used        bool
	}{
		"first":            {disk: budget.GiB, used: true},
		"none":             {keep: KeepNone, asked: KeepNone, disk: budget.GiB, used: true},
		"another query":    {asked: KeepNone, disk: budget.GiB},
		"no room":          {},
		"a skipped record": {badLine: `{"text":"` + strings.Repeat("a long text that is cut short ", 20_000) + "\n", disk: budget.GiB},
	} {
		t.Run(name, func(t *testing.T) {
			job := enginetest.NewJob(t, text.Of(), engine.Query{MinLength: 40}, 64*budget.MiB)
			small := standard
			small.buffer, small.leastDisk, job.Threads = 8*budget.KiB, 0, 2
			var first *FirstPass
			corpus, err := dataset.Open(t.Context(), []source.Input{{Path: writeShards(t, c.badLine)}}, dataset.Options{
				Reading: dataset.Reading{Options: source.Options{SkipBadRecords: true}}, Ledger: job.Ledger, Scratch: job.Scratch, Threads: job.Threads,
				FirstPass: func(l dataset.Listing) (text.FirstPass, error) {
					if first = small.newFirstPass(job, c.keep, l.TextFiles, l.TextSize); first == nil {
						t.Fatal("there is no first pass")
					}
					first.leastDisk = c.disk
					if c.disk == 0 {
						first.pass.before -= budget.GiB
					}
					return first, nil
				},
			})
			if err != nil {
				t.Fatal(err)
			}
			defer corpus.Close()
			defer first.Close()
			first.End()

			job.Text = corpus
			got, err := standard.ranges(t.Context(), job, rule{keep: c.asked}, nil)
			if used := first.pass.series[0].moves != nil; err != nil || used != c.used {
				t.Fatalf("error %v, and the first pass was used: %t", err, used)
			}
			// The pass serves only once.
			if want, err := standard.ranges(t.Context(), job, rule{keep: c.asked}, nil); err != nil || len(want) < 500 || !slices.Equal(got, want) {
				t.Errorf("got %d ranges, and without the pass %d others and the error %v", len(got), len(want), err)
			}
		})
	}
}
