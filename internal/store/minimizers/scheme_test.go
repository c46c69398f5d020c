package minimizers

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/xlcs/xlcs/internal/source/normalize"
)

// specified returns the sample of one window, as docs/index-format.md defines it.
func specified(window []byte, mode normalize.Mode) (kmer int, fingerprint uint64) {
	if mode == normalize.Words || mode == normalize.Letters {
		window = bytes.ReplaceAll(window, []byte("u"), []byte("t"))
	} else {
		window = bytes.ReplaceAll(window, []byte("U"), []byte("T"))
	}
	k := len(window)
	if len(window) >= 8 {
		t := min(max(len(window)/4, 4), 12)
		k = t + (len(window)-t+1)/2
		least := ^uint32(0)
		for at := 0; at+t <= len(window); at++ {
			word := func(i int) uint32 { return binary.LittleEndian.Uint32(window[at+(t-4)*i/3:]) }
			rank := (((word(0)^0x27d4eb2f)*0x9e3779b1 ^ word(1)) + (word(2)*0x85ebca77 ^ word(3))) * 0xc2b2ae3d >> 12
			if t > 4 && word(0) == word(3) {
				rank |= 0xf0000
			}
			if rank <= least {
				kmer, least = at, rank
			}
		}
		if kmer+k > len(window) {
			kmer -= k - t
		}
	}
	padded, sum := append(bytes.Clone(window[kmer:kmer+k]), make([]byte, max(0, 16-k))...), uint64(0)
	for i := 0; 16*i < len(padded); i++ {
		part := padded[min(16*i, len(padded)-16):]
		high, low := bits.Mul64(binary.LittleEndian.Uint64(part)^0xc2b2ae3d27d4eb4f, binary.LittleEndian.Uint64(part[8:])^uint64(i+1)*0x9e3779b97f4a7c15)
		sum += high ^ low
	}
	return kmer, max(1, sum*0x9e3779b97f4a7c15>>20)
}

// sampleText has words, runs, short periods, RNA and all byte values. It does not depend on the
// version of Go.
func sampleText(size int) []byte {
	var text []byte
	for seed := sha256.Sum256(nil); len(text) < size; seed = sha256.Sum256(seed[:]) {
		switch seed[0] % 8 {
		case 0:
			text = append(text, seed[:]...)
		case 1:
			text = append(text, bytes.Repeat(seed[3:4+seed[1]%9], int(seed[2]%64))...)
		case 2:
			for _, b := range seed {
				text = append(text, "ACGUacgu"[b%8])
			}
		default:
			text = fmt.Appendf(text, "\tvalue[%d] = lookup(table, %#x);\n", seed[1], seed[2])
		}
	}
	return text[:size]
}

func TestPickerFollowsTheSpecification(t *testing.T) {
	text := sampleText(5000)
	for _, length := range []int64{1, 7, 8, 9, 19, 20, 33, 47, 50, 100, 101, 300, 1024, 5000} {
		for _, noVector := range []bool{false, true} {
			s := NewScheme(length, normalize.Mode(length%4))
			s.noVector = noVector
			next := 0
			s.NewPicker().Each(text, func(samples []Sample) {
				for _, got := range samples {
					if int(got.First) != next || got.End <= got.First {
						t.Fatalf("L = %d: %+v follows the window %d", length, got, next)
					}
					for ; next < int(got.End); next++ {
						if kmer, fingerprint := specified(text[next:][:s.Window], s.Mode); next+kmer != int(got.Kmer) || fingerprint != got.Fingerprint {
							t.Fatalf("L = %d, window %d: got %+v, want %d and %d", length, next, got, next+kmer, fingerprint)
						}
					}
				}
			})
			if next != len(text)-s.Window+1 {
				t.Errorf("L = %d: %d windows were sampled", length, next)
			}
		}
	}
}

// Stored indexes hold these values. If the test fails, the code is wrong and not the values.
func TestFingerprintsAreThoseOfStoredIndexes(t *testing.T) {
	for length, want := range map[int64]string{
		5:    "20346 440f324719d397d8",
		16:   "6218 a9ec404e8859fd37",
		50:   "5378 6de85059711d6822",
		100:  "3164 d9343f3282fa9d8d",
		2000: "326 9e03fdace89adb94",
	} {
		for _, noVector := range []bool{false, true} {
			s := NewScheme(length, normalize.None)
			s.noVector = noVector
			keys := s.NewSampler().AppendKeys(nil, Segment{Text: sampleText(100_000)})
			slices.Sort(keys)
			keys = slices.Compact(keys)
			if got := fmt.Sprintf("%d %.8x", len(keys), sha256.Sum256(fmt.Append(nil, keys))); got != want {
				t.Errorf("L = %d: got %q, want %q", length, got, want)
			}
		}
	}
}

