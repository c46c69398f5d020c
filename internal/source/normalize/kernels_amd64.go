//go:build !purego

package normalize

import "golang.org/x/sys/cpu"

//go:generate go -C ../../asm run . -out ../source/normalize/vector_amd64.s -stubs ../source/normalize/vector_amd64.go -pkg normalize

var hasVectors = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasPOPCNT

func mapVectors(m Mode, dst, src []byte, open uint64) (written, read int, stillOpen uint64) {
	switch m {
	case Space:
		return spaceAVX2(dst, src, open)
	case Words:
		return wordsAVX2(dst, src, open)
	}
	return lettersAVX2(dst, src, open)
}
