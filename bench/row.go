package main

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

// A row is one query, with its answer and what it is held against. Of its
// limits, those that are 0 do not apply.
type row struct {
	group, name string
	query       string // the arguments of xlcs, but for the caps and the inputs
	inputs      []string
	program     string // stands for xlcs and its flags of output, if not empty
	under       string // a command that runs the program, such as prlimit
	manner
	want answer

	// A row fails if it breaks a cap, in MiB.
	memory, disk int64

	// A row misses if it is beyond a target.
	against    yardstick
	ratio      float64 // of the time over the yardstick's
	goal       float64 // a lower ratio, which is aimed for
	seconds    float64
	passes     float64 // bytes read over bytes of input
	peak       int64   // MiB
	spillRatio float64 // as ratio, for the bytes spilled
	mustSpill  bool
}

// A manner is how a command is measured, where that is not the usual way.
type manner struct {
	once      bool          // even if it is quick
	cold      bool          // the inputs are dropped from the page cache first
	watchDisk bool          // the size of the scratch data is sampled
	patience  time.Duration // it may run this long, whatever --timeout says
}

func (r row) command() command {
	// The flags go first, so that a query may end in one whose value is the first input.
	verb, flags, _ := strings.Cut(r.query, " ")
	words := []string{r.under, cmp.Or(r.program, "xlcs"), verb}
	if r.program == "" {
		words = append(words, "--json --progress json")
	}
	if r.memory > 0 {
		words = append(words, fmt.Sprintf("--memory %dMiB", r.memory))
	}
	if r.disk > 0 {
		words, r.watchDisk = append(words, fmt.Sprintf("--max-disk %dMiB", r.disk)), true
	}
	return command{words: strings.TrimSpace(strings.Join(append(words, flags), " ")), inputs: r.inputs, manner: r.manner}
}

// A yardstick is the sum of the times of its commands.
type yardstick struct {
	name     string
	commands []command
	solves   bool // its one command prints the lengths that xlcs must find
}

const referenceName = "reference"

func reference(minDocs string, inputs []string) yardstick {
	return yardstick{referenceName, []command{{words: referenceName + " " + minDocs, inputs: inputs, manner: manner{patience: 10 * time.Minute}}}, true}
}

func against(name string, commands ...command) yardstick {
	return yardstick{name: name, commands: commands}
}

func cat(inputs []string) yardstick {
	return against("cat", command{words: "cat", inputs: inputs, discard: true})
}

// onInputs is the row's own query on other inputs.
func (r row) onInputs(name string, inputs ...string) yardstick {
	r.inputs = inputs
	return against(name, r.command())
}
