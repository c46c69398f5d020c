package dataset

import (
	"context"
	"fmt"
	"slices"

	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/charset"
	"github.com/xlcs/xlcs/internal/source/parse"
)

// Files is the list of the files of some inputs, for a query that reads them in order
// by itself, and so needs no table of their records.
type Files struct{ corpus *Corpus }

// List surveys the inputs. With a work folder it also ties that to these files.
func List(ctx context.Context, inputs []source.Input, options Options) (*Files, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	c := newCorpus(options)
	c.inputs = inputs
	count, err := c.survey(ctx)
	if err == nil {
		err = c.enterFolder(count)
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return &Files{c}, nil
}

// Len returns the number of files.
func (f *Files) Len() int64 { return f.corpus.files.Len() }

// At returns a file by its number in corpus order.
func (f *Files) At(number int64) (string, source.File, error) {
	path, one, err := f.corpus.describe(number)
	return path, one.File, err
}

// StoredSize returns the sum of the sizes of the files, without pipes.
func (f *Files) StoredSize() int64 {
	s := &f.corpus.summary
	return s.sizeToDecode + s.likelySize - s.likelyDecoded
}

// LikelySize returns a guess at the size of their text.
func (f *Files) LikelySize() int64 { return f.corpus.summary.likelySize }

// HasPipes reports whether some file can be read only once.
func (f *Files) HasPipes() bool { return f.corpus.summary.hasPipes }

// HasNonSequences reports whether some file is not known to be FASTA or FASTQ.
func (f *Files) HasNonSequences() bool { return f.corpus.summary.hasNonSequences }

// Report returns what the survey has to tell the user.
func (f *Files) Report() source.Report { return f.corpus.summary.report }

// Indexes is [Corpus.Indexes].
func (f *Files) Indexes() *source.Indexes { return f.corpus.Indexes() }

// Check is [Corpus.Check].
func (f *Files) Check(ctx context.Context) error { return f.corpus.Check(ctx) }

// Close returns the memory and scratch space of the list.
func (f *Files) Close() { f.corpus.Close() }

// Findings are what reading has shown of any number of files, in a bounded size. They
// can be kept in a checkpoint.
type Findings []Finding

// A Finding stands for all the files and members that were alike in what warnings
// depend on. Its names and messages are those of the first.
type Finding struct {
	Kind                        findingKind
	Path, FirstSkipped, Warning string
	Members, Skipped            int64
}

type findingKind struct {
	Format                             source.Format
	Alphabet                           parse.Alphabet
	Style                              charset.Style
	IsLegacy, IsCut, Skips, HasWarning bool
}

// Add takes note of a file or a member that has been read.
func (f *Findings) Add(path string, format source.Format, s source.Summary) {
	one := Finding{
		Kind: findingKind{format, s.Alphabet, s.Style, s.Encoding.IsLegacy(), s.Cut, s.Skipped > 0, s.Warning != ""},
		Path: path, Warning: s.Warning, Members: 1, Skipped: s.Skipped,
	}
	if s.FirstSkipped != nil {
		one.FirstSkipped = s.FirstSkipped.Error()
	}
	f.Merge(Findings{one})
}

// Merge adds the findings of later files.
func (f *Findings) Merge(later Findings) {
	for _, one := range later {
		if i := slices.IndexFunc(*f, func(known Finding) bool { return known.Kind == one.Kind }); i < 0 {
			*f = append(*f, one)
		} else {
			(*f)[i].Members += one.Members
			(*f)[i].Skipped += one.Skipped
		}
	}
}

func (f Findings) summary(o *source.Options) *summary {
	s := &summary{}
	for _, one := range f {
		k := one.Kind
		m := member{records: 1, skipped: one.Skipped, format: k.Format, alphabet: k.Alphabet, style: k.Style, isLegacy: k.IsLegacy, isCut: k.IsCut}
		if s.addMember(one.Path, &m, one.FirstSkipped, one.Warning, o); k.IsCut {
			s.cut += one.Members - 1
		}
		if k.HasWarning {
			s.unlistedWarnings += one.Members - 1
		}
	}
	return s
}

// Warnings is [Corpus.Warnings], without those of the survey.
func (f Findings) Warnings(o *source.Options) []string { return f.summary(o).warnings(o) }

// Skipped is [Corpus.Skipped].
func (f Findings) Skipped() int64 {
	s := f.summary(&source.Options{})
	return s.skipped + s.cut
}

// CheckStrands refuses a file or a member that has no other strand, if both are asked
// for. Its alphabet may not be known yet.
func CheckStrands(o *source.Options, path string, format source.Format, alphabet parse.Alphabet) error {
	switch {
	case !o.ReverseComplement:
	case !format.IsSequence():
		return notSequences(path)
	case alphabet == parse.AminoAcids:
		return &source.UsageError{Reason: fmt.Sprintf(
			"Options.ReverseComplement needs nucleotides, and the letters of %q are those of proteins; if they are not, add Options.Alphabet dna", path)}
	}
	return nil
}
