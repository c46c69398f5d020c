package trie

import (
	"bytes"
	"slices"
	"testing"
)

func TestDictionaryLookUp(t *testing.T) {
	forPatternCases(t, func(c patternCase) (got, want []int) {
		d, _ := c.dictionary(t, func(_, _ int64) int64 { return 0 })
		for _, word := range c.words {
			for _, s := range [][]byte{word, word[:len(word)-1], word[1:], append(bytes.Clone(word), 255)} {
				state, ok := d.Walk(0, s[:len(s)/2])
				if ok {
					state, ok = d.Walk(state, s[len(s)/2:])
				}
				if index, found := d.WordAt(state); ok && found {
					got = slices.AppendSeq(got, d.Prefixes(index))
				}
				if slices.ContainsFunc(c.words, func(w []byte) bool { return bytes.Equal(w, s) }) {
					want = append(want, c.wordsWhere(func(w []byte) bool { return bytes.HasPrefix(s, w) })...)
				}
				got, want = append(got, -1), append(want, -1)
			}
		}
		return got, want
	})
}

func TestDictionaryRefusesBadEnds(t *testing.T) {
	for _, ends := range [][]uint32{{0, 3}, {2, 2, 3}, {2, 1}, {4}} {
		if _, err := NewDictionary(t.Context(), nil, []byte("abc"), ends); err == nil {
			t.Errorf("the ends %v were accepted", ends)
		}
	}
}
