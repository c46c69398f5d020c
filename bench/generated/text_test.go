package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/big"
	"testing"
)

const terabyte = 1 << 40

func mustRead(t *testing.T, d document, offset int64, size int) []byte {
	t.Helper()
	p := make([]byte, size)
	if _, err := d.ReadAt(p, offset); err != nil {
		t.Fatal(err)
	}
	return p
}

func mustPair(t *testing.T) []document {
	t.Helper()
	pair, err := newPair(1, terabyte)
	if err != nil {
		t.Fatal(err)
	}
	return pair
}

func TestThePlantedStringEndsWhereItShould(t *testing.T) {
	pair := mustPair(t)
	a, b := mustRead(t, pair[0], pair[0].plantAt, plantedLength+2), mustRead(t, pair[1], pair[1].plantAt, plantedLength+2)
	if last := plantedLength + 1; !bytes.Equal(a[1:last], b[1:last]) || a[0] == b[0] || a[last] == b[last] {
		t.Error("the documents do not share exactly the planted string")
	}
}

func TestReadsAgreeHoweverTheyAreCut(t *testing.T) {
	d := mustPair(t)[1]
	start := d.plantAt - secondPeriod
	whole := mustRead(t, d, start, secondPeriod+2*plantedLength)
	for at := 0; at+977 <= len(whole); at += 977 {
		if !bytes.Equal(mustRead(t, d, start+int64(at), 977), whole[at:at+977]) {
			t.Fatalf("the piece at %d differs", at)
		}
	}
	if n, err := d.ReadAt(whole, d.size-5); n != 5 || !errors.Is(err, io.EOF) {
		t.Errorf("a read past the end returns %d, %v", n, err)
	}
}

func TestTheStreamDoesNotRepeat(t *testing.T) {
	if gcd := new(big.Int).GCD(nil, nil, big.NewInt(firstPeriod), big.NewInt(secondPeriod)); gcd.Int64() != 1 {
		t.Fatalf("the periods share the factor %v", gcd)
	}
	// The likeliest repeats are where one of the tables is back at the same place.
	seen := map[uint64]bool{}
	for _, d := range mustPair(t) {
		for turn := int64(1); turn < 10_000; turn++ {
			for _, period := range []int64{firstPeriod, secondPeriod} {
				word := binary.LittleEndian.Uint64(mustRead(t, d, turn*period, 8))
				if seen[word] {
					t.Fatalf("the word at %d of %s has stood before", turn*period, d.name)
				}
				seen[word] = true
			}
		}
	}
}
