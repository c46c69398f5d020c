package suffix

import (
	"context"
	"encoding/binary"
	"math/bits"
	"sync"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/progress"
	"github.com/xlcs/xlcs/internal/text"
)

// The LCP of the suffix at p+1 is at least that of the suffix at p, less one.
// Kasai et al. use this at every position, which takes another array as large
// as the suffix array. Here it gives the LCP at every sampleStep-th position,
// and the comparisons for the others start from the bound that those give.
const sampleStep = 16

func samples(size int64) int64 { return (size + sampleStep - 1) / sampleStep }

func (a *Array) fillLCP(ctx context.Context, ledger *budget.Ledger, threads int, meter *progress.Meter) error {
	n := len(a.Suffixes)
	sampled, err := budget.Make[int32](ledger, int(samples(int64(n))))
	if err != nil {
		return err
	}
	defer budget.Free(ledger, sampled)

	// Each sample holds first the suffix before its own, then their LCP.
	inParallel(ctx, n, threads, func(from, to int) {
		previous := int32(-1)
		if from > 0 {
			previous = a.Suffixes[from-1]
		}
		for _, p := range a.Suffixes[from:to] {
			if uint32(p)%sampleStep == 0 {
				sampled[p/sampleStep] = previous
			}
			previous = p
		}
	})
	known := int32(0)
	for i := 0; i < len(sampled) && (i%blockSize != 0 || ctx.Err() == nil); i++ {
		if previous := sampled[i]; previous >= 0 {
			known = a.extend(previous, int32(i*sampleStep), known)
		}
		sampled[i], known = known, max(0, known-sampleStep)
	}
	inParallel(ctx, n, threads, func(from, to int) {
		a.fillBlock(max(from, 1), to, sampled)
		meter.Add(int64(to - from))
	})
	a.LCP[0], a.LCP[n] = 0, 0
	return ctx.Err()
}

// fillBlock computes the LCP of the ranks [from, to). Its first two loops have
// no branch to mispredict, so their cache misses overlap.
func (a *Array) fillBlock(from, to int, sampled []int32) {
	t, lcp := a.Text.Bytes, a.LCP[from:to]
	previous, suffixes := a.Suffixes[from-1:to-1], a.Suffixes[from:to]
	for i, p := range suffixes {
		lcp[i] = max(0, sampled[uint32(p)/sampleStep]-int32(uint32(p)%sampleStep))
	}
	var touched byte
	for i, p := range suffixes {
		touched += t[min(int(p+lcp[i]), len(t)-1)] + t[min(int(previous[i]+lcp[i]), len(t)-1)]
	}
	keep(touched)
	for i, p := range suffixes {
		length := a.extend(previous[i], p, lcp[i])
		if a.Text.UTF8 && length > 0 && t[p+length-1] >= utf8.RuneSelf {
			length -= int32(text.PartialTail(t[p : p+length]))
		}
		lcp[i] = length
	}
}

// extend returns the LCP of two suffixes that share at least known bytes. The
// greater suffix cannot end first, so only the lesser's segment matters.
func (a *Array) extend(lesser, greater, known int32) int32 {
	x, y := a.Text.Bytes[lesser:], a.Text.Bytes[greater:]
	length, limit := int(known), int(a.Length(lesser))
	for words := min(len(x), len(y)) - 8; length <= words; length += 8 {
		difference := binary.LittleEndian.Uint64(x[length:]) ^ binary.LittleEndian.Uint64(y[length:])
		if difference != 0 || length >= limit {
			return int32(min(length+bits.TrailingZeros64(difference)/8, limit))
		}
	}
	for length < limit && x[length] == y[length] {
		length++
	}
	return int32(min(length, limit))
}

// inParallel calls work on blocks that tile [0, n), until ctx is done.
func inParallel(ctx context.Context, n, threads int, work func(from, to int)) {
	const leastShare = 1 << 16
	share := max(leastShare, n/max(1, threads)+1)
	var workers sync.WaitGroup
	for start := 0; start < n; start += share {
		workers.Go(func() {
			for from, end := start, min(start+share, n); from < end && ctx.Err() == nil; from += blockSize {
				work(from, min(from+blockSize, end))
			}
		})
	}
	workers.Wait()
}
