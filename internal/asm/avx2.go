package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive,staticcheck // avo is written to be read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive,staticcheck // as above
	"github.com/mmcloughlin/avo/reg"
)

func avx2() {
	hashPrefixes()
	boundGroups()
	minPairs()
	changes()
	firstAtMost()
	lastMin()
	fold("foldAVX2", foldQuarters)
}

// loadOrder returns the addresses of the four words of the first prefix of the text,
// and a function that broadcasts a field of the order.
func loadOrder() (words []reg.Register, field func(index int) reg.VecVirtual) {
	text := Load(Param("text").Base(), GP64())
	order := Mem{Base: Load(Param("order"), GP64())}
	words = []reg.Register{text}
	for i := range 3 {
		word := GP64()
		MOVL(order.Offset(4*i), word.As32())
		ADDQ(text, word)
		words = append(words, word)
	}
	return words, func(i int) reg.VecVirtual { return broadcast(order.Offset(4*i), YMM) }
}

func hashPrefixes() {
	kernel("hashPrefixesAVX2", "func(hashes []uint32, text []byte, order *[10]uint32)",
		"needs a positive multiple of 8 hashes, and reads 20 bytes past the last position.")
	hashes, n := slice("hashes")
	words, field := loadOrder()
	a, b, c, salt, keep, tagMask, demotion := field(3), field(4), field(5), field(6), field(7), field(8), field(9)
	spread, tags := elements("words8", 8, wordAt), elements("countdown8", 8, complement)
	VPAND(tagMask, tags, tags)
	step := elements("eights", 8, func(uint32) uint32 { return 8 })
	VPAND(tagMask, step, step)

	counted(n, 8, func(i reg.GPVirtual) {
		var x [4]reg.VecVirtual
		for j, word := range words {
			x[j] = YMM()
			VBROADCASTI128(Mem{Base: word, Index: i, Scale: 1}, x[j])
			VPSHUFB(spread, x[j], x[j])
		}
		rest := YMM()
		VPCMPEQD(x[0], x[3], rest)
		VPAND(demotion, rest, rest)
		VPOR(tags, rest, rest)
		VPXOR(salt, x[0], x[0])
		VPMULLD(a, x[0], x[0])
		VPMULLD(b, x[2], x[2])
		VPXOR(x[1], x[0], x[0])
		VPXOR(x[3], x[2], x[2])
		VPADDD(x[2], x[0], x[0])
		VPMULLD(c, x[0], x[0])
		VPAND(keep, x[0], x[0])
		VPOR(rest, x[0], x[0])
		VPSUBD(step, tags, tags)
		VMOVDQU(x[0], Mem{Base: hashes, Index: i, Scale: 4})
	})
	finish()
}

// boundGroups needs no shuffle: a plain load gives the words at every fourth position,
// and the loads one, two and three bytes on give those between.
func boundGroups() {
	kernel("boundGroupsAVX2", "func(bounds []uint32, text []byte, order *[10]uint32)",
		"needs a positive multiple of 8 bounds, and reads 4 bytes for each and 15 more.")
	bounds, n := slice("bounds")
	SHLQ(U8(2), n)
	words, field := loadOrder()
	a, b, c, salt := field(3), field(4), field(5), field(6)
	counted(n, 32, func(i reg.GPVirtual) {
		var least reg.VecVirtual
		for shift := range 4 {
			word := func(j int) Mem { return Mem{Base: words[j], Index: i, Scale: 1, Disp: shift} }
			x, y := YMM(), YMM()
			VPXOR(word(0), salt, x)
			VPMULLD(a, x, x)
			VPXOR(word(1), x, x)
			VPMULLD(word(2), b, y)
			VPXOR(word(3), y, y)
			VPADDD(y, x, x)
			VPMULLD(c, x, x)
			if least != nil {
				VPMINUD(least, x, x)
			}
			least = x
		}
		VMOVDQU(least, Mem{Base: bounds, Index: i, Scale: 1})
	})
	finish()
}

func minPairs() {
	kernel("minPairsAVX2", "func(low []uint32, high []uint32)", "needs a positive multiple of 8 elements.")
	low, n := slice("low")
	high := Load(Param("high").Base(), GP64())
	for _, vectors := range []int{8, 1} {
		name := fmt.Sprint("by", vectors)
		Label(name)
		CMPQ(n, U8(8*vectors))
		JB(LabelRef(name + "Done"))
		least := make([]reg.VecVirtual, vectors)
		for i := range least {
			least[i] = YMM()
			VMOVDQU(Mem{Base: low, Disp: 32 * i}, least[i])
			VPMINUD(Mem{Base: high, Disp: 32 * i}, least[i], least[i])
		}
		for i := range least {
			VMOVDQU(least[i], Mem{Base: low, Disp: 32 * i})
		}
		ADDQ(U32(32*vectors), low)
		ADDQ(U32(32*vectors), high)
		SUBQ(U8(8*vectors), n)
		JMP(LabelRef(name))
		Label(name + "Done")
	}
	finish()
}

