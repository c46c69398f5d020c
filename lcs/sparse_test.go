//go:build unix

package lcs

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestMatchPastFourGiB(t *testing.T) {
	if testing.Short() {
		t.Skip("reads a sparse file of 4 GiB")
	}
	const passage, offset = "only a 64-bit offset can say where this passage stands", 1<<32 + 12_345
	path := filepath.Join(t.TempDir(), "sparse")
	file, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	_, err = file.WriteAt([]byte(passage), offset)
	if err := errors.Join(err, file.Close()); err != nil {
		t.Fatal(err)
	}
	short := filepath.Join(t.TempDir(), "short")
	if err := os.WriteFile(short, []byte("<"+passage+">"), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := Open(t.Context(), []Input{Path(path), Path(short)}, Options{Memory: 64 << 20})
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	var offsets []int64
	err = each(c.Find(t.Context(), Query{}), func(match Match) error {
		return each(match.Occurrences(t.Context()), func(place Place) error {
			offsets = append(offsets, place.Offset, match.Length)
			return nil
		})
	})
	if length := int64(len(passage)); err != nil || !slices.Equal(offsets, []int64{offset, length, 1, length}) {
		t.Errorf("got the offsets and lengths %v, %v", offsets, err)
	}
}
