package charset

import (
	"io"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding/simplifiedchinese"
)

func TestUnassignedWindowsBytesAreControls(t *testing.T) {
	for _, page := range []string{"874", "1250", "1251", "1252", "1253", "1254", "1255", "1256", "1257", "1258"} {
		e, err := Lookup("windows-" + page)
		if err != nil {
			t.Fatal(err)
		}
		for b := range 256 {
			input := string([]byte{'a', byte(b)})
			want, _ := e.legacy.NewDecoder().String(input)
			isGood := want != "a"+replacement || b < 0xa0
			if want == "a"+replacement {
				want = "a" + string(rune(b))
			}
			if got := decode(t, "windows-"+page, input); isGood != utf8.ValidString(got) || isGood && got != want {
				t.Errorf("%#x in windows-%s is %q; want %q, good %v", b, page, got, want, isGood)
			}
		}
	}
}

func TestReplacementCharacterIsKept(t *testing.T) {
	for name, input := range map[string]string{
		"gb18030": "a\x84\x31\xa4\x37", "ucs-2": "a\x00\xfd\xff", "unicodeFFFE": "\x00a\xff\xfd", "unicode-1-1-utf-8": "a" + replacement,
	} {
		if got := decode(t, name, input); got != "a"+replacement {
			t.Errorf("%q as %s is %q", input, name, got)
		}
	}
}

// FuzzGB18030 checks that the text is the library's, wherever reads end, and that
// only a U+FFFD that the input holds is valid.
func FuzzGB18030(f *testing.F) {
	const encoded = "\x84\x31\xa4\x37"
	for _, seed := range []string{
		"\xd6\xd0" + encoded + encoded + "a", "\x81" + encoded + "\x81\x30", "\x81\x30" + encoded, "\xff" + encoded, encoded[:3],
		strings.Repeat("a", 5000) + "\xa47a" + encoded + "a",
		strings.Repeat("\xd6\xd0"+encoded+"a", 2000),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		input = "a" + input // so that it has no mark
		e, _ := Lookup("gb18030")
		whole, err := io.ReadAll(e.Decode(strings.NewReader(input)))
		got := decode(t, "gb18030", input)
		want, _ := simplifiedchinese.GB18030.NewDecoder().String(input)
		if err != nil || got != string(whole) || strings.ReplaceAll(got, "\xff", replacement[:1]) != want {
			t.Fatalf("%q is %q by bytes and %q, %v whole; want %q", input, got, whole, err, want)
		}
		again, _ := simplifiedchinese.GB18030.NewEncoder().String(want)
		if again == input && got != want || strings.Count(got, replacement) > strings.Count(input, encoded) {
			t.Fatalf("%q is %q", input, got)
		}
	})
}
