package lookup

import (
	"cmp"
	"math/bits"
	"slices"
	"sync"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/store/minimizers"
)

// A sample is a [minimizers.Sample] of the query, in less room.
type sample struct {
	// packed has the fingerprint, and below it the number of windows less one and the k-mer's
	// distance from the first, in rangeBits each.
	packed uint64
	first  int32
	owner  int32 // means what the caller likes
}

const (
	rangeBits = (64 - minimizers.FingerprintBits) / 2
	// sampleCost is the most memory that a table holds for each sample.
	sampleCost = 40
	// largestTable keeps the indexes of a table within 32 bits.
	largestTable = 1 << 30
)

func (s sample) fingerprint() uint64 { return s.packed >> (2 * rangeBits) }
func (s sample) kmer() int           { return int(s.first) + int(s.packed%(1<<rangeBits)) }

// windows returns the range in which the windows start.
func (s sample) windows() (first, end int) {
	return int(s.first), int(s.first) + int(s.packed>>rangeBits%(1<<rangeBits)) + 1
}

// likelySamples returns a little more than the samples in some ordinary text.
func likelySamples(scheme *minimizers.Scheme, size int64) int64 {
	return min(size, 9*size/int64(2*scheme.Window)+256)
}

// A table holds samples. Once it is sorted, a key is the number of a distinct fingerprint.
type table struct {
	ledger  *budget.Ledger
	adding  sync.Mutex
	samples []sample

	fingerprints []uint64 // by key, ascending
	starts       []int32  // of the samples of each key, and their end
	buckets      []int32  // the first key for each value of the top bits of a fingerprint
	shift        int      // leaves those bits
}

// newTable returns a table with room for so many samples. Its memory lasts until it is closed.
func newTable(ledger *budget.Ledger, room int64) (*table, error) {
	t := &table{ledger: ledger.Scope()}
	samples, err := budget.Make[sample](t.ledger, int(min(max(room, 1), largestTable)))
	if t.samples = samples[:0]; err != nil {
		t.close()
	}
	return t, err
}

func (t *table) close() { t.ledger.Close() }

// add takes the samples of a text that starts at a position. Whenever there is no room it calls
// full, which must reset the table or fail. It may be called concurrently.
func (t *table) add(picker *minimizers.Picker, text []byte, position int, owner int32, full func() error) (err error) {
	picker.Each(text, func(samples []minimizers.Sample) {
		t.adding.Lock()
		defer t.adding.Unlock()
		for _, s := range samples {
			if err == nil && len(t.samples) == cap(t.samples) {
				err = full()
			}
			if err != nil {
				return
			}
			packed := s.Fingerprint<<(2*rangeBits) | uint64(s.End-s.First-1)<<rangeBits | uint64(s.Kmer-s.First)
			t.samples = append(t.samples, sample{packed, s.First + int32(position), owner})
		}
	})
	return err
}

// reset leaves the table empty.
func (t *table) reset() {
	budget.Free(t.ledger, t.fingerprints)
	budget.Free(t.ledger, t.starts)
	budget.Free(t.ledger, t.buckets)
	t.samples, t.fingerprints, t.starts, t.buckets = t.samples[:0], nil, nil, nil
}

// sort is a counting sort by the top bits, and then a sort of each bucket. It does nothing if the
// table is sorted.
func (t *table) sort() error {
	if t.starts != nil {
		return nil
	}
	digits := bits.Len(uint(len(t.samples) / 4))
	arrays := budget.Batch{Ledger: t.ledger}
	t.buckets, t.shift = budget.Take[int32](&arrays, 1<<digits+1), minimizers.FingerprintBits-digits
	spare := budget.Take[sample](&arrays, len(t.samples))
	if arrays.Err != nil {
		return arrays.Err
	}
	for i, s := range t.samples {
		spare[i] = s
		t.buckets[s.fingerprint()>>t.shift]++
	}
	for i := 1; i < len(t.buckets); i++ {
		t.buckets[i] += t.buckets[i-1]
	}
	for _, s := range slices.Backward(spare) {
		next := &t.buckets[s.fingerprint()>>t.shift]
		*next--
		t.samples[*next] = s
	}
	budget.Free(t.ledger, spare)

	t.fingerprints, t.starts = budget.Take[uint64](&arrays, len(t.samples))[:0], budget.Take[int32](&arrays, len(t.samples)+1)[:0]
	if arrays.Err != nil {
		return arrays.Err
	}
	for i, start := range t.buckets[:len(t.buckets)-1] {
		bucket := t.samples[start:t.buckets[i+1]]
		slices.SortFunc(bucket, func(a, b sample) int { return cmp.Compare(a.fingerprint(), b.fingerprint()) })
		t.buckets[i] = int32(len(t.fingerprints))
		for j, s := range bucket {
			if j == 0 || s.fingerprint() != bucket[j-1].fingerprint() {
				t.fingerprints, t.starts = append(t.fingerprints, s.fingerprint()), append(t.starts, start+int32(j))
			}
		}
	}
	t.buckets[len(t.buckets)-1], t.starts = int32(len(t.fingerprints)), append(t.starts, int32(len(t.samples)))
	return nil
}

func (t *table) samplesOf(key int32) []sample { return t.samples[t.starts[key]:t.starts[key+1]] }

// keyOf returns the key of a fingerprint, or −1.
func (t *table) keyOf(fingerprint uint64) int32 {
	bucket := fingerprint >> t.shift
	for key := t.buckets[bucket]; key < t.buckets[bucket+1]; key++ {
		if t.fingerprints[key] == fingerprint {
			return key
		}
	}
	return -1
}
