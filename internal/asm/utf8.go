package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive,staticcheck // avo is written to be read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive,staticcheck // as above
)

// utf8Faults looks up each pair of bytes in the tables that package parse makes of its badPairs.
func utf8Faults() {
	kernel("utf8FaultsAVX2", "func(s []byte, tables *[3][16]byte) uint32",
		"returns 0 if each byte from the fourth on may follow the three before it. It needs at least 35 bytes.")
	at, last := slice("s")
	LEAQ(Mem{Base: at, Index: last, Scale: 1, Disp: -32}, last)
	ADDQ(U8(3), at)
	tables := Mem{Base: Load(Param("tables"), GP64())}
	firstHigh, firstLow, secondHigh := YMM(), YMM(), YMM()
	VBROADCASTI128(tables, firstHigh)
	VBROADCASTI128(tables.Offset(16), firstLow)
	VBROADCASTI128(tables.Offset(32), secondHigh)
	fifteen, topBit := repeated("lowNibble", 15), repeated("topBit", 0x80)
	// Subtracting these leaves the top bit set in a byte that starts so long a character.
	threeBytes, fourBytes := repeated("threeBytes", 0xe0-0x80), repeated("fourBytes", 0xf0-0x80)
	faults := YMM()
	VPXOR(faults, faults, faults)

	check := func() {
		first, second, third, fourth := YMM(), YMM(), YMM(), YMM()
		VMOVDQU(Mem{Base: at, Disp: -1}, first)
		VMOVDQU(Mem{Base: at}, second)
		rows := byHighNibble(first, firstHigh, fifteen)
		VPAND(fifteen, first, first)
		VPSHUFB(first, firstLow, first)
		VPAND(first, rows, rows)
		VPAND(byHighNibble(second, secondHigh, fifteen), rows, rows)
		VMOVDQU(Mem{Base: at, Disp: -2}, third)
		VMOVDQU(Mem{Base: at, Disp: -3}, fourth)
		VPSUBUSB(threeBytes, third, third)
		VPSUBUSB(fourBytes, fourth, fourth)
		VPOR(fourth, third, third)
		VPAND(topBit, third, third)
		VPXOR(third, rows, rows)
		VPOR(rows, faults, faults)
	}
	Label("loop")
	check()
	ADDQ(U8(32), at)
	CMPQ(at, last)
	JB(LabelRef("loop"))
	Comment("The last vector overlaps the one before it.")
	MOVQ(last, at)
	check()

	none, result := YMM(), GP32()
	VPXOR(none, none, none)
	VPCMPEQB(none, faults, faults)
	VPMOVMSKB(faults, result)
	NOTL(result)
	Store(result, ReturnIndex(0))
	finish()
}
