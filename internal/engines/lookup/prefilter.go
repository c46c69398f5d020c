package lookup

import "encoding/binary"

const (
	prefilterBits = 18
	// With more strings in it, a prefilter lets too much pass.
	mostFiltered = 1 << prefilterBits / 12
	// shortestFiltered is the least k for which a prefilter saves time.
	shortestFiltered = 16
)

// A prefilter finds where a text may hold one of a few k-mers, far faster than the text can be
// sampled. It has all their substrings of some length, so it need probe only one position
// in every stride.
type prefilter struct {
	length, stride int
	count          int
	bits           [1 << prefilterBits / 64]uint64
}

func newPrefilter(k int) *prefilter {
	length := min(k/2, 32)
	return &prefilter{length: length, stride: min(k-length+1, 64)}
}

func (f *prefilter) reset() {
	f.count = 0
	clear(f.bits[:])
}

func (f *prefilter) hash(s []byte) uint64 {
	word := func(at int) uint64 { return binary.LittleEndian.Uint64(s[at:]) }
	return (word(0)*0x9e3779b97f4a7c15 + word(f.length/2-4)*0xc2b2ae3d27d4eb4f + word(f.length-8)*0x165667b19e3779f9) >> (64 - prefilterBits)
}

func (f *prefilter) set(h uint64)      { f.bits[h/64%uint64(len(f.bits))] |= 1 << (h % 64) }
func (f *prefilter) has(h uint64) bool { return f.bits[h/64%uint64(len(f.bits))]>>(h%64)&1 != 0 }

func (f *prefilter) isOfUse() bool { return f.count <= mostFiltered && 2*f.length >= shortestFiltered }

// add enters a k-mer and its fingerprint, and reports whether the filter is still of use.
func (f *prefilter) add(kmer []byte, fingerprint uint64) bool {
	if f.count += f.stride; !f.isOfUse() {
		return false
	}
	for at := range f.stride {
		f.set(f.hash(kmer[at:]))
	}
	f.set(fingerprint)
	return true
}

// each visits disjoint ranges in which all the windows start that hold one of the k-mers. If the
// filter is of no use, that is all the text.
func (f *prefilter) each(text []byte, window int, visit func(first, end int)) {
	first, end, limit := 0, 0, len(text)-window+1
	if !f.isOfUse() {
		end = limit
	}
	for at := 0; at+f.length <= len(text) && end < limit; at += f.stride {
		if !f.has(f.hash(text[at:])) {
			continue
		}
		if start := at + f.length - window; start > end {
			if first < end {
				visit(first, end)
			}
			first = start
		}
		end = min(at+1, limit)
	}
	if first < end {
		visit(first, end)
	}
}
