package dedup_test

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xlcs/xlcs/internal/report/dedup"
	"github.com/xlcs/xlcs/internal/report/page"
	"github.com/xlcs/xlcs/internal/report/page/pagetest"
	"github.com/xlcs/xlcs/lcs"
)

const markup = `</script><!--<script>alert(1)</script><img src=x onerror=alert(2)>&amp;{{listed}}`

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func input(name, content string) lcs.Input {
	return lcs.Reader(name, strings.NewReader(content), int64(len(content)))
}

func report(t *testing.T, inputs []lcs.Input, query lcs.Query, options lcs.Options) (written []byte, ranges []lcs.Region) {
	t.Helper()
	c, err := lcs.OpenFor(t.Context(), lcs.KindDedup, query, inputs, options)
	check(t, err)
	defer c.Close()
	var html bytes.Buffer
	for r, err := range c.ReportDedup(t.Context(), query, &html) {
		check(t, err)
		ranges = append(ranges, r)
	}
	return html.Bytes(), ranges
}

type passage struct {
	Class, Count, Length int
	Place                string
	Text                 []page.Piece
}

func rowsOf(t *testing.T, written []byte) (passages []passage, files []dedup.File) {
	t.Helper()
	_, data, _ := bytes.Cut(written, []byte(`id="rows">`))
	data, _, _ = bytes.Cut(data, []byte("</script>"))
	var rows []struct {
		Passage *passage
		File    *dedup.File
	}
	check(t, json.Unmarshal(data, &rows))
	for _, row := range rows {
		if row.File != nil {
			files = append(files, *row.File)
		} else {
			passages = append(passages, *row.Passage)
		}
	}
	return passages, files
}

// randomShards writes gzipped JSON Lines whose records repeat phrases, and returns their texts by path.
func randomShards(t *testing.T, records int) (dir string, texts map[string][]string) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	letters := func(n int) string {
		s := make([]byte, n)
		for i := range s {
			s[i] = byte('a' + random.IntN(26))
		}
		return string(s)
	}
	phrases := make([]string, 500)
	for i := range phrases {
		phrases[i] = letters(12 + random.IntN(60))
	}
	dir, texts = t.TempDir(), map[string][]string{}
	for shard := range 3 {
		path := filepath.Join(dir, fmt.Sprint(shard, ".jsonl.gz"))
		var packed bytes.Buffer
		w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
		for range records {
			s := letters(random.IntN(8)) + phrases[random.IntN(1+random.IntN(len(phrases)))] + letters(random.IntN(8))
			texts[path] = append(texts[path], s)
			fmt.Fprintf(w, "{\"text\":%q}\n", s)
		}
		check(t, cmp.Or(w.Close(), os.WriteFile(path, packed.Bytes(), 0o600)))
	}
	return dir, texts
}

func TestCountsAreThoseOfTheRanges(t *testing.T) {
	records := 60_000 // enough for the lists and the sorting to go to disk
	if testing.Short() {
		records = 1000
	}
	dir, texts := randomShards(t, records)
	inputs, query := []lcs.Input{{Path: dir}}, lcs.Query{MinLength: 12}
	written, ranges := report(t, inputs, query, lcs.Options{Memory: 32 << 20, Threads: 1})
	if other, _ := report(t, inputs, query, lcs.Options{Threads: 3}); !bytes.Equal(other, written) {
		t.Error("the page depends on the memory or the threads")
	}

	counts, covered := map[string]int{}, map[string]int64{}
	var all []passage // in corpus order
	for _, r := range ranges {
		s := texts[r.Place.Path][r.Place.RecordIndex][r.Place.Offset:][:r.Length]
		covered[r.Place.Path] += r.Length
		if counts[s]++; counts[s] == 1 {
			class, _ := slices.BinarySearch([]int{20, 30, 50, 100}, len(s)+1)
			place := fmt.Sprintf("%s, record %d at offset %d", r.Place.Path, r.Place.RecordIndex, r.Place.Offset)
			all = append(all, passage{Class: class, Length: len(s), Place: place, Text: []page.Piece{{Text: s}}})
		}
	}
	for i := range all {
		all[i].Count = counts[all[i].Text[0].Text]
	}
	byCount := func(a, b passage) int { return cmp.Or(a.Class-b.Class, b.Count-a.Count) }
	slices.SortStableFunc(all, byCount)
	var want []passage
	var classes [5]struct{ ranges, passages, bytes int64 }
	for _, p := range all {
		c := &classes[p.Class]
		if c.ranges, c.passages, c.bytes = c.ranges+int64(p.Count), c.passages+1, c.bytes+int64(p.Count*p.Length); c.passages <= 50 {
			want = append(want, p)
		}
	}
	got, files := rowsOf(t, written)
	if slices.SortStableFunc(got, byCount); fmt.Sprint(got) != fmt.Sprint(want) || len(got) < 200 {
		t.Errorf("got %.300s, want %.300s", fmt.Sprint(got), fmt.Sprint(want))
	}
	for _, c := range classes[:4] {
		cells := `<td class="number">` + page.Number(c.ranges) + `</td><td class="number">` + page.Number(c.passages) + `</td><td class="number">` + page.Number(c.bytes)
		if !bytes.Contains(written, []byte(cells)) {
			t.Errorf("the page has no class %+v", c)
		}
	}
	for _, f := range files {
		if size := len(strings.Join(texts[f.Path], "")); f.Text != int64(size) || f.Affected != covered[f.Path] {
			t.Errorf("got %+v, want %d of %d bytes", f, covered[f.Path], size)
		}
	}
	if len(files) != len(texts) {
		t.Errorf("%d files are listed", len(files))
	}
}

