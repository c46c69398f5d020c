package scan

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestGroupsGiveTheMinimizersOfAFullScan(t *testing.T) {
	if !fastest().boundsGroups() {
		t.Skip("this processor has no kernel for groups")
	}
	grouped, inFull := 0, 0
	for seed := range uint64(600) {
		random := rand.New(rand.NewPCG(seed, 2))
		width := leastGroupedWidth + random.IntN(500)
		k := NewFamily(Options{Seed: seed, RankRuns: true}).Scheme(int64(width+longestPrefix-1+random.IntN(400)), width, 0)
		windows := 1 + random.IntN(k.tile)
		text := make([]byte, windows+int(k.Length)-1, windows+int(k.Length)+padding)
		for i := range text {
			text[i] = byte(random.IntN(2 << (seed % 8)))
		}
		if seed%2 == 0 {
			k.order.salt = 0 // a run of zeros then has the least hash, but for its penalty
		}
		for range random.IntN(12) {
			at, size := random.IntN(len(text)), 1<<random.IntN(11)
			if piece := text[at:min(len(text), at+size)]; random.IntN(3) == 0 {
				clear(piece)
			} else {
				copy(piece, text[max(0, at-random.IntN(width)):])
			}
		}
		s, err := NewScanner(t.Context(), bytes.NewReader(text), k, nil)
		if err != nil {
			t.Fatal(err)
		}
		starts, minimizers := s.pickGrouped(text[:cap(text)], windows)
		if starts == nil {
			inFull++
			continue
		}
		grouped++
		starts, minimizers = slices.Clone(starts), slices.Clone(minimizers)
		s.hashKmers(text[:cap(text)], windows)
		if _, _, err := s.rankRuns(text[:cap(text)], 0, windows, int64(len(text))); err != nil {
			t.Fatal(err)
		}
		wantStarts, want := s.pickMinimizers(text, windows)
		if !slices.Equal(starts, wantStarts) || !slices.Equal(minimizers, want) {
			t.Fatalf("seed %d: windows %v have the minimizers %v; want %v and %v", seed, starts, minimizers, wantStarts, want)
		}
	}
	if grouped < 200 || inFull < 20 {
		t.Errorf("%d tiles were grouped and %d scanned in full; want many of both", grouped, inFull)
	}
}
