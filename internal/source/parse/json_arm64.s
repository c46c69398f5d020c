//go:build !purego

#include "textflag.h"
#include "../../base/vector/neon.h"

#define out   R0
#define at    R1
#define end   R2
#define temp  R3
#define carry R4 // 1 if the first byte of text0 is escaped

// These have a bit for each of the 32 bytes in text0 and text1.
#define backslashes R5
#define known       R6 // may follow a backslash
#define plain       R7 // is neither a quote nor a control
#define follows     R8 // comes after a backslash
#define escaped     R9 // bit 32 is the next carry
#define stops       R10
#define keep        R11
#define evenBits    R12

#define text0      V0
#define text1      V1
#define change0    V2
#define change1    V3
#define backslash0 V4
#define backslash1 V5
#define known0     V6
#define known1     V7
#define plain0     V8
#define plain1     V9
#define match      V10
#define spread     V11
#define seen       V12 // all the bits of all the text
#define changesLow  V16 // letterChanges
#define changesHigh V17
#define letterB    V18
#define backslash  V19
#define quote      V20
#define slash      V21
#define aboveControls V22 // the bits that no control has
#define maskByte0  V23 // for each byte of text0, which byte of a mask has its bit
#define maskByte1  V24

// CLASSIFY leaves the backslash itself out of isKnown.
#define CLASSIFY(text, change, isBackslash, isKnown, isPlain) \
	VORR   text.B16, seen.B16, seen.B16; \
	VCMEQ  backslash.B16, text.B16, isBackslash.B16; \
	VSUB   letterB.B16, text.B16, change.B16; \
	VTBL   change.B16, [changesLow.B16, changesHigh.B16], change.B16; \
	VCMEQ  slash.B16, text.B16, isKnown.B16; \
	VCMEQ  quote.B16, text.B16, match.B16; \
	VCMTST aboveControls.B16, text.B16, isPlain.B16; \
	VEOR   match.B16, isPlain.B16, isPlain.B16; \
	VORR   match.B16, isKnown.B16, isKnown.B16; \
	VCMTST change.B16, change.B16, match.B16; \
	VORR   match.B16, isKnown.B16, isKnown.B16

// UNESCAPE changes the bytes of text that have a bit in the mask that spread holds.
#define UNESCAPE(text, change, maskByte) \
	VTBL   maskByte.B16, [spread.B16], match.B16; \
	VCMTST weights.B16, match.B16, match.B16; \
	VAND   match.B16, change.B16, change.B16; \
	VEOR   change.B16, text.B16, text.B16

// func unescapeShortNEON(dst, src []byte, changes *[32]byte, table *vector.BitTable) (read, written int, high uint32)
TEXT ·unescapeShortNEON(SB), NOSPLIT, $0-84
	MOVD  dst_base+0(FP), out
	MOVD  src_base+24(FP), at
	MOVD  src_len+32(FP), end
	ADD   at, end
	MOVD  changes+48(FP), temp
	VLD1  (temp), [changesLow.B16, changesHigh.B16]
	MOVD  table+56(FP), bitIndexes
	USE_BIT_TABLE
	LOAD_WEIGHTS
	VMOVI $'b', letterB.B16
	VMOVI $'\\', backslash.B16
	VMOVI $'"', quote.B16
	VMOVI $'/', slash.B16
	VMOVI $0xe0, aboveControls.B16
	VMOVQ $0x0000000000000000, $0x0101010101010101, maskByte0
	VMOVQ $0x0202020202020202, $0x0303030303030303, maskByte1
	VMOVI $0, seen.B16
	MOVD  $0x5555555555555555, evenBits
	MOVD  ZR, carry

loop:
	VLD1 (at), [text0.B16, text1.B16]
	CLASSIFY(text0, change0, backslash0, known0, plain0)
	CLASSIFY(text1, change1, backslash1, known1, plain1)
	WEIGH(backslash0, backslash1)
	WEIGH(known0, known1)
	WEIGH(plain0, plain1)
	MASKS(backslash0, backslash0, backslashes)
	MASKS(known0, plain0, known)
	LSR  $32, known, plain
	ORRW backslashes, known

	// In a run of backslashes every second byte is escaped. Adding its first bit to a
	// run that starts at an odd place clears the run, which tells the two parities apart.
	// See Langdale and Lemire, "Parsing Gigabytes of JSON per Second" (2019).
	BICW carry, backslashes
	ORR  backslashes<<1, carry, follows
	BIC  follows, backslashes, escaped
	BIC  evenBits, escaped
	ADD  backslashes, escaped
	EOR  escaped<<1, evenBits, escaped
	AND  follows, escaped
	LSR  $32, escaped, carry

	// An escaped byte stops the copy unless it is known, and another unless it is plain.
	BICW known, escaped, stops
	ORRW plain, escaped, temp
	ORNW temp, stops

	// Replace the escaped bytes, and leave out the backslash before each.
	VDUP escaped, spread.S4
	UNESCAPE(text0, change0, maskByte0)
	UNESCAPE(text1, change1, maskByte1)
	BEFORE_FIRST(stops, keep)
	BIC  escaped>>1, keep
	STORE_KEPT(text0, text1, keep, out)

	CBNZW stops, stop
	ADD   $32, at
	CMP   end, at
	BLO   loop
	B     done

stop:
	FIRST(stops, stops)
	ADD stops, at
	LSR stops, escaped, carry
	AND $1, carry

done:
	// If the next byte is escaped, then its backslash has not been used.
	SUB  carry, at
	MOVD src_base+24(FP), temp
	SUB  temp, at
	MOVD at, read+64(FP)
	MOVD dst_base+0(FP), temp
	SUB  temp, out
	MOVD out, written+72(FP)

	VUSHR   $7, seen.B16, seen.B16
	VUADDLV seen.B16, seen
	VMOV    seen.S[0], temp
	MOVW    temp, high+80(FP)
	RET
