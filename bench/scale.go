package main

import (
	"fmt"
	"time"

	"github.com/xlcs/xlcs/internal/units"
)

// plantedLength is the answer on the documents of bench/generated.
const plantedLength = 20_000

// edgeRows are about the cost of starting, and the gain from a second core.
func edgeRows() []row {
	tiny := []string{"prefixes/1-*.txt"}
	rows := []row{{name: "tiny", query: "find", inputs: tiny, want: rawLongest(15), against: reference("2", tiny), seconds: 0.01, peak: 16}}
	for _, r := range tarballRows() {
		one, two := r, row{name: "threads-" + r.name, query: r.query + " --threads 2", inputs: r.inputs, memory: r.memory, want: r.want}
		one.query += " --threads 1"
		two.against, two.ratio = against("1 thread", one.command()), 1/1.7
		rows = append(rows, two)
	}
	return rows
}

// growthRows are a long answer and a short one, at n and at 10 n.
func growthRows() []row {
	var rows []row
	grow := func(name, small, large string, smallLength, largeLength int64) {
		n := row{name: name + "-n", query: findRaw, inputs: []string{small}, memory: 64, want: rawLongest(smallLength)}
		n.manner = manner{watchDisk: true, patience: 10 * time.Minute}
		tenfold := n
		tenfold.name, tenfold.inputs, tenfold.want = name+"-10n", []string{large}, rawLongest(largeLength)
		tenfold.against, tenfold.ratio = against(n.name, n.command()), 13
		rows = append(rows, n, tenfold)
	}
	grow("long", "planted/n/?", "planted/10n/?", plantedLength, plantedLength)
	grow("short", "random/dna-?", "tenfold/dna-?", dnaLength, 31)
	return rows
}

// diskRows read more than the page cache holds.
func diskRows() []row {
	inputs := []string{"large/?"}
	fromDisk := manner{once: true, cold: true, patience: time.Hour}
	return []row{{
		name: "disk-32g", query: findRaw, inputs: inputs, manner: fromDisk, memory: 256, want: rawLongest(plantedLength),
		against: against("cat", command{words: "cat", inputs: inputs, discard: true, manner: fromDisk}), ratio: 2,
	}}
}

// terabyteRows go through package lcs, on bytes that are made on demand.
func terabyteRows() []row {
	generated := func(name, size string) row {
		slow := manner{once: true, watchDisk: true, patience: 6 * time.Hour}
		return row{
			name: name, program: "generated", query: "find --size " + size, manner: slow, memory: 256, want: longest{length: plantedLength},
			against: against("making the bytes", command{words: "generated read --size " + size, manner: slow}),
		}
	}
	return []row{generated("generated-16g", "16GiB"), generated("generated-1t", "1TiB")}
}

// terabyteCosts scales the largest run of each kind to 10¹² bytes, in proportion.
func (all results) terabyteCosts() string {
	const terabyte = 1e12
	var lines [][]string
	for _, kind := range [][2]string{{"long", "generated-1t"}, {"long", "long-10n"}, {"short", "short-10n"}} {
		if r := all[kind[1]]; r.Own.InputBytes > 0 && len(r.Faults) == 0 {
			factor := terabyte / float64(r.Own.InputBytes)
			scaled := func(bytes int64) string { return units.Size(int64(float64(bytes) * factor)) }
			lines = append(lines, []string{
				kind[0], r.Row, fmt.Sprintf("%.2f", r.Own.passes()), scaled(r.Own.BytesSpilled), scaled(r.Own.Disk), units.Duration(r.Own.Seconds * factor),
			})
		}
	}
	return table([]string{"answer", "scaled from", "passes", "spilled", "disk at once", "time"}, lines)
}
