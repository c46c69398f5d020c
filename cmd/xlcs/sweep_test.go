package main

import (
	"math"
	"testing"
)

func TestSweepTakesTheMedianTimeAndTheHighestPeak(t *testing.T) {
	run := func(seconds float64, peak int64) findResult {
		return findResult{Stats: cost{Seconds: seconds, PeakRSS: peak}}
	}
	runs := []findResult{run(9, 10), run(1, 30), run(2, 20), run(4, 5)}
	for count, want := range map[int]cost{1: {Seconds: 9, PeakRSS: 10}, 3: {Seconds: 2, PeakRSS: 30}, 4: {Seconds: 3, PeakRSS: 30}} {
		if got := typicalCost(runs[:count]); got != want {
			t.Errorf("%d runs give %+v, want %+v", count, got, want)
		}
	}
}

func TestSweepChart(t *testing.T) {
	ran := func(engine string, mebibytes int64, seconds float64) point {
		return point{engine: engine, status: statusOK, cost: cost{MemoryBudget: mebibytes << 21, PeakRSS: mebibytes << 20, Seconds: seconds}}
	}
	lines := sweepChart([]point{
		ran("tradeoff", 100, 4), ran("tradeoff", 10, 10), {engine: "tradeoff", status: statusTimedOut},
		ran("sieve", 20, 1), ran("sieve", 40, 1), {engine: "naive", status: statusUnsupported},
	}).Lines
	if len(lines) != 3 || lines[0].Name != "tradeoff" || !lines[1].Dashed || lines[2].Name != "sieve" {
		t.Fatalf("lines are %+v, want tradeoff, its guide, and sieve", lines)
	}
	if points := lines[0].Points; len(points) != 2 || points[0].X != 10 || points[0].Y != 10 {
		t.Errorf("tradeoff has %+v, want the two points that ran, by budget", points)
	}
	// Time × memory is 100 and 400 at the points, and so 200 all along the guide.
	for _, p := range lines[1].Points {
		if math.Abs(p.X*p.Y-200) > 1e-9 {
			t.Errorf("the guide passes through %+v", p)
		}
	}
}
