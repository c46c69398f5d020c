package lcs

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/xlcs/xlcs/internal/indexing"
	"github.com/xlcs/xlcs/internal/store/index"
)

// A lookupCase has some files, and the same as indexes with tiny blocks.
type lookupCase struct {
	*testing.T
	random    *rand.Rand
	dir       string
	sequences bool
	least     int64
	options   Options
	letters   []string
	phrases   []string

	files, indexed []Input
	notes          []string
}

func (c *lookupCase) must(err error) {
	c.Helper()
	if err != nil {
		c.Fatal(err)
	}
}

func pick[T any](random *rand.Rand, values ...T) T { return values[random.IntN(len(values))] }

// text joins new phrases, earlier ones and short periods.
func (c *lookupCase) text() (s string) {
	for range 1 + c.random.IntN(8) {
		var phrase string
		switch choice := c.random.IntN(6); {
		case choice == 0 || len(c.phrases) == 0:
			for range 1 + c.random.IntN(90) {
				phrase += pick(c.random, c.letters...)
			}
			c.phrases = append(c.phrases, phrase)
		case choice == 1:
			phrase = strings.Repeat(pick(c.random, c.letters...)+pick(c.random, "", c.letters[0]), c.random.IntN(50))
		case choice == 2:
			phrase = pick(c.random, c.letters...)
		default:
			phrase = pick(c.random, c.phrases...)
		}
		s += phrase
	}
	return s
}

// write makes a file, which is of a kind that its name decides.
func (c *lookupCase) write(name string) Input {
	var content []byte
	for i := range 1 + c.random.IntN(6) {
		switch filepath.Ext(name) {
		case ".fa":
			content = fmt.Appendf(content, ">s%d\n%s\n", i, c.text())
		case ".jsonl":
			line, err := json.Marshal(map[string]string{"text": c.text(), "title": c.text()})
			c.must(err)
			content = append(append(content, line...), '\n')
		default:
			content = append(content, c.text()...)
		}
	}
	path := filepath.Join(c.dir, name)
	c.must(os.WriteFile(path, content, 0o600))
	return Input{Path: path}
}

func (c *lookupCase) newFile(name string) Input {
	if c.sequences {
		return c.write(name + ".fa")
	}
	return c.write(name + pick(c.random, ".jsonl", ".jsonl", ".txt"))
}

func (c *lookupCase) add(dir string, inputs ...Input) {
	c.addInBlocks(dir, 8<<c.random.IntN(7), inputs...)
}

func (c *lookupCase) addInBlocks(dir string, blockSize int, inputs ...Input) {
	reading := c.options.reading()
	_, err := changeIndex(dir, c.options, func(e indexing.Environment) (indexing.Change, error) {
		e.BlockSize = blockSize
		settings := index.Settings{MinLength: c.least, Normalize: string(c.options.Normalize), Fields: reading.Fields}
		return indexing.Add(c.Context(), dir, sourceInputs(inputs), indexing.Options{Settings: settings, Reading: reading.Options}, e)
	})
	c.must(err)
}

// addIndex adds an index in which one file has been replaced, and one removed.
func (c *lookupCase) addIndex(name string) {
	dir := filepath.Join(c.dir, name)
	files, removed := []Input{c.newFile(name + "0"), c.newFile(name + "1"), c.newFile(name + "2")}, c.newFile(name+"3")
	c.add(dir, files[0], removed, files[1])
	c.add(dir, files[2], c.write(filepath.Base(pick(c.random, files[:2]...).Path)))
	_, err := RemoveFromIndex(c.Context(), dir, []string{removed.Path}, c.options)
	c.must(err)
	c.files, c.indexed = append(c.files, files...), append(c.indexed, Input{Path: dir})
}

func newLookupCase(t *testing.T, seed uint64) *lookupCase {
	random := rand.New(rand.NewPCG(seed, 7))
	c := &lookupCase{T: t, random: random, dir: t.TempDir(), sequences: seed%4 == 3, least: 2 + random.Int64N(30)}
	c.options = Options{Memory: 64 << 20, Threads: 1 + random.IntN(3), Normalize: NormalizeNone, Note: func(note string) { c.notes = append(c.notes, note) }}
	if c.sequences {
		c.letters = pick(random, []string{"A", "C", "G", "T", "T", "a", "N"}, []string{"A", "C", "G", "U"})
	} else {
		c.letters = []string{"a", "B", " ", "é", "è", ",", "U", "T", "語", "\u0301", "\n", "ﬁ", "😀"}[:3+random.IntN(11)]
		c.options.Normalize = pick(random, NormalizeNone, NormalizeNone, NormalizeSpace, NormalizeWords, NormalizeLetters)
		c.options.Fields = pick(random, nil, []string{"text", "title"})
	}
	c.addIndex("first")
	if random.IntN(3) == 0 {
		plain := c.newFile("plain")
		c.files, c.indexed = append(c.files, plain), append(c.indexed, plain)
		c.addIndex("second")
	}
	return c
}

