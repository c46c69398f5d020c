package main

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/units"
)

// An entry is one line of a table in the page. Where it covers several rows, each
// of its cells has their least and greatest figure.
type entry struct {
	label string
	rows  string // globs, split at spaces
}

// pageTables has the entries of each block of the page.
var pageTables = map[string][]entry{
	"plain": {
		{"Linux, GCC tarballs, 2.1–2.9 GB", "linux-*"},
		{"Linux tree, 78,600 files", "tree-*"},
		{"Two dictionaries, 71 MB", "prose"},
		{"16 genomes, 48 MB", "genomes-*"},
		{"Random DNA, bytes, 268 MB", "random-*"},
		{"Twelve hostile inputs, 67–134 MB", "zeros period7 fibonacci near-copy identical boilerplate thue-morse periods skewed patchy staircase versions-2"},
		{"Log lines, ragged runs", "log-lines ragged-runs"},
		{"The above, tightest caps", "floor-* short-10n-floor"},
		{"Noise, 2.7 GB", "long-10n short-10n"},
		{"32 GiB, cold cache", "disk-32g"},
		{"Generated, 16 GiB", "generated-16g"},
		{"Generated, 1 TiB", "generated-1t"},
		{"Dictionaries, genomes, tarballs", "release-*"},
	},
	"datasets": {
		{"`code`, JSON Lines", "code-jsonl"},
		{"zstd", "code-zst"},
		{"gzip", "code-gz"},
		{"Parquet", "code-parquet"},
		{"Those three in 64 MiB", "code-*-64"},
		{"One zstd frame", "code-frame"},
		{"3 zstd shards", "code-tenth"},
		{"Ten copies", "code-copies"},
		{"Ten million short records", "jsonl-10m"},
		{"One million, `--per input`", "per-input-*"},
		{"Dictionaries, tarballs, gzip", "gzip-*"},
		{"Two *E. coli*, FASTA", "fasta-coli"},
		{"With `--revcomp`", "revcomp-e-mem"},
		{"With `--revcomp`", "revcomp-mummer"},
	},
	"screen": {
		{"2,000 items in `code`, `--normalize none`", "screen-none"},
		{"The same, by letters", "screen-letters"},
		{"2,000 unrelated items in `code`, `--normalize none`", "screen-none-clean"},
		{"32 MB of `web` in `code`", "screen-32m"},
		{"All 220 MB of `web` in `code`", "screen-220m"},
		{"2,000 items cut from `web`, in `web`", "screen-boilerplate"},
		{"32 MB of `web` in `web`", "screen-itself"},
	},
	"dedup": {
		{"`dedup`, `web`, L = 50", "dedup-first-50"},
		{"L = 100, `--keep first` and `none`", "dedup-first-100 dedup-none-*"},
		{"L = 500", "dedup-first-500"},
		{"L = 100, no page cache", "dedup-cold"},
		{"`--out`, `web`, zstd", "dedup-web-out"},
		{"`--out`, `code`, zstd", "dedup-code"},
		{"The same in 512 MiB of disk", "dedup-code-512"},
		{"Chromosome X, `--revcomp`", "dedup-chrX"},
		{"Hostile inputs", "dedup-hostile-*"},
		{"`regions`, `web`, L = 50 to 500", "shared-*"},
		{"`matches`, the same", "web-matches-*"},
		{"`matches`, `regions`, zstd in little disk", "web-capped-*"},
	},
	"index": {
		{"Build", "index-build"},
		{"Add the last shard", "index-last"},
		{"Add nothing new", "index-nothing"},
		{"`screen`, 2,000 items, by letters", "lookup-screen-letters"},
		{"The same, by bytes", "lookup-screen"},
		{"The same, not disguised", "lookup-screen-verbatim"},
		{"`locate`, one passage", "lookup-locate"},
		{"`dedup` of the last shard", "lookup-dedup"},
		{"`screen` after 1,000 additions", "lookup-additions"},
	},
	"queries": {
		{"`table`", "table-*"},
		{"`table`, `web`", "web-table"},
		{"`matches`, `regions`, Linux tarballs", "matches-linux regions-linux"},
		{"The same, hostile inputs", "matches-[^l]* regions-[^l]*"},
		{"`locate`, 10,000 patterns", "locate-gcc"},
	},
	"losses": {
		{"Two 1 KB files", "tiny"},
		{"Four hostile inputs, 67 MB", "broken-runs echoes shuffled versions-2048"},
		{"Dictionaries, tarballs, zstd", "zstd-*"},
		{"Tarballs, two threads", "threads-*"},
		{"Engines `tradeoff`, `rabin-karp`", "tradeoff-* rabin-karp-*"},
	},
}

