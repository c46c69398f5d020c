//go:build !purego

package scan

import (
	"golang.org/x/sys/cpu"

	"github.com/xlcs/xlcs/internal/base/vector"
)

const neon = portable + 1

// fastest needs no check, since Go runs only on arm64 processors that have NEON.
func fastest() kernels { return neon }

// hasPMULL tells whether the processor has the carry-less product of 64 bits, which is optional.
var hasPMULL = cpu.ARM64.HasPMULL

// hashPrefixesNEON needs a positive multiple of 16 hashes, and reads no more than hashPrefixesGo.
//
//go:noescape
func hashPrefixesNEON(hashes []uint32, text []byte, o *kmerOrder)

// minPairsNEON needs a positive multiple of 16 elements.
//
//go:noescape
func minPairsNEON(low, high []uint32)

// changesNEON needs one more than a positive multiple of 32 values, and room for an index of each but the first.
//
//go:noescape
func changesNEON(indexes, values []uint32, table *vector.BitTable) int

// firstAtMostNEON needs at least 32 values.
//
//go:noescape
func firstAtMostNEON(values []uint32, bound uint32) int

// lastMinNEON needs at least 32 values.
//
//go:noescape
func lastMinNEON(values []uint32) int

// foldPMULL returns 16 bytes with the fingerprint of state and data. It needs a multiple of 16 bytes, and at least 64.
//
//go:noescape
func foldPMULL(state uint64, data []byte, powers *[4]uint64) (low, high uint64)

// Each method runs the kernel on whole vectors, and the portable one on the rest.

func (k kernels) hashPrefixes(hashes []uint32, text []byte, o *kmerOrder) {
	bulk := 0
	if k == neon && len(hashes) >= 16 {
		bulk = len(hashes) &^ 15
		hashPrefixesNEON(hashes[:bulk], text[:bulk+int(o.offsets[2])+3], o)
	}
	hashPrefixesGo(hashes, text, o, bulk)
}

func (k kernels) minPairs(low, high []uint32) {
	bulk := 0
	if k == neon && len(low) >= 16 {
		bulk = len(low) &^ 15
		minPairsNEON(low[:bulk], high[:bulk])
	}
	minPairsGo(low[bulk:], high[bulk:])
}

func (k kernels) changes(indexes, values []uint32) int {
	bulk, count := 0, 0
	if k == neon && len(values) > 32 {
		bulk = (len(values) - 1) &^ 31
		count = changesNEON(indexes[:bulk], values[:bulk+1], &vector.SetBits)
	}
	return count + changesGo(indexes[count:], values, bulk+1)
}

func (k kernels) firstAtMost(values []uint32, bound uint32) int {
	if k == neon && len(values) >= 32 {
		return firstAtMostNEON(values, bound)
	}
	return firstAtMostGo(values, bound)
}

func (k kernels) lastMin(values []uint32) int {
	if k == neon && len(values) >= 32 {
		return lastMinNEON(values)
	}
	return lastMinGo(values)
}

func (k kernels) absorb(f *field, state uint64, data []byte) uint64 {
	if bulk := len(data) &^ 15; k == neon && hasPMULL && bulk >= 64 {
		low, high := foldPMULL(state, data[:bulk], &f.foldPowers)
		state, data = f.shift8.apply(f.shift8.apply(low)^high), data[bulk:]
	}
	return f.absorbGo(state, data)
}