func TestFilesShowWhatTheActionDid(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "a.jsonl")
	check(t, os.WriteFile(path, []byte(`{"text":"0123456789"}
{"text":"0123456789+"}
{"text":"abcdefghijklmn0123456789"}`), 0o600))
	for action, want := range map[lcs.Action]int64{lcs.ActionCut: 20, lcs.ActionDrop: 11, lcs.ActionMark: 20} {
		var first, resumed bytes.Buffer
		out := t.TempDir()
		for kept, html := range []io.Writer{&first, &resumed} {
			w, _, err := lcs.WriteDedup(t.Context(), []lcs.Input{{Path: dir}}, lcs.Query{MinLength: 10}, lcs.Output{Dir: out, Action: action, HTML: html}, lcs.Options{})
			if check(t, err); w.FilesKept != int64(kept) {
				t.Fatalf("%d files were kept", w.FilesKept)
			}
		}
		passages, files := rowsOf(t, first.Bytes())
		if len(passages) != 1 || passages[0].Count != 2 || !slices.Equal(files, []dedup.File{{Path: path, Text: 45, Affected: want}}) {
			t.Errorf("%s: got %v and %v", action, passages, files)
		}
		if first.String() != resumed.String() {
			t.Errorf("%s: a resumed run gives another page", action)
		}
	}
}

func TestStrandsAndNormalizedText(t *testing.T) {
	for _, c := range []struct {
		a, b    lcs.Input
		options lcs.Options
		want    string
	}{
		{
			input("a.fa", ">a\nAAACCGTAGCTG\n"), input("b.fa", ">b\nGGGGCAGCTACGGTTT\n"), lcs.Options{ReverseComplement: true},
			"[{0 1 12 b.fa, record 0 (b) at offset 4 [{CAGCTACGGTTT   0}]}] [{b.fa 16 12 1} {a.fa 12 0 0}]",
		},
		{
			input("a", "the quick brown"), input("b", "So... THE Quick, brown"), lcs.Options{Normalize: lcs.NormalizeLetters},
			"[{0 1 13 b at offset 6 [{thequickbrown   0}]}] [{b 15 13 1} {a 13 0 0}]",
		},
		{input("a", "short"), input("b", ""), lcs.Options{}, "[] [{a 5 0 0}]"},
	} {
		written, _ := report(t, []lcs.Input{c.a, c.b}, lcs.Query{MinLength: 12}, c.options)
		if passages, files := rowsOf(t, written); fmt.Sprint(passages, files) != c.want {
			t.Errorf("got %v %v, want %s", passages, files, c.want)
		}
	}
}

func TestTheMostAffectedOfManyFilesAreListed(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes a second")
	}
	var inputs []lcs.Input
	for i := range 50_001 {
		inputs = append(inputs, input(fmt.Sprint(i), "x"))
	}
	written, _ := report(t, append(inputs, input("last", "aaaaaaaaaaaaaaaa")), lcs.Query{MinLength: 10}, lcs.Options{Memory: 32 << 20})
	if _, files := rowsOf(t, written); len(files) != 50_000 || files[0].Path != "last" || !bytes.Contains(written, []byte("Of 50,002 files")) {
		t.Errorf("%d files are listed, from %+v", len(files), files[0])
	}
}

func hostilePage(t *testing.T) []byte {
	t.Helper()
	shared := markup + "\u202e\x00\x1b\xff"
	written, _ := report(t, []lcs.Input{input("\u202e\xff"+markup, shared)},
		lcs.Query{MinLength: 20, Against: []lcs.Input{input(markup, shared)}}, lcs.Options{})
	return written
}

func TestHostileTextIsEscaped(t *testing.T) {
	written := hostilePage(t)
	for text, want := range map[string]int{"<script": 3, "</script": 3, "<!--": 0, "<img": 0, "\u202e": 0, "\x00": 0, "\xff": 0} {
		if got := bytes.Count(written, []byte(text)); got != want {
			t.Errorf("the page has %q %d times, want %d", text, got, want)
		}
	}
}

func TestBrowserShowsHostileTextAsText(t *testing.T) {
	b := pagetest.Open(t, hostilePage(t))
	name := "⟨U+202E⟩⟨0xFF⟩" + markup
	b.Expect(".passage", markup+"⟨U+202E⟩⟨U+0000⟩⟨U+001B⟩⟨0xFF⟩")
	b.Expect(".facts div:last-child dd, #files .name, #passages .name", markup+"|"+name+"|First range: "+name+" at offset 0")
	if got := b.Eval(`[document.scripts.length, document.images.length, performance.getEntriesByType("resource").length]`); got != "3,0,0" {
		t.Errorf("the scripts, images and requests number %s", got)
	}
}

func TestBrowserFiltersAndSorts(t *testing.T) {
	const short, long = "0123456789", "abcdefghijklmnopqrstuvwxyz"
	written, _ := report(t, []lcs.Input{input("a", short+long), input("b", long+"-"+short+"+"+short+"=="), input("c", short)}, lcs.Query{MinLength: 10}, lcs.Options{})
	b := pagetest.Open(t, written)
	b.Expect("#classes td", "10–19|3|1|30||56|100.0%|58.3%|20–29|1|1|26||26|46.4%|27.1%")
	b.Expect("#files td", "c|10|10|100.0%|b|50|46|92.0%|a|36|0|0.0%")
	b.Expect("#passages b, .passage", "3 ranges|"+short+"|1 range|"+long)
	b.Click("#classes tr:last-child button")
	b.Expect(".passage", long)
	b.Enter("#order", "bytes")
	b.Expect("#files .name", "b|c|a")
	b.Enter("#search", "A")
	b.Expect("#files .name", "a")
}
