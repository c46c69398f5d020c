package main

import (
	"fmt"
	"path"
	"slices"
	"time"
)

var (
	linuxGCC   = []string{"source/linux-6.1.tar", "source/gcc-12.tar"}
	linuxLinux = []string{"source/linux-6.1.tar", "source/linux-6.12.tar"}
	prose      = []string{"prose/gcide.txt", "prose/wn.txt"}
	genomes    = []string{"genomes/*.seq"}
)

const findRaw = "find --format raw"

// The longest common strings of those inputs, and of the random DNA.
const (
	dnaLength        = 28
	genomesLength    = 79444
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
		inGroup("traps", trapRows()),
		inGroup("edges", edgeRows()),
		inGroup("papers", paperRows()),
		inGroup("queries", queryRows()),
		inGroup("formats", formatRows()),
		inGroup("datasets", datasetRows()),
		inGroup("screen", screenRows()),
		inGroup("dedup", dedupRows()),
		inGroup("dedup", matchesRows()),
		inGroup("index", indexRows()),
		inGroup("index", lookupRows()),
		inGroup("release", releaseRows()),
		inGroup("growth", growthRows()),
		inGroup("disk", diskRows()),
		inGroup("terabyte", terabyteRows()),
	)
}

func inGroup(group string, rows []row) []row {
	for i := range rows {
		rows[i].group = group
	}
	return rows
}

func tarballRows() []row {
	pair := func(name string, inputs []string, length int64) row {
		return row{name: name, query: findRaw, inputs: inputs, memory: 64, want: rawLongest(length), against: cat(inputs)}
	}
	return []row{pair("linux-gcc", linuxGCC, linuxGCCLength), pair("linux-linux", linuxLinux, linuxLinuxLength)}
}

// solvedRow is a find beside the reference solver.
func solvedRow(name string, want tableRow, inputs ...string) row {
	return row{
		name: name, query: fmt.Sprint(findRaw, " -d ", want.MinDocs), inputs: inputs, memory: 64, want: rawLongest(want.Length),
		against: reference(fmt.Sprint(want.MinDocs), inputs),
	}
}

func proseRow() row { return solvedRow("prose", tableRow{2, proseLength}, prose...) }

func genomesRow(want tableRow) row {
	r := solvedRow(fmt.Sprint("genomes-", want.MinDocs), want, genomes...)
	r.memory = 32
	return r
}

func findRows() []row {
	newer := []string{"source/linux-6.12.tar", "source/gcc-12.tar"}
	newerGCC := row{name: "linux-newer-gcc", query: findRaw, inputs: newer, memory: 64, against: cat(newer)}
	newerGCC.sameAs = newerGCC.inRelease()
	rows := append(tarballRows(), newerGCC, proseRow(),
		solvedRow("random-dna", tableRow{2, dnaLength}, "random/dna-?"),
		solvedRow("random-bytes", tableRow{2, 6}, "random/bytes-?"))
	for _, h := range hostilePairs {
		rows = append(rows, solvedRow(h.name, tableRow{2, h.longest}, "hostile/"+h.name+"-?"))
	}
	for _, want := range (lengths{{2, genomesLength}, {5, 2613}, {16, 53}}) {
		rows = append(rows, genomesRow(want))
	}
	tree := []string{"tree/linux"}
	grep := against("grep", command{words: "grep -rlF no_such_string_in_the_tree", inputs: tree, exitCode: 1})
	inTree := func(minDocs int, length int64) row {
		return row{
			name: fmt.Sprint("tree-", minDocs), query: fmt.Sprint(findRaw, " -d ", minDocs), inputs: tree, under: "prlimit --nofile=64",
			memory: 128, want: rawLongest(length), against: grep,
		}
	}
	return append(rows, inTree(2, 2142161), inTree(10, 752431), inTree(1000, 1115))
}

// floorRows are the rows of find again, under the smallest cap.
func floorRows() []row {
	var rows []row
	for _, r := range findRows() {
		if r.memory > 32 {
			rows = append(rows, row{name: "floor-" + r.name, query: r.query, inputs: r.inputs, under: r.under, manner: manner{runs: 1}, memory: 32, want: r.want})
		}
	}
	// Its records take three times the disk that it is given.
	return append(rows, row{name: "floor-disk", query: findRaw, inputs: []string{"random/dna-?"}, memory: 64, disk: 128, want: rawLongest(dnaLength)})
}

// trapRows are aimed at the sieve's sampling, estimates and bounds; synthesize.py
// describes them. They have the answers that the reference solver gave.
func trapRows() []row {
	pair := func(name string, length int64) row { return solvedRow(name, tableRow{2, length}, "traps/"+name+"-?") }
	return []row{
		pair("thue-morse", 1823095),
		pair("periods", 39428),
		pair("broken-runs", 141914),
		pair("skewed", 310),
		pair("patchy", 40),
		pair("echoes", 4),
		pair("shuffled", 128),
		pair("staircase", 8190),
		solvedRow("log-lines", tableRow{2, 1067}, "repetitive/log-lines-?"),
		solvedRow("ragged-runs", tableRow{2, 3357}, "repetitive/ragged-runs-?"),
		solvedRow("versions-2", tableRow{2, 6385}, "traps/versions/*"),
		solvedRow("versions-2048", tableRow{2048, 600}, "traps/versions/*"),
	}
}

