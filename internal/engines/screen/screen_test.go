package screen

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

var cases = flag.Int("cases", 105, "the number of random cases")

func memoryInput(path, data string) source.Input {
	return source.Input{Path: path, Reader: strings.NewReader(data), Size: int64(len(data))}
}

func asPipe(in source.Input) source.Input {
	return source.Input{Path: in.Path, Stream: io.NewSectionReader(in.Reader, 0, in.Size)}
}

func jsonLines(texts ...string) string {
	var lines strings.Builder
	for _, s := range texts {
		line, _ := json.Marshal(map[string]string{"text": s})
		fmt.Fprintf(&lines, "%s\n", line)
	}
	return lines.String()
}

func records(path string, texts ...string) []source.Input {
	return []source.Input{memoryInput(path, jsonLines(texts...))}
}

func letters(seed uint64, n int) string {
	random, s := rand.New(rand.NewPCG(seed, 1)), make([]byte, n)
	for i := range s {
		s[i] = 'a' + byte(random.IntN(26))
	}
	return string(s)
}

// withResources fills in what the options lack.
func withResources(t *testing.T, o Options) Options {
	t.Helper()
	if o.Corpus.Ledger == nil {
		o.Corpus.Ledger = budget.New(200 * budget.MiB)
	}
	if o.Corpus.Scratch == nil {
		o.Corpus.Scratch = spill.NewScratch(spill.Options{Dir: t.TempDir()})
		t.Cleanup(func() { _ = o.Corpus.Scratch.Close() })
	}
	o.Corpus.Threads = max(o.Corpus.Threads, 1)
	return o
}

// tryScreen returns the verdicts of a run.
func tryScreen(ctx context.Context, t *testing.T, tests, corpus []source.Input, o Options) ([]verdict, error) {
	t.Helper()
	o = withResources(t, o)
	free := o.Corpus.Ledger.Available()
	defer func() {
		if lost := free - o.Corpus.Ledger.Available(); lost != 0 {
			t.Errorf("%d bytes were not returned", lost)
		}
	}()
	s, err := Open(ctx, tests, corpus, o)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	if err := s.Screen(ctx); err != nil {
		return nil, err
	}
	verdicts := make([]verdict, s.Len())
	for i := range verdicts {
		verdicts[i] = verdictOf(t, s, int64(i))
	}
	return verdicts, nil
}

func verdictOf(t *testing.T, s *Run, number int64) verdict {
	t.Helper()
	item, itemErr := s.Item(number)
	longest, textErr := io.ReadAll(s.Text(&item))
	passage, passageErr := s.Passage(&item)
	v := verdict{Length: item.Length, Covered: item.Covered, TooShort: item.TooShort, Text: string(longest), Shared: passage[1], Occurrence: item.Occurrence}
	err := s.Parts(number, func(p Part) error {
		part, err := io.ReadAll(p.Text)
		if p.Covered {
			part = fmt.Appendf(nil, "[%s]", part)
		}
		v.Marked += string(part)
		return err
	})
	if err := errors.Join(itemErr, textErr, passageErr, err); err != nil {
		t.Fatal(err)
	}
	return v
}

func screenAll(t *testing.T, tests, corpus []source.Input, o Options) []verdict {
	t.Helper()
	verdicts, err := tryScreen(t.Context(), t, tests, corpus, o)
	if err != nil {
		t.Fatal(err)
	}
	return verdicts
}

func numbered(count int, text func(i uint64) string) []string {
	texts := make([]string, count)
	for i := range texts {
		texts[i] = text(uint64(i))
	}
	return texts
}

