package normalize

import (
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// StartsCluster reports whether a text may be cut before s, so that the two parts give
// the same as the whole, but for a space between them.
func (m Mode) StartsCluster(s []byte) bool {
	if m == None || len(s) == 0 {
		return true
	}
	return utf8.RuneStart(s[0]) && tables[m].combiningPrefix(s, 1) == 0
}

// Tables names the versions of Unicode on which the output of a mode depends.
func (m Mode) Tables() string {
	if m == None {
		return ""
	}
	return "Unicode " + unicode.Version + ", NFKC " + norm.Version
}
