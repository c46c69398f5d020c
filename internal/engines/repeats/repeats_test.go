package repeats

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/engines/enginetest"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/search/scan"
	"github.com/xlcs/xlcs/spill"
)

// tiny makes short texts meet every limit, with the runs in memory.
var tiny = tuning{scanning: scan.Options{Tiny: true}, batch: 61, buffer: 512, pairwise: 3, stripe: 64, leastDisk: budget.GiB}

// bruteForce tries every string of L to L + 3 bytes, which together cover any longer one.
func bruteForce(t, against *text.Memory, length int, keep Keep) []text.Range {
	covered := make([]bool, len(t.Bytes))
	for n := length; n == length || t.UTF8 && n < length+utf8.UTFMax; n++ {
		first, count, elsewhere := map[string]int64{}, map[string]int{}, map[string]bool{}
		eachString(against, n, func(s string, _, _ int64) { elsewhere[s] = true })
		eachString(t, n, func(s string, _, order int64) {
			if count[s]++; count[s] == 1 || order < first[s] {
				first[s] = order
			}
		})
		eachString(t, n, func(s string, at, order int64) {
			if (!t.UTF8 || utf8.ValidString(s)) && (elsewhere[s] || keep == KeepFirst && first[s] < order || keep == KeepNone && count[s] > 1) {
				for i := range n {
					covered[int(at)+i] = true
				}
			}
		})
	}
	var ranges []text.Range
	for _, s := range t.Table {
		for at := s.Start; at < s.End && !s.Reverse; at++ {
			if covered[at] && (at == s.Start || !covered[at-1]) {
				ranges = append(ranges, text.Range{Start: at})
			}
			if covered[at] {
				ranges[len(ranges)-1].End = at + 1
			}
		}
	}
	return ranges
}

func eachString(t *text.Memory, n int, visit func(s string, at, order int64)) {
	if t == nil {
		return
	}
	all := string(t.Bytes)
	for _, s := range t.Table {
		for at := s.Start; at+int64(n) <= s.End; at++ {
			order := 2 * s.Forward(at, int64(n))
			if s.Reverse {
				order++
			}
			visit(all[at:at+int64(n)], at, order)
		}
	}
}

func (t tuning) ranges(ctx context.Context, job engine.Job, r rule, against *text.Memory) (found []text.Range, err error) {
	var other text.Text
	if against != nil {
		other = against
	}
	err = t.run(ctx, job, r, other, func(r text.Range) error {
		found = append(found, r)
		return nil
	})
	return found, err
}

func (t tuning) check(tb testing.TB, name string, job engine.Job, keep Keep, against *text.Memory) {
	tb.Helper()
	got, err := t.ranges(tb.Context(), job, rule{keep: keep}, against)
	if want := bruteForce(job.Text.(*text.Memory), against, int(job.MinLength), keep); err != nil || !slices.Equal(got, want) {
		tb.Fatalf("%s, L = %d, keep %d, against %t, buffer %d: error %v\n got %v\nwant %v",
			name, job.MinLength, keep, against != nil, t.buffer, err, got[:min(len(got), 40)], want[:min(len(want), 40)])
	}
}

// excerpts returns pieces of a text, which in UTF-8 may begin and end within characters.
func excerpts(sample enginetest.Sample) *text.Memory {
	other := &text.Memory{Stranded: sample.Text.Stranded}
	for range 3 {
		start := sample.Rand.IntN(len(sample.Text.Bytes) + 1)
		piece := string(sample.Text.Bytes[start:min(len(sample.Text.Bytes), start+sample.Rand.IntN(80))])
		switch {
		case other.Stranded:
			other.Add(piece, enginetest.ReverseComplement(piece))
		case sample.Rand.IntN(2) == 0:
			other.Add("\x80" + piece + "\x80")
		default:
			other.Add(piece)
		}
	}
	return other
}