func TestRepeatedTextTakesLinearTime(t *testing.T) {
	if testing.Short() {
		t.Skip("searches megabytes")
	}
	passage, line := letters(1, 300), letters(2, 70)
	run := func(n int) string { return strings.Repeat("a", n) }
	inContext := func(seed uint64) func(uint64) string {
		return func(i uint64) string { return letters(seed+2*i, 9) + passage + letters(seed+2*i+1, 9) }
	}
	for name, c := range map[string]struct {
		items, corpus []string
		longest       int // of the first item, at least
	}{
		"a run on both sides":          {[]string{"x" + run(200_000) + "y"}, []string{run(1_000_000)}, 200_000},
		"a run in the item":            {[]string{run(300_000)}, numbered(1000, func(i uint64) string { return run(int(i)) + "b" }), 999},
		"runs in the corpus":           {[]string{run(100_000)}, []string{strings.Repeat(run(2000)+"b", 300)}, 2000},
		"runs of many lengths":         {numbered(500, func(i uint64) string { return "x" + run(600-int(i)) + "y" }), []string{run(1_000_000)}, 600},
		"a repeated line":              {[]string{"x" + strings.Repeat(line, 5000) + "y"}, []string{strings.Repeat(line, 30_000)}, 350_000},
		"a passage in many items":      {numbered(4000, inContext(10)), numbered(8000, inContext(100_000)), 300},
		"equal items":                  {slices.Repeat([]string{passage}, 4000), numbered(8000, inContext(10)), 300},
		"pieces of a shared passage":   {numbered(2000, inContext(10)), numbered(20_000, func(i uint64) string { return passage[i%97 : 200+i%89] }), 288},
		"a long passage in some items": {slices.Repeat([]string{letters(3, 100_000)}, 10), []string{letters(3, 100_000)}, 100_000},
	} {
		t.Run(name, func(t *testing.T) {
			o := Options{MinLength: 50}
			o.Corpus.Meter = &progress.Meter{}
			got := screenAll(t, records("test.jsonl", c.items...), records("corpus.jsonl", c.corpus...), o)
			size := int64(len(strings.Join(slices.Concat(c.items, c.corpus), "")))
			t.Logf("%.2f operations for each byte", float64(o.Corpus.Meter.Operations())/float64(size))
			if operations := o.Corpus.Meter.Operations(); operations > 12*size || len(got[0].Text) < c.longest {
				t.Errorf("%d operations on %d bytes, and the longest string has %d", operations, size, len(got[0].Text))
			}
		})
	}
}

func TestIndentationThatComesAgainIsNotSearchedAgain(t *testing.T) {
	const lines = 20_000
	indented := func(seed, spaces uint64) string {
		return letters(seed, 9) + "." + strings.Repeat(" ", int(spaces)) + "0x" + strings.ToUpper(letters(seed, 9))
	}
	items := numbered(100, func(i uint64) string { return indented(i, 30+i) })
	line := func(i uint64) string { return "=." + strings.Repeat(" ", 60+int(i%7)) + "0x=" + letters(i, 9) }
	o := Options{MinLength: 50}
	o.Corpus.Meter = &progress.Meter{}
	got := screenAll(t, records("test.jsonl", items...), records("corpus.jsonl", numbered(lines, line)...), o)[33]
	t.Logf("%.2f operations for each line", float64(o.Corpus.Meter.Operations())/lines)
	if operations := o.Corpus.Meter.Operations(); operations > 20*lines || len(got.Text) != 66 || got.Occurrence.RecordIndex != 3 {
		t.Errorf("%d operations gave %+v", operations, got)
	}
}

// A repeater is a stream of one string many times.
type repeater struct {
	text     string
	at, size int
}

func (r *repeater) Read(p []byte) (int, error) {
	if r.at == r.size {
		return 0, io.EOF
	}
	n := copy(p, r.text[r.at%len(r.text):])
	r.at += n
	return n, nil
}

func TestAStringThatOccursTenMillionTimes(t *testing.T) {
	if testing.Short() {
		t.Skip("searches megabytes")
	}
	const times, line = 10_000_000, "abcdefghijklmnopqrstuvwx\n"
	o := Options{MinLength: 24}
	o.Corpus.Meter = &progress.Meter{}
	corpus := source.Input{Path: "-", Stream: &repeater{text: strings.Repeat(line, 1000), size: times * len(line)}}
	got := screenAll(t, records("test.jsonl", "1"+line[:24]+"2"), []source.Input{corpus}, o)[0]
	if operations := o.Corpus.Meter.Operations(); operations > 30*times || got.Covered != 24 || got.Occurrence.End != 24 {
		t.Errorf("%d operations gave %+v", operations, got)
	}
}

