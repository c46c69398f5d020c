//go:build !purego

package normalize

import (
	"unicode"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/vector"
)

const hasVectors = true

// An asciiSet holds the byte b as bit b/16 of element b%16, which suits a vector lookup.
type asciiSet [16]byte

func (s *asciiSet) add(b byte) { s[b%16] |= 1 << (b / 16) }

// asciiRules say what a mode does with ASCII. The kernel loads them as three vectors.
// The sets are complements, so that a byte in neither is known not to be ASCII.
type asciiRules struct {
	notKept, notSpace asciiSet
	caseBit           [16]byte // is set in each byte that is kept; digits have it already
}

var rules = [...]asciiRules{Space: newRules(Space), Words: newRules(Words), Letters: newRules(Letters)}

// newRules does not ask describe, which would load the tables of NFKC at every start.
func newRules(m Mode) (r asciiRules) {
	for b := range byte(utf8.RuneSelf) {
		isSpace := unicode.IsSpace(rune(b))
		if isSpace || m != Space && kindOf(rune(b)) != keptKind {
			r.notKept.add(b)
		}
		if !isSpace || m == Letters {
			r.notSpace.add(b)
		}
	}
	if m != Space {
		for i := range r.caseBit {
			r.caseBit[i] = 'a' - 'A'
		}
	}
	return r
}

func mapVectors(m Mode, dst, src []byte, open uint64) (written, read int, stillOpen uint64) {
	return mapASCIINEON(dst, src, open, &rules[m], &vector.SetBits)
}

// mapASCIINEON is mapASCIIGo, but stops when 32 bytes or fewer are left. It needs more than that.
//
//go:noescape
func mapASCIINEON(dst, src []byte, open uint64, r *asciiRules, table *vector.BitTable) (written, read int, stillOpen uint64)
