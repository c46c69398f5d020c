//go:build !purego

#include "textflag.h"

#define at   R0
#define left R1 // bytes still to do
#define temp R2

#define sum0  V0 // four independent sums, each of every fourth 16 bytes
#define sum1  V1
#define sum2  V2
#define sum3  V3
#define next0 V4
#define next1 V5
#define next2 V6
#define next3 V7
#define upper V8
#define by64  V16 // field.foldPowers
#define by16  V17

// FOLD moves sum on by the distance that by stands for, and adds next. Each product
// is followed by the sum that uses it, a pair that some processors run as one.
#define FOLD(sum, by, next) \
	VPMULL2 by.D2, sum.D2, upper.Q1; \
	VEOR    next.B16, upper.B16, upper.B16; \
	VPMULL  by.D1, sum.D1, sum.Q1; \
	VEOR    upper.B16, sum.B16, sum.B16

// func foldPMULL(state uint64, data []byte, powers *[4]uint64) (low, high uint64)
TEXT ·foldPMULL(SB), NOSPLIT, $0-56
	MOVD   data_base+8(FP), at
	MOVD   data_len+16(FP), left
	MOVD   powers+32(FP), temp
	VLD1   (temp), [by64.D2, by16.D2]
	FMOVD  state+0(FP), F4 // next0, with its upper half cleared
	VLD1.P 64(at), [sum0.B16, sum1.B16, sum2.B16, sum3.B16]
	VEOR   next0.B16, sum0.B16, sum0.B16
	SUB    $64, left
	CMP    $64, left
	BLO    merge

wide:
	VLD1.P 64(at), [next0.B16, next1.B16, next2.B16, next3.B16]
	FOLD(sum0, by64, next0)
	FOLD(sum1, by64, next1)
	FOLD(sum2, by64, next2)
	FOLD(sum3, by64, next3)
	SUB    $64, left
	CMP    $64, left
	BHS    wide

merge:
	FOLD(sum0, by16, sum1)
	FOLD(sum0, by16, sum2)
	FOLD(sum0, by16, sum3)
	CBZ left, done

narrow:
	VLD1.P 16(at), [next0.B16]
	FOLD(sum0, by16, next0)
	SUBS   $16, left
	BNE    narrow

done:
	VMOV sum0.D[0], temp
	MOVD temp, low+40(FP)
	VMOV sum0.D[1], temp
	MOVD temp, high+48(FP)
	RET
