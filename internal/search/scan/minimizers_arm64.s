//go:build !purego

#include "textflag.h"
#include "../../base/vector/neon.h"

// A block is 32 values, which V0 to V7 hold. V8 to V15 are temporaries.

#define start R0 // the address of the first value
#define at    R1 // of the current block
#define last  R2 // of the last 32 values
#define other R3 // of the values that those at "at" are compared with
#define out   R4
#define left  R5 // values still to do
#define mask  R6

#define limit   V16 // the bound of a search, in each lane
#define limitN  16
#define least   V17
#define base    V18 // the index that the next bit of mask stands for, in each lane
#define eight   V19

#define LOAD_BLOCK(from) \
	FLDPQ (from), (F0, F1); \
	FLDPQ 32(from), (F2, F3); \
	FLDPQ 64(from), (F4, F5); \
	FLDPQ 96(from), (F6, F7)

// BLOCK_MINIMUM sets each lane of v to the minimum of that lane in the block.
#define BLOCK_MINIMUM(v) \
	VUMIN V1.S4, V0.S4, V8.S4; \
	VUMIN V3.S4, V2.S4, V9.S4; \
	VUMIN V5.S4, V4.S4, V10.S4; \
	VUMIN V7.S4, V6.S4, V11.S4; \
	VUMIN V9.S4, V8.S4, V8.S4; \
	VUMIN V11.S4, V10.S4, V10.S4; \
	VUMIN V10.S4, V8.S4, v.S4

// BLOCK_MASK turns a block of comparisons into the low 32 bits of mask.
#define BLOCK_MASK \
	VUZP1 V1.H8, V0.H8, V0.H8; \
	VUZP1 V3.H8, V2.H8, V2.H8; \
	VUZP1 V5.H8, V4.H8, V4.H8; \
	VUZP1 V7.H8, V6.H8, V6.H8; \
	VUZP1 V2.B16, V0.B16, V0.B16; \
	VUZP1 V6.B16, V4.B16, V4.B16; \
	WEIGH(V0, V4); \
	MASKS(V0, V0, mask)

// ANY_AT_MOST makes mask zero unless a value of the block is at most the limit.
#define ANY_AT_MOST \
	BLOCK_MINIMUM(V8); \
	VCMHS_S4(8, limitN, 8); \
	VUZP1 V8.H8, V8.H8, V8.H8; \
	VMOV  V8.D[0], mask

// WHICH_AT_MOST gives mask a bit for each value of the block that is at most the limit.
#define WHICH_AT_MOST \
	VCMHS_S4(0, limitN, 0); \
	VCMHS_S4(1, limitN, 1); \
	VCMHS_S4(2, limitN, 2); \
	VCMHS_S4(3, limitN, 3); \
	VCMHS_S4(4, limitN, 4); \
	VCMHS_S4(5, limitN, 5); \
	VCMHS_S4(6, limitN, 6); \
	VCMHS_S4(7, limitN, 7); \
	BLOCK_MASK

// FIND_LAST_BLOCK sets last from start and the number of values in left.
#define FIND_LAST_BLOCK \
	ADD left<<2, start, last; \
	SUB $128, last

// STORE_INDEXES lists the set bits among the eight of mask from bit first on.
#define STORE_INDEXES(first) \
	SELECT(mask, first); \
	VUXTL   selected.B8, selected.H8; \
	VUADDW  selected.H4, base.S4, V8.S4; \
	VUADDW2 selected.H8, base.S4, V9.S4; \
	FSTPQ   (F8, F9), (out); \
	VADD    eight.S4, base.S4, base.S4; \
	ADVANCE(out, 2)

// func minPairsNEON(low, high []uint32)
TEXT ·minPairsNEON(SB), NOSPLIT, $0-48
	MOVD low_base+0(FP), at
	MOVD low_len+8(FP), left
	MOVD high_base+24(FP), other

loop:
	// The loads come before the store, since high may overlap low.
	VLD1   (at), [V0.S4, V1.S4, V2.S4, V3.S4]
	VLD1.P 64(other), [V4.S4, V5.S4, V6.S4, V7.S4]
	VUMIN  V4.S4, V0.S4, V0.S4
	VUMIN  V5.S4, V1.S4, V1.S4
	VUMIN  V6.S4, V2.S4, V2.S4
	VUMIN  V7.S4, V3.S4, V3.S4
	VST1.P [V0.S4, V1.S4, V2.S4, V3.S4], 64(at)
	SUBS   $16, left
	BNE    loop
	RET

