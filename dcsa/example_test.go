package dcsa_test

import (
	"context"
	"fmt"
	"strings"

	"github.com/xlcs/xlcs/dcsa"
)

// The longest common extension of any two positions takes fewer than τ byte
// comparisons and one look at the sparse arrays.
func Example() {
	text := "to be or not to be, that is the question; to be or not to be, again"
	cover := dcsa.NewCover(13)
	source := dcsa.Text{ReaderAt: strings.NewReader(text), Size: int64(len(text))}
	suffixes, err := dcsa.Suffixes(context.Background(), source, cover, dcsa.Options{})
	if err != nil {
		panic(err)
	}
	fmt.Println(cover.Members(), "samples", suffixes.Len(), "of", len(text))

	p, q := int64(0), int64(42)
	if offset := cover.Offset(p, q); text[p:p+offset] == text[q:q+offset] {
		rest := suffixes.Common(suffixes.Rank(cover.Sample(p+offset)), suffixes.Rank(cover.Sample(q+offset)))
		fmt.Printf("%q\n", text[p:p+offset+rest])
	}
	// Output:
	// [0 1 4 6] samples 22 of 67
	// "to be or not to be, "
}
