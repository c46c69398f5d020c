// Package vector holds what the vector kernels of several packages have in common:
// a table here, and the macros for arm64 in neon.h.
package vector

// A BitTable describes each mask of eight bits. With it a kernel packs the elements
// that a mask selects, for which neither AVX2 nor NEON has an instruction. The
// kernels depend on its layout.
type BitTable struct {
	Indexes [256][8]byte // of the set bits, in ascending order
	Counts  [256]byte    // of the set bits
}

// SetBits is the one such table. It must not be changed.
var SetBits BitTable

func init() {
	for mask := range SetBits.Indexes {
		count := &SetBits.Counts[mask]
		for bit := range byte(8) {
			if mask>>bit&1 != 0 {
				SetBits.Indexes[mask][*count] = bit
				*count++
			}
		}
	}
}
