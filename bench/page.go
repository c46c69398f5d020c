package main

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/xlcs/xlcs/internal/system"
	"github.com/xlcs/xlcs/internal/units"
)

const benchmarksPage = "docs/benchmarks.md"

// describeMachine returns the sentence that stands under each table.
func describeMachine() string {
	processor := runtime.GOARCH
	if info, err := os.ReadFile("/proc/cpuinfo"); err == nil {
		if model := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); model != nil {
			processor = string(model[1])
		}
	}
	return fmt.Sprintf("Measured on %s, %s, %s of memory, %s, %s.",
		processor, units.Count(runtime.NumCPU(), "core"), units.Size(system.Memory()), runtime.GOOS, runtime.Version())
}

// rewrite replaces what stands in a page between the comments that name a block.
func rewrite(path, block string, change func(old string) string) error {
	page, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	opening, closing := "<!-- bench: "+block+" -->\n", "<!-- end -->"
	before, rest, opened := strings.Cut(string(page), opening)
	old, after, closed := strings.Cut(rest, closing)
	if !opened || !closed {
		return fmt.Errorf("%s has no block named %s", path, block)
	}
	// A page is prose too, so a failed write must not cut it short.
	if err := os.WriteFile(path+".new", []byte(before+opening+change(old)+closing+after), 0o666); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

func tableLine(cells ...string) string {
	escape := strings.NewReplacer("|", `\|`, "<", `\<`, "\n", " ")
	var escaped []string
	for _, cell := range cells {
		escaped = append(escaped, escape.Replace(cell))
	}
	return "| " + strings.Join(escaped, " | ") + " |\n"
}

// table writes a table of lines, with the machine that they were measured on.
func table(columns, lines []string, machine string) string {
	return "\n" + tableLine(columns...) + strings.Repeat("|---", len(columns)) + "|\n" + strings.Join(lines, "") + "\n" + machine + "\n\n"
}

// recordRow puts an outcome into its group's table. The other rows stay, if
// they were measured on the same machine.
func (b *bench) recordRow(o outcome) error {
	return rewrite(benchmarksPage, o.group, func(old string) string { return merge(old, o, b.machine) })
}

func merge(old string, o outcome, machine string) string {
	var kept, lines []string
	if strings.Contains(old, machine) {
		kept = slices.Collect(strings.Lines(old))
	}
	for _, r := range allRows() {
		if r.name == o.name {
			lines = append(lines, tableLine(o.cells()...))
		} else if i := slices.IndexFunc(kept, func(line string) bool { return strings.HasPrefix(line, "| "+r.name+" |") }); i >= 0 {
			lines = append(lines, kept[i])
		}
	}
	return table(outcomeColumns, lines, machine)
}
