package scan

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/xlcs/xlcs/internal/base/vector/vectortest"
)

// mostValues is the longest input of a kernel here.
const mostValues = 1<<tagBits + 100

// A kernelTest compares one version of the kernels with the portable one, next to guard pages.
type kernelTest struct {
	*testing.T
	kernels
	random       *rand.Rand
	text         vectortest.Buffer[byte]
	values, more vectortest.Buffer[uint32]
}

// forEachLength runs check for each version, place and length.
func forEachLength(t *testing.T, check func(k kernelTest, n int)) {
	t.Helper()
	if fastest() == portable {
		t.Skip("there are no vector kernels")
	}
	for fast := portable + 1; fast <= fastest(); fast++ {
		t.Run(fmt.Sprint(fast), func(t *testing.T) {
			vectortest.AtEachPlace(t, func(t *testing.T, place vectortest.Place) {
				k := kernelTest{
					t, fast, rand.New(rand.NewPCG(2, 2)), vectortest.NewBuffer[byte](t, place, 2*mostValues),
					vectortest.NewBuffer[uint32](t, place, mostValues), vectortest.NewBuffer[uint32](t, place, mostValues),
				}
				for n := 1; n < 300; n++ {
					check(k, n)
				}
				check(k, mostValues)
			})
		})
	}
}

// someValues returns values of all 32 bits, with few or many repeats.
func (k kernelTest) someValues(n int) []uint32 {
	values, repeats := make([]uint32, n), k.random.IntN(8)
	for i := range values {
		if values[i] = k.random.Uint32(); i > 0 && k.random.IntN(8) < repeats {
			values[i] = values[i-1]
		}
	}
	return values
}

func TestKernelHashPrefixes(t *testing.T) {
	// A scan pads its text, and tags no more positions than a tag can tell apart.
	// NEON depends on neither.
	slack, mostTagged := padding, 1<<tagBits
	if runtime.GOARCH == "arm64" {
		slack, mostTagged = 0, mostValues
	}
	forEachLength(t, func(k kernelTest, n int) {
		for prefix := MinKmer; prefix <= longestPrefix; prefix++ {
			order := newKmerOrder(k.random, uint32(prefix), k.random.IntN(2) == 0 && n <= mostTagged)
			text := k.text.Copy(sample(k.random, n-1+prefix+slack))
			got, want := k.values.Slice(n), make([]uint32, n)
			k.hashPrefixes(got, text, &order)
			if hashPrefixesGo(want, text, &order, 0); !slices.Equal(got, want) {
				k.Fatalf("%d prefixes of %d bytes: got %x, want %x", n, prefix, got, want)
			}
		}
	})
}

func TestKernelBoundGroups(t *testing.T) {
	forEachLength(t, func(k kernelTest, n int) {
		groups := (n + 31) / 32 * 8
		order := newKmerOrder(k.random, longestPrefix, false)
		order.penalty = 0
		text := k.text.Copy(sample(k.random, groupSize*groups+longestPrefix-1))
		bounds, hashes := k.values.Slice(groups), make([]uint32, groupSize*groups)
		boundGroups(bounds, text, &order)
		hashPrefixesGo(hashes, text, &order, 0)
		for i, got := range bounds {
			if want := slices.Min(hashes[groupSize*i:][:groupSize]); got != want {
				k.Fatalf("group %d of %d: got %x, want %x", i, groups, got, want)
			}
		}
	})
}

func TestKernelMinPairs(t *testing.T) {
	forEachLength(t, func(k kernelTest, n int) {
		for _, step := range []int{0, 1, 2, 3, 4, 15, 16, 17, k.random.IntN(n)} {
			step = min(step, n)
			want := k.someValues(n)
			got := k.values.Copy(want)
			k.minPairs(got[:n-step], got[step:])
			if minPairsGo(want[:n-step], want[step:]); !slices.Equal(got, want) {
				k.Fatalf("%d values, %d apart: got %x, want %x", n, step, got, want)
			}
		}
	})
}

func TestKernelChanges(t *testing.T) {
	forEachLength(t, func(k kernelTest, n int) {
		for range 8 {
			values := k.values.Copy(k.someValues(n))
			got, want := k.more.Slice(n-1), make([]uint32, n-1)
			got, want = got[:k.changes(got, values)], want[:changesGo(want, values, 1)]
			if !slices.Equal(got, want) {
				k.Fatalf("%x: got %d, want %d", values, got, want)
			}
		}
	})
}

func TestKernelSearches(t *testing.T) {
	forEachLength(t, func(k kernelTest, n int) {
		values := k.values.Copy(k.someValues(n))
		check := func(bound uint32) {
			if got, want := k.firstAtMost(values, bound), firstAtMostGo(values, bound); got != want {
				k.Fatalf("the first of %x that is at most %x: got %d, want %d", values, bound, got, want)
			}
			if got, want := k.lastMin(values), lastMinGo(values); got != want {
				k.Fatalf("the last minimum of %x: got %d, want %d", values, got, want)
			}
		}
		least := slices.Min(values)
		for _, bound := range []uint32{0, least - 1, least, values[k.random.IntN(n)], math.MaxUint32} {
			check(bound)
		}
		// Put a tie, and then a lone minimum, at each index.
		for i, was := range values[:min(n, 130)] {
			for _, values[i] = range []uint32{least, least - 1} {
				check(values[i])
			}
			values[i] = was
		}
	})
}

func TestKernelAbsorb(t *testing.T) {
	f := newField(rand.New(rand.NewPCG(2, 2)))
	forEachLength(t, func(k kernelTest, n int) {
		state, data := k.random.Uint64(), k.text.Copy(sample(k.random, n))
		if got, want := k.absorb(f, state, data), f.absorbGo(state, data); got != want {
			k.Fatalf("%d bytes: got %x, want %x", n, got, want)
		}
	})
}
