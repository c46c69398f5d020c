//go:build !(amd64 || arm64) || purego

package scan

// Without a vector kernel, groups would save nothing.

func (kernels) boundsGroups() bool { return false }

func boundGroups([]uint32, []byte, *kmerOrder) { panic("scan: no kernel for groups") }
