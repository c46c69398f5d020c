package lookup

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/fault"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/indexing"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/spill"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// indexOf returns an index of one file with these records.
func indexOf(t *testing.T, records []string, length int, mode normalize.Mode, blockSize int) *index.Index {
	t.Helper()
	var lines []byte
	for _, record := range records {
		line, err := json.Marshal(map[string]string{"text": record})
		must(t, err)
		lines = append(append(lines, line...), '\n')
	}
	dir, input := filepath.Join(t.TempDir(), "index"), source.Input{Path: "a.jsonl", Stream: strings.NewReader(string(lines))}
	scratch := spill.NewScratch(spill.Options{Dir: t.TempDir()})
	defer scratch.Close()
	_, err := indexing.Add(t.Context(), dir, []source.Input{input}, indexing.Options{Settings: index.Settings{MinLength: int64(length), Normalize: mode.String()}},
		indexing.Environment{Ledger: budget.New(32 * budget.MiB), Scratch: scratch, Meter: &progress.Meter{}, BlockSize: blockSize})
	must(t, err)
	x, err := index.Open(dir, nil)
	must(t, err)
	t.Cleanup(x.Close)
	return x
}

// randomRecords makes records of shared phrases, short periods and characters that differ only in
// their first or last byte.
func randomRecords(random *rand.Rand, count int) (records []string) {
	letters := []string{"a", "b", "é", "è", "ũ", " ", "T", "U", ",", "語", "\u0301", "😀"}[:2+random.IntN(11)]
	phrases := []string{"a"}
	for range count {
		var record string
		for range random.IntN(12) {
			phrase := phrases[random.IntN(len(phrases))]
			switch random.IntN(5) {
			case 0:
				phrase = ""
				for range random.IntN(40) {
					phrase += letters[random.IntN(len(letters))]
				}
				phrases = append(phrases, phrase)
			case 1:
				phrase = strings.Repeat(letters[random.IntN(len(letters))]+letters[0][:random.IntN(2)], random.IntN(60))
			case 2:
				phrase = letters[random.IntN(len(letters))]
			}
			record += phrase
		}
		records = append(records, record)
	}
	return records
}

func normalized(mode normalize.Mode, records []string) (all []string) {
	for _, record := range records {
		stream := normalize.NewStream(mode)
		all = append(all, string(stream.Finish(stream.Append(nil, []byte(record)))))
	}
	return all
}

func coveredByBruteForce(query *text.Memory, stored []string, length int) []bool {
	covered, all := make([]bool, len(query.Bytes)), strings.Join(stored, "\x00")
	isBoundary := func(at int) bool { return !query.UTF8 || at == len(query.Bytes) || utf8.RuneStart(query.Bytes[at]) }
	for _, segment := range query.Table {
		for start := int(segment.Start); start < int(segment.End); start++ {
			for end := start + length; isBoundary(start) && end <= min(int(segment.End), start+length+2*reach); end++ {
				if isBoundary(end) && strings.Contains(all, string(query.Bytes[start:end])) {
					copy(covered[start:], slices.Repeat([]bool{true}, end-start))
				}
			}
		}
	}
	return covered
}

func coverOf(t *testing.T, query *text.Memory, x *index.Index, length int, memory int64, tuned tuning) (covered []bool, read int64, err error) {
	t.Helper()
	job := engine.Job{Query: engine.Query{MinLength: int64(length)}, Text: query, Ledger: budget.New(memory), Meter: &progress.Meter{}, Threads: 2}
	covered, last := make([]bool, len(query.Bytes)), int64(-1)
	err = cover(t.Context(), job, x, tuned, func(r text.Range) error {
		if segment, _ := query.SegmentAt(r.Start); r.Start <= last || r.End > segment.End {
			t.Fatalf("%v is out of order, or leaves its segment", r)
		}
		copy(covered[r.Start:], slices.Repeat([]bool{true}, int(r.Len())))
		last = r.Start
		return nil
	})
	if job.Ledger.Available() != memory {
		t.Errorf("%d bytes were not returned", memory-job.Ledger.Available())
	}
	return covered, job.Meter.Operations(), err
}

func TestCoverAgreesWithBruteForce(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		records, mode, least := randomRecords(random, 30), normalize.Mode(max(0, random.IntN(6)-2)), 2+random.IntN(60)
		x := indexOf(t, records[:20], least, mode, 8<<random.IntN(6))
		query := text.Of(normalized(mode, records[18:])...)
		for range 4 {
			query.UTF8 = random.IntN(4) > 0
			length := least + random.IntN(2)*random.IntN(40)
			tuned := tuning{
				batch: 256 << random.IntN(6), piece: 1 << random.IntN(10), cellMemory: 1 << random.IntN(16), listMemory: 1 << random.IntN(20),
				firstHits: uint8(random.IntN(4)), pairwise: random.IntN(6),
			}
			got, _, err := coverOf(t, query, x, length, 8*budget.MiB, tuned)
			must(t, err)
			if !slices.Equal(got, coveredByBruteForce(query, normalized(mode, records[:20]), length)) {
				t.Fatalf("seed %d, length %d of %d, %+v: other bytes are covered", seed, length, least, tuned)
			}
		}
	}
}

