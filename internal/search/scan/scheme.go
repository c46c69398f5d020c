package scan

import (
	"math/rand/v2"
	"sync"
)

const (
	// MaxWidth is the largest w. The hashes of so many k-mers stay in the cache.
	MaxWidth = 4096
	// MinKmer is the smallest k for which w may be more than 1.
	MinKmer = 4

	// longestPrefix is how many bytes of a k-mer decide its place in the order.
	longestPrefix = 16
)

// Options are the choices that hold for all rounds of a run. All but the first
// three are for tests. Cluster tasks store them, so the fields must keep their names.
type Options struct {
	Seed      uint64
	BreakTies bool // keeps minimizers sparse in text with few distinct prefixes; see ties.go
	RankRuns  bool // keeps them sparse in runs of one letter, at little cost; see runs.go. Not with BreakTies.
	KeyBits   int  // cuts keys to so many bits, to make collisions common; 0 keeps all
	NoVector  bool // runs the portable kernels
	Tiny      bool // shrinks buffers and thresholds, so that short texts reach the edge cases
}

// kernels selects a version of the inner loops. Each architecture numbers its
// vector versions from portable + 1 on, the narrowest first.
type kernels int

const portable kernels = 0

// A Family makes schemes. The random choices of a scheme depend only on the seed
// and the arguments of [Family.Scheme], so that another process can make the same one.
type Family struct {
	options Options
	field   func() *field
}

// NewFamily returns the family that the options determine.
func NewFamily(options Options) *Family {
	return &Family{options: options, field: sync.OnceValue(func() *field {
		return newField(rand.New(rand.NewPCG(options.Seed, 0)))
	})}
}

// A Scheme is a minimizer scheme: one function from windows to keys. It is safe
// for concurrent use.
type Scheme struct {
	Length     int64 // L
	Width      int   // w
	KmerLength int64 // k

	kernels
	sizes
	order       kmerOrder
	salts       [4]uint64
	keyMask     uint64
	tieLength   int     // how many bytes are hashed to order k-mers with equal prefixes; 0 takes the rightmost
	ties        *Scheme // fingerprints strings of that length
	shortestRun int64   // the shortest run that is ordered by its length; 0 if none is

	// Long k-mers get a rolling fingerprint. Field is nil if they are hashed directly.
	field     *field
	shiftKmer *linearMap   // multiplies by x^(8k)
	leaving   *[256]uint64 // what a byte contributes once k bytes have followed it
}

// sizes are the buffer sizes and thresholds of a scan.
type sizes struct {
	tile       int   // windows handled at a time
	denseWidth int   // the largest w for which the minimum of every window is computed
	readSize   int   // what a reader fetches at a time
	oneBuffer  int64 // the largest k for which one buffer holds both ends of a k-mer
}

const (
	tagBits     = 12
	denseTile   = 2048
	widestDense = 192
	largestTile = 8 * MaxWidth
	readSize    = 128 << 10
	oneBuffer   = 32 << 10
)

// Scheme returns a scheme for windows of length bytes that hold width k-mers.
// Unless width is 1, k must be at least [MinKmer]. Different values of draw give
// independent orders and fingerprints.
func (f *Family) Scheme(length int64, width int, draw int64) *Scheme {
	k := &Scheme{
		Length: length, Width: width, KmerLength: length - int64(width) + 1,
		kernels: fastest(),
		sizes:   sizes{tile: denseTile, denseWidth: widestDense, readSize: readSize, oneBuffer: oneBuffer},
		keyMask: ^uint64(0),
	}
	// Up to this k, hashing each minimizer directly is faster than rolling. It grows
	// with the width, because minimizers are then further apart.
	direct := min(256, 48+16*int64(width))
	if f.options.Tiny {
		k.sizes, direct = sizes{tile: 19, denseWidth: 3, readSize: 23, oneBuffer: 12}, 6
	} else if width > k.denseWidth {
		k.tile = max(denseTile, 8*width)
	}
	if f.options.BreakTies {
		k.denseWidth = min(k.denseWidth, untiedWidth)
		k.tieLength = int(min(k.KmerLength, int64(max(width, longestPrefix))))
	}
	if f.options.RankRuns && width >= leastRunWidth && k.KmerLength >= leastRunKmer {
		k.shortestRun = min(k.KmerLength, int64(max(width/2, leastRunKmer)))
	}
	if f.options.NoVector {
		k.kernels = portable
	}
	if f.options.KeyBits > 0 {
		k.keyMask = 1<<f.options.KeyBits - 1
	}
	random := rand.New(rand.NewPCG(f.options.Seed+uint64(draw), uint64(length)*MaxWidth+uint64(width)))
	for i := range k.salts {
		k.salts[i] = random.Uint64() | 1
	}
	if width > 1 {
		k.order = newKmerOrder(random, uint32(min(longestPrefix, k.KmerLength)), width <= k.denseWidth)
	}
	if k.tieLength > 0 && width > k.denseWidth {
		k.ties = &Scheme{KmerLength: int64(k.tieLength), kernels: k.kernels, salts: k.salts, keyMask: k.keyMask}
		k.ties.prepareRolling(f.field())
	}
	if k.KmerLength > direct {
		k.prepareRolling(f.field())
	}
	return k
}

// RanksRuns reports whether [Options.RankRuns] makes a difference to the scheme.
func (k *Scheme) RanksRuns() bool { return k.shortestRun > 0 }

func newKmerOrder(random *rand.Rand, prefix uint32, tagged bool) kmerOrder {
	o := kmerOrder{a: random.Uint32() | 1, b: random.Uint32() | 1, c: random.Uint32() | 1, salt: random.Uint32()}
	for i := range uint32(len(o.offsets)) {
		o.offsets[i] = (prefix - 4) * (i + 1) / 3
	}
	if tagged {
		o.tagMask = 1<<tagBits - 1
	}
	if prefix > 4 {
		o.penalty = 0xf << 28
	}
	o.keep = ^o.tagMask
	return o
}

func (k *Scheme) prepareRolling(f *field) {
	k.field, k.shiftKmer, k.leaving = f, new(linearMap), new([256]uint64)
	k.shiftKmer.set(f, f.power(8*k.KmerLength))
	for b := range k.leaving {
		k.leaving[b] = k.shiftKmer.apply(f.absorbByte(0, byte(b)))
	}
}
