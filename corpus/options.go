package corpus

import (
	"errors"
	"io"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// An Input is one argument of a query. Path alone names a file, a directory, a pipe, or
// an s3://, https:// or http:// URL. With Reader or Stream, Path is only a name.
type Input struct {
	Path   string
	Reader io.ReaderAt // holds Size bytes, and allows concurrent reads
	Size   int64
	Stream io.Reader // is read once, by Open
	// List says that the input holds paths, one a line or separated by NUL,
	// each of which is an input in its own right.
	List bool
}

// A Format says how the bytes of a file become text.
type Format string

// The formats. All but Raw decompress gzip, zstd, xz and bzip2.
const (
	Auto  Format = "auto"  // by the file's first bytes and extension, or else as bytes
	Raw   Format = "raw"   // the bytes as they are
	Text  Format = "text"  // NFC UTF-8 with \n line ends
	Lines Format = "lines" // as Text; each non-empty line is a record
	JSONL Format = "jsonl" // the string at Options.Field of each line
	FASTA Format = "fasta"
	FASTQ Format = "fastq"
	JSON  Format = "json" // as JSONL, for each element of an array
	CSV   Format = "csv"  // the column that the header row names Options.Field
	TSV   Format = "tsv"
	WARC  Format = "warc" // the body of each record, named by its URL

	Parquet Format = "parquet"
	Arrow   Format = "arrow" // an IPC file or stream
)

// A Unit says what counts as one document.
type Unit string

// The units.
const (
	PerInput  Unit = "input"
	PerFile   Unit = "file"
	PerRecord Unit = "record"
)

// An Alphabet says what the letters of a sequence stand for.
type Alphabet string

// The alphabets. In DNA, letters other than A, C, G, T and U match nothing.
const (
	DNA     Alphabet = "dna"
	Protein Alphabet = "protein"
)

// Options say how inputs are read. The zero value reads them as [Auto] and in
// memory, without a limit.
type Options struct {
	Format Format
	// Per defaults to records where a file has them, except that a FASTA file
	// among other files is one document.
	Per      Unit
	Encoding string   // of files without a byte-order mark; default UTF-8 or UTF-16
	Field    string   // the text of a record; default "text"; dots go deeper
	Alphabet Alphabet // by default judged from the start of each file

	// Include and Exclude are globs on the files in directories and lists. One
	// without a slash is matched against the last part of the path.
	Include, Exclude []string
	// Omit names files and directories to pass over inside directories.
	Omit []string
	// Outputs names the files that the caller will replace. Open fails if one
	// of them is an input.
	Outputs []string

	IgnoreCase        bool
	MaskLowercase     bool // lower-case letters of a sequence match nothing
	ReverseComplement bool // each segment is followed by its other strand
	SkipBadRecords    bool

	// Deprecated: Only xlcs itself can make one. Use lcs.Options.Memory.
	Ledger  *budget.Ledger
	Scratch *spill.Scratch // needed unless Ledger is nil
	// Deprecated: Only xlcs itself can make one. Use lcs.Options.Progress.
	Meter   *progress.Meter
	Threads int
	// Deprecated: Only xlcs itself can make one. Use lcs.Options.WorkDir.
	Work *work.Root
	// Deprecated: Only xlcs itself can make one. Use lcs.Options.Cluster.
	Cluster *cluster.Cluster
}

// A UsageError reports options that are wrong, or wrong for these inputs.
type UsageError struct{ Reason string }

func (e *UsageError) Error() string { return e.Reason }

// Validate returns a [*UsageError] for options that no input could satisfy.
func (o *Options) Validate() error {
	return exported(new(o.internal()).Validate())
}

func (o *Options) internal() dataset.Options {
	return dataset.Options{
		Reading: dataset.Reading{Per: dataset.Unit(o.Per), Options: source.Options{
			Format: string(o.Format), Encoding: o.Encoding, Fields: dataset.Fields(o.Field, nil), Alphabet: string(o.Alphabet),
			IgnoreCase: o.IgnoreCase, MaskLowercase: o.MaskLowercase,
			ReverseComplement: o.ReverseComplement, SkipBadRecords: o.SkipBadRecords,
		}},
		Selection: source.Selection{Include: o.Include, Exclude: o.Exclude, Omit: o.Omit, Outputs: o.Outputs},
		KeepText:  true, // the caller reads at will
		Ledger:    o.Ledger, Scratch: o.Scratch, Meter: o.Meter, Threads: o.Threads, Work: o.Work, Cluster: o.Cluster,
	}
}

// exported restates an internal usage error as a [*UsageError].
func exported(err error) error {
	if usage, ok := errors.AsType[*source.UsageError](err); ok {
		return &UsageError{usage.Reason}
	}
	return err
}
