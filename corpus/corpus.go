// Package corpus presents files, directories, pipes and readers as documents
// made of segments, laid end to end as one text with random access.
//
// [Open] works in three steps. It surveys the inputs, which lists their files in
// corpus order and looks at the first bytes of each. It decodes the files that
// need it, in parallel, into compressed pages. Then it lays out the segments.
// Other files are read in place, and never mapped.
//
// Decoded text and all tables stay in memory up to a fifth of the ledger, and
// go to scratch space beyond that.
package corpus

import (
	"context"
	"sync/atomic"

	"github.com/xlcs/xlcs/internal/decode/record"
	"github.com/xlcs/xlcs/internal/text"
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
	lanes   []*lane

	// These count positions on the forward strand alone.
	spans    index[span]
	segments index[int64] // the document of each

	tally     tally
	bytesRead atomic.Int64
}

var _ text.Text = (*Corpus)(nil)

// Open reads the inputs as far as is needed to know their segments. It takes
// all the memory that the corpus will ever hold.
func Open(ctx context.Context, inputs []Input, options Options) (*Corpus, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	options.Threads = max(options.Threads, 1)
	if options.Format == "" {
		options.Format = Auto
	}
	c := &Corpus{inputs: inputs, options: options, vault: newVault(options.Ledger, options.Scratch)}
	c.files.vault, c.paths.vault, c.spans.vault, c.segments.vault = c.vault, c.vault, c.vault, c.vault
	c.tally.alphabets = map[record.Alphabet]string{}
	c.handles = newHandles(min(descriptorShare(), max(32, 2*options.Threads)), c.describe)
	if err := c.build(ctx); err != nil {
		_ = c.Close() // err says more
		return nil, err
	}
	return c, nil
}

func (c *Corpus) build(ctx context.Context) error {
	inputs, err := c.survey(ctx)
	if err != nil {
		return err
	}
	outcomes := &table[outcome]{vault: c.vault, bulk: true}
	if err := c.decode(ctx, outcomes); err != nil {
		return err
	}
	if err := c.layOut(ctx, inputs, outcomes); err != nil {
		return err
	}
	return c.checkUTF8(ctx)
}

// describe returns the path of a file, and the version that was surveyed.
func (c *Corpus) describe(number int64) (string, version, error) {
	f, err := c.files.at(number)
	if err != nil {
		return "", version{}, err
	}
	path, err := c.paths.get(f.path)
	return path, f.version, err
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
func (c *Corpus) Spilled() bool { return c.vault.slots != nil }

// Check fails if a file has changed since Open in a way that no read has yet
// reported. Call it after the last read, before trusting an answer.
func (c *Corpus) Check() error { return c.handles.check() }

// Close returns the files, memory and scratch space that the corpus holds.
func (c *Corpus) Close() error {
	c.handles.close()
	c.vault.close()
	return nil
}
