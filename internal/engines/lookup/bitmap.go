package lookup

import (
	"math/bits"
	"sync/atomic"

	"github.com/xlcs/xlcs/internal/base/budget"
)

// A bitmap is a set of small numbers that is safe for concurrent use.
type bitmap []uint64

func newBitmap(arrays *budget.Batch, size int) bitmap { return budget.Take[uint64](arrays, size/64+1) }

func (b bitmap) has(i int) bool { return atomic.LoadUint64(&b[i/64])>>(i%64)&1 != 0 }

func (b bitmap) add(i int) { b.addRange(i, i+1) }

func (b bitmap) addRange(first, end int) {
	for first < end {
		n := min(end-first, 64-first%64)
		if mask := ^uint64(0) >> (64 - n) << (first % 64); atomic.LoadUint64(&b[first/64])&mask != mask {
			atomic.OrUint64(&b[first/64], mask)
		}
		first += n
	}
}

// next returns the first number in [from, end) that is in the set, or that is not, and else end.
func (b bitmap) next(from, end int, isIn bool) int {
	for ; from < end; from = from | 63 + 1 {
		word := atomic.LoadUint64(&b[from/64])
		if !isIn {
			word = ^word
		}
		if word >>= from % 64; word != 0 {
			return min(end, from+bits.TrailingZeros64(word))
		}
	}
	return end
}
