//go:build !(amd64 || arm64) || purego

package normalize

func mapASCII(t *table, dst, src []byte, open uint64) (written, read int, stillOpen uint64) {
	return mapASCIIGo(t, dst, src, open)
}
