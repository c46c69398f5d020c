package sieve

import (
	"context"
	"fmt"
	"testing"

	"github.com/xlcs/xlcs/internal/engine"
	"github.com/xlcs/xlcs/internal/engine/enginetest"
	"github.com/xlcs/xlcs/internal/scan"
)

func sieveWith(options scan.Options) enginetest.Engine {
	return enginetest.Engine{
		Find: func(ctx context.Context, job engine.Job, emit func(engine.Match) error) error {
			return newSearch(ctx, job, options).find(emit)
		},
		Table: func(ctx context.Context, job engine.Job, emit func(engine.Row) error) error {
			return newSearch(ctx, job, options).table(emit)
		},
		Ties: true, Repeats: true, Earliest: true, EarliestRows: true,
	}
}

func TestInMemory(t *testing.T) { sieveWith(scan.Options{}).Run(t) }

func TestEveryRound(t *testing.T) {
	for seed, options := range []scan.Options{{Tiny: true}, {Tiny: true, NoVector: true}, {Tiny: true, KeyBits: 3}} {
		t.Run(fmt.Sprintf("%+v", options), func(t *testing.T) {
			e := sieveWith(options)
			e.Rounds, e.Size = 2, 40
			e.Adjust = func(job *engine.Job) { job.Seed = uint64(2 * seed) }
			e.Run(t)
		})
	}
}
