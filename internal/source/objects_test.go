package source

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/source/remote/remotetest"
)

// A bucket is a fake S3 behind a proxy.
type bucket struct {
	*remotetest.Server
	proxy *remotetest.Proxy
}

// newBucket takes paths and contents in turn.
func newBucket(t *testing.T, files ...string) bucket {
	b := bucket{Server: remotetest.NewServer(t)}
	b.PageSize, b.proxy = 3, remotetest.NewProxy(b.URL)
	t.Cleanup(b.proxy.Close)
	for f := range slices.Chunk(files, 2) {
		b.Put(f[0], []byte(f[1]))
	}
	return b
}

func (b bucket) with(o Options) Options {
	o.Remote = remote.NewClient(remote.Settings{Endpoint: b.proxy.URL})
	o.Remote.Patience.First, o.Remote.Patience.Longest = time.Microsecond, time.Millisecond
	return o
}

// all returns everything that a run has shown, with URLs as paths.
func (r *result) all(err error) string {
	var inputs []int64
	for _, f := range r.files {
		inputs = append(inputs, f.Input)
	}
	return strings.ReplaceAll(filepath.ToSlash(fmt.Sprintln(r.paths, inputs, r.Inputs, r.members, r.rows, r.says(err))), "s3://", "")
}

func TestAPrefixIsReadAsAFolderIs(t *testing.T) {
	records, columns := spell(t, JSONL, sequences(2, 700)), spell(t, Parquet, nil)
	files := []string{
		"b/set/README.md", "about", "b/set/.cache/x.jsonl", records, "b/set/a.jsonl", records, "b/set/a/b.jsonl.gz", gzipped(records),
		"b/set/a0.parquet", columns, "b/set/misnamed.jsonl", columns, "b/set/c.json.gz", gzipped(records), "b/set/d.csv", "text\none\n",
		"b/set2/x", "beside the prefix",
		"b/tree/README.md", "about", "b/tree/a.go", "a", "b/tree/b.go", "b", "b/tree/empty", "", "b/tree/c.go", "c", "b/tree/d.go", "d",
		"b/tree/t/stray.parquet", stored(t, "long.gzip.parquet"), "b/tree/t/bad.parquet", records, "b/tree/t/e.json", "", "b/tree/t/f.tar", tarred("m", "member"),
		"b/out/a.jsonl", "", "b/out/b.jsonl", records, "b/out/" + ManifestName, "{}",
		"b/empty/a.jsonl", "", "b/cut/a.jsonl.gz", gzipped(spell(t, JSONL, sequences(2, 9000)))[:2000],
	}
	b := newBucket(t, append(files, "b/set/", "", "b/set/a/", "", "b/set/a_$folder$", "")...)
	write(t, files...)
	b.proxy.SetFaults(remotetest.OneIn(5))
	for _, q := range []query{
		{inputs: paths("b/set")},
		{inputs: paths("b/set/", "b/set/README.md", "b/tree/empty", "b/set2")},
		{inputs: paths("b/set"), selection: Selection{Include: []string{"*.jsonl*"}, Exclude: []string{"a/"}}},
		{inputs: paths("b/set", "b/out"), selection: Selection{Include: []string{"a/*"}}},
		{inputs: paths("b/set"), options: Options{Format: rawName}},
		{inputs: paths("b/tree")},
		{inputs: paths("b/tree"), options: Options{Unpack: true}},
		{inputs: paths("b/out")},
		{inputs: paths("b/empty")},
		{inputs: paths("b/cut")},
		{inputs: paths("b"), options: Options{SkipBadRecords: true}},
	} {
		local, err := q.run(t)
		want := local.all(err)
		for i := range q.inputs {
			q.inputs[i].Path = "s3://" + q.inputs[i].Path
		}
		q.options = b.with(q.options)
		if got, err := q.run(t); got.all(err) != want {
			t.Errorf("%v gives\n%.1500s\nand the folder\n%.1500s", q.inputs, got.all(err), want)
		}
	}
	for _, missing := range []string{"s3://b/se", "s3://b/none/", b.URL + "/b/none"} {
		if _, err := (query{inputs: paths("s3://b/set", missing), options: b.with(Options{})}).run(t); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s gives %v", missing, err)
		}
	}
}

