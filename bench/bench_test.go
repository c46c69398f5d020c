package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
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
		"find":                  {rawLongest(4), find(4, match(4, 1, "b")), true},
		"find, short":           {rawLongest(4), find(3, match(3, 1, "b")), false},
		"find, misplaced":       {rawLongest(4), find(4, match(4, 0, "b")), false},
		"find, past the end":    {rawLongest(6), find(6, match(6, 0, "b")), false},
		"find, in one file":     {rawLongest(4), find(4, match(4, 0, "a")), false},
		"find, silent":          {rawLongest(4), "", false},
		"table":                 {lengths{{3, 1}}, `{"min_docs":2,"length":4}{"min_docs":3,"length":1}`, true},
		"table, wrong":          {lengths{{3, 1}}, `{"min_docs":2,"length":4}{"min_docs":3,"length":2}`, false},
		"table, cut":            {lengths{{3, 1}}, `{"min_docs":2,"length":4}`, false},
		"matches":               {matches{2, 4, 2}, match(4, 1, "b") + match(2, 1, "b"), true},
		"matches, out of order": {matches{2, 4, 2}, match(2, 1, "b") + match(4, 1, "b"), false},
		"matches, too few":      {matches{2, 4, 2}, match(4, 1, "b"), false},
		"regions":               {regions{2, 4, 2}, `{"path":"a","start":1,"end":5}{"path":"b","start":0,"end":4}`, true},
		"regions, touching":     {regions{2, 4, 2}, `{"path":"a","start":1,"end":5}{"path":"a","start":5,"end":9}`, false},
		"regions, silent":       {regions{2, 4, 0}, "", false},
		"locate":                {plainSearch{}, located + `{"offset":2,"pattern":0}`, true},
		"locate, cut":           {plainSearch{}, located, false},
		"locate, misplaced":     {plainSearch{}, located + `{"offset":3,"pattern":0}`, false},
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

func TestVerdicts(t *testing.T) {
	limits := row{memory: 32, disk: 1, ratio: 0.5, goal: 0.25, passes: 3, peak: 16, mustSpill: true}
	for want, spoil := range map[string]func(*measurement){
		"ok": func(*measurement) {},
		"FAILED: over the memory cap; peak over 16 MiB": func(m *measurement) { m.Peak = 32<<20 + 1 },
		"FAILED: over the disk cap":                     func(m *measurement) { m.Disk++ },
		"MISSED: too slow":                              func(m *measurement) { m.Seconds = 2.1 },
		"MISSED: short of the goal":                     func(m *measurement) { m.Seconds = 2 },
		"MISSED: read over 3 n":                         func(m *measurement) { m.BytesRead++ },
		"MISSED: peak over 16 MiB":                      func(m *measurement) { m.Peak++ },
		"MISSED: did not spill":                         func(m *measurement) { m.BytesSpilled = 0 },
	} {
		atLimits := measurement{Seconds: 1, Peak: 16 << 20, Disk: 1 << 20, stats: stats{InputBytes: 10, BytesRead: 30, BytesSpilled: 1}}
		o := outcome{limits, result{Own: atLimits, Yardstick: measurement{Seconds: 4}}}
		spoil(&o.Own)
		if o.checkCaps(); o.verdict() != want {
			t.Errorf("verdict %q, want %q", o.verdict(), want)
		}
	}
}

func TestFraction(t *testing.T) {
	for ratio, want := range map[float64]string{0: "", 1: "1", 15: "15", 2.345678: "2.35", 0.04: "1/25", 1 / 1.7: "1/1.7", 0.01: "1/100", 1234.5: "1234"} {
		if got := fraction(ratio); got != want {
			t.Errorf("%v is written %q, want %q", ratio, got, want)
		}
	}
}

func TestResultsKeepTheOtherRowsOfOneMachine(t *testing.T) {
	path := filepath.Join(t.TempDir(), "results")
	record := func(r result) string {
		all, err := loadResults(path)
		if err != nil {
			t.Fatal(err)
		}
		all.add(r)
		if err := all.save(path); err != nil {
			t.Fatal(err)
		}
		return all.blocks(allRows())["find"]
	}
	record(result{Row: "zeros", Machine: "here", Answer: "old"})
	record(result{Row: "prose", Machine: "here", Own: measurement{Seconds: 9, stats: stats{InputBytes: 2, BytesRead: 5}}, Yardstick: measurement{Seconds: 3}})
	page := record(result{Row: "zeros", Machine: "here", Answer: "new"})
	if loss := strings.Index(page, "| 3 | 1/10 | 1/25 | 2.50 n | 0 B | MISSED"); loss < 0 || strings.Index(page, "new") < loss || strings.Contains(page, "old") {
		t.Errorf("the table is\n%s", page)
	}
	if page = record(result{Row: "zeros", Machine: "there"}); strings.Contains(page, "prose") {
		t.Errorf("another machine's row stays in\n%s", page)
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

func TestEveryRowHasItsOwnPlaceInThePage(t *testing.T) {
	page, err := os.ReadFile(filepath.Join("..", benchmarksPage))
	if err != nil {
		t.Fatal(err)
	}
	seen := map[string]bool{}
	for _, r := range allRows() {
		if seen[r.name] || !bytes.Contains(page, []byte("<!-- bench: "+r.group+" -->")) {
			t.Errorf("row %s of group %s has none", r.name, r.group)
		}
		seen[r.name] = true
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

func TestExponent(t *testing.T) {
	if got := exponent([]float64{1, 4, 9, 100}, []float64{5, 40, 135, 5000}); math.Abs(got-1.5) > 1e-9 {
		t.Errorf("5·x^1.5 has the exponent %v", got)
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
