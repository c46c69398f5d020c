// Package corpus presents files, directories, pipes and readers as documents
// made of segments, laid end to end as one text with random access.
//
// [Open] works in three steps. It surveys the inputs, which lists their files in
// corpus order and looks at the first bytes of each. It decodes the files that
// need it, in parallel, into compressed pages. Then it lays out the segments.
// Other files are read in place, and never mapped.
//
// Decoded text and all tables stay in memory up to a fifth of the ledger, and
// go to scratch space beyond that. With a work folder, decoding resumes at the
// first file that an earlier run had not finished.
package corpus

import (
	"context"
	"path/filepath"
	"sync/atomic"

	"github.com/xlcs/xlcs/internal/decode/record"
	"github.com/xlcs/xlcs/internal/text"
	"github.com/xlcs/xlcs/internal/work"
)

// A Corpus is the text of some inputs. Its methods are safe for concurrent use,
// but for Close.
type Corpus struct {
	inputs  []Input
	options Options
	shape   text.Shape

	vault   *vault
	files   table[file]
	paths   nameTable
	handles *handles
	parts   []*part
	lanes   []*lane // of all parts

	identity *identity    // nil without a work folder
	folder   *work.Folder // for the steps of these inputs
	base     string       // in a task, the directory that paths start from, with a separator

	// These count positions on the forward strand alone.
	spans    index[span]
	segments segmentTable

	tally     tally
	consumed  atomic.Int64 // bytes of input, by decoding
	bytesRead atomic.Int64
}

var _ text.Text = (*Corpus)(nil)

// Open reads the inputs as far as is needed to know their segments. It takes
// all the memory that the corpus will ever hold.
func Open(ctx context.Context, inputs []Input, options Options) (*Corpus, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	c := newCorpus(options)
	c.inputs = inputs
	if err := c.build(ctx); err != nil {
		_ = c.Close() // err says more
		return nil, err
	}
	return c, nil
}

func newCorpus(options Options) *Corpus {
	options.Threads = max(options.Threads, 1)
	if options.Format == "" {
		options.Format = Auto
	}
	c := &Corpus{options: options, vault: newVault(options.Ledger, options.Scratch, options.Threads)}
	s := &c.vault.catalogue
	c.files.shelf, c.paths.shelf, c.spans.shelf, c.segments.shelf = s, s, s, s
	c.tally.alphabets = map[record.Alphabet]string{}
	c.handles = newHandles(min(descriptorShare(), max(32, 2*options.Threads)), c.describe)
	return c
}

func (c *Corpus) build(ctx context.Context) error {
	if c.options.Work != nil {
		c.identity = newIdentity()
	}
	inputs, err := c.survey(ctx)
	if err != nil {
		return err
	}
	if err := c.enterFolder(inputs); err != nil {
		return err
	}
	if err := c.decodeAll(ctx); err != nil {
		return err
	}
	if err := c.layOut(ctx, inputs); err != nil {
		return err
	}
	if err := c.checkUTF8(ctx); err != nil {
		return err
	}
	return c.share()
}

// describe returns the path of a file, and the version that was surveyed.
func (c *Corpus) describe(number int64) (string, version, error) {
	f, err := c.files.at(number)
	if err != nil {
		return "", version{}, err
	}
	path, err := c.pathOf(f)
	return path, f.version, err
}

func (c *Corpus) pathOf(f file) (string, error) {
	path, err := c.paths.get(f.path)
	if c.base != "" && !filepath.IsAbs(path) {
		path = c.base + path
	}
	return path, err
}

// Shape returns the sizes of the text.
func (c *Corpus) Shape() text.Shape { return c.shape }

// BytesRead returns the number of bytes that ReadAt has returned.
func (c *Corpus) BytesRead() int64 { return c.bytesRead.Load() }

// Warnings returns what the user should know of the inputs, a line each.
func (c *Corpus) Warnings() []string { return c.tally.warnings(&c.options) }

// Skipped returns the number of bad records that were passed over. The rest of
// a compressed file that is cut short counts as one.
func (c *Corpus) Skipped() int64 { return c.tally.skipped + c.tally.cut }

// Spilled reports whether the corpus outgrew its share of the ledger, so that it
// would take a share of any more.
func (c *Corpus) Spilled() bool { return c.vault.cache != nil }

// Close returns the files, memory and scratch space that the corpus holds.
func (c *Corpus) Close() error {
	c.handles.close()
	c.vault.close()
	return nil
}
