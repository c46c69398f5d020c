//go:build !purego

package scan

import "unsafe"

// boundsGroups reports whether [boundGroups] can run.
func (k kernels) boundsGroups() bool { return k >= avx2 }

// boundGroups computes the lower bounds of a multiple of 8 [groups].
func boundGroups(bounds []uint32, text []byte, o *kmerOrder) {
	boundGroupsAVX2(bounds, text[:groupSize*len(bounds)+longestPrefix-1], (*[10]uint32)(unsafe.Pointer(o)))
}
