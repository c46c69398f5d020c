package page

import (
	"io"
	"slices"
	"strings"
	"testing"
)

func TestVisible(t *testing.T) {
	got := Visible("a\tb\r\n<é>\r\x00\x1b\x7f\u0085\u202e\u2066\u200b\u2028\xff\ufffd\u200d")
	if want := "a\tb\n<é>⟨U+000D⟩⟨U+0000⟩⟨U+001B⟩⟨U+007F⟩⟨U+0085⟩⟨U+202E⟩⟨U+2066⟩⟨U+200B⟩⟨U+2028⟩⟨0xFF⟩\ufffd\u200d"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := Label("ééé", 5); got != "éé…" {
		t.Errorf("the label is %q", got)
	}
}

func TestExcerptsKeepCharactersWhole(t *testing.T) {
	for s, want := range map[string][]Piece{
		"":                      {{Mark: "m"}},
		"a short text":          {{Text: "a short text", Mark: "m"}},
		strings.Repeat("é", 50): {{Text: "é", Mark: "m"}, {Omitted: 94}, {Text: "éé", Mark: "m"}},
	} {
		got, err := AppendExcerpt(nil, io.NewSectionReader(strings.NewReader(s), 0, int64(len(s))), "m", 3, 5)
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%q gives %v, %v; want %v", s, got, err, want)
		}
	}
}

func TestInputsShowNoCredentials(t *testing.T) {
	if got := Inputs("https://user:password@example.com/a?token=secret", 2); got != "https://example.com/a and 1 more input" {
		t.Errorf("got %q", got)
	}
}
