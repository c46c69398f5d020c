package main

import (
	"fmt"
	"path"
	"slices"
	"strings"
)

// A row is one query, with its answer and what it is held against.
type row struct {
	group, name string
	query       string // the arguments of xlcs, but for the memory and the inputs
	inputs      []string
	memory      int64 // MiB; 0 leaves it to xlcs
	openFiles   int   // a limit on them, if not 0
	want        answer

	against    yardstick
	ratio      float64 // the most that the time may be, over the yardstick's; 0 only reports it
	seconds    float64 // the most that the time may be, if not 0
	mustSpill  bool
	spillRatio float64 // as ratio, for the bytes spilled
}

// A yardstick is the sum of the times of its commands.
type yardstick struct {
	name     string
	commands []command
	solves   bool // its one command prints the lengths that xlcs must find
}

func (r row) command() command {
	// The flags go first, so that a query may end in one whose value is the first input.
	verb, flags, _ := strings.Cut(r.query, " ")
	words := "xlcs " + verb + " --json --progress json "
	if r.memory > 0 {
		words += fmt.Sprintf("--memory %dMiB ", r.memory)
	}
	words += flags
	if r.openFiles > 0 {
		words = fmt.Sprintf("prlimit --nofile=%d %s", r.openFiles, words)
	}
	return command{words: words, inputs: r.inputs}
}

func reference(minDocs string, inputs []string) yardstick {
	return yardstick{"reference", []command{{words: "reference " + minDocs, inputs: inputs}}, true}
}

func program(name, words string, inputs []string) yardstick {
	return yardstick{name: name, commands: []command{{words: words, inputs: inputs}}}
}

func cat(inputs []string) yardstick {
	return yardstick{name: "cat", commands: []command{{words: "cat", inputs: inputs, discard: true}}}
}

// onInputs is the row's own query on other inputs.
func (r row) onInputs(name string, inputs ...string) yardstick {
	r.inputs = inputs
	return yardstick{name: name, commands: []command{r.command()}}
}

// proportional is how far a cost may outgrow its input and still count as in proportion.
const proportional = 1.5

var (
	linuxGCC   = []string{"source/linux-6.1.tar", "source/gcc-12.tar"}
	linuxLinux = []string{"source/linux-6.1.tar", "source/linux-6.12.tar"}
	prose      = []string{"prose/gcide.txt", "prose/wn.txt"}
	genomes    = []string{"genomes/*.seq"}
)

// The longest common strings of those pairs.
const (
	linuxGCCLength   = 16338
	linuxLinuxLength = 19480107
	proseLength      = 71
)

// hostilePairs has each pair's longest string, and its numbers of matches and of
// regions of 500 bytes as they follow from synthesize.py; 0 where they depend on its noise.
var hostilePairs = []struct {
	name             string
	longest          int64
	matches, regions int
}{
	{"zeros", 1000002, 1, 1 + 68},
	{"period7", 100002, 7, 1 + 672},
	{"fibonacci", 1000002, 0, 1 + 68},
	{"near-copy", 999, 67109, 2 * 67109},
	{"identical", 67108864, 1, 2},
	{"boilerplate", 904, 0, 2 * 67108},
}

func allRows() []row {
	return slices.Concat(
		inGroup("find", findRows()),
		inGroup("floor", floorRows()),
		inGroup("papers", paperRows()),
		inGroup("queries", queryRows()),
		inGroup("formats", formatRows()),
	)
}

func inGroup(group string, rows []row) []row {
	for i := range rows {
		rows[i].group = group
	}
	return rows
}

func findRows() []row {
	const find = "find --format raw"
	rows := []row{
		{name: "linux-gcc", query: find, inputs: linuxGCC, memory: 64, want: rawLongest(linuxGCCLength), against: cat(linuxGCC), ratio: 15},
		{name: "linux-linux", query: find, inputs: linuxLinux, memory: 64, want: rawLongest(linuxLinuxLength), against: cat(linuxLinux), ratio: 15},
		{name: "prose", query: find, inputs: prose, memory: 64, want: rawLongest(proseLength), against: reference("2", prose), ratio: 0.1},
	}
	pair := func(name, glob string, length int64, ratio float64, mustSpill bool) {
		inputs := []string{glob}
		rows = append(rows, row{
			name: name, query: find, inputs: inputs, memory: 64, want: rawLongest(length),
			against: reference("2", inputs), ratio: ratio, mustSpill: mustSpill,
		})
	}
	pair("random-dna", "random/dna-?", 28, 0.25, true)
	pair("random-bytes", "random/bytes-?", 6, 0.5, true)
	for _, h := range hostilePairs {
		pair(h.name, "hostile/"+h.name+"-?", h.longest, 1, false)
	}
	for _, want := range (lengths{{2, 79444}, {5, 2613}, {16, 53}}) {
		rows = append(rows, row{
			name: fmt.Sprint("genomes-", want.MinDocs), query: fmt.Sprint(find, " -d ", want.MinDocs), inputs: genomes, memory: 32,
			want: rawLongest(want.Length), against: reference(fmt.Sprint(want.MinDocs), genomes), ratio: 0.1,
		})
	}
	for _, want := range (lengths{{2, 2142161}, {10, 752431}, {1000, 1115}}) {
		rows = append(rows, row{
			name: fmt.Sprint("tree-", want.MinDocs), query: fmt.Sprint(find, " -d ", want.MinDocs), inputs: []string{"tree/linux"},
			memory: 128, openFiles: 64, want: rawLongest(want.Length),
		})
	}
	return rows
}

