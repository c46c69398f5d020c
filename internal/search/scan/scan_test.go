package scan

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

// sample returns text that mixes noise, runs and short periods.
func sample(random *rand.Rand, size int) []byte {
	var text []byte
	for len(text) < size {
		unit := make([]byte, 1+random.IntN(1<<random.IntN(10)))
		letters := 2 + random.IntN(255)
		for i := range unit {
			unit[i] = byte(random.IntN(letters))
		}
		text = append(text, bytes.Repeat(unit, 1+random.IntN(1+size/4/len(unit)))...)
		text = append(text, unit[:random.IntN(len(unit))]...)
	}
	return text[:size]
}

// keyByDefinition computes one window's key and minimizer directly from the definitions.
func keyByDefinition(k *Scheme, text []byte, start int) (key uint64, minimizer int) {
	window := append(slices.Clone(text[start:start+int(k.Length)]), make([]byte, padding)...)
	if k.Width > 1 {
		hashes := make([]uint32, k.Width)
		hashPrefixesGo(hashes, window, &k.order, 0)
		for i := range hashes {
			run := int64(runPeriod)
			for k.RanksRuns() && run < k.KmerLength && window[i+int(run)] == window[i+int(run)-runPeriod] {
				run++
			}
			if k.RanksRuns() && k.shortestRun <= run && run < k.KmerLength {
				hashes[i] = k.order.ofRun(run-runPeriod, hashes[i])
			}
		}
		minimizer = lastMinGo(hashes)
		rank := func(at int) uint32 {
			return uint32(k.finishKey(k.absorb(k.ties.field, 0, window[at:][:k.tieLength]))) | 1
		}
		for i := minimizer - 1; i >= 0 && k.ties != nil; i-- {
			if hashes[i] == hashes[minimizer] && rank(i) < rank(minimizer) {
				minimizer = i
			}
		}
	}
	fingerprint := make([]uint64, 1)
	if k.field == nil {
		k.hashKeys(fingerprint, window, []uint32{uint32(minimizer)})
	} else {
		for _, b := range window[minimizer:][:k.KmerLength] {
			fingerprint[0] = k.field.multiply(fingerprint[0]^uint64(b), k.field.power(8))
		}
	}
	return k.finishKey(fingerprint[0]), start + minimizer
}

func TestEveryWindowGetsTheKeyOfItsBytes(t *testing.T) {
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 1))
		options := Options{Seed: seed, Tiny: seed%16 != 0, BreakTies: seed%3 == 0, RankRuns: seed%3 == 1, NoVector: seed%5 == 0, KeyBits: int(seed % 7 / 6 * 2)}
		size, scale := 600, 6
		if !options.Tiny {
			size, scale = 400_000, 17
		}
		text := sample(random, size)
		width := 1 + random.IntN(min(MaxWidth, 1<<random.IntN(scale)))
		kmerLength := 1 + random.IntN(1<<random.IntN(scale))
		if width > 1 {
			kmerLength += MinKmer - 1
		}
		k := NewFamily(options).Scheme(int64(width+kmerLength-1), width, 0)
		scanner, err := NewScanner(t.Context(), bytes.NewReader(text), k, nil)
		if err != nil {
			t.Fatal(err)
		}
		var spans []Span
		for at, end := int64(0), int64(size)-k.Length+1; at < end; {
			spans = append(spans, Span{Start: at, End: min(end, at+1+random.Int64N(int64(size)>>random.IntN(8))), Document: len(spans)})
			at = spans[len(spans)-1].End + random.Int64N(int64(size)>>(2+random.IntN(8))+1)
		}
		var records []Record
		gather := func(some []Record) error { records = append(records, some...); return nil }
		// The second scan goes back over the same text.
		for range 2 {
			records = nil
			if err := scanner.Scan(spans, gather); err != nil {
				t.Fatal(err)
			}
			checkTiling(t, spans, records)
		}
		for range 30 {
			record := records[random.IntN(len(records))]
			start := []int64{record.Start, record.End() - 1, record.Start + random.Int64N(int64(record.Count))}[random.IntN(3)]
			key, minimizer := keyByDefinition(k, text, int(start))
			if got, err := scanner.Minimizer(start); err != nil || key != record.Key || got != int64(minimizer) {
				t.Fatalf("seed %d, w %d, k %d: window %d has key %x and minimizer %d (%v), want %x and %d",
					seed, width, kmerLength, start, record.Key, got, err, key, minimizer)
			}
			if kmerLength > 2000 && random.IntN(4) == 0 {
				break
			}
		}
	}
}

// raggedRuns returns runs of random lengths up to longest, with another letter between them.
func raggedRuns(random *rand.Rand, size, longest int, unit string) []byte {
	var text []byte
	for len(text) < size {
		text = append(append(text, bytes.Repeat([]byte(unit), 1+random.IntN(longest/len(unit)))...), 'z')
	}
	return text[:size]
}

