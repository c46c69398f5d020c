//go:build !purego

#include "textflag.h"
#include "../../base/vector/neon.h"

#define out    R0
#define at     R1
#define last   R2 // the address of the last 32 bytes
#define isOpen R3
#define temp   R4

// These have a bit for each of the 32 bytes in text0 and text1.
#define notKept  R5
#define notSpace R6
#define stops    R7
#define keep     R8
#define spaces   R9

#define text0       V0
#define text1       V1
#define notKept0    V2
#define notKept1    V3
#define notSpace0   V4
#define notSpace1   V5
#define element     V6
#define bit         V7
#define notKeptSet  V16 // the three fields of asciiRules
#define notSpaceSet V17
#define caseBit     V18
#define bitByNibble V19 // 1 << i in byte i, and 0 from byte 8 on
#define fifteen     V20
#define blank       V21

// MAP looks up each byte of text in the two sets, and replaces it by what is written
// if it is written at all.
#define MAP(text, isNotKept, isNotSpace) \
	VAND   fifteen.B16, text.B16, element.B16; \
	VUSHR  $4, text.B16, bit.B16; \
	VTBL   bit.B16, [bitByNibble.B16], bit.B16; \
	VTBL   element.B16, [notKeptSet.B16], isNotKept.B16; \
	VTBL   element.B16, [notSpaceSet.B16], isNotSpace.B16; \
	VCMTST bit.B16, isNotKept.B16, isNotKept.B16; \
	VCMTST bit.B16, isNotSpace.B16, isNotSpace.B16; \
	VORR   caseBit.B16, text.B16, text.B16; \
	VBIF   isNotSpace.B16, blank.B16, text.B16

// func mapASCIINEON(dst, src []byte, open uint64, r *asciiRules, table *vector.BitTable) (written, read int, stillOpen uint64)
TEXT ·mapASCIINEON(SB), NOSPLIT, $0-96
	MOVD  dst_base+0(FP), out
	MOVD  src_base+24(FP), at
	MOVD  src_len+32(FP), last
	ADD   at, last
	SUB   $32, last
	MOVD  open+48(FP), isOpen
	MOVD  r+56(FP), temp
	VLD1  (temp), [notKeptSet.B16, notSpaceSet.B16, caseBit.B16]
	MOVD  table+64(FP), bitIndexes
	USE_BIT_TABLE
	LOAD_WEIGHTS
	VMOV  weights.B8, bitByNibble.B8 // clears the upper half
	VMOVI $15, fifteen.B16
	VMOVI $' ', blank.B16

loop:
	VLD1 (at), [text0.B16, text1.B16]
	MAP(text0, notKept0, notSpace0)
	MAP(text1, notKept1, notSpace1)
	WEIGH(notKept0, notKept1)
	WEIGH(notSpace0, notSpace1)
	MASKS(notKept0, notSpace0, notKept)
	LSR  $32, notKept, notSpace

	// The work stops at a byte that is not ASCII, or that comes before one.
	MOVBU 32(at), temp
	LSR   $7, temp
	ORRW  notKept, notSpace, stops
	MVNW  stops, stops
	ORR   temp<<32, stops
	ORR   stops>>1, stops
	BEFORE_FIRST(stops, keep)
	BICW  notSpace, keep, spaces
	BICW  notKept, keep, keep

	// In this sum each kept byte starts a carry, which runs to the next white space.
	// Only the white space that a carry reaches is written.
	MVNW spaces, temp
	ADD  keep, temp
	ADD  isOpen, temp
	LSR  $32, temp, isOpen
	ANDW temp, spaces
	ORRW spaces, keep

	STORE_KEPT(text0, text1, keep, out)
	CBNZW stops, stop
	ADD   $32, at
	CMP   last, at
	BLO   loop
	B     done

stop:
	FIRST(stops, stops)
	ADD stops, at

done:
	MOVD dst_base+0(FP), temp
	SUB  temp, out
	MOVD out, written+72(FP)
	MOVD src_base+24(FP), temp
	SUB  temp, at
	MOVD at, read+80(FP)
	MOVD isOpen, stillOpen+88(FP)
	RET
