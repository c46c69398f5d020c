package tradeoff

import (
	"fmt"
	"math"
	"sort"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/engine"
	"github.com/xlcs/xlcs/internal/engine/inmemory"
	"github.com/xlcs/xlcs/internal/text"
)

// epsilonLimit ends the range of ε. Only two documents may reach it.
const epsilonLimit = 1.0 / 3

// Plan implements [engine.PlanFunc].
func Plan(shape text.Shape, query engine.Query, limits engine.Limits) (engine.Plan, error) {
	l, err := chooseLayout(shape, query, limits)
	if err != nil {
		return engine.Plan{}, err
	}
	plan := engine.Plan{Memory: l.memory(), Seconds: l.seconds(limits.Threads), Epsilon: query.Epsilon, Tau: l.tau}
	if l.spills {
		plan.Disk = budget.Cost[parkedSuffix](l.arrays.Samples)
	}
	if plan.Epsilon == nil {
		plan.Epsilon = new(epsilonOf(shape.Size, l.tau))
	}
	return plan, nil
}

// tauOf returns τ = n^2ε, to the nearest integer.
func tauOf(size int64, epsilon float64) int64 {
	return int64(math.Round(math.Pow(float64(max(1, size)), 2*epsilon)))
}

// epsilonOf is the inverse of tauOf.
func epsilonOf(size, tau int64) float64 {
	if tau == 1 {
		return 0
	}
	return min(math.Log(float64(tau))/math.Log(float64(size))/2, epsilonLimit)
}

// chooseLayout returns the layout of the query's ε, or else that of the smallest
// ε that fits. Either spills only if it must.
func chooseLayout(shape text.Shape, query engine.Query, limits engine.Limits) (layout, error) {
	pair := shape.Documents == 2
	first, last := int64(1), tauOf(shape.Size, epsilonLimit)
	if !pair {
		last = max(1, last-1)
	}
	what := "the trade-off, at its best ε,"
	if query.Epsilon != nil {
		epsilon := *query.Epsilon
		if inRange := epsilon >= 0 && (epsilon < epsilonLimit || pair && epsilon == epsilonLimit); !inRange {
			return layout{}, fmt.Errorf("ε = %g is out of range: 0 ≤ ε ≤ 1/3 for two documents, and 0 ≤ ε < 1/3 for more", epsilon)
		}
		first = tauOf(shape.Size, epsilon)
		last, what = first, fmt.Sprintf("the trade-off at ε = %g", epsilon)
	}

	// Memory does not fall steadily with τ. Covers grow in steps, and for d of m
	// a partition must hold 2τ′ bytes. So each τ is tried, up to where a step of
	// one part in this many is more than 1.
	const fineness = 4096
	least := int64(math.MaxInt64)
	var l layout
	for tau := first; tau <= last; tau = max(tau+1, min(last, tau+tau/fineness)) {
		if l = newLayout(shape, tau); !l.indexable() {
			continue
		}
		if l.spillBeyond(limits.Memory); l.memory() <= limits.Memory {
			return l, nil
		}
		least = min(least, l.memory())
	}
	if least == math.MaxInt64 {
		if least = l.memory(); least <= limits.Memory {
			return layout{}, &inmemory.SizeError{Engine: "tradeoff", Size: shape.Size, MaxSize: largestSize(shape, epsilonOf(shape.Size, last))}
		}
	}
	return layout{}, &budget.Error{What: what, Need: least, Limit: limits.Memory}
}

// largestSize returns about how far a text must be cut to be indexable at an ε.
func largestSize(shape text.Shape, epsilon float64) int64 {
	return int64(sort.Search(int(shape.Size), func(size int) bool {
		shape.Size = int64(size) + 1
		l := newLayout(shape, tauOf(shape.Size, epsilon))
		return !l.indexable()
	}))
}
