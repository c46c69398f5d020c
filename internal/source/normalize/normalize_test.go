package normalize

import (
	"bytes"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/xlcs/xlcs/internal/base/text"
)

var modes = []Mode{None, Space, Words, Letters}

// reference normalizes a whole string as the manual defines it.
func reference(m Mode, s string) string {
	if m == None {
		return s
	}
	if m != Space {
		s = strings.Map(func(r rune) rune {
			if unicode.In(r, unicode.L, unicode.M, unicode.N, unicode.White_Space) {
				return r
			}
			return -1
		}, strings.ToLower(norm.NFKC.String(s)))
	}
	if m == Letters {
		return strings.Join(strings.Fields(s), "")
	}
	return strings.Join(strings.Fields(s), " ")
}

// referenceOrigins returns the origin of each byte of reference(m, s).
func referenceOrigins(m Mode, s string) []text.Range {
	var origins []text.Range
	var gap text.Range
	add := func(r rune, start, end int) {
		from := span(0, start, end)
		switch kept := reference(m, string(r)); {
		case m != None && m != Letters && unicode.IsSpace(r):
			if gap.Len() == 0 {
				gap = from
			}
			gap.End = from.End
		case kept != "":
			if gap.Len() > 0 && len(origins) > 0 {
				origins = append(origins, gap)
			}
			gap = text.Range{}
			for range len(kept) {
				origins = append(origins, from)
			}
		}
	}
	for start := 0; start < len(s); {
		_, size := utf8.DecodeRuneInString(s[start:])
		end, normal := start+size, s[start:start+size]
		if m == Words || m == Letters {
			end = start + norm.NFKC.NextBoundaryInString(s[start:], true)
			normal = norm.NFKC.String(s[start:end])
		}
		for i, r := range normal {
			if normal == s[start:end] {
				add(r, start+i, start+i+utf8.RuneLen(r))
			} else {
				add(r, start, end)
			}
		}
		start = end
	}
	return origins
}

// check compares a Stream with the reference, with s cut into chunks at random.
func check(t *testing.T, m Mode, s string, random *rand.Rand) {
	t.Helper()
	want, origins := reference(m, s), referenceOrigins(m, s)
	stream := NewStream(m)
	var got []byte
	longest := 1 << random.IntN(10)
	for rest := []byte(s); len(rest) > 0; {
		taken, given := stream.Offsets()
		if taken != int64(len(s)-len(rest)) || given != int64(len(got)) {
			t.Fatalf("%v of %+q: offsets %d and %d after %q", m, s, taken, given, got)
		}
		for _, at := range []int64{given - 1, given, given + random.Int64N(int64(len(want))-given+1), int64(len(want))} {
			origin, ok := stream.Origin(rest, true, at)
			if ok != (given <= at && at < int64(len(want))) || ok && origin != origins[at] {
				t.Fatalf("%v of %+q: origin of %d from %d is %v, %v; all are %v", m, s, at, taken, origin, ok, origins)
			}
		}
		n := min(random.IntN(longest+1), len(rest))
		n += text.PartialHead(rest[n:])
		got = stream.Append(got, rest[:n])
		rest = rest[n:]
	}
	if got = stream.Finish(got); string(got) != want {
		t.Fatalf("%v of %+q:\n got %+q\nwant %+q", m, s, got, want)
	}
	if stream != NewStream(m) {
		t.Fatalf("%v of %+q: Finish left %+v", m, s, stream)
	}

	var tracer Tracer
	tracer.Reset(m)
	rest := []byte(s)
	for at := 0; at < len(want); {
		origin, ok := tracer.Origin(int64(at))
		if !ok {
			n := min(random.IntN(longest+1), len(rest))
			n += text.PartialHead(rest[n:])
			tracer.Feed(rest[:n], n == len(rest))
			rest = rest[n:]
			continue
		}
		if origin != origins[at] {
			t.Fatalf("%v of %+q: traced %d to %v, want %v", m, s, at, origin, origins[at])
		}
		at += random.IntN(longest + 1)
	}
}

var pieces = []string{
	"a", "Z", "9", " ", "\t\r\n", ",", "<", "\x00", "\x1f", "\u0085", "\u00a0", "\u3000", "\u200b", "’", "…", "é", "İ", "Σ", "Ⱥ",
	"\u0301", "\u0323", "\u0338", "\u0344", "¨", "ﬁ", "½", "™", "\ufdfa", "漢", "ｶ", "ﾞ", "\u1100", "\u1161", "\u11a8", "가", "ㄱ", "ㅏ",
	"क", "\u094d", "\u0b47", "\u0b3e", "😀", "𝐀", "\U00020000", "\U0002f800", "\ufffd",
	"The quick brown Fox, 42 times; ", strings.Repeat(" ", 40), strings.Repeat("-", 40), strings.Repeat("x", 40), " . , . , . , ",
}