func (e entry) covers(r row) bool {
	return slices.ContainsFunc(strings.Fields(e.rows), func(glob string) bool {
		matches, _ := path.Match(glob, r.name) // a malformed glob covers nothing
		return matches
	})
}

// blocks returns the tables of the page, and the list of runs that they refer to.
func (all results) blocks(rows []row) map[string]string {
	outcomes := all.outcomes(rows)
	runs := distinct(outcomes, outcome.run)
	blocks := map[string]string{}
	for name, entries := range pageTables {
		var lines [][]string
		for _, e := range entries {
			covered := slices.DeleteFunc(slices.Clone(outcomes), func(o outcome) bool { return !e.covers(o.row) || len(o.Faults) > 0 })
			if len(covered) > 0 {
				lines = append(lines, e.cells(covered, runs))
			}
		}
		blocks[name] = table([]string{"input", "seconds", "peak/cap, MiB", "scratch, MiB", "baseline", "its seconds", "ratio", "run"}, lines)
	}

	var list strings.Builder
	for i, run := range runs {
		fmt.Fprintf(&list, "- Run %s: %s\n", runLetter(i), run)
	}
	for _, o := range outcomes {
		if verdict := o.verdict(); verdict != "ok" {
			fmt.Fprintf(&list, "- `%s`: %s\n", o.name, verdict)
		}
	}
	blocks["runs"] = list.String()
	return blocks
}

// run says which build an outcome is from, and which machine.
func (o outcome) run() string { return "commit " + o.Commit + ". " + o.Machine }

func runLetter(index int) string { return string(rune('A' + index)) }

func (e entry) cells(outcomes []outcome, runs []string) []string {
	var seconds, peaks, caps, disks, baselines, ratios []float64
	for _, o := range outcomes {
		seconds, peaks = append(seconds, o.Own.Seconds), append(peaks, float64(o.Own.Peak)/budget.MiB)
		if o.memory > 0 {
			caps = append(caps, float64(o.memory))
		}
		if o.command().watchDisk {
			disks = append(disks, float64(o.Own.Disk)/budget.MiB)
		}
		if o.Baseline.Seconds > 0 {
			baselines, ratios = append(baselines, o.Baseline.Seconds), append(ratios, o.Own.Seconds/o.Baseline.Seconds)
		}
	}
	whole := func(value float64) string { return units.Number(int64(value + 0.5)) }
	memory := span(peaks, whole)
	if len(caps) > 0 {
		memory += "/" + span(caps, whole)
	}
	if len(disks) < len(outcomes) {
		disks = nil // the range of some rows would pass for that of all
	}
	names := distinct(outcomes, func(o outcome) string { return o.against.name })
	letters := distinct(outcomes, func(o outcome) string { return runLetter(slices.Index(runs, o.run())) })
	return []string{
		e.label, span(seconds, figure), memory, span(disks, whole),
		strings.Join(names, ", "), span(baselines, figure), span(ratios, fraction), strings.Join(letters, ", "),
	}
}

// span writes the least and the greatest of the values, or one if they read the same.
func span(values []float64, write func(float64) string) string {
	if len(values) == 0 {
		return ""
	}
	return strings.Join(slices.Compact([]string{write(slices.Min(values)), write(slices.Max(values))}), "–")
}

// distinct returns what is said of the outcomes, each text once and in order.
func distinct(outcomes []outcome, say func(outcome) string) []string {
	var texts []string
	for _, o := range outcomes {
		if text := say(o); !slices.Contains(texts, text) {
			texts = append(texts, text)
		}
	}
	return texts
}
