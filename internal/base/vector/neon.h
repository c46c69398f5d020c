// Macros for the NEON kernels, which use only the Advanced SIMD instructions of
// ARMv8.0. The macros own R13 to R15 and V29 to V31. Fn is the same register as Vn,
// under the name that loads and stores with an offset need.

#define bitIndexes R13 // vector.BitTable.Indexes
#define bitCounts  R14 // vector.BitTable.Counts
#define group      R15 // eight bits of a mask
#define upper      V29
#define selected   V30
#define selectedF  F30
#define weights    V31 // byte i is 1 << i%8

// These are the instructions that Go's assembler lacks. They take the numbers of
// their registers, in Go's order: the result comes last.
#define ENCODE(opcode, m, n, d) WORD $(opcode | (m)<<16 | (n)<<5 | (d))
#define VMUL_S4(m, n, d)    ENCODE(0x4ea09c00, m, n, d) // d = n * m
#define VCMHS_S4(m, n, d)   ENCODE(0x6ea03c00, m, n, d) // d = n >= m, unsigned
#define VUQSUB_B16(m, n, d) ENCODE(0x6e202c00, m, n, d) // d = max(n - m, 0)

#define LOAD_WEIGHTS VMOVQ $0x8040201008040201, $0x8040201008040201, weights

// USE_BIT_TABLE follows the load of a *vector.BitTable into bitIndexes.
#define USE_BIT_TABLE ADD $(256*8), bitIndexes, bitCounts

// NEON has no instruction that takes one bit from each byte. Instead each byte, which
// is 0 or 0xff, keeps the bit of its place, and three rounds of pairwise sums gather
// the bits. WEIGH does the first round for the 32 bytes of a and b, and leaves it in a.
#define WEIGH(a, b) \
	VAND  weights.B16, a.B16, a.B16; \
	VAND  weights.B16, b.B16, b.B16; \
	VADDP b.B16, a.B16, a.B16

// MASKS finishes two results of WEIGH, and overwrites a. The low half of r gets the
// mask of a, and the high half that of b, in one move between the register files.
#define MASKS(a, b, r) \
	VADDP b.B16, a.B16, a.B16; \
	VADDP a.B16, a.B16, a.B16; \
	VMOV  a.D[0], r

// SELECT loads the indexes of the set bits in the eight bits of mask from bit first on.
#define SELECT(mask, first) \
	UBFX  $first, mask, $8, group; \
	FMOVD (bitIndexes)(group<<3), selectedF

// ADVANCE moves the address to by 1 << shift bytes for each index that SELECT loaded.
#define ADVANCE(to, shift) \
	MOVBU (bitCounts)(group), group; \
	ADD   group<<shift, to, to

#define STORE_KEPT_8(v, mask, first, to) \
	SELECT(mask, first); \
	VTBL  selected.B8, [v.B16], selected.B8; \
	FMOVD selectedF, (to); \
	ADVANCE(to, 0)

// STORE_KEPT writes those of the 32 bytes of a and b that have a bit in mask, and
// advances to. It may overwrite any of the 32 bytes from the old address.
#define STORE_KEPT(a, b, mask, to) \
	STORE_KEPT_8(a, mask, 0, to); \
	VDUP a.D[1], upper.D2; \
	STORE_KEPT_8(upper, mask, 8, to); \
	STORE_KEPT_8(b, mask, 16, to); \
	VDUP b.D[1], upper.D2; \
	STORE_KEPT_8(upper, mask, 24, to)

// BEFORE_FIRST sets in r the bits below the lowest of a mask of 32 bits, or all 32 if it has none.
#define BEFORE_FIRST(mask, r) \
	SUBW $1, mask, r; \
	BICW mask, r, r

// FIRST sets r to the index of the lowest bit of a mask of 32 bits, or to 32 if it has none.
#define FIRST(mask, r) \
	RBITW mask, r; \
	CLZW  r, r
