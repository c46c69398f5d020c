package tradeoff

import (
	"fmt"
	"math"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/engine"
	"github.com/xlcs/xlcs/internal/text"
)

// EpsilonDenominator gives the range of ε: 0 ≤ ε ≤ 1/3 for two documents, and
// 0 ≤ ε < 1/3 for more.
const EpsilonDenominator = 3

const epsilonLimit = 1.0 / EpsilonDenominator

// Plan implements [engine.PlanFunc]. It cannot know the length of the answer, so
// it counts the short case, which a long answer makes needless.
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
	for tau := first; tau <= last; tau = max(tau+1, min(last, tau+tau/fineness)) {
		l := newLayout(shape, tau)
		if !l.indexable() {
			continue
		}
		l.spills = pair && l.memory() > limits.Memory
		if l.memory() <= limits.Memory {
			return l, nil
		}
		l.spills = pair && parkedWindow < budget.Cost[parkedSuffix](l.arrays.Samples)
		least = min(least, l.memory())
	}
	if least == math.MaxInt64 {
		return layout{}, fmt.Errorf("%s cannot number the samples of %d bytes in 32 bits; take another ε, or the sieve", what, shape.Size)
	}
	return layout{}, &budget.Error{What: what, Need: least, Limit: limits.Memory}
}

// The seconds that one thread takes for each step on ordinary text.
const (
	secondsToSort     = 150e-9 // a sample into one array
	secondsToScan     = 2e-9   // a sample in one round of section 3.1
	secondsToSearch   = 2e-6   // for a sample, in section 4.1
	secondsToInsert   = 80e-9  // a byte into a suffix tree
	secondsToTraverse = 45e-9  // a suffix tree by one byte
)

// seconds predicts the time of both cases.
func (l *layout) seconds(threads int) float64 {
	const (
		usualRounds = 64 // of section 3.1; the others have no new intervals
		firstProbes = 12 // of section 4.2, beyond the one that most partitions take
	)
	n, samples, workers := float64(l.shape.Size), float64(l.arrays.Samples), float64(l.workers(threads))
	long := 2 * samples * secondsToSort / workers
	indexed, scanned := n, float64(l.partitions(l.shape.Size)+firstProbes)*n
	if l.pair {
		long += samples * float64(min(l.tau, usualRounds)) * secondsToScan
		indexed, scanned = n/2, float64(l.partitions(l.shape.Size/2))*n/2
	} else {
		long += samples * secondsToSearch / workers
	}
	if l.threshold == 1 {
		return long
	}
	return long + indexed*secondsToInsert/min(workers, treesAtOnce) + scanned*secondsToTraverse/workers
}
