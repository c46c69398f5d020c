//go:build !purego

package scan

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

//go:generate go -C asm run . -out ../avx2_amd64.s -stubs ../avx2_amd64.go -pkg scan

var vectorized = cpu.X86.HasAVX2 && cpu.X86.HasPCLMULQDQ && cpu.X86.HasPOPCNT

// packing lists the set bits of each byte.
var packing = func() (table [256][8]byte) {
	for mask := range table {
		set := table[mask][:0]
		for bit := range byte(8) {
			if mask>>bit&1 != 0 {
				set = append(set, bit)
			}
		}
	}
	return table
}()

// Each method gives the vector kernel what it can take, and the rest to its twin.

func (k kernels) hashGrams(hashes []uint32, text []byte, o *gramOrder) {
	bulk := 0
	if k.vector && len(hashes) >= 8 {
		bulk = len(hashes) &^ 7
		hashGramsAVX2(hashes[:bulk], text[:bulk+20], (*[9]uint32)(unsafe.Pointer(o)))
	}
	hashGramsGo(hashes, text, o, bulk)
}

func (k kernels) minPairs(low, high []uint32) {
	if bulk := len(low) &^ 7; k.vector && bulk > 0 {
		minPairsAVX2(low[:bulk], high[:bulk])
		low, high = low[bulk:], high[bulk:]
	}
	minPairsGo(low, high)
}

func (k kernels) changes(indexes, values []uint32) int {
	count, first := 0, 1
	if bulk := (len(values) - 1) &^ 7; k.vector && bulk > 0 {
		count, first = changesAVX2(indexes[:bulk], values[:bulk+1], &packing), bulk+1
	}
	return count + changesGo(indexes[count:], values, first)
}

func (k kernels) firstAtMost(values []uint32, bound uint32) int {
	if k.vector && len(values) >= 32 {
		return firstAtMostAVX2(values, bound)
	}
	return firstAtMostGo(values, bound)
}

func (k kernels) lastMin(values []uint32) int {
	if k.vector && len(values) >= 32 {
		return lastMinAVX2(values)
	}
	return lastMinGo(values)
}

func (k kernels) absorb(f *field, state uint64, data []byte) uint64 {
	if k.vector && len(data) >= 64 {
		bulk := len(data) &^ 15
		low, high := foldCLMUL(state, data[:bulk], &f.foldPowers)
		state, data = f.shift8.apply(f.shift8.apply(low)^high), data[bulk:]
	}
	return f.absorbGo(state, data)
}