func TestAnIndexInABucketIsNotReadAsText(t *testing.T) {
	b := newBucket(t, "b/a.txt", "one", "b/kept/00000001.files", "two", "b/kept/xlcs-index.manifest", "three")
	for _, input := range []string{"s3://b/kept", "s3://b"} {
		if r, err := (query{inputs: paths(input), options: b.with(Options{})}).run(t); !errors.Is(err, errRemoteIndex) {
			t.Errorf("%s gives %s", input, r.all(err))
		}
	}
	r, err := query{inputs: paths("s3://b"), options: b.with(Options{}), selection: Selection{Exclude: []string{"kept/"}}}.run(t)
	if must(t, err); !slices.Equal(r.texts(), []string{"one"}) {
		t.Error(r.all(err))
	}
}

func TestListsMayHoldURLsAndBeRemote(t *testing.T) {
	b := newBucket(t, "b/d/1.txt", "one", "b/d/2.md", "two", "b/3.txt", "three", "b/4.md", "four", "b/5.jsonl", `{"text": "five"}`)
	write(t, "6.txt", "six")
	b.Put("b/list", []byte("s3://b/3.txt\n6.txt\ns3://b/d\ns3://b/4.md\n"+b.URL+"/b/4.md\n"+b.URL+"/b/5.jsonl?v=1&token=SECRET\ns3://b/gone.md\n"))
	r, err := query{
		inputs:  []Input{{Path: "s3://b/4.md"}, {Path: "s3://b/list", List: true}},
		options: b.with(Options{}), selection: Selection{Include: []string{"*.jsonl", "*.txt"}, Exclude: []string{"gone*"}},
	}.run(t)
	if must(t, err); !slices.Equal(r.texts(), []string{"four", "three", "six", "one", "five"}) || r.Inputs != 5 || r.paths[4] != b.URL+"/b/5.jsonl?v=1" {
		t.Error(r.all(err))
	}
}

func TestObjectsGiveTheSameRecordsFromEveryBoundary(t *testing.T) {
	b := newBucket(t)
	b.proxy.SetFaults(remotetest.OneIn(7))
	for _, format := range []Format{JSONL, Parquet, Arrow} {
		for name, wrapped := range wrappings(spell(t, format, sequences(3, 16*budget.KiB))) {
			if name == "bz2" || name == "xz" {
				continue // they are slow, and are read as gzip is
			}
			name = "b/a." + format.String() + "." + name
			name = strings.TrimSuffix(name, ".plain")
			b.Put(name, []byte(wrapped))
			options := Options{Format: format.String(), Fields: []string{columnField}, Unpack: true}
			local, err := query{inputs: inMemory("s3://"+name, wrapped), options: options}.run(t)
			must(t, err)
			q := query{inputs: paths("s3://" + name), options: b.with(options)}
			r, err := q.run(t)
			if r.all(err) != local.all(nil) {
				t.Fatalf("%s gives other records, or %v", name, err)
			}
			r.marks = r.marks[max(0, len(r.marks)-4):]
			checkMarks(t, q, r)
		}
	}
}

func TestNoByteOfAnObjectIsFetchedTwice(t *testing.T) {
	records := spell(t, JSONL, sequences(40, 16*budget.KiB))
	for name, content := range map[string]string{
		"a.jsonl": records, "a.jsonl.zst": zstdFrame(records), "a.json.gz": gzipped(records), "a.txt": records[1:], "small": "text",
		"a.parquet": stored(t, "long.snappy.parquet"),
	} {
		b := newBucket(t, "b/"+name, content)
		for _, url := range []string{"s3://b", "s3://b/" + name, b.proxy.URL + "/b/" + name} {
			b.proxy.SetFaults(nil)
			_, err := query{inputs: paths(url), options: b.with(Options{})}.run(t)
			if must(t, err); b.proxy.Bytes.Load() > int64(len(content)) || b.proxy.Requests.Load() > 8 {
				t.Errorf("%s of %d bytes as %s: %d were fetched in %d requests", name, len(content), url, b.proxy.Bytes.Load(), b.proxy.Requests.Load())
			}
		}
	}
}

