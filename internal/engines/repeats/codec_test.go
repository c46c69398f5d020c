package repeats

import (
	"bytes"
	"slices"
	"testing"

	"github.com/xlcs/xlcs/internal/engines/enginetest"
)

func TestPagesComeBackAsTheyWere(t *testing.T) {
	r := enginetest.Rand(9)
	for i := range 300 {
		page := []byte(enginetest.Random(r, enginetest.DNA, 1+r.IntN(6000)))
		others := r.IntN(1 + len(page)>>(i%8))
		for range others {
			page[r.IntN(len(page))] = byte(r.IntN(256))
		}
		c := codec{compresses: i%3 == 0, stored: make([]byte, storedSize(len(page)))}
		stored := slices.Clone(c.pack(page))
		if got, err := c.unpack(make([]byte, len(page)), stored); err != nil || !bytes.Equal(got, page) || len(stored) > len(c.stored) {
			t.Fatalf("a page of %d bytes took %d, and came back changed: %v", len(page), len(stored), err)
		}
		if len(page) > 2000 && others < len(page)/100 && len(stored) > len(page)*2/5 {
			t.Errorf("%d bytes, nearly all bases, took %d", len(page), len(stored))
		}
	}
}
