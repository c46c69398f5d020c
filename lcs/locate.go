package lcs

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"iter"
	"reflect"
	"slices"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/engines/locate"
)

// A Pattern is a string to locate, or a list of them. It is read once, and may
// be larger than memory. Its case and its form of Unicode are made like those of
// the corpus, and [Options.Normalize] applies to it.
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
	return ask(ctx, c, KindLocate, query, func(r *run, emit func(Hit) error) (err error) {
		query, patterns := r.query, c.patterns
		if patterns == nil || !areComparable(query.Patterns) || !slices.Equal(query.Patterns, patterns.given) {
			if patterns, err = c.readPatterns(r.job.Ledger, query.Patterns, c.text.Pattern); err != nil {
				return err
			}
			defer patterns.Close()
		}
		if err := c.useCheckpoints(r, patterns.digest); err != nil {
			return err
		}
		return r.addPlaces(ctx, func(found func(text.Range, int) error) error {
			return locate.Run(ctx, r.job, patterns.Patterns, query.WholeSegments, func(hit locate.Hit) error {
				return found(text.Range{Start: hit.Position, End: hit.Position + hit.Length}, hit.Pattern)
			})
		}, func(found text.Range, pattern int, place Place) error {
			if c.choice.isPartial() {
				place.Document = -1
			}
			return emit(Hit{Place: place, Length: found.Len(), Pattern: pattern})
		})
	})
}

// A patternList holds patterns that have been read.
type patternList struct {
	*locate.Patterns
	given  []Pattern
	digest []byte // of their bytes, if there is a work folder
}

// areComparable reports whether == can tell that patterns are the ones read before.
func areComparable(patterns []Pattern) bool {
	return !slices.ContainsFunc(patterns, func(p Pattern) bool { return !reflect.ValueOf(p).Comparable() })
}

// readPatterns reads each pattern through normalize, which writes it as the corpus would.
func (c *Corpus) readPatterns(ledger *budget.Ledger, given []Pattern, normalize func(io.Reader, bool) io.Reader) (*patternList, error) {
	patterns, err := locate.NewPatterns(ledger, c.scratch)
	if err != nil {
		return nil, err
	}
	all, one := sha256.New(), sha256.New()
	for _, pattern := range given {
		if c.work != nil {
			pattern.Text = io.TeeReader(pattern.Text, one)
		}
		pattern.Text = normalize(pattern.Text, pattern.Lines)
		if err := c.addPattern(patterns, pattern); err != nil {
			patterns.Close()
			return nil, err
		}
		fmt.Fprintf(all, "%x %t\n", one.Sum(nil), pattern.Lines)
		one.Reset()
	}
	return &patternList{patterns, slices.Clone(given), all.Sum(nil)}, nil
}

func (c *Corpus) addPattern(patterns *locate.Patterns, pattern Pattern) error {
	add := patterns.Add
	if pattern.Lines {
		add = patterns.AddLines
	}
	err := add(pattern.Text)
	if c.normalizes && errors.Is(err, locate.ErrEmptyPattern) {
		err = fmt.Errorf("%w, and normalization leaves nothing of this one", err)
	}
	if err != nil && pattern.Name != "" {
		err = fmt.Errorf("patterns in %q: %w", pattern.Name, err)
	}
	if errors.Is(err, locate.ErrEmptyPattern) {
		return &UsageError{Reason: err.Error()}
	}
	return err
}
