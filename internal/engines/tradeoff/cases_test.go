package tradeoff

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/engines/enginetest"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/spill"
)

// A claim is a lemma, with the texts and the answers that it is about.
type claim struct {
	run        lemma
	pair, long bool
}

func TestLemma3(t *testing.T) { claim{(*search).longOfPair, true, true}.test(t) }
func TestLemma4(t *testing.T) { claim{(*search).shortOfPair, true, false}.test(t) }
func TestLemma6(t *testing.T) { claim{(*search).longOfMany, false, true}.test(t) }
func TestLemma8(t *testing.T) { claim{(*search).shortOfMany, false, false}.test(t) }

// searchWith returns a search whose cover has the given period, and whose
// partitions are so many chunks.
func searchWith(source *text.Memory, d int, period, chunks int64) *search {
	pair := source.Shape()
	pair.Documents = 2 // so that the period is τ itself
	job := engine.Job{Query: engine.Query{MinDocs: d}, Text: source, Scratch: spill.NewScratch(spill.Options{}), Threads: 2}
	s := &search{job, newLayout(pair, period)}
	s.shape, s.pair, s.tau, s.partition = source.Shape(), source.Documents == 2, 1, (chunks+1)*s.threshold
	return s
}

// check runs the case alone. It must give the answer if that is on its side of
// the threshold. If not, a long case gives nothing, and a short one a common
// string that reaches the threshold.
func (l claim) check(t *testing.T, name string, s *search, source *text.Memory, answer int64) {
	t.Helper()
	found, err := s.runCase(t.Context(), name, l.run)
	if err != nil {
		t.Fatal(err)
	}
	least, most := answer, answer
	switch {
	case l.long && answer < s.threshold:
		least, most = 0, 0
	case !l.long && answer > s.threshold:
		least = s.period
	}
	shared := string(source.Bytes[found.Start:found.End])
	if found.Len() < least || found.Len() > most || shared != "" && enginetest.Describe(source, shared, nil).Documents < s.MinDocs {
		t.Fatalf("%s, d = %d, period %d: found %q at %d; the answer has %d bytes", name, s.MinDocs, s.period, shared, found.Start, answer)
	}
}

func (l claim) test(t *testing.T) {
	t.Run("every alignment", l.testAlignments)
	t.Run("brute force", l.testSamples)
}

// testAlignments plants strings of τ − 1, τ and τ + 1 bytes at every pair of
// residues, and so across every edge of a chunk or a partition.
func (l claim) testAlignments(t *testing.T) {
	const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	periods := []int{1, 2, 5, 11}
	if testing.Short() {
		periods = periods[:2]
	}
	for _, period := range periods {
		for length := period - 1; length <= period+1; length++ {
			for shifts := range 3 * period * period {
				first, second := shifts/period, shifts%period
				plant := func(filler string, at int) string {
					return strings.Repeat(filler, at) + letters[:length] + strings.Repeat(filler, 4*period-at)
				}
				source, d := text.Of(plant("a", first), plant("b", second)), 2
				if !l.pair {
					source.Add(letters[:max(0, length-1)] + "c" + letters[1:])
					source.Add(plant("d", (first+2*second)%period))
					d = 3
				}
				s := searchWith(source, d, int64(period), int64(1+shifts%2))
				s.NoPruning = (first+length)%2 == 0 && second%2 == 0
				l.check(t, fmt.Sprint("offsets ", first, second), s, source, int64(length))
			}
		}
	}
}

// testSamples takes texts of every kind, with periods around their answers.
func (l claim) testSamples(t *testing.T) {
	rounds, documents := 6, 6
	if testing.Short() {
		rounds = 1
	}
	if l.pair {
		documents = 2
	}
	for sample := range enginetest.Samples(rounds, documents, 150) {
		source, d := sample.Text, 2+sample.Rand.IntN(sample.Text.Documents-1)
		if len(source.Bytes) == 0 {
			continue
		}
		answer := int64(0)
		for _, longest := range enginetest.Find(source, engine.Query{MinDocs: d}) {
			answer = int64(len(longest.Text))
		}
		for _, period := range []int64{1, answer / 2, answer - 4, answer - 3, answer - 2, answer - 1, answer, answer + 1} {
			if period >= 1 {
				s := searchWith(source, d, period, 1+sample.Rand.Int64N(9))
				s.NoPruning = sample.Rand.IntN(4) == 0
				l.check(t, sample.Name, s, source, answer)
			}
		}
	}
}

// Searching for the length must agree with merging the lists, at every start.
func TestSearchForManyColours(t *testing.T) {
	for sample := range enginetest.Samples(1, 8, 60) {
		source := sample.Text
		s := searchWith(source, 2+sample.Rand.IntN(source.Documents-1), 1+sample.Rand.Int64N(20), 1)
		if len(source.Bytes) == 0 {
			continue
		}
		p, err := s.newPlane(t.Context(), nil)
		if err != nil {
			t.Fatal(err)
		}
		m, _ := s.newMerger(nil, p) // it cannot fail without a ledger
		for start := range s.shape.Size {
			limit, need := source.Table[source.Index(start)].End, 1+start%3
			m.manyColours = false
			merged := m.longest(start, limit, need)
			m.manyColours = true
			if searched := m.longest(start, limit, need); searched != merged {
				t.Fatalf("%s: at %d the merge gives %d, and the search %d", sample.Name, start, merged, searched)
			}
		}
	}
}

