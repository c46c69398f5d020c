package main

import (
	"context"
	"os"
	"slices"

	"github.com/spf13/pflag"

	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/lcs"
)

// A request is the parsed flags of a query.
type request struct {
	kind    lcs.Kind
	query   lcs.Query
	minDocs minDocsFunc // nil for the query's default
	inputFlags
	// openWith takes the place of kind and query, for a command that needs no [lcs.Corpus].
	openWith func(context.Context, []lcs.Input) (opened, error)

	json           bool
	output         string
	progress       string
	quiet, verbose bool

	// Other files that the command writes and reads, to keep the two apart.
	alsoWrites, alsoReads []string
}

// define declares the flags of every query, after those that own declares.
func (r *request) define(flags *pflag.FlagSet, own func(*pflag.FlagSet)) {
	section(flags, "Query", own)
	section(flags, "Output", r.defineOutput)
	section(flags, "Resources", r.defineResources)
	r.inputFlags.define(flags)
}

func (r *request) defineMinDocs(flags *pflag.FlagSet, usage string) {
	flags.VarP(parsedBy(&r.minDocs, parseMinDocs), "min-docs", "d", usage)
}

func (r *request) defineRepeats(flags *pflag.FlagSet) {
	flags.Var(parsedBy(&r.query.Repeats, parseRepeats), "repeats",
		"count a document only if it holds the string `X` times; X1,...,Xm gives each its own")
}

func (r *request) defineMinLength(flags *pflag.FlagSet) {
	r.defineMinDocs(flags, "a string must be in `N` documents: a number, a percentage or all (default 2)")
	flags.Var(parsedBy(&r.query.MinLength, parseLength), "min-length", "a string must have at least `L` bytes")
}

// defineFind declares the flags that find and plan share.
func (r *request) defineFind(flags *pflag.FlagSet) {
	r.defineMinDocs(flags, "the string must be in `N` documents: a number, a percentage or all (default all)")
	flags.BoolVar(&r.query.Ties, "ties", false, "report every string of the winning length")
	r.defineRepeats(flags)
	flags.Var(parsedBy(&r.query.Epsilon, func(text string) (*float64, error) {
		epsilon, err := parseEpsilon(text)
		return &epsilon, err
	}), "epsilon", "trade time for memory by `E`, such as 0.2 or 1/3; alone, it selects the tradeoff engine")
	flags.BoolVar(&r.query.MonteCarlo, "monte-carlo", false, "let rabin-karp trust its fingerprints")
	flags.BoolVar(&r.query.NoPruning, "no-pruning", false, "run the tradeoff engine as its paper is written, with none of our short cuts")
}

func (r *request) defineOutput(flags *pflag.FlagSet) {
	flags.BoolVar(&r.json, "json", false, "write JSON")
	flags.StringVarP(&r.output, "output", "o", "", "write to `FILE`, whole or not at all")
	choiceVar(flags, &r.progress, "progress",
		"`STYLE` of progress on standard error: auto (a bar on a terminal), bar, json or none", "auto", "bar", "json", "none")
	flags.BoolVarP(&r.quiet, "quiet", "q", false, "leave out the bar, warnings and hints")
	flags.BoolVarP(&r.verbose, "verbose", "v", false, "add the plan and the cost of the run, and list every place")
}

