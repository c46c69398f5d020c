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
		o := outcome{row: row{inputs: []string{set}, want: longest{length: 71}}, own: measurement{output: output}}
		if err := b.checkAnswer(t.Context(), &o); (err == nil) != excused || strings.Contains(o.result(), "has moved") != excused {
			t.Errorf("%s: error %v, result %q", set, err, o.result())
		}
	}
}

func TestJudge(t *testing.T) {
	limits := row{memory: 32, ratio: 0.5, mustSpill: true}
	spilled := stats{BytesSpilled: 1}
	for want, own := range map[string]measurement{
		"ok":                          {seconds: 1, peak: 32 << 20, stats: spilled},
		"FAILED: over the memory cap": {seconds: 1, peak: 32<<20 + 1, stats: spilled},
		"MISSED: too slow":            {seconds: 1.1, stats: spilled},
		"MISSED: did not spill":       {seconds: 1},
	} {
		o := outcome{row: limits, own: own, other: measurement{seconds: 2}}
		if o.judge(); o.result() != want {
			t.Errorf("result %q, want %q", o.result(), want)
		}
	}
}

func TestMergeKeepsTheOtherRowsOfOneMachine(t *testing.T) {
	ran := func(name, answer string) outcome { return outcome{row: row{name: name}, answer: answer} }
	page := merge("", ran("zeros", "old"), "Here.")
	page = merge(page, ran("prose", "kept"), "Here.")
	page = merge(page, ran("zeros", "new"), "Here.")
	if kept := strings.Index(page, "kept"); kept < 0 || strings.Index(page, "new") < kept || strings.Contains(page, "old") {
		t.Errorf("merged into%s", page)
	}
	if page = merge(page, ran("zeros", "new"), "There."); strings.Contains(page, "kept") {
		t.Errorf("another machine's row stays in%s", page)
	}
}

func TestChoose(t *testing.T) {
	rows, study, err := choose(allRows(), []string{"genomes-*", "prose", epsilonGroup})
	var names []string
	for _, r := range rows {
		names = append(names, r.name)
	}
	if want := []string{"prose", "genomes-2", "genomes-5", "genomes-16"}; err != nil || !study || !slices.Equal(names, want) {
		t.Errorf("chose %q, %t, %v", names, study, err)
	}
	if _, _, err := choose(allRows(), []string{"find", "porse"}); err == nil {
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
		if cells := planned.against(measurement{peak: 100, seconds: 1}); cells[len(cells)-1] != want {
			t.Errorf("%+v: %q, want %s", planned, cells, want)
		}
	}
}
