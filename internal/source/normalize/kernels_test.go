package normalize

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/vector/vectortest"
)

const longestKernelInput = 200

// withKernelCheck gives test a function that compares mapASCII with its portable
// version in every mode, next to guard pages.
func withKernelCheck(t *testing.T, test func(check func(src []byte, wasOpen uint64))) {
	t.Helper()
	vectortest.AtEachPlace(t, func(t *testing.T, place vectortest.Place) {
		in := vectortest.NewBuffer[byte](t, place, longestKernelInput)
		out := vectortest.NewBuffer[byte](t, place, longestKernelInput+vectorSize)
		want := make([]byte, longestKernelInput+vectorSize)
		test(func(src []byte, wasOpen uint64) {
			for _, m := range []Mode{Space, Words, Letters} {
				got := out.Slice(len(src) + vectorSize)
				written, read, open := mapASCII(tables[m], got, in.Copy(src), wasOpen)
				wantWritten, wantRead, wantOpen := mapASCIIGo(tables[m], want, src, wasOpen)
				if read != wantRead || !bytes.Equal(got[:written], want[:wantWritten]) || open != wantOpen && m != Letters {
					t.Fatalf("%v of %q: got %q, %d, %v; want %q, %d, %v", m, src, got[:written], read, open, want[:wantWritten], wantRead, wantOpen)
				}
			}
		})
	})
}

func TestKernelOnEveryByteAtEveryIndex(t *testing.T) {
	withKernelCheck(t, func(check func([]byte, uint64)) {
		for _, filler := range []byte("K .") {
			src := bytes.Repeat([]byte{filler}, 2*vectorSize+2)
			for i := range src {
				for b := range 256 {
					src[i] = byte(b)
					check(src, uint64(i/2%2))
				}
				src[i] = filler
			}
		}
	})
}

func TestKernelOnRandomText(t *testing.T) {
	withKernelCheck(t, func(check func([]byte, uint64)) {
		random := rand.New(rand.NewPCG(3, 4))
		for round := range 20 * longestKernelInput {
			src, alphabet := make([]byte, round%longestKernelInput), make([]byte, 1+random.IntN(6))
			for i := range alphabet {
				alphabet[i] = []byte{byte(random.IntN(utf8.RuneSelf)), ' ', 'K'}[max(0, random.IntN(6)-3)]
			}
			for i := range src {
				if src[i] = alphabet[random.IntN(len(alphabet))]; random.IntN(200) == 0 {
					src[i] |= utf8.RuneSelf
				}
			}
			check(src, random.Uint64N(2))
		}
	})
}
