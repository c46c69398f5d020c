package screening

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/xlcs/xlcs/internal/report/page"
	"github.com/xlcs/xlcs/internal/report/page/pagetest"
	"github.com/xlcs/xlcs/lcs"
)

const markup = `</script><!--<script>alert(1)</script><img src=x onerror=alert(2)>&amp;{{.}}`

func input(name, content string) lcs.Input {
	return lcs.Reader(name, strings.NewReader(content), int64(len(content)))
}

func jsonLines(t *testing.T, name string, texts ...string) lcs.Input {
	t.Helper()
	var lines strings.Builder
	for _, text := range texts {
		if err := json.NewEncoder(&lines).Encode(map[string]string{"text": text}); err != nil {
			t.Fatal(err)
		}
	}
	return input(name, lines.String())
}

func writePage(t *testing.T, corpus lcs.Input, tests []lcs.Input, mode lcs.Normalization, most limits) []byte {
	t.Helper()
	r := Report{
		Query: lcs.ScreenQuery{Tests: tests, MinLength: 10, Passages: true}, Corpus: []lcs.Input{corpus}, Warnings: []string{markup},
		Describe: func(p lcs.Place) string { return fmt.Sprint(p.Path, "@", p.Offset) },
	}
	var err error
	if r.Screening, err = lcs.Screen(t.Context(), r.Corpus, r.Query, lcs.Options{Normalize: mode}); err != nil {
		t.Fatal(err)
	}
	defer r.Screening.Close()
	var written bytes.Buffer
	if err := r.write(t.Context(), &written, most); err != nil {
		t.Fatal(err)
	}
	return written.Bytes()
}

func rowsOf(t *testing.T, written []byte) (rows []row) {
	t.Helper()
	_, data, _ := bytes.Cut(written, []byte(`id="rows">`))
	data, _, _ = bytes.Cut(data, []byte("</script>"))
	if err := json.Unmarshal(data, &rows); err != nil {
		t.Fatal(err)
	}
	return rows
}

// smallPage has items of each verdict, in two test sets.
func smallPage(t *testing.T, most limits) []byte {
	t.Helper()
	return writePage(t, jsonLines(t, "train.jsonl", "So, the Quick brown fox jumps!", "Pack my box with jugs."), []lcs.Input{
		jsonLines(t, "a.jsonl", "nothing like it at all", "the quick brown dog is asleep in the sun", "THE QUICK BROWN FOX", "tiny"),
		jsonLines(t, "b.jsonl", "pack my box with eggs", "quick brown fox jumps; pack my box with"),
	}, lcs.NormalizeLetters, most)
}

func hostilePage(t *testing.T) []byte {
	t.Helper()
	shared := markup + "\u202e\x00\x1b\xff"
	return writePage(t, input(markup, "<b>"+shared+"</b>"), []lcs.Input{input("\u202e"+markup, "["+shared+"]")}, lcs.NormalizeNone, limits{1, 1})
}

