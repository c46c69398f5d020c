//go:build !purego

#include "textflag.h"
#include "../../base/vector/neon.h"

#define at    R0
#define last  R1 // the address of the last 32 bytes
#define word0 R2
#define word1 R3
#define word2 R4
#define word3 R5
#define word4 R6

// VUQSUB_B16 takes registers by number, so the names that end in N repeat theirs.
#define second      V0 // the bytes to judge
#define first       V1 // the byte before each
#define twoBack     V2
#define twoBackN    2
#define threeBack   V3
#define threeBackN  3
#define rows        V4
#define firstHigh   V16 // the three badPairTables
#define firstLow    V17
#define secondHigh  V18
#define fifteen     V19
#define topBit      V20
#define threeBytes  V21
#define threeBytesN 21
#define fourBytes   V22
#define fourBytesN  22
#define faults      V23

// CHECK judges the 16 bytes at an offset. It finds the rows of badPairs that each is in
// with the byte before it. The top bit, for two continuations, must be set just where
// the byte is the third or fourth of a character.
#define CHECK(offset) \
	FMOVQ (offset)(at), F0; \
	FMOVQ (offset-1)(at), F1; \
	FMOVQ (offset-2)(at), F2; \
	FMOVQ (offset-3)(at), F3; \
	VUSHR $4, first.B16, rows.B16; \
	VAND  fifteen.B16, first.B16, first.B16; \
	VUSHR $4, second.B16, second.B16; \
	VTBL  rows.B16, [firstHigh.B16], rows.B16; \
	VTBL  first.B16, [firstLow.B16], first.B16; \
	VTBL  second.B16, [secondHigh.B16], second.B16; \
	VUQSUB_B16(threeBytesN, twoBackN, twoBackN); \
	VUQSUB_B16(fourBytesN, threeBackN, threeBackN); \
	VAND  first.B16, rows.B16, rows.B16; \
	VORR  threeBack.B16, twoBack.B16, twoBack.B16; \
	VAND  second.B16, rows.B16, rows.B16; \
	VAND  topBit.B16, twoBack.B16, twoBack.B16; \
	VEOR  twoBack.B16, rows.B16, rows.B16; \
	VORR  rows.B16, faults.B16, faults.B16

// func utf8FaultsNEON(s []byte, tables *[3][16]byte) uint32
TEXT ·utf8FaultsNEON(SB), NOSPLIT, $0-36
	MOVD  s_base+0(FP), at
	MOVD  s_len+8(FP), last
	ADD   at, last
	SUB   $32, last
	ADD   $3, at
	MOVD  tables+24(FP), word0
	VLD1  (word0), [firstHigh.B16, firstLow.B16, secondHigh.B16]
	VMOVI $15, fifteen.B16
	VMOVI $0x80, topBit.B16
	VMOVI $0, faults.B16

	// Subtracting these leaves the top bit set in a byte that starts so long a character.
	VMOVI $(0xe0-0x80), threeBytes.B16
	VMOVI $(0xf0-0x80), fourBytes.B16

loop:
	// Skip 32 bytes if they and the three before them are ASCII. The general
	// registers tell that without waiting for the vector ones.
	LDP   (at), (word0, word1)
	LDP   16(at), (word2, word3)
	MOVWU -3(at), word4
	ORR   word1, word0
	ORR   word3, word2
	ORR   word4, word0
	ORR   word2, word0
	TST   $0x8080808080808080, word0
	BEQ   next
	CHECK(0)
	CHECK(16)

next:
	ADD $32, at
	CMP last, at
	BLO loop

	// The last 32 bytes overlap those before them.
	MOVD last, at
	CHECK(0)
	CHECK(16)

	VUADDLV faults.B16, faults
	VMOV    faults.S[0], word0
	MOVW    word0, ret+32(FP)
	RET
