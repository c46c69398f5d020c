//go:build !purego

package parse

import "golang.org/x/sys/cpu"

//go:generate go -C ../../asm run . -out ../source/parse/vector_amd64.s -stubs ../source/parse/vector_amd64.go -pkg parse

var hasVectors = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2 && cpu.X86.HasPOPCNT

func unescapeVectors(dst, src []byte) (read, written int, high uint32) {
	return unescapeShortAVX2(dst, src)
}

func utf8Faults(s []byte) uint32 { return utf8FaultsAVX2(s, &badPairTables) }
