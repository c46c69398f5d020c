package scan

import (
	"encoding/binary"
	"math"
)

// Wide windows have few minimizers, so most hashes are never looked at again. A vector
// kernel therefore stores only a lower bound for each group of four k-mers: their least
// hash, without the penalty for runs. That takes half the work, and leaves a quarter
// as much to search. The exact hashes are computed for the groups that a search finds,
// so the minimizers are those of [Scanner.pickSparse].

const (
	groupSize = 4
	// leastGroupedWidth is the narrowest window for which groups are faster.
	leastGroupedWidth = 512
	// mostMisses is how often the bounds of one tile may mislead a search before the
	// tile is scanned in full. That happens if a run has a small hash.
	mostMisses = 32
)

// groups are the lower bounds of one tile.
type groups struct {
	*Scheme
	text   []byte
	bounds []uint32
	misses int
}

// pickGrouped does the work of [Scanner.hashKmers] and [Scanner.pickMinimizers]. It
// returns nil where it does not apply, and if the rank of a run could matter.
func (s *Scanner) pickGrouped(text []byte, windows int) (starts, minimizers []uint32) {
	k, width := s.scheme, s.scheme.Width
	if width < leastGroupedWidth || k.KmerLength < longestPrefix || k.tieLength > 0 || !k.boundsGroups() {
		return nil, nil
	}
	kmers := windows + width - 1
	g := groups{Scheme: k, text: text, bounds: s.hashes[:(kmers+31)/32*8]}
	boundGroups(g.bounds, text, &k.order)
	count := 0
	for start := 0; start < windows; {
		minimizer, hash := g.lastMinOf(start, start+width)
		for {
			if hash >= k.order.penalty || g.misses > mostMisses {
				return nil, nil
			}
			s.starts[count], s.minimizers[count] = uint32(start), uint32(minimizer)
			count++
			entering, itsHash := g.firstAtMostOf(start+width, min(kmers, minimizer+width+1), hash)
			if entering < 0 {
				break
			}
			start, minimizer, hash = entering+1-width, entering, itsHash
		}
		start = minimizer + 1
	}
	s.starts[count] = uint32(windows)
	return s.starts[:count+1], s.minimizers[:count]
}

// lastMinOf returns the last of the least k-mers in [from, to), and its hash. No k-mer
// before from is asked for again. After too many misses the result means nothing.
func (g *groups) lastMinOf(from, to int) (at int, hash uint32) {
	first, last := from/groupSize, (to-1)/groupSize
	whole := g.bounds[last]
	_, g.bounds[first] = g.exact(first, from, to)
	if to%groupSize != 0 {
		_, g.bounds[last] = g.exact(last, from, to)
	}
	for ; g.misses <= mostMisses; g.misses++ {
		group := first + g.lastMin(g.bounds[first:last+1])
		if at, hash = g.exact(group, from, to); hash == g.bounds[group] {
			break
		}
		g.bounds[group] = hash
	}
	g.bounds[last] = whole
	return at, hash
}

// exact returns the last of the least k-mers of a group that lie in [from, to).
func (g *groups) exact(group, from, to int) (at int, least uint32) {
	least = math.MaxUint32
	for i := max(from, group*groupSize); i < min(to, (group+1)*groupSize); i++ {
		if hash := g.order.hash(g.text[i:]); hash <= least {
			at, least = i, hash
		}
	}
	return at, least
}

// firstAtMostOf returns the first k-mer in [from, to) whose hash is at most a bound,
// and that hash. It returns −1 if there is none.
func (g *groups) firstAtMostOf(from, to int, bound uint32) (at int, hash uint32) {
	for from < to {
		group := from / groupSize
		group += g.firstAtMost(g.bounds[group:(to-1)/groupSize+1], bound)
		inside := group*groupSize >= from && (group+1)*groupSize <= to
		for from = max(from, group*groupSize); from < min(to, (group+1)*groupSize); from++ {
			if hash = g.order.hash(g.text[from:]); hash <= bound {
				return from, hash
			}
		}
		if inside {
			g.misses++
		}
	}
	return -1, 0
}

// hash returns what [hashPrefixesGo] gives for one k-mer of 16 bytes or more, in an
// order without tags.
func (o *kmerOrder) hash(kmer []byte) uint32 {
	front, back := binary.LittleEndian.Uint64(kmer), binary.LittleEndian.Uint64(kmer[8:])
	head, tail := uint32(front), uint32(back>>32)
	hash := (((head^o.salt)*o.a ^ uint32(front>>32)) + (uint32(back)*o.b ^ tail)) * o.c
	if head == tail {
		hash |= o.penalty
	}
	return hash
}
