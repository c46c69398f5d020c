package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/xlcs/xlcs/internal/base/units"
)

const shardsGroup = "shards"

// The page marks a run as a loss if all its work, over a plain run's, is above mostTotal.
const mostTotal = 1.5

// The cluster of the projection.
const (
	projectedBytes = 100e12
	projectedNodes = 100
	coresPerNode   = 16
)

// A division is how the work of a run with an executor fell, in seconds of CPU time.
type division struct {
	tasks   int     // in the step that has most
	total   float64 // of all processes, as the kernel counts it
	serial  float64 // of the submitter
	largest float64 // task
	held    float64 // of all tasks, if each took as long as the largest of its step
	peak    int64   // of any task
	stats
}

// taskCosts is what the statistics gain with an executor.
type taskCosts struct {
	CPU   float64 `json:"cpu_seconds"`
	Steps []struct {
		Tasks []struct {
			CPU  float64 `json:"cpu_seconds"`
			Peak int64   `json:"peak_rss"`
		}
	}
}

func divisionOf(m measurement) division {
	costs := cmp.Or(m.Cluster, &taskCosts{})
	d := division{total: m.cpu, serial: costs.CPU, stats: m.stats}
	for _, step := range costs.Steps {
		var largest float64
		for _, task := range step.Tasks {
			largest, d.peak = max(largest, task.CPU), max(d.peak, task.Peak)
		}
		d.largest, d.held, d.tasks = max(d.largest, largest), d.held+largest*float64(len(step.Tasks)), max(d.tasks, len(step.Tasks))
	}
	return d
}

// A shardsRow is a query whose work is compared with and without an executor.
type shardsRow struct {
	row
	mostSerial float64 // the submitter's share of the work, above which a run is marked as a loss
}

func shardsRows() []shardsRow {
	find := func(name string, inputs []string, length int64) shardsRow {
		return shardsRow{row{name: name, query: findRaw + " --seed 1", inputs: inputs, memory: 64, want: rawLongest(length)}, 0.1}
	}
	// A task costs the same to start on any input, so the larger DNA shows how much
	// of the total that is.
	tenfold := find("random DNA × 10", []string{"tenfold/dna-?"}, 31)
	tenfold.manner = manner{runs: 1, patience: time.Hour}
	once := manner{runs: 1, patience: 10 * time.Minute}
	return []shardsRow{
		find("random DNA", []string{"random/dna-?"}, dnaLength), find("Linux and GCC", linuxGCC, linuxGCCLength), tenfold,
		{row{name: "screen, code", query: "screen --test", inputs: []string{"items/code.jsonl", "code/zst"}, memory: 256, manner: once, want: screened{}}, 0.05},
		{row{name: "dedup, web", query: "dedup", inputs: []string{"web/jsonl"}, memory: 256, manner: once, want: coverage{}}, 0.05},
	}
}

// studyShards measures the work of each task, and projects it to a cluster.
func (b *bench) studyShards(ctx context.Context) error {
	rows := shardsRows()
	if b.smoke {
		rows = rows[:1]
	}
	var lines, projections [][]string
	for _, r := range rows {
		plain, want, err := b.measureTasked(ctx, r.row, "")
		if err != nil {
			return err
		}
		var d division
		line := []string{r.name}
		for _, shards := range []int{2, 4, 8, 16} {
			m, got, err := b.measureTasked(ctx, r.row, fmt.Sprintf(" --executor local --shards %d --work-dir shards", shards))
			if err != nil {
				return err
			}
			d = divisionOf(m)
			if !bytes.Equal(got, want) || d.tasks == 0 || d.peak > r.memory<<20 {
				return fmt.Errorf("%s in %d shards: the answer differs from a plain run's, no task ran, or one broke the cap: %+v", r.name, shards, d)
			}
			line = append(line, d.cell(plain.cpu, r.mostSerial))
		}
		lines = append(lines, line)
		fmt.Print(tableLine(line...))
		projections = append(projections, d.projection(r.name))
		fmt.Print(tableLine(projections[len(projections)-1]...))
	}
	if !b.record {
		return nil
	}
	return rewrite(benchmarksPage, map[string]string{
		shardsGroup:  table([]string{"input", "2 shards", "4", "8", "16"}, lines) + "\n" + b.machine + "\n",
		"projection": table([]string{"100 TB like", "tasks", "serial, at most", "read", "spilled"}, projections),
	})
}

// measureTasked checks the answer of a row with more flags, and returns it without its statistics.
func (b *bench) measureTasked(ctx context.Context, r row, flags string) (m measurement, answer []byte, err error) {
	verb, rest, _ := strings.Cut(r.query, " ")
	r.query = verb + flags + " " + rest
	c := r.command()
	if m, err = b.measure(ctx, c); err != nil {
		return m, nil, fmt.Errorf("%s: %w", c, err)
	}
	output, err := os.ReadFile(m.output)
	if err != nil {
		return m, nil, err
	}
	if _, err := r.want.check(bytes.NewReader(output), b.trialOf(ctx, c).paths); err != nil {
		return m, nil, fmt.Errorf("%s: %w", c, err)
	}
	answer, _, _ = bytes.Cut(output, []byte(`,"stats":{`))
	return m, answer, nil
}

// cell has the most tasks in a step, the largest task, the total over that of a plain run, and the serial share.
func (d division) cell(plain, mostSerial float64) string {
	text := fmt.Sprintf("%d × %.2f s, %.2f×, %.1f%%", d.tasks, d.largest, d.total/plain, 100*d.serial/d.total)
	if d.total > mostTotal*plain || d.serial > mostSerial*d.total {
		return "**" + text + "**"
	}
	return text
}

// projection scales each cost with the input, and keeps the imbalance among the tasks.
func (d division) projection(name string) []string {
	factor := projectedBytes / float64(d.InputBytes)
	tasks := d.held * factor / (projectedNodes * coresPerNode)
	scaled := func(bytes int64) string { return units.Size(int64(float64(bytes) * factor)) }
	return []string{name, units.Duration(tasks), units.Duration(d.serial * factor), scaled(d.BytesRead), scaled(d.BytesSpilled)}
}
