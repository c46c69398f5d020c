package parse

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/vector/vectortest"
)

// checkKernels compares the kernels with their portable versions. Without vectors they are the
// same, and the tests of JSON check them.
func checkKernels(t *testing.T, src []byte) {
	t.Helper()
	const guard = "nothing is written beyond the length of the source"
	dst := append(make([]byte, len(src)), guard...)
	if checkKernelsInto(t, dst[:len(src)], src); string(dst[len(src):]) != guard {
		t.Fatalf("%q is written beyond its length", src)
	}
}

func checkKernelsInto(t *testing.T, got, src []byte) {
	t.Helper()
	if got, want := validUTF8(src), utf8.Valid(src); got != want {
		t.Fatalf("%q is valid %v, want %v", src, got, want)
	}
	want := make([]byte, len(src))
	read, written, isASCII := unescapeShort(got, src)
	wantRead, wantWritten, _ := unescapeShortGo(want, src)
	if read != wantRead || !bytes.Equal(got[:written], want[:wantWritten]) {
		t.Fatalf("%q gives %q from %d bytes, want %q from %d", src, got[:written], read, want[:wantWritten], wantRead)
	}
	if isASCII && slices.ContainsFunc(src[:read], func(b byte) bool { return b >= utf8.RuneSelf }) {
		t.Fatalf("%q is taken for ASCII", src[:read])
	}
	if !isASCII && !slices.ContainsFunc(src, func(b byte) bool { return b >= utf8.RuneSelf }) {
		t.Fatalf("%q is not taken for ASCII", src)
	}
}

func TestKernelsOnEveryPairOfBytes(t *testing.T) {
	for _, at := range []int{2, 31, 62} {
		src := bytes.Repeat([]byte{'a'}, 96)
		for pair := range 1 << 16 {
			src[at], src[at+1] = byte(pair>>8), byte(pair)
			// The continuation bytes that a first byte asks for.
			copy(src[at+2:], [...]string{"aa", "\x80a", "\x80\x80"}[max(pair>>12, 0xd)-0xd])
			checkKernels(t, src)
		}
	}
}

func TestKernelsOnRandomStrings(t *testing.T) {
	good := []string{"a", "plain text", `\\`, `\\\\`, `\n`, `\t`, `\"`, `\/`, `\b`, `\f`, `\r`, "n", "é", "日", "😀", "\ufffd", "\U0010ffff"}
	odd := []string{`\`, `"`, `\u0041`, `\x`, "\n", "\x00", "\x80", "\xc3", "\xe2\x82", "\xf0\x9f\x98", "\xed\xa0\x80", "\xff"}
	random := rand.New(rand.NewPCG(1, 2))
	for range 50_000 {
		var src []byte
		for range random.IntN(70) {
			pieces := good
			if random.IntN(50) == 0 {
				pieces = odd
			}
			src = append(src, pieces[random.IntN(len(pieces))]...)
		}
		checkKernels(t, src)
	}
}

func TestKernelsOnEveryByteAfterBackslashes(t *testing.T) {
	for at := 28; at < 34; at++ {
		for run := range 4 {
			for b := range 256 {
				src := bytes.Repeat([]byte{'n'}, 96)
				copy(src[at:], append(bytes.Repeat([]byte{'\\'}, run), byte(b)))
				checkKernels(t, src)
			}
		}
	}
}

func TestKernelsFindACutCharacterAtEveryIndex(t *testing.T) {
	for _, character := range []string{"é", "日", "😀"} {
		for size := 1; size <= len(character); size++ {
			for at := range 140 {
				src := bytes.Repeat([]byte{'a'}, 140)
				copy(src[at:], character[:size])
				checkKernels(t, src)
			}
		}
	}
}

func TestKernelsStayInBounds(t *testing.T) {
	const longest = 200
	vectortest.AtEachPlace(t, func(t *testing.T, place vectortest.Place) {
		in, out := vectortest.NewBuffer[byte](t, place, longest), vectortest.NewBuffer[byte](t, place, longest)
		for _, unit := range []string{"a", `\`, `a\n`, "é", "日", "😀a"} {
			for n := range longest {
				src := in.Copy([]byte(strings.Repeat(unit, n)[:n]))
				checkKernelsInto(t, out.Slice(n), src)
			}
		}
	})
}

func FuzzKernels(f *testing.F) {
	for _, seed := range []string{strings.Repeat(`\`, 97) + `"`, strings.Repeat(`a\n\té\"`, 12) + `\u0041`, strings.Repeat("😀日é", 9)} {
		f.Add([]byte(seed))
	}
	f.Fuzz(checkKernels)
}