func TestAgreesWithReference(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		var s []byte
		for range random.IntN(40) {
			if s = append(s, pieces[random.IntN(len(pieces))]...); random.IntN(8) == 0 {
				for range random.IntN(100) {
					s = append(s, byte(random.IntN(utf8.RuneSelf)))
				}
			}
		}
		for _, m := range modes {
			check(t, m, string(s), random)
		}
	}
}

func TestSingleCharacters(t *testing.T) {
	var got []byte
	for r := range unicode.MaxRune {
		// Of the characters that neither NFKC nor case concerns, a sample will do.
		if !utf8.ValidRune(r) || r%251 != 0 && unicode.ToLower(r) == r && norm.NFKD.IsNormalString(string(r)) &&
			norm.NFKC.PropertiesString(string(r)).BoundaryBefore() {
			continue
		}
		if describe(Words, r).combining && (r >= tableSize || string(r)[0] < firstCombiningByte) {
			t.Fatalf("%U combines, and is not looked up", r)
		}
		if n := len(reference(Words, string(r))); n > maxGrowth*utf8.RuneLen(r) {
			t.Fatalf("%U grows to %d bytes", r, n)
		}
		s := strings.ReplaceAll("_ a_ \u1100_ 가_ _\u0301", "_", string(r))
		for _, m := range modes[Space:] {
			stream := NewStream(m)
			if got = stream.Finish(stream.Append(got[:0], []byte(s))); string(got) != reference(m, s) {
				t.Fatalf("%v of %+q: got %+q, want %+q", m, s, got, reference(m, s))
			}
		}
	}
}

// The reference does not apply to invalid UTF-8 and to very long clusters, but the
// output must still be the same for all cuts, and fit in MaxOutput.
func TestCutsDoNotMatter(t *testing.T) {
	for _, s := range []string{"e" + strings.Repeat("\u0301\u0323\u0344\U0001d165", 50) + "x", "a\xff\u0301 \xe2 b\x80 \xc1\x81\xe0\x81\x81\xed\xa0\x80z", strings.Repeat("\ufdfa", 99)} {
		for _, m := range modes {
			stream := NewStream(m)
			buffer := make([]byte, 0, MaxOutput(len(s)))
			whole := stream.Finish(stream.Append(buffer, []byte(s)))
			if &whole[0] != &buffer[:1][0] {
				t.Errorf("%v of %+q outgrew MaxOutput", m, s)
			}
			var got []byte
			for rest := []byte(s); len(rest) > 0; {
				_, size := utf8.DecodeRune(rest)
				got, rest = stream.Append(got, rest[:size]), rest[size:]
			}
			if got = stream.Finish(got); !bytes.Equal(got, whole) {
				t.Errorf("%v of %+q: %+q by characters, and %+q whole", m, s, got, whole)
			}
		}
	}
}

func TestReader(t *testing.T) {
	for byLine, want := range map[bool]string{false: "é b", true: "é\n\nb\n\n"} {
		got, err := io.ReadAll(NewReader(iotest.OneByteReader(strings.NewReader("E\u0301 \r\n\n B\n?")), Words, byLine))
		if string(got) != want || err != nil {
			t.Errorf("by line %v: got %q, %v; want %q", byLine, got, err, want)
		}
	}
	if _, err := io.ReadAll(NewReader(strings.NewReader("caf\xc3"), Words, false)); err == nil {
		t.Error("half a character was accepted")
	}
}

func TestParse(t *testing.T) {
	for _, m := range modes {
		if got, ok := Parse(m.String()); got != m || !ok {
			t.Errorf("Parse(%q) = %v, %v", m, got, ok)
		}
	}
	if _, ok := Parse("nfkc"); ok {
		t.Error("Parse accepts an unknown name")
	}
}

func FuzzStream(f *testing.F) {
	f.Add(strings.Join(pieces, ""), uint64(1))
	f.Add(strings.Join(pieces, "e "), uint64(2))
	f.Fuzz(func(t *testing.T, s string, seed uint64) {
		s = strings.ToValidUTF8(s, "é")
		if strings.Contains(norm.NFKC.String(s), norm.GraphemeJoiner) {
			t.Skip("the reference breaks a long cluster in its own way")
		}
		for _, m := range modes {
			check(t, m, s, rand.New(rand.NewPCG(seed, 0)))
		}
	})
}