// floorRows are the rows of find again, under the smallest cap.
func floorRows() []row {
	var rows []row
	for _, r := range findRows() {
		if r.memory > 32 {
			rows = append(rows, row{name: "floor-" + r.name, query: r.query, inputs: r.inputs, memory: 32, openFiles: r.openFiles, want: r.want})
		}
	}
	return rows
}

func paperRows() []row {
	const tradeoff = "find --format raw --engine tradeoff"
	coli, aureus := []string{"genomes/EColi-*.seq"}, []string{"excerpts/SAureus-*.seq"}
	return []row{
		{name: "tradeoff-prose", query: tradeoff, inputs: prose, memory: 256, want: rawLongest(proseLength), against: reference("2", prose), ratio: 8},
		{name: "tradeoff-coli", query: tradeoff, inputs: coli, memory: 32, want: rawLongest(3027), against: reference("2", coli), mustSpill: true},
		{name: "tradeoff-aureus", query: tradeoff + " -d 3 --epsilon 0.1", inputs: aureus, want: rawLongest(3500), against: reference("3", aureus), seconds: 60},
		{
			name: "rabin-karp-prose", query: "find --format raw --engine rabin-karp", inputs: prose, memory: 256,
			want: rawLongest(proseLength), against: reference("2", prose), ratio: 8,
		},
	}
}

func queryRows() []row {
	ofGenomes := lengths{
		{2, 79444}, {3, 26610}, {4, 3756}, {5, 2613}, {6, 174}, {7, 66}, {8, 66}, {9, 66},
		{10, 66}, {11, 66}, {12, 53}, {13, 53}, {14, 53}, {15, 53}, {16, 53},
	}
	ofTree := lengths{{2, 35484}, {3, 10147}, {10, 3614}, {100, 91}, {1000, 39}, {3000, 33}}
	tree := []string{"tree/linux/fs", "tree/linux/net"}
	search := []string{"patterns/words.txt", "source/gcc-12.tar"}
	rows := []row{
		{name: "table-genomes", query: "table --format raw", inputs: genomes, memory: 64, want: ofGenomes, against: reference(ofGenomes.minDocs(), genomes), ratio: 1.0 / 3},
		{name: "table-tree", query: "table --format raw", inputs: tree, memory: 256, want: ofTree, against: reference(ofTree.minDocs(), tree), ratio: 3},
		{
			name: "regions-linux", query: "regions --format raw --min-length 1000", inputs: linuxLinux, memory: 128,
			want: regions{minLength: 1000, longest: linuxLinuxLength}, against: cat(linuxLinux), ratio: 60,
		},
		{
			name: "matches-linux", query: "matches --format raw --top 100", inputs: linuxLinux, memory: 128,
			want: matches{minLength: 1, longest: linuxLinuxLength, count: 100}, against: cat(linuxLinux), ratio: 60,
		},
		{name: "locate-gcc", query: "locate --format raw -f", inputs: search, want: plainSearch{}, against: program("grep", "grep -a -F -o -b -f", search), ratio: 1},
	}
	hostile := func(query, pair string, want answer) {
		r := row{name: query + "-" + pair, query: query + " --format raw --min-length 500", inputs: []string{"hostile/" + pair + "-?"}, memory: 64, want: want}
		r.against, r.ratio = r.onInputs("a quarter", "quarters/"+pair+"-?"), 4*proportional
		rows = append(rows, r)
	}
	for _, h := range hostilePairs {
		hostile("matches", h.name, matches{minLength: 500, longest: h.longest, count: h.matches})
		hostile("regions", h.name, regions{minLength: 500, longest: h.longest, count: h.regions})
	}
	return rows
}

func formatRows() []row {
	million := []string{"shards/train", "shards/test"}
	small := row{name: "jsonl-1m", query: "find -d 2", inputs: million, memory: 256, want: longest{length: plantedInTrain}}
	large := small
	large.name, large.inputs = "jsonl-10m", append(slices.Clone(million), "shards/more")
	large.against, large.ratio, large.spillRatio = small.onInputs(small.name, million...), 10*proportional, 10*proportional
	rows := []row{
		small, large,
		{name: "per-input-find", query: "find --per input", inputs: million, memory: 256, want: longest{length: plantedAcross}},
		{
			name: "per-input-regions", query: "regions --per input --min-length 200", inputs: million, memory: 256,
			want: regions{minLength: 200, longest: plantedAcross, count: 2},
		},
	}

	for _, plain := range findRows() {
		if plain.name != "prose" && plain.name != "linux-gcc" {
			continue
		}
		for _, codec := range [][2]string{{"gzip", ".gz"}, {"zstd", ".zst"}} {
			tool, extension := codec[0], codec[1]
			var packed []string
			for _, input := range plain.inputs {
				packed = append(packed, "packed/"+path.Base(input)+extension)
			}
			unpack := command{words: tool + " -dc", inputs: packed, discard: true}
			rows = append(rows, row{
				name: tool + "-" + plain.name, query: "find", inputs: packed, memory: plain.memory, want: longest{length: plain.want.(longest).length},
				against: yardstick{name: tool + " + find", commands: []command{unpack, plain.command()}}, ratio: 1.5,
			})
		}
	}

	unpacked := []string{"excerpts/EColi-*.fasta"}
	emem := row{query: "find --revcomp", inputs: []string{"genomes/EColi-*.fasta.gz"}, memory: 32, want: longest{length: 209645}}
	mummer := emem
	emem.name, emem.against, emem.ratio = "revcomp-e-mem", program("e-mem", "e-mem -b -l 1000 -t 2", unpacked), 1
	mummer.name, mummer.against = "revcomp-mummer", program("mummer", "mummer -maxmatch -b -l 1000", unpacked)
	return append(rows, emem, mummer)
}
