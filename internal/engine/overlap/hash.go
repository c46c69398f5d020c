package overlap

import (
	"math/bits"
	"math/rand/v2"
)

// A hasher fingerprints the strings of one length, which are called grams. A
// fingerprint is a polynomial over GF(2), with a random coefficient for each
// byte value, modulo a random polynomial of degree 64.
type hasher struct {
	modulus           uint64 // without its leading term
	multiplier        uint64
	entering, leaving [256]uint64
}

func newHasher(seed uint64, gram int64, rankBits int) *hasher {
	random := rand.New(rand.NewPCG(seed, uint64(gram)))
	h := &hasher{modulus: random.Uint64() | 1, multiplier: (random.Uint64() | 1) << (64 - rankBits)}
	// With an even number of terms the modulus would have the factor x + 1, and
	// so something in common with the difference of two Thue–Morse strings.
	if bits.OnesCount64(h.modulus)%2 == 1 {
		h.modulus ^= 2
	}
	power := uint64(1) // x to the power of gram
	for bit := bits.Len64(uint64(gram)) - 1; bit >= 0; bit-- {
		if power = h.times(power, power); gram>>bit&1 == 1 {
			power = timesX(power, h.modulus)
		}
	}
	for i := range h.entering {
		h.entering[i] = random.Uint64()
		h.leaving[i] = h.times(h.entering[i], power)
	}
	return h
}

func timesX(a, modulus uint64) uint64 { return a<<1 ^ uint64(int64(a)>>63)&modulus }

func (h *hasher) times(a, b uint64) uint64 {
	var product uint64
	for ; b != 0; a, b = timesX(a, h.modulus), b>>1 {
		product ^= a & -(b & 1)
	}
	return product
}

// rank orders fingerprints. The product hides that neighbouring grams have
// nearly the same bits.
func (h *hasher) rank(fingerprint uint64) uint64 { return fingerprint * h.multiplier }

// extend appends bytes to the string that has a fingerprint.
func (h *hasher) extend(fingerprint uint64, bytes []byte) uint64 {
	for _, b := range bytes {
		fingerprint = timesX(fingerprint, h.modulus) ^ h.entering[b]
	}
	return fingerprint
}

// roll moves a gram on until its rank is at most bound, or the bytes run out.
// It returns the new fingerprint and the number of steps.
func (h *hasher) roll(fingerprint uint64, leaving, entering []byte, bound uint64) (uint64, int) {
	modulus, multiplier := h.modulus, h.multiplier
	leaving = leaving[:len(entering)]
	for i, b := range entering {
		change := h.entering[b] ^ h.leaving[leaving[i]]
		fingerprint = (fingerprint<<1 ^ change) ^ uint64(int64(fingerprint)>>63)&modulus
		if fingerprint*multiplier <= bound {
			return fingerprint, i + 1
		}
	}
	return fingerprint, len(entering)
}
