package scan

// FixedTile is the most windows that a [FixedPicker] takes at a time, and the largest width.
const FixedTile = denseTile

// A FixedOrder is an order of short k-mers whose constants the caller chooses. Indexes on
// disk rest on it, so unlike the order of a [Scheme] it must never change. Package
// minimizers defines it, and tests these kernels against that definition.
type FixedOrder struct {
	KmerLength    int // from 4 to 16
	A, B, C, Salt uint32
}

// A FixedPicker finds minimizers in a [FixedOrder]. It belongs to one goroutine.
type FixedPicker struct{ scanner Scanner }

// NewFixedPicker returns a picker for windows of width k-mers.
func NewFixedPicker(o FixedOrder, width int, noVector bool) *FixedPicker {
	k := &Scheme{Width: width, kernels: fastest()}
	if noVector {
		k.kernels = portable
	}
	k.order = kmerOrder{a: o.A, b: o.B, c: o.C, salt: o.Salt, keep: ^uint32(1<<12 - 1), tagMask: 1<<12 - 1}
	for i := range k.order.offsets {
		k.order.offsets[i] = uint32((o.KmerLength - 4) * (i + 1) / 3)
	}
	if o.KmerLength > 4 {
		k.order.penalty = 0xf << 28
	}
	return &FixedPicker{Scanner{
		scheme: k, hashes: make([]uint32, FixedTile+width), starts: make([]uint32, FixedTile+Padding), minimizers: make([]uint32, FixedTile),
	}}
}

// Pick returns the positions of the minimizers of the first windows of text, which must
// go on for [Padding] bytes after them. The windows from starts[i] up to starts[i+1] have
// minimizers[i]. The results last until the next call.
func (p *FixedPicker) Pick(text []byte, windows int) (starts, minimizers []uint32) {
	s, k := &p.scanner, p.scanner.scheme
	hashes := s.hashes[:windows+k.Width-1]
	k.hashPrefixes(hashes, text, &k.order)
	var count int
	if k.Width <= widestDense && k.kernels != portable {
		count = s.pickDense(hashes, windows)
	} else {
		count = s.pickSparse(hashes, windows)
	}
	s.starts[count] = uint32(windows)
	return s.starts[:count+1], s.minimizers[:count]
}
