package source

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xlcs/xlcs/internal/base/fault"
	"github.com/xlcs/xlcs/internal/source/charset"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/store/index"
)

// CheckIndexed returns a [*UsageError] if the options would read a file otherwise than an
// index holds it. An option that is not set takes the value with which the file was added.
func (o *Options) CheckIndexed(x *index.Index, f *index.File) error {
	option := o.ReadsOtherwise(x, f)
	reason := fmt.Sprintf("was added without this %s, and an index keeps only the text that was read then", option)
	from, to := o.Respelling(f.Traits)
	switch normalizes := x.Mode() != normalize.None; {
	case f.Formats>>formatCount != 0 || f.Formats == 0 && !f.Traits.Has(index.IsArchive):
		return fault.Format.Errorf("%q in the index %q has a format that this version of xlcs does not know; use a newer one", f.Name, x.Dir())
	case option != "":
	case normalizes && o.Normalize == normalize.None && hasFormat(f, Format.isBytes) && f.Traits.Has(index.IsTranscoded):
		reason = "was converted to UTF-8, so it cannot be compared as bytes, and needs Options.Normalize"
	case from != to && !o.ReverseComplement && f.Traits.Has(index.HasProteins):
		reason = "holds both nucleotides and proteins, which this query cannot tell apart there"
	default:
		return nil
	}
	return usagef("%q in the index %q %s", f.Name, x.Dir(), reason)
}

// Respelling returns the nucleotide that is read as another in stored files with some traits, and
// that other. They are equal if there is none.
func (o *Options) Respelling(traits index.Traits) (from, to byte) {
	switch {
	case (o.ReverseComplement || o.UracilAsT) && traits.Has(index.HasUracil):
		return 'U', 'T'
	case o.ThymineAsU && traits.Has(index.HasThymine):
		return 'T', 'U'
	}
	return 0, 0
}

// ReadsOtherwise returns the name of an option that is set, and would give another text
// than that which an index holds of a file. It returns "" if there is none.
func (o *Options) ReadsOtherwise(x *index.Index, f *index.File) string {
	byFields := func() bool {
		return hasFormat(f, Format.HasFields) || hasFormat(f, Format.isBytes) && formats[parseName(f.Name).format].glance != nil
	}
	switch {
	case !o.isAuto() && !o.formatFits(f):
		return "Options.Format"
	case len(o.Fields) > 0 && !slices.Equal(o.fields(), (&Options{Fields: x.Fields}).fields()) && byFields():
		return "Options.Field"
	case o.Records != "" && o.Records != f.Reading.Records && byFields() && !hasFormat(f, Format.IsColumnar):
		return "Options.Records"
	case o.Encoding != "" && !o.encodingFits(x, f):
		return "Options.Encoding"
	case o.Unpack && o.Format != rawName && f.Traits.Has(index.IsUnopenedArchive):
		return "Options.Unpack"
	case o.MaskLowercase && hasFormat(f, Format.IsSequence) && !f.Traits.Has(index.MasksLowercase):
		return "Options.MaskLowercase"
	case o.Alphabet == "dna" && f.Traits.Has(index.HasProteins), o.Alphabet == "protein" && f.Traits.Has(index.HasNucleotides):
		return "Options.Alphabet"
	}
	return ""
}

// LeavesOut names an option with which a file was added to an index, and which is not set as that
// file is read again. It returns "" if there is none.
func (o *Options) LeavesOut(stored *index.File) string {
	switch was := (Options{Format: stored.Reading.Format}); {
	case o.isAuto() && !was.isAuto():
		return "Options.Format " + was.Format
	case o.Encoding == "" && stored.Reading.Encoding != "":
		return "Options.Encoding " + stored.Reading.Encoding
	case o.Records == "" && stored.Reading.Records != "":
		return "Options.Records " + stored.Reading.Records
	case !o.MaskLowercase && stored.Traits.Has(index.MasksLowercase):
		return "Options.MaskLowercase"
	case !o.Unpack && stored.Traits.Has(index.IsArchive):
		return "Options.Unpack"
	}
	return ""
}

func (o *Options) formatFits(f *index.File) bool {
	if o.Format == rawName {
		return f.Formats == 1<<Bytes && !f.Traits.Has(index.IsArchive|index.IsCompressed)
	}
	return !hasFormat(f, func(format Format) bool { return format.String() != o.Format })
}

func (o *Options) encodingFits(x *index.Index, f *index.File) bool {
	wasDecoded := hasFormat(f, func(format Format) bool {
		return !format.IsColumnar() && (format != Bytes || x.Mode() != normalize.None && o.Normalize != normalize.None)
	})
	asked, _ := charset.Lookup(o.Encoding)
	stored, _ := charset.Lookup(f.Reading.Encoding)
	return !wasDecoded || strings.EqualFold(asked.String(), stored.String()) || asked.IsUTF8() && !f.Traits.Has(index.IsTranscoded)
}

func (f Format) isBytes() bool { return f == Bytes }

// hasFormat reports whether some member of a file has a format that passes a test.
func hasFormat(f *index.File, passes func(Format) bool) bool {
	for format := range formatCount {
		if f.Formats>>format&1 != 0 && passes(format) {
			return true
		}
	}
	return false
}

// Head returns the first bytes of the member in hand, unpacked. It may be called in
// [Sink.Begin].
func (r *Reader) Head() []byte { return r.current.content.head() }

// LooksLikeArchive reports whether [Options.Unpack] would open a file that starts with head.
func LooksLikeArchive(path string, head []byte) bool {
	return containerByMagic(head) != noContainer || containerByExtension(parseName(path).extension) != noContainer
}