// compare asks of the files and of the indexes, and returns the size of the answer.
func (c *lookupCase) compare(what string, ask func(inputs []Input) []string) int {
	c.Helper()
	want := ask(c.files)
	c.notes = nil
	if got := ask(c.indexed); !slices.Equal(got, want) {
		c.Fatalf("%s, L = %d, %s: got\n%s\nwant\n%s", what, c.least, c.options.Normalize, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	return len(want)
}

func (c *lookupCase) scanned() bool {
	return slices.ContainsFunc(c.notes, func(note string) bool { return strings.HasPrefix(note, "scanning all the text of the index") })
}

func (c *lookupCase) threshold() int64 { return c.least + c.random.Int64N(2)*c.random.Int64N(30) }

func (c *lookupCase) screen(query ScreenQuery, options Options) func([]Input) []string {
	return func(inputs []Input) (lines []string) {
		s, err := Screen(c.Context(), inputs, query, options)
		c.must(err)
		defer s.Close()
		for item, err := range s.Items(c.Context()) {
			c.must(err)
			longest, err := io.ReadAll(item.Text())
			if c.must(err); item.Longest > 0 {
				lines = append(lines, fmt.Sprintf("%+v: %d, %q at %+v", item.Place, item.Covered, longest, item.Occurrence))
			}
		}
		return append(lines, fmt.Sprint(s.Stats().Documents, s.Stats().InputBytes))
	}
}

func (c *lookupCase) locate(patterns []string, options Options) func([]Input) []string {
	return func(inputs []Input) []string {
		var query Query
		for _, pattern := range patterns {
			query.Patterns = append(query.Patterns, Pattern{Text: strings.NewReader(pattern)})
		}
		corpus, err := OpenToLocate(c.Context(), query, inputs, options)
		c.must(err)
		defer corpus.Close()
		return spell(c.T, corpus.Locate(c.Context(), query), func(hit Hit) string {
			hit.Place.Document = 0
			return fmt.Sprintf("%+v", hit)
		})
	}
}

func (c *lookupCase) dedup(shard Input, query Query, options Options) func([]Input) []string {
	return func(inputs []Input) []string {
		query.Against = inputs
		corpus, err := OpenFor(c.Context(), KindDedup, query, []Input{shard}, options)
		c.must(err)
		defer corpus.Close()
		return spell(c.T, corpus.Dedup(c.Context(), query), func(r Region) string { return fmt.Sprintf("%+v", r) })
	}
}

// patterns returns phrases, and pairs of them, that are long enough after normalization.
func (c *lookupCase) patterns() (patterns []string) {
	for range 20 {
		pattern := pick(c.random, c.phrases...) + pick(c.random, "", pick(c.random, c.phrases...))
		o := c.options.reading()
		if normalized, _ := io.ReadAll(o.PatternAmongText(strings.NewReader(pattern), false)); int64(len(normalized)) >= c.least {
			patterns = append(patterns, pattern)
		}
	}
	return append(patterns[:min(len(patterns), 1+c.random.IntN(5))], strings.Repeat(c.letters[0], int(c.least)))
}

func TestMinimizersGiveTheAnswersOfTheFiles(t *testing.T) {
	seeds, found := uint64(40), map[string]int{}
	if testing.Short() {
		seeds = 8
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			c := newLookupCase(t, seed)
			stranded, shard := c.options, c.newFile("shard")
			stranded.ReverseComplement = c.sequences && c.random.IntN(2) == 0
			resumable := stranded
			if seed%8 == 1 {
				resumable.WorkDir, resumable.CheckpointInterval = t.TempDir(), time.Nanosecond
				c.options.WorkDir = t.TempDir()
			}
			for what, ask := range map[string]func([]Input) []string{
				"screen": c.screen(ScreenQuery{Tests: []Input{shard, pick(c.random, c.files...)}, MinLength: c.threshold(), Passages: seed%2 == 0}, resumable),
				"locate": c.locate(c.patterns(), stranded),
				"dedup":  c.dedup(shard, Query{MinLength: c.threshold(), Keep: pick(c.random, KeepFirst, KeepNone, KeepAll, KeepAll)}, c.options),
			} {
				if found[what] += c.compare(what, ask); c.scanned() {
					t.Errorf("%s: %q", what, c.notes)
				}
			}
		})
	}
	for what, lines := range found {
		if lines < 2*int(seeds) {
			t.Errorf("the answers of %s have only %d lines", what, lines)
		}
	}
}

