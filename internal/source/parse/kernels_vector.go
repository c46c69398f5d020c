//go:build (amd64 || arm64) && !purego

package parse

const vectorSize = 32

// unescapeShort gives the kernel whole vectors, and the rest to its portable version.
func unescapeShort(dst, src []byte) (read, written int, isASCII bool) {
	bulk := len(src) &^ (vectorSize - 1)
	if !hasVectors || bulk == 0 {
		return unescapeShortGo(dst, src)
	}
	read, written, high := unescapeVectors(dst[:bulk], src[:bulk])
	if read < bulk-1 {
		return read, written, high == 0
	}
	r, w, isASCII := unescapeShortGo(dst[written:], src[read:])
	return read + r, written + w, isASCII && high == 0
}