// func changesNEON(indexes, values []uint32, table *vector.BitTable) int
TEXT ·changesNEON(SB), NOSPLIT, $0-64
	MOVD indexes_base+0(FP), out
	MOVD values_base+24(FP), at
	MOVD values_len+32(FP), left
	MOVD table+48(FP), bitIndexes
	USE_BIT_TABLE
	LOAD_WEIGHTS
	ADD  $4, at, other
	SUB  $1, left
	MOVD $1, mask
	VDUP mask, base.S4
	VSHL $3, base.S4, eight.S4

loop:
	LOAD_BLOCK(at)
	VLD1.P 64(other), [V8.S4, V9.S4, V10.S4, V11.S4]
	VLD1.P 64(other), [V12.S4, V13.S4, V14.S4, V15.S4]
	VCMEQ  V8.S4, V0.S4, V0.S4
	VCMEQ  V9.S4, V1.S4, V1.S4
	VCMEQ  V10.S4, V2.S4, V2.S4
	VCMEQ  V11.S4, V3.S4, V3.S4
	VCMEQ  V12.S4, V4.S4, V4.S4
	VCMEQ  V13.S4, V5.S4, V5.S4
	VCMEQ  V14.S4, V6.S4, V6.S4
	VCMEQ  V15.S4, V7.S4, V7.S4
	BLOCK_MASK
	MVNW   mask, mask
	STORE_INDEXES(0)
	STORE_INDEXES(8)
	STORE_INDEXES(16)
	STORE_INDEXES(24)
	ADD    $128, at
	SUBS   $32, left
	BNE    loop

	MOVD indexes_base+0(FP), start
	SUB  start, out
	LSR  $2, out
	MOVD out, ret+56(FP)
	RET

// func firstAtMostNEON(values []uint32, bound uint32) int
TEXT ·firstAtMostNEON(SB), NOSPLIT, $0-40
	MOVD  values_base+0(FP), start
	MOVD  values_len+8(FP), left
	MOVWU bound+24(FP), mask
	VDUP  mask, limit.S4
	LOAD_WEIGHTS
	FIND_LAST_BLOCK
	MOVD  start, at

loop:
	LOAD_BLOCK(at)
	ANY_AT_MOST
	CBNZ mask, found
	ADD  $128, at
	CMP  last, at
	BLO  loop

	// The last block overlaps values that are known to be larger. If it has no
	// match either, FIRST gives 32, and the result is the number of values.
	MOVD last, at
	LOAD_BLOCK(at)

found:
	WHICH_AT_MOST
	FIRST(mask, mask)
	SUB  start, at
	ADD  at>>2, mask
	MOVD mask, ret+32(FP)
	RET

// func lastMinNEON(values []uint32) int
TEXT ·lastMinNEON(SB), NOSPLIT, $0-32
	MOVD values_base+0(FP), start
	MOVD values_len+8(FP), left
	LOAD_WEIGHTS
	FIND_LAST_BLOCK
	MOVD start, at
	LOAD_BLOCK(last)
	BLOCK_MINIMUM(limit)

forward:
	LOAD_BLOCK(at)
	BLOCK_MINIMUM(least)
	VUMIN least.S4, limit.S4, limit.S4
	ADD   $128, at
	CMP   last, at
	BLO   forward

	// Give every lane the minimum of the four, and search for it from the end.
	VEXT   $8, limit.B16, limit.B16, least.B16
	VUMIN  least.S4, limit.S4, limit.S4
	VREV64 limit.S4, least.S4
	VUMIN  least.S4, limit.S4, limit.S4
	MOVD   last, at

backward:
	LOAD_BLOCK(at)
	ANY_AT_MOST
	CBNZ mask, found
	SUB  $128, at
	CMP  start, at
	BHI  backward
	MOVD start, at
	LOAD_BLOCK(at)

found:
	WHICH_AT_MOST
	CLZW mask, mask
	EOR  $31, mask // the index of the highest bit
	SUB  start, at
	ADD  at>>2, mask
	MOVD mask, ret+24(FP)
	RET
