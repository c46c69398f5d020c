package lcs_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"strings"

	"github.com/xlcs/xlcs/lcs"
)

func ExampleCorpus_Find() {
	ctx := context.Background()
	a, b := strings.NewReader("aggctagctacct"), strings.NewReader("acacctaccctag")
	corpus, err := lcs.Open(ctx, []lcs.Input{lcs.Reader("a", a, a.Size()), lcs.Reader("b", b, b.Size())}, lcs.Options{Memory: 64 << 20})
	if err != nil {
		log.Fatal(err)
	}
	defer corpus.Close()

	for match, err := range corpus.Find(ctx, lcs.Query{}) {
		if err != nil {
			panic(err)
		}
		text, err := io.ReadAll(match.Text())
		if err != nil {
			panic(err)
		}
		fmt.Printf("%s\n", text)
		for place, err := range match.Occurrences(ctx) {
			if err != nil {
				panic(err)
			}
			fmt.Println(place.Path, place.Offset)
		}
	}
	// Output:
	// ctacc
	// a 7
	// b 4
}

func ExampleCorpus_Table() {
	ctx := context.Background()
	corpus, err := lcs.Open(ctx, []lcs.Input{lcs.Path("../testdata")}, lcs.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer corpus.Close()

	for row, err := range corpus.Table(ctx, lcs.Query{}) {
		if err != nil {
			panic(err)
		}
		fmt.Printf("%d documents share %d bytes\n", row.MinDocs, row.Length)
	}
	// Output:
	// 2 documents share 58 bytes
	// 3 documents share 25 bytes
}
