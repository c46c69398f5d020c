package dataset

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/charset"
	"github.com/xlcs/xlcs/internal/source/parse"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/unpack"
)

// A summary is what has been learnt of the files, in corpus order.
type summary struct {
	// From the survey.
	report                           source.Report
	toDecode, sizeToDecode           int64
	sizeToObserve                    int64 // of the files that a first pass is sure to be shown
	likelyDecoded, likelySize        int64 // guesses at the size of the decoded text, and of all
	hasPipes, hasObjects, hasReaders bool
	hasNonSequences                  bool

	// From the layout.
	decoded, notKept               int64 // bytes of text
	pieces                         int64 // of files, that can be decoded on their own
	observed                       int64 // bytes of text that have notes
	hasNotes, hasEmptyRecords      bool
	hasBytes, hasText, hasFields   bool
	hasSequences, hasT, hasU       bool
	hasOthers                      bool           // than sequences
	styles                         charset.Styles // of the files that are compared as bytes
	skipped, cut, unlistedWarnings int64
	memberWarnings                 []string

	// The first file of each kind that a warning would name.
	dna, protein           string
	misread                string // UTF-8 that was read in a legacy encoding
	notUTF8                string // bytes beside text
	firstSkipped, firstCut string
}

const (
	// usualCompression is about how much a compressor shrinks text.
	usualCompression = 6
	// listedWarnings bounds the warnings about pipes and members of archives.
	listedWarnings = 3
)

func (s *summary) addSurveyed(path string, f source.File) {
	size := f.Version.Size
	s.hasNonSequences = s.hasNonSequences || !f.Format.IsSequence()
	s.hasReaders = s.hasReaders || f.Origin == source.FromReader
	if f.InPlace {
		s.hasBytes, s.hasOthers, s.likelySize = true, true, s.likelySize+size
		s.styles.Add(path, f.Style)
		return
	}
	s.toDecode, s.sizeToDecode = s.toDecode+1, s.sizeToDecode+size
	s.hasPipes = s.hasPipes || f.Origin == source.FromPipe || f.Origin == source.FromStream
	isOther := !f.Format.IsSequence() && !formatIsOpen(f)
	if s.hasOthers = s.hasOthers || isOther; isOther || f.IsArchive() {
		s.sizeToObserve += size
	}
	switch {
	case f.Origin == source.FromIndex: // its size is that of its text
	case f.Codec != unpack.None:
		size *= usualCompression
	case f.Format.IsColumnar() || f.IsArchive():
		size *= usualCompression / 2
	}
	s.likelyDecoded, s.likelySize = s.likelyDecoded+size, s.likelySize+size
}

func (s *summary) addMember(path string, m *member, firstSkipped, warning string, o *source.Options) {
	s.hasBytes = s.hasBytes || m.format == source.Bytes
	s.hasText = s.hasText || m.format.IsText()
	s.hasFields = s.hasFields || m.format.HasFields()
	s.hasSequences = s.hasSequences || m.format.IsSequence()
	s.hasOthers = s.hasOthers || !m.format.IsSequence()
	// With both strands, U was stored as T.
	s.hasT, s.hasU = s.hasT || m.hasT && !o.ThymineAsU, s.hasU || m.hasU && !o.ReverseComplement
	if m.format == source.Bytes && o.Format != "raw" {
		s.styles.Add(path, m.style)
	}
	if m.isLegacy && m.style.LooksLikeUTF8() {
		s.misread = cmp.Or(s.misread, path)
	}
	// A member of an index has no records if its blocks were left out.
	if m.alphabet == parse.Nucleotides && (m.records > 0 || m.hasT || m.hasU) {
		s.dna = cmp.Or(s.dna, path)
	} else if m.alphabet == parse.AminoAcids {
		s.protein = cmp.Or(s.protein, path)
	}
	if m.skipped > 0 && s.skipped == 0 {
		s.firstSkipped = fmt.Sprintf("%q, %s", path, firstSkipped)
	}
	if s.skipped += m.skipped; m.isCut {
		s.cut, s.firstCut = s.cut+1, cmp.Or(s.firstCut, path)
	}
	if warning != "" && len(s.memberWarnings) < listedWarnings {
		s.memberWarnings = append(s.memberWarnings, warning)
	} else if warning != "" {
		s.unlistedWarnings++
	}
}

// mixesUAndT reports whether U must be read as T. RNA alone is left as it is.
func (s *summary) mixesUAndT() bool { return s.hasU && s.hasT }

func (s *summary) warnings(o *source.Options) []string {
	lines := slices.Concat(s.report.Warnings, s.memberWarnings)
	warn := func(when bool, line string) {
		if when {
			lines = append(lines, line)
		}
	}
	warn(s.unlistedWarnings > 0, fmt.Sprintf("there are warnings like these for %s", units.Count(s.unlistedWarnings, "more file")))
	warn(s.styles.Difference != "", fmt.Sprintf(
		"the encodings or line ends of the inputs differ (%s), and they are compared as bytes; Options.Format text compares their text", s.styles.Difference))
	warn(s.notUTF8 != "", fmt.Sprintf("%q is read as bytes and is not UTF-8, so an answer may begin or end within a character", s.notUTF8))
	warn(s.misread != "", fmt.Sprintf("%q looks like UTF-8, but is read as %s because of Options.Encoding", s.misread, o.Encoding))
	warn(s.dna != "" && s.protein != "", fmt.Sprintf("%q is read as nucleotides and %q as proteins; Options.Alphabet sets one for all", s.dna, s.protein))
	warn(s.skipped > 0, fmt.Sprintf("skipped %s, the first in %s", units.Count(s.skipped, "bad record"), s.firstSkipped))
	warn(s.cut > 0, fmt.Sprintf("skipped the rest of %s cut short, the first being %q", units.Count(s.cut, "compressed file"), s.firstCut))

	const unused = "%s has no effect, since no input is read as %s; see Options.Format"
	namesFields := len(o.Fields) > 0 && !slices.Equal(o.Fields, []string{record.DefaultField})
	warn(o.Encoding != "" && !s.hasText && !s.hasSequences, fmt.Sprintf(unused, "Options.Encoding", "text"))
	warn(namesFields && !s.hasFields, fmt.Sprintf(unused, "Options.Field", "records with fields"))
	warn(o.Records != "" && !s.hasFields, fmt.Sprintf(unused, "Options.Records", "JSON"))
	warn(o.MaskLowercase && !s.hasSequences, fmt.Sprintf(unused, "Options.MaskLowercase", "FASTA or FASTQ"))
	warn(o.Alphabet != "" && !s.hasSequences, fmt.Sprintf(unused, "Options.Alphabet", "FASTA or FASTQ"))
	return lines
}