func TestOnlyTheWantedColumnIsFetched(t *testing.T) {
	file := spell(t, Parquet, nil)
	b := newBucket(t, "b/a.parquet", file)
	fetched := func(fields ...string) int64 {
		b.proxy.SetFaults(nil)
		_, err := query{inputs: paths("s3://b/"), options: b.with(Options{Fields: fields})}.run(t)
		must(t, err)
		return b.proxy.Bytes.Load()
	}
	// The footer is in each of these, and so cancels out.
	text, url, both, third := fetched("text"), fetched("meta.url"), fetched("text", "meta.url"), fetched("text", "meta.url", "messages.*.content")
	if footer := text + url - both; footer <= 0 || footer >= min(text, url) || third <= both || third >= int64(len(file)) {
		t.Errorf("of %d bytes, one column takes %d, another %d, both %d, and three %d", len(file), text, url, both, third)
	}
}

func TestWebServersAreNotTrusted(t *testing.T) {
	b := newBucket(t)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch filepath.Base(filepath.Dir(r.URL.Path)) {
		case "page":
			fmt.Fprint(w, "<!DOCTYPE html><p>Log in")
		case "unframed":
			conn, _, _ := http.NewResponseController(w).Hijack()
			fmt.Fprint(conn, "HTTP/1.0 200 OK\r\n\r\ntext")
			conn.Close()
		default:
			w.Header().Set("Content-Type", "text/html")
			fmt.Fprint(w, `{"text": "record"}`)
		}
	}))
	defer server.Close()
	for path, want := range map[string]string{
		"/page/a.jsonl.gz": "error: cannot read", "/page/a.txt": "is a web page", "/page/a.html": "",
		"/unframed/a.txt": "comes without its length", "/no-ranges/a.jsonl?sig=SECRET": "",
	} {
		r, err := query{inputs: paths(server.URL + path), options: b.with(Options{})}.run(t)
		if said := r.says(err); !strings.Contains(said, want) || want == "" && said != "" || err == nil && (r.files[0].Origin != FromPipe || len(r.rows) != 1) {
			t.Errorf("%s gives %s", path, r.all(err))
		}
	}
}

func TestKeysOutOfOrderAreSortedOrRefused(t *testing.T) {
	var keys []string
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "<ListBucketResult>")
		for _, key := range keys {
			fmt.Fprintf(w, "<Contents><Key>%s</Key><Size>1</Size></Contents>", key)
		}
		fmt.Fprint(w, "</ListBucketResult>")
	}))
	defer server.Close()
	remotetest.Isolate(t, server.URL)
	list := func(memory int64, served ...string) string {
		keys = served
		var got []string
		l := lister{memory: memory}
		err := l.eachObject(t.Context(), remote.NewClient(remote.Settings{}), "b", remote.Location{Bucket: "b"}, func(e remote.Entry) error {
			got = append(got, e.Key)
			return nil
		})
		return fmt.Sprint(got, err)
	}
	for _, c := range [][2]string{
		{list(1000, "a/b", "a.txt", "B"), "[B a.txt a/b] <nil>"},
		{list(300, "b", "a", "c", "d", "f", "e", "g"), "[a b c d e f g] <nil>"},
		{list(300, "b", "c", "d", "e", "f", "a"), "out of order"},
		{list(1000, "a", "b", "a"), "twice"},
	} {
		if !strings.Contains(c[0], c[1]) {
			t.Errorf("got %s; want %s", c[0], c[1])
		}
	}
}