func TestSamplesAgreeWithBruteForce(t *testing.T) {
	rounds := 5
	if testing.Short() {
		rounds = 2
	}
	for sample := range enginetest.Samples(rounds, 5, 200) {
		for _, tune := range []tuning{standard, tiny} {
			job := enginetest.NewJob(t, sample.Text, engine.Query{}, 64*budget.MiB)
			for _, keep := range []Keep{KeepFirst, KeepNone, KeepAll} {
				job.MinLength, job.Seed, job.Threads = int64(1+sample.Rand.IntN(2<<sample.Rand.IntN(6))), sample.Rand.Uint64(), 1+sample.Rand.IntN(3)
				var against *text.Memory
				if keep == KeepAll || sample.Rand.IntN(3) == 0 {
					against = excerpts(sample)
				}
				tune.check(t, sample.Name, job, keep, against)
			}
			job.MinDocs = 2 + sample.Rand.IntN(sample.Text.Documents-1)
			got, err := tune.ranges(t.Context(), job, rule{documents: job.MinDocs}, nil)
			if errors.Is(err, ErrDense) && tune.buffer == tiny.buffer && got == nil {
				continue
			}
			if want := enginetest.Regions(sample.Text, job.Query); err != nil || !slices.Equal(got, want) {
				t.Fatalf("%s, regions with %+v: error %v\n got %v\nwant %v", sample.Name, job.Query, err, got, want)
			}
		}
	}
}

// pages returns documents that are made of a few passages and some text of their own.
func pages(seed uint64, alphabet []string, documents, passage int) *text.Memory {
	r := enginetest.Rand(seed)
	var passages []string
	for range 20 {
		passages = append(passages, enginetest.Random(r, alphabet, 1+r.IntN(passage)))
	}
	t := &text.Memory{UTF8: true}
	for range documents {
		var page strings.Builder
		for range 1 + r.IntN(6) {
			page.WriteString(passages[r.IntN(len(passages))] + enginetest.Random(r, alphabet, r.IntN(passage)))
		}
		t.Add(page.String())
	}
	return t
}

func TestTextsThatOutgrowTheSmallestLedger(t *testing.T) {
	r := enginetest.Rand(1)
	var logs, ragged strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&logs, "%05d the same words stand in every line of this log %d\n", r.IntN(1500), i%7)
		ragged.WriteString(strings.Repeat("a", r.IntN(90)) + "b")
	}
	for name, texts := range map[string][2]*text.Memory{
		"pages":      {pages(2, enginetest.Characters, 150, 200)},
		"log lines":  {text.Of(logs.String())},
		"ragged":     {text.Of(ragged.String())},
		"one letter": {text.Of(strings.Repeat("a", 30_000), "b"+strings.Repeat("a", 70)), text.Of(strings.Repeat("a", 64))},
		"strands":    {enginetest.Stranded(enginetest.Random(r, enginetest.DNA, 20_000) + strings.Repeat("AT", 500) + strings.Repeat("A", 9000))},
	} {
		job := enginetest.NewJob(t, texts[0], engine.Query{MinLength: 60}, 3*budget.MiB)
		for _, keep := range []Keep{KeepFirst, KeepNone, KeepAll} {
			if keep != KeepAll || texts[1] != nil {
				standard.check(t, name, job, keep, texts[1])
			}
		}
	}
}

// These windows have the same bytes in their middle, and other characters at their ends.
func TestManyCopiesThatEndInDifferentCharacters(t *testing.T) {
	r, corpus := enginetest.Rand(8), &text.Memory{UTF8: true}
	for range 100 {
		corpus.Add(enginetest.Random(r, enginetest.Characters, 2) + "the middle of a line" + enginetest.Random(r, enginetest.Characters, 2))
	}
	small := tiny
	small.batch, small.buffer = 20, 16*budget.KiB
	job := enginetest.NewJob(t, corpus, engine.Query{MinDocs: 3}, 16*budget.MiB)
	for job.MinLength = 20; job.MinLength < 26; job.MinLength++ {
		small.check(t, "lines", job, KeepFirst, nil)
		small.check(t, "lines", job, KeepNone, nil)
		got, err := small.ranges(t.Context(), job, rule{documents: job.MinDocs}, nil)
		if want := enginetest.Regions(corpus, job.Query); err != nil || !slices.Equal(got, want) {
			t.Errorf("regions of %d: got %v and %v, want %v", job.MinLength, got, err, want)
		}
	}
}