// paperRows run the engines of Starikovskaya and Vildhøj.
func paperRows() []row {
	const tradeoff = findRaw + " --engine tradeoff"
	slow := manner{patience: 5 * time.Minute}
	coli, aureus := []string{"genomes/EColi-*.seq"}, []string{"excerpts/SAureus-*.seq"}
	return []row{
		{name: "tradeoff-prose", query: tradeoff, inputs: prose, manner: slow, memory: 256, want: rawLongest(proseLength), against: reference("2", prose)},
		{name: "tradeoff-coli", query: tradeoff, inputs: coli, memory: 32, want: rawLongest(3027), against: reference("2", coli)},
		{name: "tradeoff-aureus", query: tradeoff + " -d 3 --epsilon 0.1", inputs: aureus, want: rawLongest(3500), against: reference("3", aureus)},
		{
			name: "rabin-karp-prose", query: findRaw + " --engine rabin-karp", inputs: prose, manner: slow, memory: 256,
			want: rawLongest(proseLength), against: reference("2", prose),
		},
	}
}

func queryRows() []row {
	ofGenomes := lengths{
		{2, genomesLength}, {3, 26610}, {4, 3756}, {5, 2613}, {6, 174}, {7, 66}, {8, 66}, {9, 66},
		{10, 66}, {11, 66}, {12, 53}, {13, 53}, {14, 53}, {15, 53}, {16, 53},
	}
	ofTree := lengths{{2, 35484}, {3, 10147}, {10, 3614}, {100, 91}, {1000, 39}, {3000, 33}}
	tree := []string{"tree/linux/fs", "tree/linux/net"}
	search := []string{"patterns/words.txt", "source/gcc-12.tar"}
	rows := []row{
		{name: "table-genomes", query: "table --format raw", inputs: genomes, memory: 64, want: ofGenomes, against: reference(ofGenomes.minDocs(), genomes)},
		{name: "table-tree", query: "table --format raw", inputs: tree, memory: 256, want: ofTree, against: reference(ofTree.minDocs(), []string{"tree/linux/fs/**", "tree/linux/net/**"})},
		{
			name: "regions-linux", query: "regions --format raw --min-length 1000", inputs: linuxLinux, memory: 128,
			want: regions{minLength: 1000, longest: linuxLinuxLength}, against: cat(linuxLinux),
		},
		{
			name: "matches-linux", query: "matches --format raw --top 100", inputs: linuxLinux, memory: 128,
			want: matches{minLength: 1, longest: linuxLinuxLength, count: 100}, against: cat(linuxLinux),
		},
		// The patterns are 10,000 identifiers from the tarball. grep skips occurrences that overlap.
		{name: "locate-gcc", query: "locate --format raw -f", inputs: search, want: plainSearch{}, against: against("grep", command{words: "grep -a -F -o -b -f", inputs: search})},
	}
	onWeb := row{name: "web-table", query: "table", inputs: []string{"web/jsonl"}, memory: 256, manner: manner{patience: 10 * time.Minute}}
	onWeb.sameAs, onWeb.against = onWeb.inRelease(), against("release", onWeb.inRelease())
	rows = append(rows, onWeb)
	hostile := func(query, pair string, want answer) {
		r := row{name: query + "-" + pair, query: query + " --format raw --min-length 500", inputs: []string{"hostile/" + pair + "-?"}, memory: 64, want: want}
		r.against = r.onInputs("a quarter", "quarters/"+pair+"-?")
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
	small.manner = manner{patience: 10 * time.Minute}
	large := small
	large.name, large.inputs = "jsonl-10m", append(slices.Clone(million), "shards/more")
	large.against = small.onInputs("a tenth", million...)
	rows := []row{
		small, large,
		// These compare train/ with test/, and must pass over a longer string that repeats within train/.
		{name: "per-input-find", query: "find --per input", inputs: million, memory: 256, want: longest{length: plantedAcross}},
		{
			name: "per-input-regions", query: "regions --per input --min-length 200", inputs: million, memory: 256,
			want: regions{minLength: 200, longest: plantedAcross, count: 2},
		},
	}

	for _, plain := range []row{proseRow(), tarballRows()[0]} {
		for _, codec := range [][2]string{{"gzip", ".gz"}, {"zstd", ".zst"}} {
			tool, extension := codec[0], codec[1]
			var packed []string
			for _, input := range plain.inputs {
				packed = append(packed, "packed/"+path.Base(input)+extension)
			}
			unpack := command{words: tool + " -dc", inputs: packed, discard: true}
			rows = append(rows, row{
				name: tool + "-" + plain.name, query: "find", inputs: packed, memory: plain.memory, want: longest{length: plain.want.(longest).length},
				against: against(tool+" + find", unpack, plain.command()),
			})
		}
	}

	unpacked := []string{"excerpts/EColi-*.fasta"}
	emem := row{query: "find --revcomp", inputs: []string{"genomes/EColi-*.fasta.gz"}, memory: 32, want: longest{length: 209645}}
	mummer := emem
	emem.name, emem.against = "revcomp-e-mem", against("e-mem", command{words: "e-mem -b -l 1000 -t 2", inputs: unpacked})
	mummer.name, mummer.against = "revcomp-mummer", against("mummer", command{words: "mummer -maxmatch -b -l 1000", inputs: unpacked})
	forward := row{name: "fasta-coli", query: "find", inputs: emem.inputs, memory: 32, want: longest{length: 3027}}
	return append(rows, forward, emem, mummer)
}