func recordsOf(t *testing.T, k *Scheme, text []byte, unmerged int) (records []Record) {
	t.Helper()
	scanner, err := NewScanner(t.Context(), bytes.NewReader(text), k, nil)
	if err == nil {
		scanner.Unmerged = unmerged
		err = scanner.Scan([]Span{{End: int64(len(text)) - k.Length + 1}}, func(some []Record) error {
			records = append(records, some...)
			return nil
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	return records
}

func TestRankedRunsGiveEqualWindowsEqualKeys(t *testing.T) {
	for seed := range uint64(120) {
		random := rand.New(rand.NewPCG(seed, 5))
		width, unmerged := leastRunWidth+random.IntN(1<<random.IntN(9)), 1+int(seed%4)
		length := width + leastRunKmer - 1 + random.IntN(1<<random.IntN(8))
		text := raggedRuns(random, 6000, 16<<random.IntN(8), []string{"a", "ab", "abc", "aaaab"}[random.IntN(4)])
		k := NewFamily(Options{Seed: seed, RankRuns: true, Tiny: seed%3 == 0}).Scheme(int64(length), width, 0)
		keys, windows, records := map[string]uint64{}, map[string]int{}, map[uint64]int{}
		for _, r := range recordsOf(t, k, text, unmerged) {
			records[r.Key]++
			for start := r.Start; start < r.End(); start++ {
				window := string(text[start:][:length])
				if windows[window]++; windows[window] > 1 && keys[window] != r.Key {
					t.Fatalf("seed %d: the window at %d has another key than an equal one", seed, start)
				}
				keys[window] = r.Key
			}
		}
		for window, count := range windows {
			if got := records[keys[window]]; got < min(count, unmerged) {
				t.Fatalf("seed %d: a window that occurs %d times has %d records", seed, count, got)
			}
		}
	}
}

func TestRaggedRunsMakeFewRecords(t *testing.T) {
	const size, width = 1 << 19, 256
	for _, unit := range []string{"a", "ab"} {
		for _, length := range []int64{511, 3000, 50_000} {
			text := raggedRuns(rand.New(rand.NewPCG(6, 6)), size, 5000, unit)
			k := NewFamily(Options{RankRuns: true}).Scheme(length, width, 0)
			if got := len(recordsOf(t, k, text, 1)); got > 4*size/width {
				t.Errorf("runs of %q make %d records at length %d, and random text about %d", unit, got, length, 2*size/width)
			}
		}
	}
}

func checkTiling(t *testing.T, spans []Span, records []Record) {
	t.Helper()
	var covered []Span
	for _, r := range records {
		if n := len(covered) - 1; n >= 0 && covered[n].End == r.Start && covered[n].Document == int(r.Document) {
			covered[n].End = r.End()
		} else {
			covered = append(covered, Span{Start: r.Start, End: r.End(), Document: int(r.Document)})
		}
	}
	if !slices.Equal(covered, spans) {
		t.Fatalf("the records cover %v, want %v", covered, spans)
	}
}

func TestThueMorseStringsDoNotCollide(t *testing.T) {
	a, b := []byte("a"), []byte("b")
	f := newField(rand.New(rand.NewPCG(3, 3)))
	for range 16 {
		if a, b = slices.Concat(a, b), slices.Concat(b, a); f.absorbGo(0, a) == f.absorbGo(0, b) {
			t.Fatalf("a collision at length %d", len(a))
		}
	}
}

func TestComparerFindsTheFirstDifference(t *testing.T) {
	const half = 3 * comparerBuffer
	for _, same := range []int64{0, 1, 7, 8, 255, 256, 257, 512, 1025, comparerBuffer, 2*comparerBuffer + 1, half} {
		text := bytes.Repeat(sample(rand.New(rand.NewPCG(4, 4)), half), 3)
		if same < half {
			text[half+same]++
			text[3*half-1-same]++
		}
		c, err := NewComparer(t.Context(), bytes.NewReader(text), nil)
		if err != nil {
			t.Fatal(err)
		}
		forward, _ := c.Forward(0, half, half)
		backward, _ := c.Backward(half, 3*half, half)
		if forward != same || backward != same {
			t.Errorf("got %d forward and %d backward, want %d", forward, backward, same)
		}
	}
}

func BenchmarkScan(b *testing.B) {
	text := make([]byte, 16<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(text)
	for _, shape := range [][2]int{{4096, 4096}, {256, 256}, {128, 128}, {32, 32}, {8, 18}, {2, 4}, {1, 1000}} {
		b.Run(fmt.Sprintf("w=%d,k=%d", shape[0], shape[1]), func(b *testing.B) {
			k := NewFamily(Options{}).Scheme(int64(shape[0]+shape[1]-1), shape[0], 0)
			scanner, err := NewScanner(b.Context(), bytes.NewReader(text), k, nil)
			b.SetBytes(int64(len(text)))
			for b.Loop() && err == nil {
				err = scanner.Scan([]Span{{End: int64(len(text)) - k.Length}}, func([]Record) error { return nil })
			}
			if err != nil {
				b.Fatal(err)
			}
		})
	}
}
