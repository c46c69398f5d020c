package overlap

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/engines/enginetest"
	"github.com/xlcs/xlcs/internal/search/engine"
)

// seedAndExtend never uses a suffix array, and has thresholds so low that a short text
// crosses them.
var seedAndExtend = tuning{
	thresholds: thresholds{SolverSize: budget.MiB, BlockSize: 8, SmallGroup: 3, Stride: 5, PoolSize: budget.MiB, PageSize: 64},
	memory:     4 * budget.MiB, firstLength: 16, scattered: 1000,
	prefersOrder: func(engine.Job, int64) (bool, error) { return false, nil },
}

func (t tuning) with(change func(*tuning)) tuning {
	change(&t)
	return t
}

func (t tuning) engine() enginetest.Engine {
	return enginetest.Engine{Matches: t.matches, Regions: t.regions, Rounds: 2}
}

var tunings = []tuning{
	seedAndExtend,
	seedAndExtend.with(func(t *tuning) { t.SmallGroup, t.loadText, t.scattered = 0, true, 0 }),
	seedAndExtend.with(func(t *tuning) { t.scanning.KeyBits = 2 }),
}

func TestStandard(t *testing.T) {
	enginetest.Engine{Matches: Matches, Regions: Regions, Rounds: 2}.Run(t)
}

func TestSeedAndExtend(t *testing.T) { seedAndExtend.engine().Run(t) }

func TestCollidingKeys(t *testing.T) { tunings[2].engine().RunSamples(t) }

// recombined returns documents made of pieces of one source, which holds runs of
// several periods, so that long strings recur in many surroundings.
func recombined(r *rand.Rand, documents, size int) *text.Memory {
	t, alphabet := &text.Memory{}, enginetest.Binary
	switch r.IntN(4) {
	case 0:
		t.UTF8, alphabet = true, enginetest.Characters[r.IntN(8):][:3]
	case 1:
		t.Stranded, alphabet = true, enginetest.DNA
	}
	var source []rune
	for range 1 + r.IntN(3) {
		source = append(source, []rune(strings.Repeat(enginetest.Random(r, alphabet, 1+r.IntN(12)), 1+r.IntN(12)))...)
		source = append(source, []rune(enginetest.Random(r, alphabet, r.IntN(30)))...)
	}
	for range documents {
		var segments []string
		for range 1 + r.IntN(2) {
			segment := ""
			for want := r.IntN(size); len(segment) < want; {
				start := r.IntN(len(source)) * r.IntN(2)
				segment += string(source[start:][:1+r.IntN(len(source)-start)]) + enginetest.Random(r, alphabet, r.IntN(2))
			}
			if segments = append(segments, segment); t.Stranded {
				segments = append(segments, enginetest.ReverseComplement(segment))
			}
		}
		t.Add(segments...)
	}
	return t
}

func rounds(n int) uint64 {
	if testing.Short() {
		return uint64(n+9) / 10
	}
	return uint64(n)
}

func FuzzRecombined(f *testing.F) {
	for seed := range rounds(120) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		r := enginetest.Rand(seed)
		sample := recombined(r, 2+r.IntN(4), 120)
		query := engine.Query{MinDocs: 1 + r.IntN(sample.Documents), MinLength: 1 + r.Int64N(2<<r.IntN(6))}
		job := enginetest.NewJob(t, sample, query, 8*budget.MiB)
		if job.Seed = seed; seed%2 == 0 {
			job.Text = enginetest.Opaque{Text: sample}
		}
		tunings[seed%3].engine().Check(t, job)
	})
}

// The second document has less of the first's text, on both sides, than the third
// has on the left and the fourth on the right.
func TestARegionWithinTwoLongerOnes(t *testing.T) {
	sample := text.Of("abcdefghijklmn", "-bcdefghijklm-", "abcdefghijklm+", "+bcdefghijklmn")
	for seed := range uint64(10) {
		job := enginetest.NewJob(t, sample, engine.Query{MinDocs: 2, MinLength: 12}, 8*budget.MiB)
		job.Seed = seed
		seedAndExtend.engine().Check(t, job)
	}
}

// With a few kilobytes, every sorter, list, group and buffer goes to disk.
func TestSpilled(t *testing.T) {
	spilling := seedAndExtend.with(func(t *tuning) {
		t.memory, t.SolverSize, t.PoolSize, t.scanning.Tiny = 4*budget.KiB, 4*budget.KiB, 512, true
	})
	for seed := range rounds(2) {
		r := enginetest.Rand(seed)
		sample := recombined(r, 4+r.IntN(4), 120)
		job := enginetest.NewJob(t, enginetest.Opaque{Text: sample}, engine.Query{MinDocs: 2 + r.IntN(2), MinLength: 8 + r.Int64N(12)}, 8*budget.MiB)
		spilling.engine().Check(t, job)
		if job.Scratch.Written() == 0 {
			t.Errorf("seed %d: nothing was spilled", seed)
		}
	}
}

// Texts too long for brute force are checked against the suffix array, and for
// the bytes that they make a search read.
func TestRepetitiveTextIsReadAFewTimes(t *testing.T) {
	if testing.Short() {
		t.Skip("builds suffix arrays")
	}
	const size = 64 << 10
	r := enginetest.Rand(1)
	older, fibonacci := "b", "a"
	for len(fibonacci) < size {
		older, fibonacci = fibonacci, fibonacci+older
	}
	sorting := standard.with(func(t *tuning) { t.denseLength = unbounded })
	for name, unit := range map[string]string{
		"zeros": "\x00", "period 7": "abcabda", "mostly zeros": strings.Repeat("\x00", 60) + "1",
		"period 700": enginetest.Random(r, enginetest.DNA, 700), "fibonacci": fibonacci,
		"noise": enginetest.Random(r, enginetest.DNA, size),
	} {
		whole := strings.Repeat(unit, (size+3)/len(unit)+1)
		changed := []byte(whole[3:][:size])
		for range 8 {
			changed[r.IntN(size)] = '!'
		}
		sample := text.Of(whole[:size], string(changed))
		for kind, ask := range queries {
			source := &counting{Text: sample}
			job := enginetest.NewJob(t, source, engine.Query{MinDocs: 2, MinLength: 300}, 32*budget.MiB)
			want, err := ask(t.Context(), sorting, job)
			source.read.Store(0)
			got, otherErr := ask(t.Context(), standard.with(func(t *tuning) { t.loadText, t.SolverSize = false, budget.MiB }), job)
			if err := errors.Join(err, otherErr); err != nil || len(want) == 0 || !slices.Equal(got, want) {
				t.Errorf("%s of %s: got %d lines, want %d (%v)", kind, name, len(got), len(want), err)
			}
			if times := source.read.Load() / (2 * size); times > 60 {
				t.Errorf("%s of %s: read the text %d times", kind, name, times)
			}
		}
	}
}

type counting struct {
	text.Text
	read atomic.Int64
}

func (c *counting) ReadAt(p []byte, position int64) (int, error) {
	c.read.Add(int64(len(p)))
	return c.Text.ReadAt(p, position)
}

func TestTooLittleMemory(t *testing.T) {
	job := enginetest.NewJob(t, text.Of("abc", "abc"), engine.Query{MinDocs: 2, MinLength: 1}, leastMemory-1)
	err := Regions(context.Background(), job, func(text.Range) error { return nil })
	if short := new(budget.Error); !errors.As(err, &short) || short.Need != leastMemory {
		t.Errorf("got %v, want a need of %d bytes", err, leastMemory)
	}
}
