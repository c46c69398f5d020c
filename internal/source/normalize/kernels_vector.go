//go:build (amd64 || arm64) && !purego

package normalize

// mapASCII gives the kernel whole vectors, and the rest to its portable version.
func mapASCII(t *table, dst, src []byte, open uint64) (written, read int, stillOpen uint64) {
	if !hasVectors || len(src) <= vectorSize {
		return mapASCIIGo(t, dst, src, open)
	}
	written, read, open = mapVectors(t.mode, dst[:len(src)+vectorSize], src, open)
	if len(src)-read > vectorSize {
		return written, read, open
	}
	w, r, open := mapASCIIGo(t, dst[written:], src[read:], open)
	return written + w, read + r, open
}
