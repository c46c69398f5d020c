// Package dataset presents files, folders, pipes and readers as documents made of
// segments, laid end to end as one [text.Text].
//
// [Open] lists the files, decodes each once, in parallel, and lays out the segments.
// Plain files are read in place. Of the others it keeps a list of the records, the
// places where decoding can start again, and the notes of the query's first pass. It
// keeps their text only where that is cheaper than decoding it again.
//
// Text is at hand if it can be read without decoding. [Corpus.Prepare] decodes ranges of
// the rest, called gaps, into a temporary copy, called an extract.
//
//	survey.go, identity.go   the list of files, and what a work folder is tied to
//	decode.go, decoder.go    the first decoding; output.go has what it leaves
//	keep.go                  whether decoded text is kept
//	layout.go, segments.go   positions and documents
//	read.go, notes.go        reading the text and the notes
//	redecode.go, replay.go   reading text that was not kept
//	prepare.go               decoding many ranges of that text in one pass
//	origins.go, pipes.go     the original offsets of text that was normalized
//	stream.go                reading all of it in order, on several cores
//	steps.go, tasks.go       checkpoints, and decoding on a cluster
package dataset

import (
	"context"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/store/paged"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// A Unit says what counts as one document.
type Unit string

// The units.
const (
	PerInput  Unit = "input"
	PerFile   Unit = "file"
	PerRecord Unit = "record"
)

// Reading is the options on which the text of a list of files depends.
type Reading struct {
	source.Options
	Per Unit
}

// Fields joins the two ways in which callers name fields. An empty name is none.
func Fields(first string, others []string) []string {
	return slices.DeleteFunc(append([]string{first}, others...), func(field string) bool { return field == "" })
}

// Options say how inputs are read, and what that may use. The zero value reads them
// in memory, without a limit.
type Options struct {
	Reading
	Selection source.Selection

	// KeepText says that the text will be read many times, so that decoded text is
	// worth keeping on disk.
	KeepText bool
	// FirstPass, if set, is asked for the query's first pass once the files are listed.
	// It may return nil.
	FirstPass func(Listing) (text.FirstPass, error)
	Seed      uint64
	// Warn, if set, is told when a lack of disk makes the run very slow.
	Warn func(message string)

	Ledger  *budget.Ledger
	Scratch *spill.Scratch // needed unless Ledger is nil
	Meter   *progress.Meter
	Threads int
	// Work keeps what was decoded for a later run. Scratch must be its own.
	Work *work.Root
	// Secondary says that another corpus is the input of Work. This one's steps go below that one's.
	Secondary bool
	// Identify makes [Corpus.Identity] work without a work folder.
	Identify bool
	// Cluster decodes the files in other processes, which may then [Reopen] the
	// corpus. It needs Work.
	Cluster *cluster.Cluster
}

// ledgerShare says that the tables of a corpus take one part in so many of its ledger.
const ledgerShare = 5

// A Corpus is the text of some inputs. Its methods are safe for concurrent use,
// but for Close.
type Corpus struct {
	inputs  []source.Input
	options Options
	shape   text.Shape

	ledger *budget.Ledger
	pool   *paged.Pool
	// Every read consults the catalogue, so it has the first claim on memory.
	catalogue, decoded *paged.Group
	pipes              *paged.Group // nil unless pipes are copied
	disk               diskShare

	files   paged.Table[file]
	paths   paged.Names
	handles *handles
	indexes source.Indexes
	parts   []*part
	outputs []*output // of all parts

	identity *identity    // nil unless it is needed
	folder   *work.Folder // for the steps of these inputs
	base     string       // in a task, the directory that paths start from, with a separator

	// Spans and segments count positions on the forward strand alone.
	outcomes paged.Table[outcome]
	spans    paged.Index[span]
	segments segmentTable

	firstPass     text.FirstPass
	largestWindow int64      // the most memory that a reader has had from its pool
	redecoder     *redecoder // nil if all decoded text was kept

	summary    summary
	decodeTime time.Duration
	decodeDisk int64
	consumed   atomic.Int64 // bytes of input, by the first decoding
	bytesRead  atomic.Int64
}

var (
	_ text.Text       = (*Corpus)(nil)
	_ text.Sequential = (*Corpus)(nil)
)

// Open reads the inputs as far as is needed to know their segments. It takes
// all the memory that the corpus cannot do without.
func Open(ctx context.Context, inputs []source.Input, options Options) (*Corpus, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	c := newCorpus(options)
	c.inputs = inputs
	if err := c.build(ctx); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Validate returns a [*source.UsageError] for options that no input could satisfy.
func (o *Options) Validate() error {
	if err := o.Options.Validate(); err != nil {
		return err
	}
	if err := source.OneOf("Options.Per", o.Per, PerInput, PerFile, PerRecord); err != nil {
		return err
	}
	return o.Selection.Validate()
}

func newCorpus(options Options) *Corpus {
	options.Threads = max(options.Threads, 1)
	if options.Format == "auto" {
		options.Format = ""
	}
	if options.Remote == nil {
		options.Remote = remote.NewClient(remote.Settings{})
	}
	ledger := options.Ledger.Scope()
	pool := paged.NewPool(ledger, options.Ledger.Available()/ledgerShare, options.Scratch, options.Threads)
	c := &Corpus{options: options, ledger: ledger, pool: pool, catalogue: pool.NewGroup(100), decoded: pool.NewGroup(67)}
	c.files.Group, c.paths.Group, c.outcomes.Group = c.catalogue, c.catalogue, c.catalogue
	c.spans.Group, c.segments.Group = c.catalogue, c.catalogue
	c.handles = newHandles(min(source.DescriptorShare(), max(32, 2*options.Threads)), c.describe)
	return c
}

func (c *Corpus) build(ctx context.Context) error {
	inputs, err := c.survey(ctx)
	if err != nil {
		return err
	}
	if err := c.enterFolder(inputs); err != nil {
		return err
	}
	began := time.Now()
	if err := c.decodeAll(ctx); err != nil {
		return err
	}
	if c.decodeTime = time.Since(began); c.options.Scratch != nil {
		c.decodeDisk = c.options.Scratch.Written()
	}
	if err := c.layOut(ctx, inputs); err != nil {
		return err
	}
	if c.summary.notKept > 0 {
		if c.redecoder, err = newRedecoder(c); err != nil {
			return err
		}
	}
	defer c.StopWith(ctx)()
	if err := c.checkUTF8(ctx); err != nil {
		return err
	}
	return c.share()
}

// describe returns the path of a file, and the rest that the survey found.
func (c *Corpus) describe(number int64) (string, file, error) {
	f, err := c.files.At(number)
	if err != nil {
		return "", f, err
	}
	path, err := c.pathOf(f)
	return path, f, err
}

func (c *Corpus) pathOf(f file) (string, error) {
	path, err := c.paths.Get(f.path)
	if c.base != "" && f.Origin != source.FromIndex && isRelative(path) {
		path = c.base + path
	}
	return path, err
}

// isRelative reports whether what a path names depends on the working directory.
func isRelative(path string) bool { return !filepath.IsAbs(path) && !remote.IsURL(path) }

// Indexes returns those among the inputs, which stay open until Close.
func (c *Corpus) Indexes() *source.Indexes { return &c.indexes }

// memory returns the size of the ledger before the corpus took any of it.
func (c *Corpus) memory() int64 { return c.pool.Size() * ledgerShare }

// Shape returns the sizes of the text.
func (c *Corpus) Shape() text.Shape { return c.shape }

// BytesRead returns the bytes that a first pass has seen, and that ReadAt has returned.
func (c *Corpus) BytesRead() int64 { return c.bytesRead.Load() }

// Warnings returns what may be wrong with the inputs, a line each.
func (c *Corpus) Warnings() []string { return c.summary.warnings(&c.options.Options) }

// Remarks returns what else the user should know of the inputs, a line each.
func (c *Corpus) Remarks() []string { return c.summary.report.Notes }

// Skipped returns the number of bad records that were passed over. The rest of
// a compressed file that is cut short counts as one.
func (c *Corpus) Skipped() int64 { return c.summary.skipped + c.summary.cut }

// Spilled reports whether the corpus outgrew its share of the ledger, so that it
// would take a share of any more.
func (c *Corpus) Spilled() bool { return c.pool.Spilled() || c.redecoder != nil }

// Close returns the files, memory and scratch space that the corpus holds.
func (c *Corpus) Close() {
	c.redecoder.close()
	c.handles.close()
	c.options.Remote.CloseIdle()
	c.indexes.Close()
	c.catalogue.Close()
	c.decoded.Close()
	if c.pipes != nil {
		c.pipes.Close()
	}
	c.ledger.Close()
}