func TestAScanOfAnIndexNamesItsCause(t *testing.T) {
	c := &lookupCase{T: t, random: rand.New(rand.NewPCG(1, 1)), dir: t.TempDir(), least: 20, letters: []string{"a", "B", "c", " "}}
	c.options = Options{Normalize: NormalizeNone, Note: func(note string) { c.notes = append(c.notes, note) }}
	c.addIndex("index")
	shard, long := c.write("shard.jsonl"), []string{strings.Repeat("a", 20)}
	folding, normalizing := c.options, c.options
	folding.IgnoreCase, normalizing.Normalize = true, NormalizeWords
	for cause, ask := range map[string]func([]Input) []string{
		"at least 20 bytes, and the threshold is 19":       c.dedup(shard, Query{MinLength: 19}, c.options),
		"at least 20 bytes, and the threshold is 10":       c.screen(ScreenQuery{Tests: []Input{shard}, MinLength: 10}, c.options),
		"at least 20 bytes, and the shortest pattern is 3": c.locate(append(long, "aBc"), c.options),
		"named in a list": func(inputs []Input) []string {
			var paths string
			for _, input := range inputs {
				paths += input.Path + "\n"
			}
			return c.locate(long, c.options)([]Input{{Path: "list", Stream: strings.NewReader(paths), List: true}})
		},
		"Options.IgnoreCase":                              c.locate(long, folding),
		"Options.Normalize none, and the query has words": c.dedup(shard, Query{MinLength: 20}, normalizing),
		"a threshold in words":                            c.screen(ScreenQuery{Tests: []Input{shard}, MinWords: 3}, normalizing),
	} {
		if c.compare(cause, ask); len(c.notes) != 1 || !c.scanned() || !strings.Contains(c.notes[0], cause) {
			t.Errorf("the notes are %q, and should name %q", c.notes, cause)
		}
	}
}

// plainIndex returns an index of long records that all start with one header.
func plainIndex(t *testing.T) (c *lookupCase, header string, records []string) {
	c = &lookupCase{T: t, random: rand.New(rand.NewPCG(2, 2)), dir: t.TempDir(), options: Options{Threads: 1, Normalize: NormalizeNone}}
	noise := func(size int) string {
		letters := make([]byte, size)
		for i := range letters {
			letters[i] = 'a' + byte(c.random.IntN(26))
		}
		return string(letters)
	}
	header = noise(300)
	var lines []byte
	for range 40 {
		records = append(records, header+noise(100_000))
		lines = fmt.Appendf(lines, "{\"text\":%q}\n", records[len(records)-1])
	}
	c.files, c.indexed = []Input{{Path: filepath.Join(c.dir, "a.jsonl")}}, []Input{{Path: filepath.Join(c.dir, "index")}}
	c.must(os.WriteFile(c.files[0].Path, lines, 0o600))
	_, err := AddToIndex(t.Context(), c.indexed[0].Path, c.files, Addition{}, c.options)
	c.must(err)
	return c, header, records
}

func TestScreenReadsFewBlocksAndKeepsItsPassages(t *testing.T) {
	c, header, records := plainIndex(t)
	items := fmt.Appendf(nil, "{\"text\":%q}\n", header)
	// Some of these lie near the end of the first block of their record.
	for i, record := range records[:12] {
		items = fmt.Appendf(items, "{\"text\":%q}\n", record[index.BlockSize*3/2-600+100*i:][:120])
	}
	// This one is found whole only in the last record, and its header in all before.
	items = fmt.Appendf(items, "{\"text\":%q}\n", records[39][:600])
	var read int64
	for _, passages := range []bool{true, false} {
		c.compare("screen", func(inputs []Input) (lines []string) {
			tests := []Input{{Path: "items.jsonl", Stream: strings.NewReader(string(items))}}
			s, err := Screen(t.Context(), inputs, ScreenQuery{Tests: tests, MinLength: 100, Passages: passages}, c.options)
			c.must(err)
			defer s.Close()
			for item, err := range s.Items(t.Context()) {
				c.must(err)
				passage, err := item.Passage()
				c.must(err)
				lines = append(lines, fmt.Sprint(item.Longest, item.Occurrence, passage))
			}
			read = s.Stats().BytesRead
			return lines
		})
	}
	if read > 20*index.BlockSize*3/2 {
		t.Errorf("%d bytes were read", read)
	}
}

