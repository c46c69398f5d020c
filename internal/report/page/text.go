package page

import (
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/source/remote"
)

// Visible spells out bytes that are not UTF-8, as ⟨0xFF⟩, and control and formatting
// characters, as ⟨U+202E⟩. It leaves tabs, line ends, and the joiners that words need.
func Visible(s string) string {
	var shown strings.Builder
	for s = strings.ReplaceAll(s, "\r\n", "\n"); s != ""; {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&shown, "⟨0x%02X⟩", s[0])
		case (r < ' ' || r > '~') && unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp) && !strings.ContainsRune("\t\n\u200c\u200d", r):
			fmt.Fprintf(&shown, "⟨%U⟩", r)
		default:
			shown.WriteString(s[:size])
		}
		s = s[size:]
	}
	return shown.String()
}

// Label is [Visible] for a name, which it cuts after so many bytes.
func Label(s string, limit int) string {
	if len(s) <= limit {
		return Visible(s)
	}
	return Visible(s[:limit-text.PartialTail([]byte(s[:limit]))]) + "…"
}

// A Piece is a part of a text, for passage in frame.js. Only one field is set, but for
// Mark, which goes with Text.
type Piece struct {
	Text    string `json:"text,omitempty"`
	Mark    string `json:"mark,omitempty"`    // the class with which the text is marked
	Heading string `json:"heading,omitempty"` // such as the name of a field
	Omitted int64  `json:"omitted,omitempty"` // the number of bytes that are left out here
}

// AppendExcerpt appends a text as pieces. Of one that is much longer than head and tail
// bytes, it takes only so many at the start and at the end.
func AppendExcerpt(pieces []Piece, from *io.SectionReader, mark string, head, tail int64) ([]Piece, error) {
	const worthOmitting = 40
	if from.Size() < head+tail+worthOmitting {
		head, tail = from.Size(), 0
	}
	both := make([]byte, head+tail)
	first, last := both[:head], both[head:]
	if head > 0 {
		if err := text.Read(from, first, 0); err != nil {
			return nil, err
		}
	}
	if tail > 0 {
		if err := text.Read(from, last, from.Size()-tail); err != nil {
			return nil, err
		}
	}
	if head == from.Size() {
		return append(pieces, Piece{Text: Visible(string(first)), Mark: mark}), nil
	}
	first, last = first[:len(first)-text.PartialTail(first)], last[min(text.PartialHead(last), utf8.UTFMax-1):]
	return append(pieces,
		Piece{Text: Visible(string(first)), Mark: mark},
		Piece{Omitted: from.Size() - int64(len(first)+len(last))},
		Piece{Text: Visible(string(last)), Mark: mark}), nil
}

// Share returns a percentage. It never rounds some to none, or nearly all to all.
func Share(part, whole int64) string {
	percent := 100 * float64(part) / float64(max(whole, 1))
	switch {
	case part > 0 && percent < 0.1:
		return "<0.1%"
	case part < whole && percent > 99.9:
		return ">99.9%"
	}
	return fmt.Sprintf("%.1f%%", percent)
}

// NameLimit is where [Label] cuts a name, as a rule.
const NameLimit = 300

// Inputs names some inputs by the path of the first, without the credentials of a URL.
func Inputs(first string, count int) string {
	if first = remote.Name(first); count > 1 {
		return Label(first, NameLimit) + " and " + units.Count(count-1, "more input")
	}
	return Label(first, NameLimit)
}
