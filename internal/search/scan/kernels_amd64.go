//go:build !purego

package scan

import (
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/xlcs/xlcs/internal/base/vector"
)

//go:generate go -C ../../asm run . -out ../search/scan/vector_amd64.s -stubs ../search/scan/vector_amd64.go -pkg scan

const (
	avx2 = portable + 1 + iota
	avx512
)

// fastest returns the widest kernels that this processor runs.
func fastest() kernels {
	switch x86 := &cpu.X86; {
	case !x86.HasAVX2 || !x86.HasPCLMULQDQ || !x86.HasPOPCNT:
		return portable
	case !x86.HasAVX512BW || !x86.HasAVX512VL || !x86.HasAVX512VBMI || !x86.HasAVX512VPCLMULQDQ || !x86.HasBMI1:
		return avx2
	}
	return avx512
}

// Each method runs the widest kernel on whole vectors, and the portable one on the rest.

func (k kernels) hashPrefixes(hashes []uint32, text []byte, o *kmerOrder) {
	bulk, fields := 0, (*[10]uint32)(unsafe.Pointer(o))
	if k >= avx512 && len(hashes) >= 16 {
		bulk = len(hashes) &^ 15
		hashPrefixesAVX512(hashes[:bulk], text[:bulk+16], fields)
	} else if k >= avx2 && len(hashes) >= 8 {
		bulk = len(hashes) &^ 7
		hashPrefixesAVX2(hashes[:bulk], text[:bulk+20], fields)
	}
	hashPrefixesGo(hashes, text, o, bulk)
}

func (k kernels) minPairs(low, high []uint32) {
	bulk := 0
	if k >= avx512 && len(low) >= 16 {
		bulk = len(low) &^ 15
		minPairsAVX512(low[:bulk], high[:bulk])
	} else if k >= avx2 && len(low) >= 8 {
		bulk = len(low) &^ 7
		minPairsAVX2(low[:bulk], high[:bulk])
	}
	minPairsGo(low[bulk:], high[bulk:])
}

func (k kernels) changes(indexes, values []uint32) int {
	bulk, count := 0, 0
	if k >= avx512 && len(values) > 16 {
		bulk = (len(values) - 1) &^ 15
		count = changesAVX512(indexes[:bulk], values[:bulk+1])
	} else if k >= avx2 && len(values) > 8 {
		bulk = (len(values) - 1) &^ 7
		count = changesAVX2(indexes[:bulk], values[:bulk+1], &vector.SetBits.Indexes)
	}
	return count + changesGo(indexes[count:], values, bulk+1)
}

func (k kernels) firstAtMost(values []uint32, bound uint32) int {
	switch {
	case k >= avx512 && len(values) >= 64:
		return firstAtMostAVX512(values, bound)
	case k >= avx2 && len(values) >= 32:
		return firstAtMostAVX2(values, bound)
	}
	return firstAtMostGo(values, bound)
}

func (k kernels) lastMin(values []uint32) int {
	switch {
	case k >= avx512 && len(values) >= 64:
		return lastMinAVX512(values)
	case k >= avx2 && len(values) >= 32:
		return lastMinAVX2(values)
	}
	return lastMinGo(values)
}

func (k kernels) absorb(f *field, state uint64, data []byte) uint64 {
	if bulk := len(data) &^ 15; k >= avx2 && bulk >= 64 {
		var low, high uint64
		if k >= avx512 {
			low, high = foldAVX512(state, data[:bulk], &f.foldPowers)
		} else {
			low, high = foldAVX2(state, data[:bulk], &f.foldPowers)
		}
		state, data = f.shift8.apply(f.shift8.apply(low)^high), data[bulk:]
	}
	return f.absorbGo(state, data)
}