func TestCopiesThatSettleNothingCostLittleDisk(t *testing.T) {
	header := enginetest.Random(enginetest.Rand(6), enginetest.AllBytes, 70)
	small := standard
	small.buffer, small.onDisk = 64*budget.KiB, true
	for _, unit := range []string{"a", "abc", header} {
		corpus := text.Of(enginetest.Periodic(unit, 100_000))
		job := enginetest.NewJob(t, corpus, engine.Query{MinLength: 60}, 16*budget.MiB)
		small.check(t, unit, job, KeepAll, text.Of(enginetest.Periodic(unit, 62)))
		if written := job.Scratch.Written(); written > 8*corpus.Shape().Size {
			t.Errorf("period %d: %d bytes were written", len(unit), written)
		}
	}
}

func TestWindowsLongerThanABlock(t *testing.T) {
	const length = spill.MaxBlock + 1000
	r := enginetest.Rand(3)
	copied := enginetest.Random(r, enginetest.AllBytes, length+500)
	job := enginetest.NewJob(t, text.Of("a"+copied+"b", copied[:length-1], "cc"+copied), engine.Query{MinLength: length}, 16*budget.MiB)
	small := standard
	small.batch, small.onDisk = length, true
	got, err := small.ranges(t.Context(), job, rule{}, nil)
	size := job.Text.Shape().Size
	if want := []text.Range{{Start: size - int64(len(copied)), End: size}}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
}

func TestASmallDiskTakesMorePasses(t *testing.T) {
	corpus := text.Of(enginetest.Random(enginetest.Rand(4), enginetest.AllBytes, 1<<21))
	corpus.Add(string(corpus.Bytes[1000:300_000]))
	job := enginetest.NewJob(t, corpus, engine.Query{MinLength: 40}, 3*budget.MiB)
	const disk = 8 * budget.MiB
	job.Scratch = spill.NewScratch(spill.Options{Dir: t.TempDir(), MaxDisk: disk})
	defer job.Scratch.Close()
	small := standard
	small.onDisk = true
	got, err := small.ranges(t.Context(), job, rule{keep: KeepNone}, nil)
	if want := []text.Range{{Start: 1000, End: 300_000}, {Start: 1 << 21, End: 1<<21 + 299_000}}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
	if job.Scratch.Written() <= disk {
		t.Errorf("only %d bytes were written, so one pass was enough", job.Scratch.Written())
	}
}

func TestResumes(t *testing.T) {
	corpus := pages(5, enginetest.Characters, 25, 100)
	against := pages(5, enginetest.Characters, 1, 100)
	want := bruteForce(corpus, against, 30, KeepNone)
	small := standard
	small.batch, small.leastDisk = 3000, 0
	for _, how := range enginetest.Interruptions {
		job := enginetest.NewJob(t, corpus, engine.Query{MinLength: 30}, 16*budget.MiB)
		how.Resume(t, job, 0.3, func(ctx context.Context, job engine.Job) error {
			got, err := small.ranges(ctx, job, rule{keep: KeepNone}, against)
			if err == nil && !slices.Equal(got, want) {
				t.Errorf("after a %s: got %v, want %v", how, got, want)
			}
			return err
		})
	}
}

func TestStops(t *testing.T) {
	enginetest.Engine{Regions: Regions}.RunStops(t)
}

func TestRunsThatFillTheDiskLeaveRoomForMarks(t *testing.T) {
	corpus := text.Of("some text")
	job := enginetest.NewJob(t, corpus, engine.Query{MinLength: 4}, 3*budget.MiB)
	job.Scratch = spill.NewScratch(spill.Options{Dir: t.TempDir(), MaxDisk: 32 * budget.MiB})
	defer job.Scratch.Close()
	s := standard.newSearch(job, rule{}, corpus.Shape())
	defer s.Ledger.Close()
	page := []byte(enginetest.Random(enginetest.Rand(6), enginetest.AllBytes, markPage))
	w := &worker{search: s, codec: codec{stored: make([]byte, storedSize(len(page)))}}
	s.workers, s.markRoom, w.out.series = []*worker{w}, 4*budget.MiB, newSeries(1, job.Scratch.NewStore(), nil)
	for w.err == nil {
		w.write(0, page, 1)
	}
	if _, isFull := errors.AsType[*spill.SpaceError](w.err); !isFull {
		t.Fatal(w.err)
	}
	marks := newSeries(1, job.Scratch.NewStore(), nil)[0]
	for range 2 * budget.MiB / len(page) {
		if err := marks.add(&w.codec, page, 0); err != nil {
			t.Fatal(err)
		}
	}
}