// All the records have all the k-mers of a notice, and differ at its ends. So an item's first whole
// copy may follow many blocks that lack it, lie across two, or come after the last try.
func TestScreenFindsTheFirstWholeCopyAmongNearOnes(t *testing.T) {
	for seed := range uint64(6) {
		c := &lookupCase{T: t, random: rand.New(rand.NewPCG(seed, 8)), dir: t.TempDir(), least: 40}
		c.options = Options{Threads: 2, Normalize: pick(c.random, NormalizeNone, NormalizeLetters)}
		const notice = "This program is distributed in the hope that it will be of service to its readers"
		variants := 2 + c.random.IntN(8)
		write := func(name string, count int, padding string) Input {
			var lines []byte
			for range count {
				margin := strings.Repeat(padding, c.random.IntN(100))
				lines = fmt.Appendf(lines, "{\"text\":\"%s%d%s%d%s\"}\n", margin, c.random.IntN(variants), notice, c.random.IntN(variants), margin)
			}
			c.must(os.WriteFile(filepath.Join(c.dir, name), lines, 0o600))
			return Input{Path: filepath.Join(c.dir, name)}
		}
		c.files, c.indexed = []Input{write("a.jsonl", 1, "x"), write("b.jsonl", 60, "x")}, []Input{{Path: filepath.Join(c.dir, "index")}}
		for range 2 {
			c.addInBlocks(c.indexed[0].Path, 100, c.files...)
			// An item that stands alone has no other for whose sake a block is read.
			for _, count := range []int{1, 1, 1, 1, 30} {
				query := ScreenQuery{Tests: []Input{write("items.jsonl", count, "")}, MinLength: c.least}
				if c.compare("screen", c.screen(query, c.options)) != count+1 {
					t.Error("some items were not found")
				}
			}
			write("a.jsonl", 60, "y") // it stays first in the corpus, and moves to the last blocks
		}
	}
}

func TestAWholeCopyInDNADoesNotHideAnEarlierOneInRNA(t *testing.T) {
	c := &lookupCase{T: t, random: rand.New(rand.NewPCG(9, 9)), dir: t.TempDir(), least: 20, options: Options{Normalize: NormalizeNone}}
	const dna = "GATTACACCTGTAGCTTAGGCATCGTTCAAGTCCATGGATTCAGCTAAGCT"
	for i, letters := range []string{strings.ReplaceAll(dna, "T", "U"), dna[:30], dna} {
		c.files = append(c.files, Input{Path: filepath.Join(c.dir, fmt.Sprint(i, ".fa"))})
		c.must(os.WriteFile(c.files[i].Path, []byte(">a\n"+letters), 0o600))
	}
	c.indexed = []Input{{Path: filepath.Join(c.dir, "index")}}
	c.addInBlocks(c.indexed[0].Path, 256, c.files...)
	if c.compare("screen", c.screen(ScreenQuery{Tests: c.files[2:], MinLength: c.least}, c.options)) != 2 {
		t.Error("the item was not found")
	}
}

func TestAWholeCopyInAnExcludedFileSettlesNothing(t *testing.T) {
	c, header, _ := plainIndex(t)
	item := Input{Path: filepath.Join(c.dir, "item.txt")}
	c.must(os.WriteFile(item.Path, []byte(header+strings.ToUpper(header)), 0o600))
	_, err := AddToIndex(t.Context(), c.indexed[0].Path, []Input{item}, Addition{}, c.options)
	c.must(err)
	c.options.Exclude = []string{"item.txt"}
	if c.compare("screen", c.screen(ScreenQuery{Tests: []Input{item}, MinLength: 100}, c.options)) != 2 {
		t.Error("the header was not found")
	}
}

