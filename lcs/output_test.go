package lcs

import (
	"bytes"
	"compress/gzip"
	"io"
	"strings"
	"testing"

	"github.com/xlcs/xlcs/internal/source/remote/remotetest"
)

func TestBucketsAreWrittenWithinTheLeastMemory(t *testing.T) {
	const record = `{"text":"the quick brown fox"}` + "\n"
	server := remotetest.NewServer(t)
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := io.WriteString(w, record+record); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	server.Put("b/in/a.jsonl.gz", packed.Bytes())
	server.Put("b/test.jsonl", []byte(record+`{"text":"something else"}`))
	inputs, options := []Input{{Path: "s3://b/in"}}, Options{Memory: 32 << 20}

	var html strings.Builder
	written, _, err := WriteDedup(t.Context(), inputs, Query{MinLength: 10}, Output{Dir: "s3://b/out", HTML: &html}, options)
	if _, isThere := server.Get("b/out/a.jsonl.gz"); err != nil || !isThere || written.RecordsOut != 1 || !strings.Contains(html.String(), "quick brown") {
		t.Errorf("got %+v and %q: %v", written, server.Paths(), err)
	}

	s, err := Screen(t.Context(), inputs, ScreenQuery{Tests: []Input{{Path: "s3://b/test.jsonl"}}, MinLength: 10, CleanOut: "s3://b/clean"}, options)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if got, _ := server.Get("b/clean/test.jsonl"); string(got) != `{"text":"something else"}` {
		t.Errorf("the clean test set is %q", got)
	}
}