func noise(random *rand.Rand, size int) string {
	letters := make([]byte, size)
	for i := range letters {
		letters[i] = 'a' + byte(random.IntN(26))
	}
	return string(letters)
}

// withHeaders returns records that all start alike.
func withHeaders(count int) (header string, records []string) {
	random := rand.New(rand.NewPCG(1, 1))
	header = noise(random, 300)
	for range count {
		records = append(records, header+noise(random, 700))
	}
	return header, records
}

func TestACommonHeaderCostsFewBlocks(t *testing.T) {
	header, records := withHeaders(300)
	x := indexOf(t, records, 100, normalize.None, 1000)
	covered, read, err := coverOf(t, text.Of(header, records[200][400:]), x, 100, 8*budget.MiB, standard)
	if must(t, err); slices.Contains(covered, false) || read > 4000 {
		t.Errorf("%d bytes were read, and all is covered: %t", read, !slices.Contains(covered, false))
	}
}

// Each window of a run of one letter is a sample, which is thirty times as many as usual.
func TestCrowdedTextIsTakenInSmallerBatches(t *testing.T) {
	x := indexOf(t, []string{strings.Repeat("a", 150)}, 100, normalize.None, 0)
	covered, _, err := coverOf(t, text.Of(strings.Repeat("a", 600_000)+"b"), x, 100, 6*budget.MiB, standard)
	if must(t, err); slices.Index(covered, false) != 600_000 {
		t.Errorf("the first byte that is not covered is %d", slices.Index(covered, false))
	}
}

func wantedBlocks(x *index.Index, wants func(block int64) bool) (wanted []int64) {
	for block := range x.Totals().Blocks {
		if wants(x.Packs[0].First + block) {
			wanted = append(wanted, block)
		}
	}
	return wanted
}

// The least memory has room for the samples of some of the 600 records at a time.
func TestChoicesWantTheBlocksOfTheirText(t *testing.T) {
	header, records := withHeaders(1200)
	x, ctx := indexOf(t, records, 50, normalize.None, 1000), t.Context()
	var even []int64
	ledger := budget.New(2 * LeastMemory)
	patterns, err := NewPatterns(ctx, x, ledger, LeastMemory, budget.GiB, 2)
	must(t, err)
	windows, err := NewWindows(ctx, x, ledger, LeastMemory, budget.GiB, 2)
	must(t, err)
	for i := 0; i < len(records); i += 2 {
		even = append(even, int64(i))
		must(t, errors.Join(patterns.Add(ctx, []byte(records[i])), windows.Add(ctx, []byte(records[i][len(header):]), 0, 0)))
	}
	must(t, errors.Join(windows.Add(ctx, []byte(header), 0, 1), patterns.Finish(ctx), windows.Finish(ctx)))
	for name, wants := range map[string]func(int64) bool{
		"patterns": func(block int64) bool { return patterns.Wants(x, block) },
		"windows":  windows.Filter(false, func(owner int32, _, _ int) bool { return owner == 1 }),
	} {
		if got := wantedBlocks(x, wants); !slices.Equal(got, even) {
			t.Errorf("%s: %v", name, got)
		}
	}
	if got := wantedBlocks(x, windows.Filter(false, func(int32, int, int) bool { return false })); len(got) != len(records) {
		t.Errorf("a header that is not settled leads to %d blocks", len(got))
	}
}

// A filter may be empty, if other threads have settled the keys that it was to hold.
func TestAPrefilterPassesEveryWindowWithItsKmer(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for k := 2; k < 140; k++ {
		letters, window, f := []byte(noise(random, 1000)), k+random.IntN(k), newPrefilter(k)
		f.each(letters, window, func(int, int) {})
		at, passed := random.IntN(len(letters)-k), make([]bool, len(letters)-window+1)
		f.add(letters[at:at+k], 0)
		f.each(letters, window, func(first, end int) { copy(passed[first:end], slices.Repeat([]bool{true}, end-first)) })
		if slices.Contains(passed[max(0, at+k-window):min(len(passed), at+1)], false) || k >= shortestFiltered && !slices.Contains(passed, false) {
			t.Errorf("k = %d, at %d: %v", k, at, passed)
		}
	}
}

func TestDamageIsAnError(t *testing.T) {
	_, records := withHeaders(3)
	for _, pattern := range []string{"*.run", "*.text"} {
		x := indexOf(t, records, 100, normalize.None, 0)
		paths, _ := filepath.Glob(x.Path(pattern))
		data, err := os.ReadFile(paths[0])
		must(t, err)
		data[100] ^= 1
		must(t, os.WriteFile(paths[0], data, 0o600))
		if _, _, err := coverOf(t, text.Of(records[1]), x, 100, 8*budget.MiB, standard); !errors.Is(err, fault.Format) {
			t.Errorf("%s: got %v", pattern, err)
		}
	}
}