// A weak hash would lead queries to many blocks by chance.
func TestSimilarKmersHaveDistinctFingerprints(t *testing.T) {
	for _, k := range []int{7, 16, 31, 56, 518} {
		for _, filler := range []byte{0, ' ', 'A'} {
			kmers, fingerprints := map[string]bool{}, map[uint64]bool{}
			random := rand.New(rand.NewPCG(uint64(k), uint64(filler)))
			for range 20_000 {
				kmer, samples := bytes.Repeat([]byte{filler}, k), make([]Sample, 1)
				for range 3 {
					kmer[random.IntN(k)] = "ACGT019\n"[random.IntN(8)]
				}
				setFingerprints(samples, kmer, 0, k)
				kmers[string(kmer)], fingerprints[samples[0].Fingerprint] = true, true
			}
			if len(fingerprints) != len(kmers) {
				t.Errorf("%d k-mers of %d bytes have %d fingerprints", len(kmers), k, len(fingerprints))
			}
		}
	}
}

func normalized(mode normalize.Mode, text string) []byte {
	stream := normalize.NewStream(mode)
	return stream.Finish(stream.Append(nil, []byte(text)))
}

// A query reads the blocks that have a window's fingerprint, with those joined to them, and
// normalizes each stretch afresh. It must meet the window as often as the whole text has it.
func TestBlocksWithAHitHoldEachWindow(t *testing.T) {
	pieces := []string{"a", "b", "c", "D", "U", " ", "  ", ",", "é", "e\u0301", "\u0323", "ﬁ", "\u1100", "\u1161", "語", "\ufdfa", strings.Repeat("\u0301", 35), strings.Repeat("- ", 20)}
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		s, files := NewScheme(int64(1+random.IntN(30)), normalize.Mode(seed%4)), newMemoryFiles()
		blocks := make([]string, 1+random.IntN(12))
		for i := range blocks {
			for range 1 + random.IntN(1<<random.IntN(8)) {
				blocks[i] += pieces[random.IntN(1+random.IntN(len(pieces)))]
			}
		}
		b, sampler := newTestBuilder(t, s, files), s.NewSampler()
		for i, block := range blocks {
			segment := Segment{Text: []byte(block), Continued: i > 0, Continues: i < len(blocks)-1}
			must(t, b.Add(t.Context(), int64(i), sampler.AppendKeys(nil, segment), segment, segment))
		}
		runs, err := b.Finish(t.Context(), nil, allBlocks)
		must(t, err)
		b.Close()
		joined, hits := make([]bool, len(blocks)+1), map[uint64][]Hit{}
		must(t, Joined(t.Context(), files, runs, func(block int64) { joined[block] = true }))
		for _, e := range entriesOf(t, files, runs) {
			hits[e.key>>1] = append(hits[e.key>>1], Hit{e.block, e.key&1 == 1})
		}

		whole := normalized(s.Mode, strings.Join(blocks, ""))
		for at := 0; at+s.Window <= len(whole); at += 1 + random.IntN(3) {
			window, chosen, crosses := whole[at:at+s.Window], make([]bool, len(blocks)), make([]bool, len(blocks)+1)
			_, fingerprint := specified(window, s.Mode)
			for _, hit := range hits[fingerprint] {
				chosen[hit.Block], crosses[hit.Block] = true, crosses[hit.Block] || hit.Crosses
			}
			count := 0
			for first, end := 0, 1; first < len(blocks); first, end = end, end+1 {
				for joined[end] || crosses[end-1] && crosses[end] {
					end++
				}
				if slices.Contains(chosen[first:end], true) {
					count += occurrences(normalized(s.Mode, strings.Join(blocks[first:end], "")), window)
				}
			}
			if want := occurrences(whole, window); count != want {
				t.Fatalf("seed %d: %q is met %d times, and occurs %d times in %q", seed, window, count, want, blocks)
			}
		}
	}
}

func occurrences(text, pattern []byte) (count int) {
	for at := bytes.Index(text, pattern); at >= 0; at = bytes.Index(text, pattern) {
		count, text = count+1, text[at+1:]
	}
	return count
}

func TestCutAvoidsCombiningCharacters(t *testing.T) {
	text := []byte("abe\u0301\u0323c" + strings.Repeat("\u0301", 100))
	for at, want := range map[int]int{2: 2, 3: 2, 5: 2, 7: 7, 200: 200, len(text): len(text)} {
		if got := Cut(text, at); got != want {
			t.Errorf("Cut at %d gives %d, want %d", at, got, want)
		}
	}
}
