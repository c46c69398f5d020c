package lookup

import (
	"bytes"
	"context"
	"hash/maphash"
	"math/bits"
	"sync/atomic"
	"unicode/utf8"

	"github.com/cespare/xxhash/v2"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
)

// frequentWindows is a hash table of the distinct windows of the keys that have many samples.
// To compare each of those samples with each in the index would take quadratic time.
type frequentWindows struct {
	*search
	seed maphash.Seed
	// A slot has 0, or a window's start plus 1, and the bit isFound once the index has it.
	slots []uint32
	keys  []int32
	// sides has a hash of each k-mer with the text on one side of it. See eachSide.
	sides bitmap
}

const isFound = 1 << 31

// fill enters the windows of the frequent keys that have hits, and counts those of each.
func (f *frequentWindows) fill(ctx context.Context, s *search, ledger *budget.Ledger) error {
	*f = frequentWindows{search: s, seed: maphash.MakeSeed()}
	isFrequent := func(key int) bool { return int(s.open[key]) > s.pairwise }
	keys, samples, windows := 0, 0, 0
	for key := range s.open {
		if isFrequent(key) {
			keys, samples = keys+1, samples+int(s.open[key])
			for _, one := range s.table.samplesOf(int32(key)) {
				first, end := one.windows()
				windows += end - first
			}
		}
	}
	arrays := budget.Batch{Ledger: ledger}
	f.keys, f.sides = budget.Take[int32](&arrays, keys)[:0], newBitmap(&arrays, 16*samples)
	// Most of the windows are usually copies, so there may be fewer slots than windows.
	if f.slots = budget.Take[uint32](&arrays, int(min(int64(windows+windows/2+8), ledger.Available()/6+8))); arrays.Err != nil {
		return arrays.Err
	}
	for key := range s.open {
		if isFrequent(key) {
			f.keys, s.open[key] = append(f.keys, int32(key)), 0
		}
	}
	var used atomic.Int64
	return f.eachSample(ctx, func(key int32, kmer, first, end int) error {
		f.eachSide(f.text, kmer, first, end, func(side, _, _ int) { f.sides.add(side) })
		for at := first; at < end; at++ {
			for slot := f.slotOf(at); atomic.LoadUint32(slot) == 0; slot = f.slotOf(at) {
				if used.Add(1) > int64(len(f.slots))*3/4 {
					return errCrowded
				}
				if atomic.CompareAndSwapUint32(slot, 0, uint32(at+1)) {
					s.open[key]++
					break
				}
				used.Add(-1)
			}
		}
		return nil
	})
}

// eachSample visits the judged windows of the frequent keys. One thread has all those of a key.
func (f *frequentWindows) eachSample(ctx context.Context, visit func(key int32, kmer, first, end int) error) error {
	return parallel.For(ctx, len(f.workers), len(f.keys), func(_ context.Context, _, i int) error {
		for _, one := range f.table.samplesOf(f.keys[i]) {
			first, end := f.judged(one)
			if err := visit(f.keys[i], one.kmer(), first, end); err != nil {
				return err
			}
		}
		return nil
	})
}

// eachSide divides the windows that select a k-mer into those that reach far to its left, and
// the rest, which reach far to its right. Side is a hash of the text that those all share,
// so one probe can rule out many windows.
func (f *frequentWindows) eachSide(text []byte, kmer, first, end int, visit func(side, first, end int)) {
	half := (f.scheme.Window - f.scheme.KmerLength) / 2
	side := func(start, first, end int) {
		if first < end {
			hash, _ := bits.Mul64(maphash.Bytes(f.seed, text[start:][:f.scheme.KmerLength+half]), uint64(64*len(f.sides)))
			visit(int(hash), first, end)
		}
	}
	side(kmer-half, first, min(end, kmer-half+1))
	side(kmer, max(first, kmer-half+1), end)
}

// widened returns the range of the window of the batch that starts at a position, in whole characters.
func (f *frequentWindows) widened(at int) (start, end int) {
	start, end = at, at+f.length
	for f.utf8 && start > max(0, at-reach) && !utf8.RuneStart(f.text[start]) {
		start--
	}
	for f.utf8 && end < min(len(f.text), at+f.length+reach) && !utf8.RuneStart(f.text[end]) {
		end++
	}
	return start, end
}

// holds reports whether a text has, at a position, the widened window of the batch at own.
func (f *frequentWindows) holds(text []byte, at, own int) bool {
	start, end := f.widened(own)
	return at >= own-start && bytes.HasPrefix(text[at-(own-start):], f.text[start:end])
}

func (f *frequentWindows) home(window []byte) int {
	home, _ := bits.Mul64(maphash.Bytes(f.seed, window[:f.length]), uint64(len(f.slots)))
	return int(home)
}

// slotOf returns the slot of a window of the batch, or the empty one that it would take.
func (f *frequentWindows) slotOf(at int) *uint32 {
	for i := f.home(f.text[at:]); ; i = (i + 1) % len(f.slots) {
		if own := atomic.LoadUint32(&f.slots[i]); own == 0 || f.holds(f.text, at, int(own&^isFound-1)) {
			return &f.slots[i]
		}
	}
}

// find notes the windows in the table that equal those that start in a range of a text.
func (f *frequentWindows) find(key int32, text []byte, first, end int) {
	for at := first; at < end; at++ {
		for i := f.home(text[at:]); ; i = (i + 1) % len(f.slots) {
			own := atomic.LoadUint32(&f.slots[i])
			if own == 0 {
				break
			}
			if own < isFound && f.holds(text, at, int(own-1)) && atomic.CompareAndSwapUint32(&f.slots[i], own, own|isFound) {
				atomic.AddInt32(&f.open[key], -1)
			}
		}
	}
}

// mark marks each copy of the windows that were found.
func (f *frequentWindows) mark(ctx context.Context) error {
	return f.eachSample(ctx, func(key int32, _, first, end int) error {
		if f.open[key] == 0 {
			f.marks.addRange(first, end)
			return nil
		}
		for at := f.marks.next(first, end, false); at < end; at++ {
			if *f.slotOf(at) >= isFound {
				f.marks.add(at)
			}
		}
		return nil
	})
}

const (
	seenSlots = 512
	seenSize  = 256
)

// seenRuns remembers some text whose windows have been looked up, since it often comes again.
type seenRuns struct {
	sizes [seenSlots]uint16
	texts [seenSlots][seenSize]byte
}

func (s *seenRuns) reset() { clear(s.sizes[:]) }

// has reports whether a range of a text is remembered, and else may remember it.
func (s *seenRuns) has(text []byte, start, end int) bool {
	if start < 0 || end > len(text) || end-start > seenSize {
		return false
	}
	run := text[start:end]
	slot := xxhash.Sum64(run) % seenSlots
	if bytes.Equal(s.texts[slot][:s.sizes[slot]], run) {
		return true
	}
	s.sizes[slot] = uint16(copy(s.texts[slot][:], run))
	return false
}
