//go:build !purego

package parse

import "github.com/xlcs/xlcs/internal/base/vector"

const hasVectors = true

// letterChanges has, for each byte from 'b' on, the bits that a backslash before it
// flips. It is 0 for a byte that is no escape.
var letterChanges = func() (changes [32]byte) {
	for i := range byte(len(changes)) {
		if meaning := shortEscapes['b'+i]; meaning != 0 {
			changes[i] = meaning ^ ('b' + i)
		}
	}
	return changes
}()

func unescapeVectors(dst, src []byte) (read, written int, high uint32) {
	return unescapeShortNEON(dst, src, &letterChanges, &vector.SetBits)
}

func utf8Faults(s []byte) uint32 { return utf8FaultsNEON(s, &badPairTables) }

// unescapeShortNEON is unescapeShortGo for a positive multiple of 32 bytes. If high is 0, all that it read is ASCII.
//
//go:noescape
func unescapeShortNEON(dst, src []byte, changes *[32]byte, table *vector.BitTable) (read, written int, high uint32)

// utf8FaultsNEON returns 0 if each byte from the fourth on may follow the three before it. It needs at least 35 bytes.
//
//go:noescape
func utf8FaultsNEON(s []byte, tables *[3][16]byte) uint32
