package lcs

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/xlcs/xlcs/internal/engine/locate"
)

// A Pattern is a string to locate, or a list of them. It is read once, and may
// be larger than memory. Its case and its form of Unicode are made like those of
// the corpus.
type Pattern struct {
	Text  io.Reader
	Lines bool   // each line of Text is a pattern
	Name  string // for errors; may be empty
}

// A Hit is an occurrence of a pattern.
type Hit struct {
	Place   Place
	Length  int64
	Pattern int // counts from 0, through all the lines of lists
}

// Locate yields every occurrence of query.Patterns, overlapping ones too, in
// corpus order and then by pattern.
func (c *Corpus) Locate(ctx context.Context, query Query) iter.Seq2[Hit, error] {
	return ask(ctx, c, KindLocate, query, func(r *run, emit func(Hit) error) error {
		patterns, err := locate.NewPatterns(r.job.Ledger, r.job.Scratch)
		if err != nil {
			return err
		}
		defer patterns.Close()
		all, one := sha256.New(), sha256.New()
		for _, pattern := range query.Patterns {
			if c.work != nil {
				pattern.Text = io.TeeReader(pattern.Text, one)
			}
			if err := c.addPattern(patterns, pattern); err != nil {
				return err
			}
			fmt.Fprintf(all, "%x %t\n", one.Sum(nil), pattern.Lines)
			one.Reset()
		}
		if err := c.enter(r, all.Sum(nil)); err != nil {
			return err
		}
		return locate.Run(ctx, r.job, patterns, query.WholeSegments, func(hit locate.Hit) error {
			place, err := c.text.Place(hit.Position, hit.Length)
			if err != nil {
				return err
			}
			return emit(Hit{Place: place, Length: hit.Length, Pattern: hit.Pattern})
		})
	})
}

func (c *Corpus) addPattern(patterns *locate.Patterns, pattern Pattern) error {
	add := patterns.Add
	if pattern.Lines {
		add = patterns.AddLines
	}
	err := add(c.text.Pattern(pattern.Text))
	if err != nil && pattern.Name != "" {
		err = fmt.Errorf("patterns in %q: %w", pattern.Name, err)
	}
	if errors.Is(err, locate.ErrEmptyPattern) {
		return &UsageError{Reason: err.Error()}
	}
	return err
}
