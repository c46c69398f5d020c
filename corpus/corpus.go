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
	"errors"
	"sync/atomic"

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

	// These count positions on the forward strand alone.
	spans    index[span]
	segments index[int64] // the document of each

	warnings  []string
	skipped   int64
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
	var number int64
	for f, err := range c.files.from(0) {
		if err == nil && f.decoded {
			err = errors.New("pipes cannot be read yet")
		}
		if err != nil {
			return err
		}
		document := number
		if c.options.Per == PerInput {
			document = f.input
		}
		if start := c.shape.Size; f.size > 0 {
			c.shape.Size += f.size
			err = errors.Join(
				c.spans.add(run[span]{start, c.shape.Size, span{file: number, reader: f.origin == fromReader}}),
				c.segments.add(run[int64]{start, c.shape.Size, document}))
			if err != nil {
				return err
			}
		}
		number++
	}
	c.shape.Documents, c.shape.Segments = int(number), c.segments.length
	if c.options.Per == PerInput {
		c.shape.Documents = int(inputs)
	}
	return nil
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
func (c *Corpus) Warnings() []string { return c.warnings }

// Skipped returns the number of bad records that were passed over.
func (c *Corpus) Skipped() int64 { return c.skipped }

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