func TestOpenToLocateAnswersOnlyItsQuery(t *testing.T) {
	c, _, records := plainIndex(t)
	// The pattern starts with the header, lies in three blocks, and is looked up in parts.
	query := Query{Patterns: []Pattern{{Text: strings.NewReader(records[7])}}}
	corpus, err := OpenToLocate(t.Context(), query, c.indexed, c.options)
	c.must(err)
	defer corpus.Close()
	hits, err := collect(corpus.Locate(t.Context(), query))
	if c.must(err); len(hits) != 1 || hits[0].Place.RecordIndex != 7 || hits[0].Place.Document != -1 || corpus.Stats().InputBytes > 200_000 {
		t.Errorf("got %+v from %d bytes", hits, corpus.Stats().InputBytes)
	}
	_, planned := corpus.Plan(Query{})
	other := Query{Patterns: []Pattern{{Text: strings.NewReader(records[8])}}}
	for _, err := range []error{planned, first(corpus.Locate(t.Context(), other)), first(corpus.Dedup(t.Context(), Query{}))} {
		if _, ok := errors.AsType[*UsageError](err); !ok {
			t.Errorf("another query gives %v", err)
		}
	}
	if hits := c.locate([]string{strings.Repeat("absent", 20)}, c.options)(c.indexed); len(hits) > 0 {
		t.Errorf("got %q", hits)
	}
}

func TestOpenToLocateLeavesOutFilesWithoutAHit(t *testing.T) {
	c := &lookupCase{T: t, random: rand.New(rand.NewPCG(3, 3)), dir: t.TempDir(), least: 20}
	for i := range 50 {
		c.files = append(c.files, Input{Path: filepath.Join(c.dir, fmt.Sprint(i, ".txt"))})
		c.must(os.WriteFile(c.files[i].Path, bytes.Repeat(fmt.Append(nil, i, " "), 30), 0o600))
	}
	c.indexed = []Input{{Path: filepath.Join(c.dir, "index")}}
	c.add(c.indexed[0].Path, c.files...)
	pattern := strings.Repeat("37 ", 30)
	if hits := c.compare("locate", c.locate([]string{pattern}, c.options)); hits != 1 {
		t.Errorf("there are %d hits", hits)
	}
	corpus, err := OpenToLocate(t.Context(), Query{Patterns: []Pattern{{Text: strings.NewReader(pattern)}}}, c.indexed, c.options)
	c.must(err)
	defer corpus.Close()
	if documents := corpus.Stats().Documents; documents != 2 {
		t.Errorf("%d files were read", documents)
	}
}

func TestDedupAgainstAnEmptyIndex(t *testing.T) {
	c := &lookupCase{T: t, random: rand.New(rand.NewPCG(3, 3)), dir: t.TempDir(), least: 20, letters: []string{"a", "b"}}
	c.indexed = []Input{{Path: filepath.Join(c.dir, "index")}}
	c.add(c.indexed[0].Path)
	if c.compare("dedup", c.dedup(c.write("shard.jsonl"), Query{MinLength: 20}, c.options)) == 0 {
		t.Error("the shard has no repeats")
	}
}

func TestLocateTellsAnIndexFromItsCopy(t *testing.T) {
	c := &lookupCase{T: t, random: rand.New(rand.NewPCG(4, 4)), dir: t.TempDir(), least: 20, letters: []string{"a", "b", "c"}}
	original, copied, shared := filepath.Join(c.dir, "original"), filepath.Join(c.dir, "copy"), c.write("shared.txt")
	c.add(original, shared)
	c.must(os.CopyFS(copied, os.DirFS(original)))
	const pattern = "only the copy has this sentence"
	own := Input{Path: filepath.Join(c.dir, "own.txt")}
	c.must(os.WriteFile(own.Path, []byte(pattern), 0o600))
	c.add(original, c.write("other.txt"))
	c.add(copied, own)
	if hits := c.locate([]string{pattern}, c.options)([]Input{{Path: original}, {Path: copied}}); len(hits) != 1 {
		t.Errorf("got %q", hits)
	}
}

func TestDedupRefusesAnIndexWhoseFirstAdditionFailed(t *testing.T) {
	c := &lookupCase{T: t, random: rand.New(rand.NewPCG(5, 5)), dir: t.TempDir(), letters: []string{"a", "b"}}
	query := Query{Against: []Input{{Path: filepath.Join(c.dir, "index")}}}
	if _, err := AddToIndex(t.Context(), query.Against[0].Path, []Input{{Path: filepath.Join(c.dir, "missing")}}, Addition{}, c.options); err == nil {
		t.Fatal("a missing file was added")
	}
	corpus, err := Open(t.Context(), []Input{c.write("shard.txt")}, c.options)
	c.must(err)
	defer corpus.Close()
	if err := first(corpus.Dedup(t.Context(), query)); err == nil || !strings.Contains(err.Error(), "no addition") {
		t.Errorf("got %v", err)
	}
}

