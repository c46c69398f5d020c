package repeats

import (
	"maps"
	"testing"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/engines/enginetest"
	"github.com/xlcs/xlcs/internal/search/engine"
)

// besideWindow returns the character on one side of a window, or withinCharacter.
func besideWindow(t *text.Memory, side Side, start, length int64) int32 {
	s, at := t.Table[t.Index(start)], start+length*int64(side)
	switch {
	case at == s.Start || at == s.End:
		return NoCharacter
	case !t.UTF8:
		return int32(t.Bytes[at-1+int64(side)])
	case !utf8.RuneStart(t.Bytes[at]):
		return withinCharacter
	case side == Left:
		c, _ := utf8.DecodeLastRune(t.Bytes[:at])
		return c
	}
	c, _ := utf8.DecodeRune(t.Bytes[at:])
	return c
}

// bruteBranches returns the branches on one side that d documents share, without their classes,
// and the positions of all windows that they share.
func bruteBranches(t *text.Memory, side Side, q engine.Query) (branches map[int64]Branch, shared map[int64]bool) {
	copies := map[string][]int64{}
	eachString(t, int(q.MinLength), func(s string, at, _ int64) { copies[s] = append(copies[s], at) })
	branches, shared = map[int64]Branch{}, map[int64]bool{}
	for _, all := range copies {
		documents, characters := map[int]bool{}, map[int32]bool{}
		for _, at := range all {
			documents[t.Table[t.Index(at)].Document], characters[besideWindow(t, side, at, q.MinLength)] = true, true
		}
		for _, at := range all {
			if shared[at] = len(documents) >= q.MinDocs; shared[at] && (len(characters) > 1 || characters[NoCharacter]) {
				branches[at] = Branch{Position: at, Character: besideWindow(t, side, at, q.MinLength), Document: uint32(t.Table[t.Index(at)].Document) * uint32(1-side)}
			}
		}
	}
	return branches, shared
}

// widened returns a window with the rest of its last character.
func widened(t *text.Memory, start, length int64) string {
	for besideWindow(t, Right, start, length) == withinCharacter {
		length++
	}
	return string(t.Bytes[start:][:length])
}

func checkBranches(t *testing.T, name string, tune tuning, job engine.Job, sample *text.Memory) {
	t.Helper()
	err := tune.findBranches(t.Context(), job, func(all *Branches) error {
		for _, side := range []Side{Left, Right} {
			want, shared := bruteBranches(sample, side, job.Query)
			got, classes, windows := map[int64]Branch{}, map[string]int64{}, map[int64]string{}
			for list := range all.Lists() {
				if err := all.Each(t.Context(), job.Ledger, side, list, func(b Branch) error {
					if window := widened(sample, b.Position, job.MinLength); side == Left {
						if class, ok := classes[window]; shared[b.Position] && ok && class != b.Class || windows[b.Class] != "" && windows[b.Class] != window {
							t.Errorf("%s: the class of %q is not its own", name, window)
						}
						classes[window], windows[b.Class] = b.Class, window
					}
					if b.Class = 0; shared[b.Position] {
						got[b.Position] = b
					}
					return nil
				}); err != nil {
					return err
				}
			}
			if !maps.Equal(got, want) {
				t.Errorf("%s, side %d, %+v, buffer %d: got %d branches, want %d", name, side, job.Query, tune.buffer, len(got), len(want))
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(name, err)
	}
}

func TestBranchesAgreeWithBruteForce(t *testing.T) {
	rounds := 4
	if testing.Short() {
		rounds = 1
	}
	for sample := range enginetest.Samples(rounds, 5, 200) {
		for _, tune := range []tuning{standard, tiny} {
			query := engine.Query{MinDocs: 2 + sample.Rand.IntN(sample.Text.Documents-1), MinLength: int64(ShortestBranch + sample.Rand.IntN(2<<sample.Rand.IntN(5)))}
			job := enginetest.NewJob(t, sample.Text, query, 64*budget.MiB)
			job.Seed = sample.Rand.Uint64()
			checkBranches(t, sample.Name, tune, job, sample.Text)
		}
	}
}
