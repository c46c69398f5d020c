package dataset

import (
	"io"

	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/charset"
	"github.com/xlcs/xlcs/internal/source/normalize"
)

// Pattern returns a pattern as the corpus would hold it: with its case folded,
// in upper case among sequences, and normalized as the formats text and lines are.
// In those two, and under Options.Normalize, its length may change. With byLine, r holds
// a pattern on each line.
func (c *Corpus) Pattern(r io.Reader, byLine bool) io.Reader {
	if c.options.Format == "text" || c.options.Format == "lines" {
		r = charset.Composed(charset.LineEnds(charset.Unmarked(r)))
	}
	if c.options.Normalize != normalize.None {
		r = normalize.NewReader(charset.Unmarked(r), c.options.Normalize, byLine)
	}
	onlySequences := !c.summary.hasNonSequences || c.summary.hasSequences && !c.summary.hasOthers
	if onlySequences {
		r = charset.Edited(r, c.asSequence)
	}
	if c.folds() || onlySequences && c.options.Normalization() >= normalize.Words {
		r = charset.Edited(r, charset.Fold)
	}
	return r
}

// PatternAmongText is [Corpus.Pattern] for any inputs that are not all sequences.
func (o *Options) PatternAmongText(r io.Reader, byLine bool) io.Reader {
	c := Corpus{options: *o, summary: summary{hasNonSequences: true, hasOthers: true}}
	return c.Pattern(r, byLine)
}

// AmongSequences turns the result of PatternAmongText into what inputs that are all sequences
// would make of it, but for U and T. It reports whether that differs.
func (o *Options) AmongSequences(pattern []byte) bool {
	return o.Normalization() < normalize.Words && toUpper(pattern)
}

func toUpper(letters []byte) (changed bool) {
	for i, letter := range letters {
		if 'a' <= letter && letter <= 'z' {
			letters[i], changed = letter-('a'-'A'), true
		}
	}
	return changed
}

// folds reports whether the text is in lower case. Sequences alone need no
// folding, and stay in upper case.
func (c *Corpus) folds() bool {
	return c.options.IgnoreCase && c.summary.hasNonSequences && !c.options.ReverseComplement
}

// fold applies Options.IgnoreCase to some decoded text.
func (c *Corpus) fold(p []byte) {
	if c.options.Case == source.UpperCase {
		toUpper(p)
	} else if c.options.Case == source.LowerCase || c.folds() {
		charset.Fold(p)
	}
}

// ShareSpelling sets the options of other inputs, so that their text can be compared with this one.
// Left to itself, each corpus chooses its case, and between U and T, by what it holds.
func (c *Corpus) ShareSpelling(other *source.Options) {
	if c.options.ReverseComplement {
		return
	}
	other.UracilAsT, other.ThymineAsU = c.summary.hasT, c.summary.hasU && !c.summary.hasT
	if c.folds() {
		other.Case = source.LowerCase
	} else if c.options.IgnoreCase && c.options.Normalize < normalize.Words {
		other.Case = source.UpperCase
	}
}

// asSequence writes letters in upper case, and among nucleotides writes U and T as
// the one of them that the text has.
func (c *Corpus) asSequence(letters []byte) {
	toUpper(letters)
	switch s := &c.summary; {
	case s.protein != "":
	case s.hasU && !s.hasT:
		replaceLetter(letters, 'T', 'U')
	default:
		replaceLetter(letters, 'U', 'T')
	}
}
