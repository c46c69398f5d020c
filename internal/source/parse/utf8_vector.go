//go:build (amd64 || arm64) && !purego

package parse

import (
	"strings"
	"unicode/utf8"
)

const anyNibble, continuation = "0123456789ABCDEF", "89AB"

// badPairs lists the pairs of bytes that UTF-8 forbids, by the high and the low nibble
// of the first and the high nibble of the second. Each row has a bit in three tables,
// so that a pair is in the row if all three lookups have the bit. The method is from
// Keiser and Lemire, "Validating UTF-8 in Less Than One Instruction per Byte" (2021).
var badPairs = [8][3]string{
	{"CDEF", anyNibble, "01234567CDEF"},     // a character that ends early
	{"01234567", anyNibble, continuation},   // a continuation of ASCII
	{"C", "01", continuation},               // two bytes where one would do
	{"E", "0", "89"},                        // three bytes where two would do
	{"E", "D", "AB"},                        // a surrogate
	{"F", "456789ABCDEF", "9AB"},            // above U+10FFFF
	{"F", "056789ABCDEF", "8"},              // that too, or four bytes where three would do
	{continuation, anyNibble, continuation}, // right just in a third or fourth byte
}

// badPairTables has a table for each column of badPairs, which gives the rows of each nibble.
var badPairTables = func() (tables [3][16]byte) {
	for row, columns := range badPairs {
		for column, nibbles := range columns {
			for _, digit := range nibbles {
				tables[column][strings.IndexRune(anyNibble, digit)] |= 1 << row
			}
		}
	}
	return tables
}()

// validUTF8 is utf8.Valid. The kernel judges each byte by the three before it, which
// leaves the first and the last characters to check here.
func validUTF8(s []byte) bool {
	if !hasVectors || len(s) < 2*vectorSize {
		return utf8.Valid(s)
	}
	head := utf8.UTFMax - 1
	for head < 2*utf8.UTFMax && !utf8.RuneStart(s[head]) {
		head++
	}
	last, size := utf8.DecodeLastRune(s)
	return (last != utf8.RuneError || size > 1) && utf8.Valid(s[:head]) && utf8Faults(s) == 0
}
