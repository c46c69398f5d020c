//go:build !(amd64 || arm64) || purego

package scan

func fastest() kernels { return portable }

func (kernels) hashPrefixes(hashes []uint32, text []byte, o *kmerOrder) {
	hashPrefixesGo(hashes, text, o, 0)
}
func (kernels) minPairs(low, high []uint32)                   { minPairsGo(low, high) }
func (kernels) changes(indexes, values []uint32) int          { return changesGo(indexes, values, 1) }
func (kernels) firstAtMost(values []uint32, bound uint32) int { return firstAtMostGo(values, bound) }
func (kernels) lastMin(values []uint32) int                   { return lastMinGo(values) }

func (kernels) absorb(f *field, state uint64, data []byte) uint64 { return f.absorbGo(state, data) }
