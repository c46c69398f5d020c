package dawg

import (
	"math"
	"strings"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/engines/enginetest"
	"github.com/xlcs/xlcs/internal/search/engine"
)

func TestCompact(t *testing.T) {
	compact := enginetest.Engine{Find: Compact().Find, Table: Compact().Table, Rounds: 6}
	compact.Run(t)
	compact.RunCancels(t)
	compact.RunPlan(t, Compact().Plan)
}

// colourCounts returns the colours that were moved and copied, for each byte of a text.
func colourCounts(t *testing.T, memory *text.Memory) (moved, copied float64) {
	t.Helper()
	var c edgeCount
	if _, err := c.run(t.Context(), memory, nil, nil); err != nil {
		t.Fatal(err)
	}
	n := float64(max(1, len(memory.Bytes)))
	return float64(c.moved) / n, float64(c.copied) / n
}

// With the prefixes and suffixes of k distinct letters as documents, n is k(k + 1), and
// each of the k²/2 substrings is a node in about 2k/3 documents. It has one parent and at
// most one child, so every set is taken whole.
func TestTheLargestSetIsTakenWhole(t *testing.T) {
	const k = 128
	word, memory := strings.Join(enginetest.AllBytes[:k], ""), &text.Memory{}
	for i := range k {
		memory.Add(word[:i+1])
		memory.Add(word[i:])
	}
	if moved, copied := colourCounts(t, memory); moved != 0 || copied != 0 {
		t.Errorf("%.1f colours were moved for each byte, and %.1f copied", moved, copied)
	}
}

func TestCopiesAreLinear(t *testing.T) {
	for sample := range enginetest.Samples(4, 60, 100) {
		if _, copied := colourCounts(t, sample.Text); copied > 1 {
			t.Errorf("%s: %.2f colours were copied for each byte", sample.Name, copied)
		}
	}
}

// The paper's Theorem 3 allows fewer than n moves. On random text, they grow as n log m.
func TestMovesAreNotLinear(t *testing.T) {
	const n = 1 << 16
	for _, m := range []int{8, 128, 2048} {
		random, memory := enginetest.Rand(1), &text.Memory{}
		for range m {
			memory.Add(enginetest.Random(random, enginetest.Binary, n/m))
		}
		moved, _ := colourCounts(t, memory)
		if levels := math.Log2(float64(m)); moved < levels/4 || moved > levels {
			t.Errorf("m = %d: %.2f colours were moved for each byte", m, moved)
		}
	}
}

// Many documents make deep sets, and children that share most of theirs.
func TestCompactWithManyDocuments(t *testing.T) {
	for sample := range enginetest.Samples(2, 70, 16) {
		query := engine.Query{MinDocs: 2}
		plan, err := Compact().Plan(sample.Text.Shape(), query, engine.Limits{Memory: budget.GiB, Threads: 1})
		if err != nil {
			t.Fatal(err)
		}
		enginetest.Engine{Table: Compact().Table}.Check(t, enginetest.NewJob(t, sample.Text, query, plan.Memory))
	}
}