func TestDedupSpellsTheOtherInputsAsTheCorpus(t *testing.T) {
	c := &lookupCase{T: t, random: rand.New(rand.NewPCG(6, 6)), dir: t.TempDir(), least: 20}
	const dna = "GATTACACCTGTAGCTTAGGCATCGTTCAAGT"
	rna := strings.ReplaceAll(dna, "T", "U")
	for name, content := range map[string]string{
		"dna.fa": ">a\n" + dna, "rna.fa": ">a\n" + rna, "other.fa": ">a\nTTTT", "protein.fa": ">a\n" + rna + "EFILPQ", "lower.txt": strings.ToLower(dna),
	} {
		c.must(os.WriteFile(filepath.Join(c.dir, name), []byte(content), 0o600))
	}
	for i, trial := range []struct {
		shard, against string
		ignoreCase     bool
		want           int
	}{
		{"rna.fa", "dna.fa", false, 1},
		{"dna.fa", "rna.fa", false, 1},
		{"rna.fa", "rna.fa other.fa", false, 1},
		{"dna.fa", "protein.fa", false, 0},
		{"dna.fa", "lower.txt", false, 0},
		{"dna.fa", "lower.txt", true, 1},
		{"lower.txt", "dna.fa", true, 1},
		{"dna.fa", "dna.fa lower.txt", true, 1},
		{"rna.fa", "dna.fa", true, 1},
	} {
		c.files, c.indexed = nil, []Input{{Path: filepath.Join(c.dir, fmt.Sprint(i))}}
		for name := range strings.FieldsSeq(trial.against) {
			c.files = append(c.files, Input{Path: filepath.Join(c.dir, name)})
		}
		c.add(c.indexed[0].Path, c.files...)
		ask := c.dedup(Input{Path: filepath.Join(c.dir, trial.shard)}, Query{MinLength: 20}, Options{IgnoreCase: trial.ignoreCase})
		if got := c.compare("dedup", ask); got != trial.want {
			t.Errorf("%+v: got %d ranges", trial, got)
		}
	}
}

// How a pattern is read depends on all the files and members, and locate reads blocks of only some.
func TestLocateSpellsItsPatternForTheFilesThatItLeavesOut(t *testing.T) {
	const dna = "GATTACACCTGTAGCTTAGGCATCGTTCAAGT"
	rna := strings.ReplaceAll(dna, "T", "U")
	padding := "\n>padding\n" + strings.Repeat("ACCG", 100) + "\n"
	others := map[string]string{"protein.fa": ">p\nMEFILPQEFILPQ", "rna.fa": ">r\nACGUUUACG", "dna.fa": ">d\nACGTTTACG", "notes.txt": "some words"}
	for other, content := range others {
		for _, isArchive := range []bool{false, true} {
			c := &lookupCase{T: t, random: rand.New(rand.NewPCG(7, 7)), dir: t.TempDir(), least: 20, options: Options{Unpack: true}}
			write := func(name string, content []byte) {
				c.files = append(c.files, Input{Path: filepath.Join(c.dir, name)})
				c.must(os.WriteFile(filepath.Join(c.dir, name), content, 0o600))
			}
			members := fstest.MapFS{"a.fa": {Data: []byte(">a\n" + dna + padding)}, other: {Data: []byte(content)}}
			if isArchive {
				var archive bytes.Buffer
				w := zip.NewWriter(&archive)
				c.must(errors.Join(w.AddFS(members), w.Close()))
				write("both.zip", archive.Bytes())
			} else {
				write("a.fa", members["a.fa"].Data)
				write(other, members[other].Data)
			}
			c.indexed = []Input{{Path: filepath.Join(c.dir, "index")}}
			c.addInBlocks(c.indexed[0].Path, 64, c.files...)
			what := fmt.Sprintf("%s, in an archive: %t", other, isArchive)
			if c.compare(what, c.locate([]string{dna, rna, strings.ToLower(dna)}, c.options)) == 0 {
				t.Errorf("%s: nothing was found", what)
			}
		}
	}
}
