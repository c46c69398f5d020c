//go:build !(amd64 || arm64) || purego

package parse

import "unicode/utf8"

func unescapeShort(dst, src []byte) (read, written int, isASCII bool) {
	return unescapeShortGo(dst, src)
}

func validUTF8(s []byte) bool { return utf8.Valid(s) }
