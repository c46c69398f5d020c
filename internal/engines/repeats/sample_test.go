package repeats

import (
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/engines/enginetest"
	"github.com/xlcs/xlcs/internal/search/engine"
)

func TestTheSampleIsJudgedAlikeInAnyMemory(t *testing.T) {
	const documents, size = 80, 64 * budget.KiB
	r := enginetest.Rand(1)
	passage := enginetest.Random(r, enginetest.DNA, size)
	for name, c := range map[string]struct {
		document func() string
		want     bool
	}{
		"copies":   {func() string { return passage }, true},
		"random":   {func() string { return enginetest.Random(r, enginetest.DNA, size) }, false},
		"periodic": {func() string { return enginetest.Periodic("a", size) }, false},
	} {
		sample := &text.Memory{}
		for range documents {
			sample.Add(c.document())
		}
		for _, memory := range []int64{4 * budget.MiB, 64 * budget.MiB} {
			got, err := IsMostlyShared(enginetest.NewJob(t, sample, engine.Query{MinLength: 28, MinDocs: 2}, memory))
			if err != nil || got != c.want {
				t.Errorf("%s in %d bytes: got %t, and the error %v", name, memory, got, err)
			}
		}
	}
}
