package sieve

import (
	"github.com/xlcs/xlcs/internal/engine"
	"github.com/xlcs/xlcs/internal/text"
)

// Plan implements [engine.PlanFunc]. It is for an answer that the first pass finds.
func Plan(shape text.Shape, _ engine.Query, limits engine.Limits) (engine.Plan, error) {
	records := 2 * shape.Size / int64(firstRung(shape.Size, max(1, shape.Size)).width+1)
	plan := engine.Plan{
		Memory:  min(limits.Memory, leastMemory+2*recordSize*records),
		Seconds: float64(shape.Size) / scanRate / float64(min(limits.Threads, 4)),
	}
	if recordSize*records > limits.Memory/2 {
		plan.Disk = recordSize * records
	}
	return plan, nil
}

const (
	leastMemory = 4 << 20
	recordSize  = 10
	scanRate    = 2e9
)
