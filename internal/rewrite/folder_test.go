package rewrite

import (
	"encoding/json"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/edit"
)

const twoRecords = "{\"text\":\"one\"}\n{\"text\":\"three\"}\n"

func TestRefusalsComeFirstAndChangeNothing(t *testing.T) {
	const emptyBzip2 = "BZh9\x17\x72\x45\x38\x50\x90\x00\x00\x00\x00"
	t.Chdir(t.TempDir())
	for name, data := range map[string]string{
		"a/x.jsonl": twoRecords, "b/x.jsonl": twoRecords, "c/x.jsonl/y.jsonl": twoRecords, "d/e/x.jsonl": twoRecords, "notes.txt": "words",
		"x.jsonl.bz2": emptyBzip2, "marked.csv": "text,xlcs_repeats\na,[]\n", "marked.jsonl": `{"text":"a","xlcs_repeats":[]}`, "x.fa": ">a\nACGT\n",
		"x.zip": "PK\x03\x04" + strings.Repeat("\x00", 40), "earlier/" + ManifestName: `{"version":1,"names_sha256":"00","files":[`,
	} {
		put(t, name, []byte(data))
	}
	if err := errors.Join(os.Symlink("a", "link"), os.Symlink("../b/x.jsonl", "a/far.jsonl")); err != nil {
		t.Skip(err)
	}
	mark := edit.Rules{Action: edit.Mark}
	for _, c := range []struct {
		inputs, dir, want string
		rules             edit.Rules
		reading           source.Options
	}{
		{inputs: "a", dir: "a", want: "overlaps"},
		{inputs: "a", dir: "link/new/deeper", want: "overlaps"},
		{inputs: "d/e", dir: "d", want: "overlaps"},
		{inputs: "a/x.jsonl", dir: "link", want: "overlaps"},
		{inputs: "a", dir: "b", want: `overlaps the input "a/far.jsonl"`},
		{inputs: "b", dir: "notes.txt", want: "is a file"},
		{inputs: "b", dir: "c", want: "not empty"},
		{inputs: "b", dir: "earlier", want: "for other files"},
		{inputs: "b d/e", dir: "out", want: `would both be written to "out/x.jsonl"`},
		{inputs: "c b", dir: "out", want: `would both be written to "out/x.jsonl"`},
		{inputs: "d d/e/x.jsonl", dir: "out", want: "twice"},
		{inputs: "x.jsonl.bz2", dir: "out", want: "bzip2 is read but not written"},
		{inputs: os.DevNull, dir: "out", want: "it is a pipe"},
		{inputs: "x.zip", dir: "out", want: "it is an archive", reading: source.Options{Unpack: true}},
		{inputs: "notes.txt", dir: "out", want: "no place for marks", rules: mark},
		{inputs: "marked.csv", dir: "out", want: "xlcs_repeats already", rules: mark},
		{inputs: "marked.jsonl", dir: "out", want: "xlcs_repeats already", rules: mark},
		{inputs: "b", dir: "out", want: "one Options.Field", rules: mark, reading: source.Options{Fields: []string{"text", "title"}}},
		{inputs: "x.fa", dir: "out", want: "no lines", rules: edit.Rules{SnapLines: true}},
	} {
		o := newOptions(t, 32*budget.MiB, 1)
		o.Dir, o.Rules, o.Reading = c.dir, c.rules, c.reading
		var inputs []source.Input
		for path := range strings.FieldsSeq(c.inputs) {
			inputs = append(inputs, source.Input{Path: path})
		}
		if _, err := Open(t.Context(), inputs, o); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s to %s: got %v, want %q", c.inputs, c.dir, err, c.want)
		}
		if _, err := os.Stat("out"); err == nil {
			t.Fatalf("%s: the folder was made", c.inputs)
		}
	}
}

func TestTheManifestAndLaterRuns(t *testing.T) {
	in := t.TempDir()
	a, b := put(t, filepath.Join(in, "a.jsonl"), []byte(twoRecords)), put(t, filepath.Join(in, "sub/b.jsonl"), []byte(twoRecords))
	c := put(t, filepath.Join(in, "sub/c.txt"), []byte("words"))
	o := newOptions(t, 32*budget.MiB, 2)
	edits := map[string][]edit.Edit{a: {span(1, "", 0, 2)}, b: {edit.Removal(0), edit.Removal(1)}, c: {span(0, "", 0, 5)}}
	totals := must(run(t, o, edits, in))
	if want := (Totals{FilesIn: 3, FilesOut: 2, SizeIn: 69, SizeOut: 30, Counts: edit.Counts{RecordsIn: 5, RecordsOut: 2, TextIn: 21, TextOut: 6, Covered: 7}}); totals != want {
		t.Errorf("got %+v, want %+v", totals, want)
	}
	whole := contents(t, o.Dir)
	var manifest struct {
		Files  []entry `json:"files"`
		Totals Totals  `json:"totals"`
	}
	if err := json.Unmarshal([]byte(whole[ManifestName]), &manifest); err != nil || manifest.Totals != totals || len(manifest.Files) != 3 || !manifest.Files[2].Omitted {
		t.Errorf("the manifest is %s: %v", whole[ManifestName], err)
	}
	if names := slices.Sorted(maps.Keys(whole)); !slices.Equal(names, []string{ManifestName, "a.jsonl", "sub/b.jsonl"}) {
		t.Errorf("the folder has %q", names)
	}
	if _, err := run(t, newOptions(t, 32*budget.MiB, 1), nil, o.Dir); err != nil {
		t.Errorf("the output, which has an empty file, is no input: %v", err)
	}

	again := func(when string, kept int64) {
		t.Helper()
		if totals := must(run(t, o, edits, in)); totals.Kept != kept || !maps.Equal(contents(t, o.Dir), whole) {
			t.Errorf("%s: %d files were kept, and the folder has %q", when, totals.Kept, contents(t, o.Dir))
		}
	}
	again("after a whole run", 2)
	put(t, filepath.Join(o.Dir, "a.jsonl"), []byte(strings.Repeat("x", 30)))
	again("after damage", 1)
	must(run(t, o, nil, in))
	again("after other edits", 0)

	if _, err := run(t, o, map[string][]edit.Edit{a: edits[a], b: {span(1, "", 0, 99)}}, in); !errors.Is(err, edit.ErrMismatch) {
		t.Errorf("a range beyond its record gives %v", err)
	}
	if left := contents(t, o.Dir); left[ManifestName] != "" || left["sub/b.jsonl"] != "" {
		t.Errorf("a run that failed leaves %q", left)
	}
	again("after a failure", 2)

	// A run that replaces a complete folder resumes too.
	if _, err := run(t, o, map[string][]edit.Edit{b: {span(1, "", 0, 99)}}, in); err == nil {
		t.Fatal("the run did not fail")
	}
	if totals := must(run(t, o, map[string][]edit.Edit{b: {span(1, "", 0, 1)}, c: {span(0, "", 0, 1)}}, in)); totals.Kept != 1 {
		t.Errorf("%d files of the failed run were kept", totals.Kept)
	}
}

func TestARepeatedKeyIsNotGuessedAt(t *testing.T) {
	path := put(t, filepath.Join(t.TempDir(), "a.jsonl"), []byte(`{"a":"one","b":"x","a":"two"}`))
	o := newOptions(t, 32*budget.MiB, 1)
	o.Reading.Fields = []string{"a", "b"}
	if _, err := run(t, o, map[string][]edit.Edit{path: {span(0, "a", 0, 1)}}, path); err == nil || !strings.Contains(err.Error(), "two strings at one path") {
		t.Errorf("got %v", err)
	}
}
