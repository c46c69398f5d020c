package dataset

import (
	"io"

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