func TestLimitsLeaveOutTheLeastTelling(t *testing.T) {
	written := smallPage(t, limits{listed: 3, passages: 2})
	var got []string
	for _, r := range rowsOf(t, written) {
		got = append(got, fmt.Sprint(r.Path, " ", *r.Record, " ", r.Passage != nil, " ", r.Start != nil))
	}
	if want := []string{"a.jsonl 0 false false", " 1 false true", " 2 true false", "b.jsonl 0 false true", " 1 true false"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	for _, want := range []string{"the worst 2 of the 4 items", "Items not listed: 1", `"histogram":[0,0,0,0,1,0,0,0,0,1]`} {
		if !bytes.Contains(written, []byte(want)) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestLongItemsAreShownAroundTheLongestString(t *testing.T) {
	longest, filler := strings.Repeat("0123456789", 1000), strings.Repeat("abcdefghijkl"+strings.Repeat("-", 1000), 30)
	item := filler + longest + "-" + filler
	r := rowsOf(t, writePage(t, input("corpus", "abcdefghijkl "+longest), []lcs.Input{input("item", item)}, lcs.NormalizeNone, limits{1, 1}))[0]
	for _, c := range []struct {
		pieces []page.Piece
		size   int
	}{{r.Item, len(item)}, {r.Passage, len("abcdefghijkl " + longest)}} {
		shown, omitted := 0, 0
		for _, piece := range c.pieces {
			shown, omitted = shown+len(piece.Text), omitted+int(piece.Omitted)
		}
		if shown+omitted != c.size || shown > 10_000 || !slices.Contains(c.pieces, page.Piece{Text: longest[:longestBytes], Mark: longestMark}) {
			t.Errorf("of %d bytes, %d are shown and %d omitted: %.40v", c.size, shown, omitted, c.pieces)
		}
	}
}

func TestHostileTextIsEscaped(t *testing.T) {
	written := hostilePage(t)
	for text, want := range map[string]int{"<script": 3, "</script": 3, "<!--": 0, "<img": 0, "\u202e": 0, "\x00": 0, "\xff": 0} {
		if got := bytes.Count(written, []byte(text)); got != want {
			t.Errorf("the page has %q %d times, want %d", text, got, want)
		}
	}
}

func TestBrowserFiltersAndSorts(t *testing.T) {
	b := pagetest.Open(t, smallPage(t, limits{100, 100}))
	const names = "#items .line .name"
	b.Expect("#sets tbody tr:first-child td", "a.jsonl|4|50.0%||1|1|1|1")
	b.Expect("#histogram .column", "0|0|0|0|1|0|0|1|0|2")
	b.Expect(names, "b.jsonl, record 1|a.jsonl, record 2|b.jsonl, record 0|a.jsonl, record 1")
	b.Expect("#items .coverage", "100%|100%|76%|40%")
	b.Expect("details:first-child mark", "quick brown fox jumps; pack my box with|Quick brown fox jumps")
	b.Expect("details:last-child .passage", "the quick brown dog is asleep in the sun|So, the Quick brown fox jumps!")
	b.Enter("#order", "length")
	b.Enter("#set", "0")
	b.Expect(names, "a.jsonl, record 1|a.jsonl, record 2")
	b.Click("#histogram button:last-child")
	b.Expect(names, "a.jsonl, record 2")
	b.Enter("#verdict", "short")
	b.Expect(names, "a.jsonl, record 3")
	b.Enter("#set", "")
	b.Enter("#verdict", "mostly partly clean short")
	b.Enter("#search", "with EGGS")
	b.Expect(names, "b.jsonl, record 0")
	b.Enter("#search", "absent")
	b.Expect("#pages output", "Nothing matches.")
}

func TestBrowserShowsHostileTextAsText(t *testing.T) {
	b := pagetest.Open(t, hostilePage(t))
	shown := markup + "⟨U+202E⟩⟨U+0000⟩⟨U+001B⟩⟨0xFF⟩"
	b.Expect(".passage", "["+shown+"]|<b>"+shown+"</b>")
	b.Expect("#sets .name, #warnings li", markup+"|⟨U+202E⟩"+markup)
	if got := b.Eval(`[document.scripts.length, document.images.length, performance.getEntriesByType("resource").length]`); got != "3,0,0" {
		t.Errorf("the scripts, images and requests number %s", got)
	}
}

func TestBrowserScrollsToTheSharedText(t *testing.T) {
	far := strings.Repeat("\n", 150) + "the shared text"
	b := pagetest.Open(t, writePage(t, input("corpus", far), []lcs.Input{input("item", far)}, lcs.NormalizeLetters, limits{1, 1}))
	b.Await(`[...document.querySelectorAll(".passage")].filter(p => p.querySelector("mark").offsetTop < p.scrollTop + p.clientHeight).length`, "2")
}

func TestBrowserTakesManyItems(t *testing.T) {
	pagetest.Require(t)
	items := make([]string, 100_000)
	for i := range items {
		items[i] = fmt.Sprint("a sentence that all items share, and then ", strings.Repeat("z", i%50), i)
	}
	b := pagetest.Open(t, writePage(t, input("corpus", "a sentence that all items share"), []lcs.Input{jsonLines(t, "t.jsonl", items...)},
		lcs.NormalizeLetters, limits{200_000, 2000}))
	b.Enter("#order", "input")
	b.Click("#pages .next")
	b.Expect("#pages output", "51–100 of 100,000")
	b.Expect("details:first-child summary .name", "t.jsonl, record 50")
	if b.Eval(`document.querySelectorAll("*").length < 2000`) != "true" {
		t.Error("the document holds more than a page of items")
	}
	b.Enter("#search", "record 99999")
	b.Expect("#pages output", "1–1 of 1")
}
