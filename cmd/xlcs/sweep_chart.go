package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/plot"
	"github.com/xlcs/xlcs/internal/units"
)

// theorySlopes has the slope of log time against log space, for a fixed n, by
// Table 1 of Starikovskaya and Vildhøj. Space is n^(1−ε) for each; time has the
// factor n^ε, or n^(2ε) for lce.
var theorySlopes = map[string]float64{"tradeoff": -1, "rabin-karp": -1, "lce": -2, "lce-random": -1}

// sweepChart draws time against memory for the points that ran.
func sweepChart(points []point) plot.Chart {
	chart := plot.Chart{
		Title: "Time against memory",
		X:     plot.Axis{Label: "peak resident memory, MiB", Log: true},
		Y:     plot.Axis{Label: "seconds", Log: true},
	}
	var engines []string
	measured := map[string][]point{}
	for _, p := range points {
		if p.status != statusOK || p.PeakRSS == 0 || p.Seconds == 0 {
			continue
		}
		chart.Title = "Time against memory, on " + units.Size(p.InputBytes)
		if measured[p.engine] == nil {
			engines = append(engines, p.engine)
		}
		measured[p.engine] = append(measured[p.engine], p)
	}
	for _, engine := range engines {
		line := trace(measured[engine])
		chart.Lines = append(chart.Lines, plot.Line{Name: engine, Points: line})
		if slope, promised := theorySlopes[engine]; promised && len(line) > 1 {
			chart.Lines = append(chart.Lines, guide(line, slope))
		}
	}
	return chart
}

// trace joins the points of one engine in the order of what was asked for, which
// noise cannot change: by falling ε, and then by rising budget.
func trace(points []point) []plot.Point {
	epsilon := func(p point) float64 { return *cmp.Or(p.Epsilon, new(float64)) }
	slices.SortFunc(points, func(a, b point) int {
		return cmp.Or(cmp.Compare(epsilon(b), epsilon(a)), cmp.Compare(a.MemoryBudget, b.MemoryBudget))
	})
	var line []plot.Point
	for _, p := range points {
		at := plot.Point{X: float64(p.PeakRSS) / budget.MiB, Y: p.Seconds}
		if p.Epsilon != nil {
			at.Note = fmt.Sprintf("ε %.2g", *p.Epsilon)
		}
		line = append(line, at)
	}
	return line
}

// guide returns the line of that slope, on log axes, that fits the points best.
func guide(points []plot.Point, slope float64) plot.Line {
	var intercept float64
	least, most := math.Inf(1), 0.0
	for _, p := range points {
		least, most = min(least, p.X), max(most, p.X)
		intercept += (math.Log(p.Y) - slope*math.Log(p.X)) / float64(len(points))
	}
	at := func(x float64) plot.Point { return plot.Point{X: x, Y: math.Exp(intercept) * math.Pow(x, slope)} }
	return plot.Line{
		Name: fmt.Sprintf("theory: slope %g", slope), Dashed: true,
		Points: []plot.Point{at(least), at(most)},
	}
}
