// Command asm generates the AVX2 kernels of package scan. Each has a Go twin in
// twins.go, which says what it computes.
package main

import (
	"github.com/mmcloughlin/avo/attr"
	. "github.com/mmcloughlin/avo/build"   //nolint:revive,staticcheck // avo is written to be read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive,staticcheck // as above
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("!purego")
	hashGrams()
	minPairs()
	changes()
	firstAtMost()
	lastMin()
	fold()
	Generate()
}

func kernel(name, signature, doc string) {
	TEXT(name, attr.NOSPLIT, signature)
	Pragma("noescape")
	Doc(name + " " + doc)
}

// slice loads the address and the length of a slice parameter.
func slice(name string) (base, length reg.Register) {
	return Load(Param(name).Base(), GP64()), Load(Param(name).Len(), GP64())
}

func zero() reg.GPVirtual {
	r := GP64()
	XORQ(r, r)
	return r
}

func broadcast(from Op) reg.VecVirtual {
	y := YMM()
	VPBROADCASTD(from, y)
	return y
}

func lanes(name string, values [8]uint32) reg.VecVirtual {
	data := GLOBL(name, attr.RODATA|attr.NOPTR)
	for i, value := range values {
		DATA(4*i, U32(value))
	}
	y := YMM()
	VMOVDQU(data, y)
	return y
}

// counted runs body with i = 0, step, … while i < n, at least once.
func counted(n reg.Register, step uint8, body func(i reg.GPVirtual)) {
	i := zero()
	Label("loop")
	body(i)
	ADDQ(U8(step), i)
	CMPQ(i, n)
	JB(LabelRef("loop"))
}

func finish() {
	VZEROUPPER()
	RET()
}

func hashGrams() {
	kernel("hashGramsAVX2", "func(hashes []uint32, text []byte, order *[9]uint32)",
		"needs a positive multiple of 8 hashes, and reads 20 bytes past the last position.")
	hashes, n := slice("hashes")
	text := Load(Param("text").Base(), GP64())
	order := Mem{Base: Load(Param("order"), GP64())}
	words := []reg.Register{text}
	for i := range 3 {
		word := GP64()
		MOVL(order.Offset(4*i), word.As32())
		ADDQ(text, word)
		words = append(words, word)
	}
	a, b, c := broadcast(order.Offset(12)), broadcast(order.Offset(16)), broadcast(order.Offset(20))
	salt, keep := broadcast(order.Offset(24)), broadcast(order.Offset(28))
	tagMask := broadcast(order.Offset(32))

	var eightWords, countdown [8]uint32
	for i := range uint32(8) {
		eightWords[i], countdown[i] = 0x03020100+i*0x01010101, ^i
	}
	spread, tags := lanes("eightWords", eightWords), lanes("countdown", countdown)
	VPAND(tagMask, tags, tags)
	step := lanes("eights", [8]uint32{8, 8, 8, 8, 8, 8, 8, 8})
	VPAND(tagMask, step, step)

	counted(n, 8, func(i reg.GPVirtual) {
		var x [4]reg.VecVirtual
		for j, word := range words {
			x[j] = YMM()
			VBROADCASTI128(Mem{Base: word, Index: i, Scale: 1}, x[j])
			VPSHUFB(spread, x[j], x[j])
		}
		VPXOR(salt, x[0], x[0])
		VPMULLD(a, x[0], x[0])
		VPMULLD(b, x[2], x[2])
		VPXOR(x[1], x[0], x[0])
		VPXOR(x[3], x[2], x[2])
		VPADDD(x[2], x[0], x[0])
		VPMULLD(c, x[0], x[0])
		VPAND(keep, x[0], x[0])
		VPOR(tags, x[0], x[0])
		VPSUBD(step, tags, tags)
		VMOVDQU(x[0], Mem{Base: hashes, Index: i, Scale: 4})
	})
	finish()
}

func minPairs() {
	kernel("minPairsAVX2", "func(low []uint32, high []uint32)", "needs a positive multiple of 8 elements.")
	low, n := slice("low")
	high := Load(Param("high").Base(), GP64())
	counted(n, 8, func(i reg.GPVirtual) {
		y := YMM()
		VMOVDQU(Mem{Base: low, Index: i, Scale: 4}, y)
		VPMINUD(Mem{Base: high, Index: i, Scale: 4}, y, y)
		VMOVDQU(y, Mem{Base: low, Index: i, Scale: 4})
	})
	finish()
}

func changes() {
	kernel("changesAVX2", "func(indexes []uint32, values []uint32, packing *[256][8]byte) int",
		"needs one more than a positive multiple of 8 values, and may write 8 indexes past its count.")
	indexes := Load(Param("indexes").Base(), GP64())
	values, n := slice("values")
	packing := Load(Param("packing"), GP64())
	DECQ(n)
	base := lanes("ones", [8]uint32{1, 1, 1, 1, 1, 1, 1, 1})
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

// leastOf32 returns the lane-wise minimum of the 32 values at an index.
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

// jumpIfAtMost jumps when a lane of y is at most the bound.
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
	bound := broadcast(x)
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

func fold() {
	kernel("foldCLMUL", "func(state uint64, data []byte, powers *[4]uint64) (low uint64, high uint64)",
		"returns 16 bytes with the fingerprint of state and data. It needs a multiple of 16 bytes, and at least 64.")
	data, n := slice("data")
	powers := Mem{Base: Load(Param("powers"), GP64())}
	by := XMM()
	foldInto := func(x reg.VecVirtual, next Op) {
		high := XMM()
		VPCLMULQDQ(U8(0x11), by, x, high)
		VPCLMULQDQ(U8(0x00), by, x, x)
		VPXOR(next, high, high)
		VPXOR(high, x, x)
	}
	// while runs body for as long as size bytes are left.
	while := func(name string, size uint8, body func()) {
		Label(name)
		CMPQ(n, U8(size))
		JB(LabelRef(name + "Done"))
		body()
		ADDQ(U8(size), data)
		SUBQ(U8(size), n)
		JMP(LabelRef(name))
		Label(name + "Done")
	}

	x := [4]reg.VecVirtual{XMM(), XMM(), XMM(), XMM()}
	for i := range x {
		VMOVDQU(Mem{Base: data, Disp: 16 * i}, x[i])
	}
	VMOVQ(Load(Param("state"), GP64()), by)
	VPXOR(by, x[0], x[0])
	ADDQ(U8(64), data)
	SUBQ(U8(64), n)
	VMOVDQU(powers, by)
	while("wide", 64, func() {
		for i := range x {
			foldInto(x[i], Mem{Base: data, Disp: 16 * i})
		}
	})
	VMOVDQU(powers.Offset(16), by)
	for _, next := range x[1:] {
		foldInto(x[0], next)
	}
	while("narrow", 16, func() { foldInto(x[0], Mem{Base: data}) })
	low, high := GP64(), GP64()
	VMOVQ(x[0], low)
	VPEXTRQ(U8(1), x[0], high)
	Store(low, Return("low"))
	Store(high, Return("high"))
	RET()
}