func changes() {
	kernel("changesAVX2", "func(indexes []uint32, values []uint32, packing *[256][8]byte) int",
		"needs one more than a positive multiple of 8 values, and may write 8 indexes past its count.")
	indexes := Load(Param("indexes").Base(), GP64())
	values, n := slice("values")
	packing := Load(Param("packing"), GP64())
	DECQ(n)
	base := elements("ones", 8, func(uint32) uint32 { return 1 })
	step := YMM()
	VPSLLD(U8(3), base, step)
	count := zero()
	counted(n, 8, func(i reg.GPVirtual) {
		y, mask := YMM(), GP64()
		VMOVDQU(Mem{Base: values, Index: i, Scale: 4}, y)
		VPCMPEQD(Mem{Base: values, Index: i, Scale: 4, Disp: 4}, y, y)
		VMOVMSKPS(y, mask.As32())
		XORL(U32(0xff), mask.As32())
		VPMOVZXBD(Mem{Base: packing, Index: mask, Scale: 8}, y)
		VPADDD(base, y, y)
		VMOVDQU(y, Mem{Base: indexes, Index: count, Scale: 4})
		POPCNTQ(mask, mask)
		ADDQ(mask, count)
		VPADDD(step, base, base)
	})
	Store(count, ReturnIndex(0))
	finish()
}

// leastOf32 returns the element-wise minimum of the 32 values at an index.
func leastOf32(values reg.Register, i reg.Register) reg.VecVirtual {
	at := Mem{Base: values, Index: i, Scale: 4}
	x, y := YMM(), YMM()
	VMOVDQU(at, x)
	VMOVDQU(at.Offset(32), y)
	VPMINUD(at.Offset(64), x, x)
	VPMINUD(at.Offset(96), y, y)
	VPMINUD(y, x, x)
	return x
}

// jumpIfAtMost jumps when an element of y is at most the bound.
func jumpIfAtMost(y, bound reg.VecVirtual, label string) {
	lower, mask := YMM(), GP32()
	VPMINUD(bound, y, lower)
	VPCMPEQD(lower, y, lower)
	VMOVMSKPS(lower, mask)
	TESTL(mask, mask)
	JNZ(LabelRef(label))
}

// maskAtMost returns a bit for each of the 32 values at an index that is at most the bound.
func maskAtMost(values, i reg.Register, bound reg.VecVirtual) reg.GPVirtual {
	all := zero()
	for part := range 4 {
		at := Mem{Base: values, Index: i, Scale: 4, Disp: 32 * part}
		y, mask := YMM(), GP64()
		VPMINUD(at, bound, y)
		VPCMPEQD(at, y, y)
		VMOVMSKPS(y, mask.As32())
		SHLQ(U8(8*part), mask)
		ORQ(mask, all)
	}
	return all
}

func firstAtMost() {
	kernel("firstAtMostAVX2", "func(values []uint32, bound uint32) int", "needs at least 32 values.")
	values, n := slice("values")
	x := XMM()
	VMOVD(Load(Param("bound"), GP32()), x)
	bound := broadcast(x, YMM)
	last, i := GP64(), zero()
	LEAQ(Mem{Base: n, Disp: -32}, last)
	Label("loop")
	jumpIfAtMost(leastOf32(values, i), bound, "found")
	ADDQ(U8(32), i)
	CMPQ(i, last)
	JB(LabelRef("loop"))
	Comment("The last 32 values overlap some that are known to be larger.")
	MOVQ(last, i)
	Label("found")
	mask := maskAtMost(values, i, bound)
	BTSQ(U8(32), mask)
	BSFQ(mask, mask)
	ADDQ(mask, i)
	Store(i, ReturnIndex(0))
	finish()
}

func lastMin() {
	kernel("lastMinAVX2", "func(values []uint32) int", "needs at least 32 values.")
	values, last := slice("values")
	SUBQ(U8(32), last)
	least := leastOf32(values, last)
	counted(last, 32, func(i reg.GPVirtual) { VPMINUD(leastOf32(values, i), least, least) })
	other := YMM()
	VPERM2I128(U8(1), least, least, other)
	VPMINUD(other, least, least)
	for _, shuffle := range []uint8{0x4e, 0xb1} {
		VPSHUFD(U8(shuffle), least, other)
		VPMINUD(other, least, least)
	}
	Label("back")
	jumpIfAtMost(leastOf32(values, last), least, "found")
	SUBQ(U8(32), last)
	JA(LabelRef("back"))
	XORQ(last, last)
	Label("found")
	mask := maskAtMost(values, last, least)
	BSRQ(mask, mask)
	ADDQ(mask, last)
	Store(last, ReturnIndex(0))
	finish()
}
