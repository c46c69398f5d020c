package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestChecksTellRightFromWrong(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{"a": "xabcd", "b": "abcdy", "patterns": "bcd\nab\nabc\n"} {
		if err := os.WriteFile(name, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	match := func(length, inA int, other string) string {
		return fmt.Sprintf(`{"length":%d,"occurrences":[{"path":"a","offset":%d},{"path":%q,"offset":0}]}`, length, inA, other)
	}
	find := func(length int, match string) string {
		return fmt.Sprintf(`{"min_docs":2,"length":%d,"matches":[%s]}`, length, match)
	}
	const located = `{"offset":1,"pattern":1}{"offset":1,"pattern":2}`
	for name, c := range map[string]struct {
		want   answer
		output string
		right  bool
	}{
		"find":                    {rawLongest(4), find(4, match(4, 1, "b")), true},
		"find, short":             {rawLongest(4), find(3, match(3, 1, "b")), false},
		"find, misplaced":         {rawLongest(4), find(4, match(4, 0, "b")), false},
		"find, past the end":      {rawLongest(6), find(6, match(6, 0, "b")), false},
		"find, in one file":       {rawLongest(4), find(4, match(4, 0, "a")), false},
		"find, silent":            {rawLongest(4), "", false},
		"table":                   {lengths{{3, 1}}, `{"min_docs":2,"length":4}{"min_docs":3,"length":1}`, true},
		"table, wrong":            {lengths{{3, 1}}, `{"min_docs":2,"length":4}{"min_docs":3,"length":2}`, false},
		"table, cut":              {lengths{{3, 1}}, `{"min_docs":2,"length":4}`, false},
		"matches":                 {matches{2, 4, 2}, match(4, 1, "b") + match(2, 1, "b"), true},
		"matches, out of order":   {matches{2, 4, 2}, match(2, 1, "b") + match(4, 1, "b"), false},
		"matches, too few":        {matches{2, 4, 2}, match(4, 1, "b"), false},
		"regions":                 {regions{2, 4, 2}, `{"path":"a","start":1,"end":5}{"path":"b","start":0,"end":4}`, true},
		"regions, touching":       {regions{2, 4, 2}, `{"path":"a","start":1,"end":5}{"path":"a","start":5,"end":9}`, false},
		"regions, silent":         {regions{2, 4, 0}, "", false},
		"locate":                  {plainSearch{}, located + `{"offset":2,"pattern":0}`, true},
		"locate, cut":             {plainSearch{}, located, false},
		"locate, misplaced":       {plainSearch{}, located + `{"offset":3,"pattern":0}`, false},
		"same string":             {sharedString{4, "abcd"}, find(4, `{"length":4,"text":"abcd"}`), true},
		"another string":          {sharedString{4, "abcd"}, find(4, `{"length":4,"text":"abce"}`), false},
		"same start, shorter":     {sharedString{9, "abcd"}, find(8, `{"length":8,"text":"abcd"}`), false},
		"no string on both sides": {sharedString{}, find(0, ""), false},
	} {
		if _, err := c.want.check(strings.NewReader(c.output), []string{"patterns", "a"}); (err == nil) != c.right {
			t.Errorf("%s: the check returns %v", name, err)
		}
	}
}

func TestTheReferenceOverridesARecordedLength(t *testing.T) {
	want, err := solved(rawLongest(71), strings.NewReader("2 72\n"))
	if err != nil || want != rawLongest(72) {
		t.Errorf("got %v, %v", want, err)
	}
}

func TestAMovedPackageExcusesOnlyItsOwnLength(t *testing.T) {
	root := t.TempDir()
	output := filepath.Join(root, "output")
	err := os.WriteFile(output, []byte(`{"length":5,"matches":[{"length":5}]}`), 0o666)
	for _, set := range []string{"prose", "random"} {
		err = errors.Join(err, os.Mkdir(filepath.Join(root, set), 0o777), os.WriteFile(filepath.Join(root, set, ".done"), nil, 0o666))
	}
	if err != nil {
		t.Fatal(err)
	}
	b := bench{corpora: corpora(root)}
	for set, excused := range map[string]bool{"prose": true, "random": false} {
		o := outcome{row: row{inputs: []string{set}, want: longest{length: 71}}, result: result{Own: measurement{output: output}}}
		if err := b.checkAnswer(t.Context(), &o); (err == nil) != excused || strings.Contains(o.verdict(), "has moved") != excused {
			t.Errorf("%s: error %v, result %q", set, err, o.verdict())
		}
	}
}

func TestARowFailsOnlyAboveItsCaps(t *testing.T) {
	for want, own := range map[string]measurement{
		"ok":                          {Peak: 32 << 20, Disk: 1 << 20},
		"FAILED: over the memory cap": {Peak: 32<<20 + 1},
		"FAILED: over the disk cap":   {Disk: 1<<20 + 1},
	} {
		o := outcome{row{memory: 32, disk: 1}, result{Own: own}}
		if o.checkCaps(); o.verdict() != want {
			t.Errorf("verdict %q, want %q", o.verdict(), want)
		}
	}
}

func TestFraction(t *testing.T) {
	for ratio, want := range map[float64]string{1: "1", 15: "15", 2.345678: "2.35", 0.04: "1/25", 1 / 1.7: "1/1.7", 0.01: "1/100", 1234.5: "1234"} {
		if got := fraction(ratio); got != want {
			t.Errorf("%v is written %q, want %q", ratio, got, want)
		}
	}
}

func TestTablesShowRangesRunsAndFailures(t *testing.T) {
	timed := func(row, machine string, own, baseline float64) result {
		return result{Row: row, Machine: machine, Commit: "c", Own: measurement{Seconds: own, Peak: 20 << 20}, Baseline: measurement{Seconds: baseline}}
	}
	failed := timed("genomes-16", "Here.", 0.001, 8)
	failed.Faults = []string{"wrong answer"}
	path := filepath.Join(t.TempDir(), "results")
	saved := results{"genomes-2": timed("genomes-2", "Here.", 1, 4), "genomes-5": timed("genomes-5", "There.", 9, 3), "genomes-16": failed}
	if err := saved.save(path); err != nil {
		t.Fatal(err)
	}
	all, err := loadResults(path)
	if err != nil {
		t.Fatal(err)
	}
	blocks := all.blocks(allRows())
	if want := "| 1.00–9.00 | 20/32 | suffix array | 3.00–4.00 | 1/4–3 | A, B |\n"; !strings.HasSuffix(blocks["plain"], want) {
		t.Errorf("the table is\n%s", blocks["plain"])
	}
	if want := "- Run A: commit c. Here.\n- Run B: commit c. There.\n- `genomes-16`: FAILED: wrong answer\n"; blocks["runs"] != want {
		t.Errorf("the runs are\n%s", blocks["runs"])
	}
}

func TestRewriteChangesOnlyItsBlock(t *testing.T) {
	path := filepath.Join(t.TempDir(), "page")
	const form = "Before.\n<!-- bench: a -->\n%s<!-- end -->\n<!-- bench: b -->\nOther.\n<!-- end -->\n"
	if err := errors.Join(os.WriteFile(path, fmt.Appendf(nil, form, "Old.\n"), 0o666), rewrite(path, map[string]string{"a": "New.\n"})); err != nil {
		t.Fatal(err)
	}
	if rewrite(path, map[string]string{"c": ""}) == nil {
		t.Error("a missing block is not noticed")
	}
	if page, err := os.ReadFile(path); err != nil || string(page) != fmt.Sprintf(form, "\nNew.\n\n") {
		t.Errorf("the page is %q, %v", page, err)
	}
}

func TestChoose(t *testing.T) {
	rows, studies, err := choose([]string{"genomes-*", "prose", epsilonGroup})
	var names []string
	for _, r := range rows {
		names = append(names, r.name)
	}
	if want := []string{"prose", "genomes-2", "genomes-5", "genomes-16"}; err != nil || len(studies) != 1 || studies[0].name != epsilonGroup || !slices.Equal(names, want) {
		t.Errorf("chose %q and %d studies, %v", names, len(studies), err)
	}
	if _, _, err := choose([]string{"find", "porse"}); err == nil {
		t.Error("an unknown name is accepted")
	}
}

// No loss may be left out of the page. A row needs no entry only if it is there as
// the baseline of another.
func TestEveryRowIsInThePageOnce(t *testing.T) {
	page, err := os.ReadFile(filepath.Join("..", benchmarksPage))
	if err != nil {
		t.Fatal(err)
	}
	rows := allRows()
	entries, baselines := map[string]int{}, map[string]bool{}
	for block, table := range pageTables {
		if !bytes.Contains(page, []byte("<!-- bench: "+block+" -->")) {
			t.Errorf("the page has no block %s", block)
		}
		for _, e := range table {
			for _, r := range rows {
				if e.covers(r) {
					entries[r.name]++
					for _, c := range r.against.commands {
						baselines[c.String()] = true
					}
				}
			}
		}
	}
	for _, r := range rows {
		if n := entries[r.name]; n > 1 || n == 0 && !baselines[r.command().String()] {
			t.Errorf("row %s has %d entries", r.name, n)
		}
	}
}

func TestShardedLossesAreBold(t *testing.T) {
	for d, want := range map[division]string{
		{tasks: 4, largest: 1, total: 15, serial: 1.5}: "4 × 1.00 s, 1.50×, 10.0%",
		{tasks: 4, largest: 1, total: 16, serial: 0.8}: "**4 × 1.00 s, 1.60×, 5.0%**",
		{tasks: 4, largest: 1, total: 10, serial: 1.1}: "**4 × 1.00 s, 1.00×, 11.0%**",
	} {
		if got := d.cell(10, 0.1); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestShardsShareWhatWasPlanted(t *testing.T) {
	words := newVocabulary()
	planted := func(shard int) string {
		var lines bytes.Buffer
		var record struct{ Text string }
		if err := errors.Join(words.writeShard(&lines, shard, 1), json.Unmarshal(lines.Bytes(), &record)); err != nil {
			t.Fatal(err)
		}
		return strings.Split(record.Text, fmt.Sprint(shard))[1]
	}
	for length, shards := range map[int][2]int{plantedInTrain: {0, 3}, plantedAcross: {1, 4}} {
		if a, b := planted(shards[0]), planted(shards[1]); a != b || len(a) != length {
			t.Errorf("shards %v hold %q and %q", shards, a, b)
		}
	}
}

func TestForecastTolerances(t *testing.T) {
	for planned, want := range map[forecast]string{
		{Memory: 124, Seconds: 2.9}: "ok", {Memory: 76, Seconds: 0.34}: "ok",
		{Memory: 126, Seconds: 1}: "MISSED", {Memory: 74, Seconds: 1}: "MISSED",
		{Memory: 100, Seconds: 3.1}: "MISSED", {Memory: 100, Seconds: 0.3}: "MISSED",
	} {
		if cells := planned.against(measurement{Peak: 100, Seconds: 1}); cells[len(cells)-1] != want {
			t.Errorf("%+v: %q, want %s", planned, cells, want)
		}
	}
}