func (r *request) defineResources(flags *pflag.FlagSet) {
	flags.VarP(parsedBy(&r.options.Memory, parseMemory), "memory", "m",
		"cap the peak resident memory at `SIZE`, such as 64MiB, 2G or 25% (default 1GiB, or half of the machine if that is less)")
	var engines []string
	for _, e := range lcs.Engines() {
		engines = append(engines, e.Name)
	}
	choiceVar(flags, &r.query.Engine, "engine", "use the engine `NAME`; see 'xlcs help engines' (default auto)", engines...)
	flags.VarP(parsedBy(&r.options.Threads, parsePositive[int]), "threads", "j", "use `N` threads (default all cores)")
	flags.Var(parsedBy(&r.options.Seed, parseSeed), "seed", "fix the random choices by `N`; this changes the time, never the answer")
	flags.StringVar(&r.options.TempDir, "temp-dir", "", "keep scratch data in `DIR` (default $TMPDIR)")
	flags.Var(parsedBy(&r.options.MaxDisk, parseDisk), "max-disk", "cap the scratch data at `SIZE`, at the cost of more passes (default the free space)")
	flags.StringVar(&r.options.WorkDir, "work-dir", "", "keep scratch data and checkpoints in `DIR`, from which the same command resumes")
	flags.Var(parsedBy(&r.options.CheckpointInterval, parseTime), "checkpoint-interval", "with --work-dir, save a long pass every `TIME` (default 1m)")
}

// inputFlags say which files are read, and how.
type inputFlags struct {
	options lcs.Options
	lists   []string
}

func (f *inputFlags) define(flags *pflag.FlagSet) {
	o := &f.options
	section(flags, "Inputs", func(flags *pflag.FlagSet) {
		formats := source.FormatNames()
		choiceVar(flags, &o.Format, "format", "read as `FORMAT`: "+join(formats)+" (default auto)", formats...)
		choiceVar(flags, &o.Per, "per", "one document for each `UNIT`: input, file or record (default by format)", "input", "file", "record")
		flags.StringArrayVar(&f.lists, "files-from", nil, "add the paths in `LIST`, one a line or NUL-separated")
		flags.StringArrayVar(&o.Include, "include", nil, "in directories and lists, take only files that match `GLOB`")
		flags.StringArrayVar(&o.Exclude, "exclude", nil, "in directories and lists, pass over what matches `GLOB`")
		choiceVar(flags, &o.Links, "links", "`HOW` to treat links in directories: follow or skip (default read those to files outside)", "follow", "skip")
		flags.BoolVar(&o.Unpack, "unpack", false, "read each member of a tar or zip archive as a file")
		flags.StringVar(&o.Encoding, "encoding", "", "text is in the encoding `NAME` (default UTF-8 or UTF-16)")
		flags.StringArrayVar(&o.Fields, "field", nil,
			"the text of a record is in the field or column `KEY`; dots go deeper, * is every element of a list; may be repeated (default text)")
		flags.StringVar(&o.Records, "records", "", "the records of a JSON object are the array at `PATH`")
		flags.BoolVarP(&o.IgnoreCase, "ignore-case", "i", false, "fold upper and lower case")
		choiceVar(flags, &o.Normalize, "normalize",
			"compare text in `MODE`: none, space (runs of white space are alike), words (so is case, and punctuation is left out) or letters (spaces too)",
			"none", "space", "words", "letters")
		flags.BoolVar(&o.SkipBadRecords, "skip-bad-records", false, "pass over malformed records, and report their number")
		choiceVar(flags, &o.Alphabet, "alphabet", "sequences are of `KIND` dna or protein (default judged from the letters)", "dna", "protein")
		flags.BoolVar(&o.MaskLowercase, "mask-lowercase", false, "soft-masked letters match nothing")
		flags.BoolVar(&o.ReverseComplement, "revcomp", false, "search both strands")
		flags.StringVar(&o.S3Endpoint, "s3-endpoint", "", "s3:// inputs are at the service at `URL` (default $AWS_ENDPOINT_URL, or AWS)")
		flags.BoolVar(&o.S3InstanceRole, "s3-instance-role", false, "without other credentials, ask the instance metadata service for those of the machine's role")
	})
}

// inputs returns the arguments and then the lists, with "-" as standard input.
func (f *inputFlags) inputs(args []string) []lcs.Input {
	inputs := make([]lcs.Input, 0, len(args)+len(f.lists))
	for i, path := range slices.Concat(args, f.lists) {
		input := lcs.Input{Path: path, List: i >= len(args)}
		if path == "-" {
			input.Stream = os.Stdin
		}
		inputs = append(inputs, input)
	}
	return inputs
}
