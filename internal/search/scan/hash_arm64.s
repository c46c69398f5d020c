//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "../../base/vector/neon.h"

#define out   R0
#define left  R1 // results still to compute
#define order R2
#define word0 R3 // the addresses of the four words of the next prefix
#define word1 R4
#define word2 R5
#define word3 R6
#define temp  R7

// VMUL_S4 takes registers by number, so the names that end in N repeat theirs.
#define head     V0
#define second   V1
#define third    V2
#define thirdN   2
#define tail     V3
#define x        V4
#define xN       4
#define y        V5
#define yN       5
#define factorA  V6
#define factorAN 6
#define factorB  V7
#define factorBN 7
#define factorC  V8
#define factorCN 8
#define salt     V9
#define tagMask  V10
#define penalty  V11
#define sixteen  V12
#define tags0    V16 // the complements of the positions of hashes0, and so on
#define tags1    V17
#define tags2    V18
#define tags3    V19
#define hashes0  V20
#define hashes0N 20
#define hashes1  V21
#define hashes1N 21
#define hashes2  V22
#define hashes2N 22
#define hashes3  V23
#define hashes3N 23

#define BROADCAST(offset, v) \
	ADD   $offset, order, temp; \
	VLD1R (temp), [v.S4]

// LOAD_ORDER loads what HASH needs, given order and word0.
#define LOAD_ORDER \
	MOVWU (kmerOrder_offsets+0)(order), word1; \
	MOVWU (kmerOrder_offsets+4)(order), word2; \
	MOVWU (kmerOrder_offsets+8)(order), word3; \
	ADD   word0, word1; \
	ADD   word0, word2; \
	ADD   word0, word3; \
	BROADCAST(kmerOrder_a, factorA); \
	BROADCAST(kmerOrder_b, factorB); \
	BROADCAST(kmerOrder_c, factorC); \
	BROADCAST(kmerOrder_salt, salt)

// HASH hashes the prefixes at i, i+4, i+8 and i+12, whose words lie side by side in
// the text and so need no shuffle. No use of it waits for the result of another.
#define HASH(i, hashesN) \
	FMOVQ i(word0), F0; \
	FMOVQ i(word1), F1; \
	FMOVQ i(word2), F2; \
	FMOVQ i(word3), F3; \
	VEOR  salt.B16, head.B16, x.B16; \
	VMUL_S4(factorBN, thirdN, yN); \
	VMUL_S4(factorAN, xN, xN); \
	VEOR  tail.B16, y.B16, y.B16; \
	VEOR  second.B16, x.B16, x.B16; \
	VADD  y.S4, x.S4, x.S4; \
	VMUL_S4(factorCN, xN, hashesN)

// TAG adds the tags and the penalty to the result of the last HASH.
#define TAG(tags, hashes) \
	VCMEQ head.S4, tail.S4, y.S4; \
	VAND  penalty.B16, y.B16, y.B16; \
	VBIT  tagMask.B16, tags.B16, hashes.B16; \
	VORR  y.B16, hashes.B16, hashes.B16; \
	VSUB  sixteen.S4, tags.S4, tags.S4

#define NEXT_16_PREFIXES \
	ADD $16, word0; \
	ADD $16, word1; \
	ADD $16, word2; \
	ADD $16, word3

// func hashPrefixesNEON(hashes []uint32, text []byte, o *kmerOrder)
TEXT ·hashPrefixesNEON(SB), NOSPLIT, $0-56
	MOVD hashes_base+0(FP), out
	MOVD hashes_len+8(FP), left
	MOVD text_base+24(FP), word0
	MOVD o+48(FP), order
	LOAD_ORDER
	BROADCAST(kmerOrder_tagMask, tagMask)
	BROADCAST(kmerOrder_penalty, penalty)

	VMOVQ $0xfffffffbffffffff, $0xfffffff3fffffff7, tags0 // ^0, ^4, ^8, ^12
	VMOVI $0xff, x.B16                                    // -1
	VADD  x.S4, tags0.S4, tags1.S4
	VADD  x.S4, tags1.S4, tags2.S4
	VADD  x.S4, tags2.S4, tags3.S4
	MOVD  $16, temp
	VDUP  temp, sixteen.S4

loop:
	HASH(0, hashes0N)
	TAG(tags0, hashes0)
	HASH(1, hashes1N)
	TAG(tags1, hashes1)
	HASH(2, hashes2N)
	TAG(tags2, hashes2)
	HASH(3, hashes3N)
	TAG(tags3, hashes3)

	// This store interleaves the four, which puts the hashes in the order of the text.
	VST4.P [hashes0.S4, hashes1.S4, hashes2.S4, hashes3.S4], 64(out)
	NEXT_16_PREFIXES
	SUBS   $16, left
	BNE    loop
	RET

// func boundGroupsNEON(bounds []uint32, text []byte, o *kmerOrder)
TEXT ·boundGroupsNEON(SB), NOSPLIT, $0-56
	MOVD bounds_base+0(FP), out
	MOVD bounds_len+8(FP), left
	MOVD text_base+24(FP), word0
	MOVD o+48(FP), order
	LOAD_ORDER

loop:
	// The four hashes of a group come out in the same lane.
	HASH(0, hashes0N)
	HASH(1, hashes1N)
	HASH(2, hashes2N)
	HASH(3, hashes3N)
	VUMIN  hashes1.S4, hashes0.S4, hashes0.S4
	VUMIN  hashes3.S4, hashes2.S4, hashes2.S4
	VUMIN  hashes2.S4, hashes0.S4, hashes0.S4
	VST1.P [hashes0.S4], 16(out)
	NEXT_16_PREFIXES
	SUBS   $4, left
	BNE    loop
	RET
