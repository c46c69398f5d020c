package corpus

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/text"
	"github.com/xlcs/xlcs/spill"
)

// shards writes files of JSON Lines, some compressed and one read as bytes, and
// returns their documents.
func shards(t *testing.T, files, records int) (inputs []Input, want [][]string) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	var pairs []string
	for file := range files {
		var lines strings.Builder
		for range records {
			record := strings.Repeat(fmt.Sprint(random.Uint32()), random.IntN(8))
			fmt.Fprintf(&lines, "{\"text\":%q}\n", record)
			want = append(want, strings.Fields(record))
		}
		content := []func(string) string{gzipped, strings.Clone, func(s string) string { return zstdFrame(s) }}[file%3](lines.String())
		pairs = append(pairs, fmt.Sprintf("d/%03d.jsonl", file), content)
		if file == 1 {
			pairs, want = append(pairs, "d/001.txt", "plain"), append(want, []string{"plain"})
		}
	}
	write(t, pairs...)
	return paths("d"), want
}

func TestRecordsBeyondTheBudget(t *testing.T) {
	inputs, want := shards(t, 4, 8000)
	options := limited(t, Options{Threads: 2}, 6*budget.MiB)
	c := open(t, inputs, options)
	if !c.Spilled() {
		t.Fatal("nothing spilled")
	}
	wantContents(t, c, want...)
	last := len(want) - 1
	for len(want[last]) == 0 {
		last--
	}
	wantPlace(t, c, c.Shape().Size-1, 1, Place{
		Path: "d/003.jsonl", HasRecord: true, RecordIndex: int64(8000 - len(want) + last), Offset: int64(len(want[last][0]) - 1), Document: last,
	})
}

func TestRecordLargerThanTheBudget(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	letters := make([]byte, 5*budget.MiB)
	for i := range letters {
		letters[i] = "ACGT"[random.Uint32()%4]
	}
	letters[3*budget.MiB] = 'U' // so that one page cannot be packed as bases
	for name, content := range map[string]string{
		"a.jsonl":  `{"text":"` + string(letters) + `"}`,
		"a.fa.zst": zstdFrame(">a\n"+string(letters), zstd.WithEncoderLevel(zstd.SpeedFastest)),
	} {
		options := limited(t, Options{Threads: 2}, 4*budget.MiB)
		c := open(t, write(t, name, content), options)
		if written := options.Scratch.Written(); written > 2*budget.MiB {
			t.Errorf("%s takes %d bytes of scratch space", name, written)
		}
		for range 20 {
			start := random.IntN(len(letters))
			got := make([]byte, random.IntN(min(len(letters)-start, 200_000)+1))
			if must(t, text.Read(c, got, int64(start))); string(got) != string(letters[start:][:len(got)]) {
				t.Fatalf("%d bytes at %d of %s differ", len(got), start, name)
			}
		}
		if testing.Short() {
			break
		}
	}
}

func TestWindowBeyondTheBudget(t *testing.T) {
	const memory = 4 * budget.MiB
	inputs := write(t, "a.zst", zstdFrame("text", zstd.WithWindowSize(16*budget.MiB)))
	options := limited(t, Options{Threads: 4}, memory)
	_, err := Open(t.Context(), inputs, options)
	short, ok := errors.AsType[*budget.Error](err)
	if !ok {
		t.Fatalf("the error is %v", err)
	}
	enough := memory + short.Need - short.Limit
	wantContents(t, open(t, inputs, limited(t, Options{Threads: 4}, enough)), each("text")...)
}

func TestSegmentTable(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	options := limited(t, Options{}, budget.MiB)
	c := newCorpus(options)
	defer c.Close()
	var want []text.Segment
	var last text.Segment
	for range 40_000 {
		last = text.Segment{Start: last.End, End: last.End + 1 + random.Int64N(1<<random.IntN(44)), Document: last.Document + random.IntN(1<<random.IntN(9))}
		must(t, c.segments.add(last.Len(), int64(last.Document)))
		want = append(want, last)
	}
	must(t, c.segments.closePack())
	c.shape.Size = last.End
	i := 0
	for got, err := range c.Segments(0) {
		at, atErr := c.SegmentAt(got.Start + random.Int64N(got.Len()))
		if must(t, errors.Join(err, atErr)); got != want[i] || at != want[i] {
			t.Fatalf("segment %d is %+v in order and %+v by position, want %+v", i, got, at, want[i])
		}
		i++
	}
	if i != len(want) || !c.Spilled() {
		t.Errorf("%d segments, spilled %v", i, c.Spilled())
	}
}

func TestPlacesReadInTurnKeepTheirPages(t *testing.T) {
	const places, apart = 6, 8 * pageSize
	reads := 0
	options := limited(t, Options{}, 4*budget.MiB)
	options.Scratch = spill.NewScratch(spill.Options{Dir: t.TempDir(), Fault: func(doing string) error {
		if doing == "reading" {
			reads++
		}
		return nil
	}})
	defer options.Scratch.Close()
	c := open(t, write(t, "a", gzipped(strings.Repeat("x", places*apart))), options)
	reads = 0
	for offset := range int64(100) {
		for place := range int64(places) {
			must(t, text.Read(c, make([]byte, 10), place*apart+offset))
		}
	}
	if reads != places {
		t.Errorf("%d blocks were read, want %d", reads, places)
	}
}

func TestThreadsLeaveRoomForAWindow(t *testing.T) {
	var files []string
	for i := range 8 {
		files = append(files, fmt.Sprint(i), zstdFrame("text", zstd.WithWindowSize(2*budget.MiB)))
	}
	open(t, write(t, files...), limited(t, Options{Threads: 64}, 8*budget.MiB))
}

func TestFullDiskNamesWhatAllFilesNeed(t *testing.T) {
	if testing.Short() {
		t.Skip("writes megabytes")
	}
	noise := make([]byte, budget.MiB)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	inputs := slices.Repeat(write(t, "a", zstdFrame(string(noise))), 200)
	options := limited(t, Options{}, 8*budget.MiB)
	options.Scratch = spill.NewScratch(spill.Options{Dir: t.TempDir(), MaxDisk: 12 * budget.MiB})
	defer options.Scratch.Close()
	_, err := Open(t.Context(), inputs, options)
	if full, ok := errors.AsType[*spill.SpaceError](err); !ok || full.Need < 180*budget.MiB || full.Need > 240*budget.MiB {
		t.Errorf("200 MiB of noise gives %v", err)
	}
}