func TestOffsetsPassOverTextThatNormalizationDeletes(t *testing.T) {
	item, gap := letters(1, 100), strings.Repeat(".", 3*budget.MiB)
	o := Options{MinLength: 50}
	o.Corpus.Normalize, o.Corpus.Ledger = normalize.Letters, budget.New(budget.Working(budget.Floor))
	got := screenAll(t, records("test.jsonl", item), records("corpus.jsonl", "", gap+item[:40]+gap+item[40:]+gap), o)[0]
	if at := got.Occurrence; got.Text != item || at.RecordIndex != 1 || at.Offset != int64(len(gap)) || at.End != int64(2*len(gap)+len(item)) {
		t.Errorf("got %+v", got)
	}
}

func TestARecordThatIsTakenBackCountsForNothing(t *testing.T) {
	item, filling := letters(1, 100), letters(2, 2*budget.MiB)
	for _, c := range []struct {
		record string
		skips  bool
		want   error
	}{
		{`{"text": "` + item + `", "text": "other"}`, false, nil},
		{`{"text": "` + item + filling + `", "text": "other"}`, false, errLongDuplicate},
		{`{"text": "` + item + filling + `", "text": "other"}`, true, nil},
		{`{"text": "` + item + filling + `", bad`, true, nil},
	} {
		o := Options{MinLength: 50}
		o.Corpus.SkipBadRecords = c.skips
		corpus := memoryInput("corpus.jsonl", c.record+"\n"+jsonLines(filling+item[:60]))
		got, err := tryScreen(t.Context(), t, records("test.jsonl", item), []source.Input{corpus}, o)
		if !errors.Is(err, c.want) || err == nil && (got[0].Covered != 60 || got[0].Occurrence.RecordIndex != 1) {
			t.Errorf("%.120s: got %+v, %v", c.record, got, err)
		}
	}
}

func TestATestSetLargerThanTheMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("searches megabytes")
	}
	items := numbered(3000, func(i uint64) string { return letters(i, 3000) })
	corpus := records("corpus.jsonl", items[2999][10:], items[0][:70], items[1500])
	o := Options{MinLength: 50}
	want := screenAll(t, records("test.jsonl", items...), corpus, o)
	o.Corpus.Ledger, o.Corpus.Meter = budget.New(budget.Working(budget.Floor)), &progress.Meter{}
	got := screenAll(t, records("test.jsonl", items...), []source.Input{asPipe(corpus[0])}, o)
	if !slices.Equal(got, want) || got[2999].Covered != 2990 || len(o.Corpus.Meter.Phases()) < 6 {
		t.Errorf("the last item has %d bytes covered, after the phases %v", got[2999].Covered, o.Corpus.Meter.Phases())
	}
}

func TestResumes(t *testing.T) {
	g, o := randomCase(3)
	o.MinLength, o.chunk, o.blockRoom, o.batchItems, o.Corpus.Threads, o.Corpus.SkipBadRecords = 12, 16, 64, 6, 2, false
	test, _ := g.file(&o, "test", 12)
	var corpus []source.Input
	for i := range 2 {
		in, _ := g.file(&o, fmt.Sprint(i), 8)
		corpus = append(corpus, onDisk(t, in))
	}
	want, dir := screenAll(t, []source.Input{test}, corpus, o), t.TempDir()
	for stops := 0; ; stops++ {
		root, err := work.Open(work.Options{Scratch: spill.Options{Dir: dir}, Note: func(string) {}})
		if err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		var blocks atomic.Int64
		o.afterBlock = func() {
			if blocks.Add(1) == int64(4+3*stops) {
				cancel()
			}
		}
		o.Corpus.Work, o.Corpus.Scratch = root, root.Scratch()
		got, err := tryScreen(ctx, t, []source.Input{test}, corpus, o)
		cancel()
		resumed := root.Resumed()
		if closeErr := root.Close(); closeErr != nil || err != nil && !errors.Is(err, context.Canceled) {
			t.Fatal(err, closeErr)
		}
		if err == nil || stops == 100 {
			if !resumed || stops < 2 || !slices.Equal(got, want) {
				t.Errorf("after %d stops, resumed is %t, and\n got %+v\nwant %+v", stops, resumed, got, want)
			}
			return
		}
	}
}
