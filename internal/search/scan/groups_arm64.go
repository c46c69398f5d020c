//go:build !purego

package scan

// boundsGroups reports whether [boundGroups] can run.
func (k kernels) boundsGroups() bool { return k == neon }

// boundGroups computes the lower bounds of a multiple of 8 [groups].
func boundGroups(bounds []uint32, text []byte, o *kmerOrder) {
	boundGroupsNEON(bounds, text[:groupSize*len(bounds)+longestPrefix-1], o)
}

// boundGroupsNEON needs a positive multiple of 4 bounds, and reads 4 bytes for each and 15 more.
//
//go:noescape
func boundGroupsNEON(bounds []uint32, text []byte, o *kmerOrder)