func TestFigure2(t *testing.T) {
	source := text.Of("aggctagctacct", "acacctaccctag")
	found, err := searchWith(source, 2, 5, 1).runCase(t.Context(), "", (*search).longOfPair)
	if got := string(source.Bytes[found.Start:found.End]); err != nil || got != "ctacc" {
		t.Errorf("found %q, with error %v", got, err)
	}
}

func TestLemma5(t *testing.T) {
	source := text.Of(strings.Split(strings.Repeat("ab,", 39)+"ab", ",")...)
	s := &search{enginetest.NewJob(t, source, engine.Query{MinDocs: 40}, budget.MiB), newLayout(source.Shape(), 9)}
	if found, err := s.runCase(t.Context(), "", (*search).longOfMany); err != nil || found.Len() != 0 || s.Ledger.Peak() != 0 {
		t.Errorf("found %v with %d bytes of memory, and error %v", found, s.Ledger.Peak(), err)
	}
}

// Each probe of each partition must say whether it has a string of that length.
func TestLemma7(t *testing.T) {
	for sample := range enginetest.Samples(2, 5, 40) {
		source, d := sample.Text, 2+sample.Rand.IntN(sample.Text.Documents-1)
		if source.UTF8 || len(source.Bytes) == 0 {
			continue
		}
		s := searchWith(source, d, 8, 2)
		err := s.forPartitions(t.Context(), &caseState{}, text.Range{End: s.shape.Size}, 1, 0, func(ctx context.Context, p *partition) error {
			c, err := newCounters(p)
			for length := 1; err == nil && length <= 8; length++ {
				exists := false
				for i := 0; i+length <= len(p.bytes); i++ {
					r := p.place(i, length)
					exists = exists || r.End <= source.Table[source.Index(r.Start)].End &&
						enginetest.Describe(source, string(p.bytes[i:][:length]), nil).Documents >= d
				}
				var found text.Range
				if found, err = c.probe(ctx, length); exists != (found.Len() == int64(length)) {
					t.Errorf("%s, d = %d: the probe of %d bytes in %q found %v", sample.Name, d, length, p.bytes, found)
				}
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

// A string that straddles two pieces of the scanned document must be found.
func TestShortCasesAcrossPieces(t *testing.T) {
	if testing.Short() {
		t.Skip("pieces are large")
	}
	const shared = "ABCDEFGH"
	for _, inFirstPiece := range []int{1, len(shared) - 1} {
		long := strings.Repeat("b", int((&layout{}).pieceSize())-inFirstPiece) + shared + "bb"
		source := text.Of(shared, long)
		claim{run: (*search).shortOfPair}.check(t, "pair", searchWith(source, 2, 8, 1), source, 8)
		source.Add(shared)
		claim{run: (*search).shortOfMany}.check(t, "many", searchWith(source, 3, 8, 1<<16), source, 8)
	}
}

func TestColouredPoints(t *testing.T) {
	random := enginetest.Rand(1)
	for _, size := range []int{1, 31, 32, 128, 129, 3000} {
		colourCount := 1 + size/10
		ys, colours := make([]int32, size), make([]int32, size)
		for x, y := range random.Perm(size) {
			ys[x], colours[x] = int32(y), random.Int32N(int32(colourCount))
		}
		points, err := newColouredPoints(t.Context(), nil, ys, colours, colourCount)
		if err != nil {
			t.Fatal(err)
		}
		set := colourSet{stamps: make([]uint32, colourCount), stamp: 1<<32 - 100} // the stamp wraps round
		for i := range 500 {
			r := rectangle{left: random.IntN(size), bottom: random.IntN(size)}
			r.right, r.top = r.left+random.IntN(size-r.left+1), r.bottom+random.IntN(size-r.bottom+1)
			if i == 0 {
				r = rectangle{0, size, 0, size}
			}
			inside := map[int32]bool{}
			for x := r.left; x < r.right; x++ {
				if y := int(ys[x]); r.bottom <= y && y < r.top {
					inside[colours[x]] = true
				}
			}
			for _, goal := range []int{len(inside), len(inside) + 1} {
				set.reset(goal)
				if points.report(r, &set); set.full() != (goal == len(inside)) {
					t.Fatalf("%d points: %+v has %d colours, and %d were reported", size, r, len(inside), goal-set.missing)
				}
			}
		}
	}
}

func TestPeriodicStartsAreDropped(t *testing.T) {
	const period, need = 50, 300
	source := text.Of(enginetest.Periodic("abcdefg", 2000), enginetest.Random(enginetest.Rand(1), enginetest.DNA, 2000), "x")
	p, err := searchWith(source, 3, period, 1).newPlane(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		start  int64
		within text.Range
		want   bool
	}{
		{1000, text.Range{End: 2000}, true},
		{1000, text.Range{Start: 995, End: 2000}, false}, // less than a period has been tried
		{3000, text.Range{Start: 2000, End: 4000}, false},
	} {
		m := merger{plane: p}
		got := m.repeats(text.Range{Start: c.start, End: c.start + period/2}, c.within, need)
		if got != c.want || !got && m.operations != 2*int64(len(p.cover.Members())) {
			t.Errorf("%+v: got %v in %d operations", c, got, m.operations)
		}
	}
}
