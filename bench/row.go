package main

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

// A row is one query, with its answer and the baseline that is timed beside it.
type row struct {
	group, name string
	query       string // the arguments of xlcs, but for the caps and the inputs
	inputs      []string
	program     string // stands for xlcs and its flags of output, if not empty
	under       string // a command that runs the program, such as prlimit
	manner
	want    answer
	sameAs  command // in place of want: a find that must print the same string, or another query the same output
	against baseline

	// A row fails if it breaks a cap, in MiB. 0 is no cap.
	memory, disk int64
}

// A manner is how a command is measured, where that is not the usual way.
type manner struct {
	runs      int           // so many, however long the first takes
	cold      bool          // the inputs are dropped from the page cache first
	watchDisk bool          // the size of the scratch data is sampled
	patience  time.Duration // it may run this long, whatever --timeout says
	before    string        // a shell script that runs in the same folder before each run, and is not timed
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

// A baseline is the sum of the times of its commands.
type baseline struct {
	name     string
	commands []command
	inTurn   bool // its runs alternate with those of the row
	solves   bool // its one command prints the lengths that xlcs must find
}

// The programs that the benchmark builds to compare xlcs with.
const (
	referenceName = "reference"    // a solver with a whole suffix array
	releaseName   = "xlcs-release" // xlcs at the commit that --release names
)

const suffixArray = "suffix array"

func reference(minDocs string, inputs []string) baseline {
	solver := command{words: referenceName + " " + minDocs, inputs: inputs, manner: manner{patience: 10 * time.Minute}}
	return baseline{name: suffixArray, commands: []command{solver}, solves: true}
}

func against(name string, commands ...command) baseline {
	return baseline{name: name, commands: commands}
}

func cat(inputs []string) baseline {
	return against("cat", command{words: "cat", inputs: inputs, discard: true})
}

// inRelease is the row's own command, run by the release.
func (r row) inRelease() command {
	c := r.command()
	c.words = strings.Replace(c.words, "xlcs", releaseName, 1)
	return c
}

// onInputs is the row's own query on other inputs.
func (r row) onInputs(name string, inputs ...string) baseline {
	r.inputs = inputs
	return against(name, r.command())
}
