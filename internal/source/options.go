package source

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/xlcs/xlcs/internal/source/charset"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/source/parse"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/store/index"
)

// Options are all that the text of a list of files depends on.
type Options struct {
	Format   string `json:",omitempty"` // one of [FormatNames]; "" is auto
	Encoding string `json:",omitempty"` // of files without a byte-order mark
	// Fields hold the text of a record. None means [record.DefaultField], but only
	// a field that is named here makes records of every JSON and CSV file.
	Fields   []string `json:",omitempty"`
	Records  string   `json:",omitempty"` // the path of the array of records in a JSON object
	Alphabet string   `json:",omitempty"` // "dna" or "protein"; "" judges each file

	IgnoreCase        bool `json:",omitzero"` // the caller does the folding
	MaskLowercase     bool `json:",omitzero"`
	ReverseComplement bool `json:",omitzero"`
	SkipBadRecords    bool `json:",omitzero"`
	Unpack            bool `json:",omitzero"` // read the members of tar and zip files

	// UracilAsT reads U as T in nucleotides, for a caller that cannot wait to learn
	// whether both occur. ReverseComplement implies it.
	UracilAsT bool `json:",omitzero"`
	// ThymineAsU does the opposite, for text that is compared with RNA.
	ThymineAsU bool `json:",omitzero"`
	// Case overrides the case to which the caller folds, which otherwise depends on the inputs.
	Case Case `json:",omitzero"`
	// Normalize, unless it is None, also makes text of the files that would be bytes.
	Normalize normalize.Mode `json:",omitzero"`

	// Remote fetches the inputs that are URLs. It alone knows their secrets, so the survey
	// and the readers must have the same one. Only its settings are stored, and only once
	// the survey has met a URL.
	Remote *remote.Client `json:",omitzero"`

	// WantsBlock, if set, chooses the blocks that are read of an index. Text that is left
	// out within a record becomes a mask, and a survey may leave out whole files. It must
	// give the same answer every time.
	WantsBlock func(x *index.Index, number int64) bool `json:"-"`
}

// A Case is what [Options.IgnoreCase] makes of letters.
type Case string

// The cases.
const (
	LowerCase Case = "lower"
	UpperCase Case = "upper" // of ASCII only, which is all that sequences have
)

// Normalization returns what is done to each segment. With both strands that is nothing,
// since the segments are then runs of A, C, G and T, which must stay in upper case.
func (o *Options) Normalization() normalize.Mode {
	if o.ReverseComplement {
		return normalize.None
	}
	return o.Normalize
}

// Validate returns a [*UsageError] for options that no input could satisfy.
func (o *Options) Validate() error {
	if err := OneOf("Options.Format", o.Format, FormatNames()...); err != nil {
		return err
	}
	if err := OneOf("Options.Alphabet", o.Alphabet, "dna", "protein"); err != nil {
		return err
	}
	if _, err := charset.Lookup(o.Encoding); err != nil {
		return &UsageError{err.Error()}
	}
	for i, field := range o.Fields {
		if field == "" {
			return usagef("Options.Field needs the name of a field")
		} else if slices.Contains(o.Fields[:i], field) {
			return usagef("Options.Field %q is given twice", field)
		}
	}
	if o.ReverseComplement && o.Alphabet == "protein" {
		return usagef("Options.ReverseComplement needs nucleotides, and Options.Alphabet is protein")
	}
	return nil
}

func (o *Options) isAuto() bool { return o.Format == "" || o.Format == autoName }

func (o *Options) fields() record.Fields {
	if len(o.Fields) == 0 {
		return record.Fields{record.DefaultField}
	}
	return o.Fields
}

// forParser must follow Validate.
func (o *Options) forParser() parse.Options {
	encoding, _ := charset.Lookup(o.Encoding)
	return parse.Options{
		Encoding:      encoding,
		Fields:        o.fields(),
		Records:       o.Records,
		Alphabet:      map[string]parse.Alphabet{"dna": parse.Nucleotides, "protein": parse.AminoAcids}[o.Alphabet],
		MaskLowercase: o.MaskLowercase,
		NeedsText:     o.Normalize != normalize.None,
		UracilAsT:     o.ReverseComplement || o.UracilAsT,
		ThymineAsU:    o.ThymineAsU,
		SkipBad:       o.SkipBadRecords,
	}
}

// A Selection says which files of the inputs are read.
type Selection struct {
	// Include and Exclude are globs on the files in directories and lists. One
	// without a slash is matched against the last part of the path.
	Include, Exclude []string
	// Omit names files and directories to pass over inside directories.
	Omit []string
	// Outputs names the files that the caller will replace. None may be an input.
	Outputs []string
	// Links is "follow", "skip", or "" to read only links to files outside the folder.
	Links string
	// EachInputCounts makes an input that yields no file an error, and not a warning.
	EachInputCounts bool
	// AllowsEmptyIndex makes an index without files neither an error nor a warning.
	AllowsEmptyIndex bool
}

const (
	followLinks = "follow"
	skipLinks   = "skip"
)

// Validate returns a [*UsageError] for a selection that makes no sense.
func (s *Selection) Validate() error {
	for _, glob := range slices.Concat(s.Include, s.Exclude) {
		if !doublestar.ValidatePattern(glob) {
			return usagef("%q is not a valid glob; escape [ and { with a backslash to match them", glob)
		}
	}
	return OneOf("Options.Links", s.Links, followLinks, skipLinks)
}

// A UsageError reports options that are wrong, or wrong for these inputs.
type UsageError struct{ Reason string }

func (e *UsageError) Error() string { return e.Reason }

func usagef(format string, arguments ...any) error {
	return &UsageError{fmt.Sprintf(format, arguments...)}
}

// OneOf returns a [*UsageError] unless the value of a flag is empty or allowed.
func OneOf[T ~string](flag string, value T, allowed ...T) error {
	if value == "" || slices.Contains(allowed, value) {
		return nil
	}
	names := make([]string, len(allowed))
	for i, name := range allowed {
		names[i] = string(name)
	}
	return usagef("%s %q is not one of %s", flag, value, strings.Join(names, ", "))
}
