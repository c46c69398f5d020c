package rewrite

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source/edit"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/source/remote/remotetest"
	"github.com/xlcs/xlcs/spill"
)

// bucketOptions returns options for s3://b/out, with room on disk for one part.
func bucketOptions(t *testing.T, endpoint string) Options {
	o := newOptions(t, 24*budget.MiB, 2)
	o.Dir, o.Reading.Remote = "s3://b/out", remote.NewClient(remote.Settings{Endpoint: endpoint})
	o.Reading.Remote.Patience.First, o.Reading.Remote.Patience.Longest = time.Millisecond, time.Millisecond
	o.Scratch = spill.NewScratch(spill.Options{Dir: t.TempDir(), MaxDisk: 14 * budget.MiB})
	t.Cleanup(func() { _ = o.Scratch.Close() })
	return o
}

func objects(s *remotetest.Server) map[string]string {
	all := map[string]string{}
	for _, path := range s.Paths() {
		if name, ok := strings.CutPrefix(path, "b/out/"); ok {
			data, _ := s.Get(path)
			all[name] = string(data)
		}
	}
	return all
}

// largeInput returns a folder in which large.jsonl takes three parts, some edits, and what
// a local folder then holds.
func largeInput(t *testing.T) (dir string, edits map[string][]edit.Edit, want map[string]string) {
	dir = t.TempDir()
	var large bytes.Buffer
	for random := rand.New(rand.NewPCG(1, 2)); large.Len() < 2*usualPart+budget.MiB; {
		fmt.Fprintf(&large, "{\"text\":%q}\n", strings.Repeat(fmt.Sprint(random.Uint64()), 500))
	}
	edits = map[string][]edit.Edit{
		put(t, filepath.Join(dir, "a b+%é/c.jsonl"), []byte(twoRecords)): {edit.Removal(0), edit.Removal(1)},
		put(t, filepath.Join(dir, "large.jsonl"), large.Bytes()):         {span(1, "", 0, 2)},
		put(t, filepath.Join(dir, "omitted.txt"), []byte("words")):       {span(0, "", 0, 5)},
	}
	o := newOptions(t, 8*budget.MiB, 1)
	must(run(t, o, edits, dir))
	return dir, edits, contents(t, o.Dir)
}

func TestABucketGetsTheBytesOfAFolder(t *testing.T) {
	server := remotetest.NewServer(t)
	proxy := remotetest.NewProxy(server.URL)
	defer proxy.Close()
	proxy.SetFaults(remotetest.OneIn(3))
	dir, edits, want := largeInput(t)
	for _, kept := range []int64{0, 2} {
		if totals := must(run(t, bucketOptions(t, proxy.URL), edits, dir)); totals.Kept != kept || !maps.Equal(objects(server), want) {
			t.Errorf("%d files were kept, and the bucket has %q", totals.Kept, server.Paths())
		}
	}
}

func TestS3ServersGetTheBytesOfAFolder(t *testing.T) {
	if os.Getenv("XLCS_TEST_S3") == "" {
		t.Skip("it needs rclone and SeaweedFS; run make s3")
	}
	dir, edits, want := largeInput(t)
	for name, start := range map[string]func() (*remotetest.Program, error){
		"rclone": func() (*remotetest.Program, error) {
			return remotetest.StartRclone(t.Context(), t.TempDir(), t.TempDir())
		},
		"SeaweedFS": func() (*remotetest.Program, error) { return remotetest.StartSeaweedFS(t.Context(), t.TempDir()) },
	} {
		t.Run(name, func(t *testing.T) {
			server := must(start())
			defer server.Stop()
			remotetest.Isolate(t, server.URL)
			proxy := remotetest.NewProxy(server.URL)
			defer proxy.Close()
			client := remote.NewClient(remote.Settings{})
			must(0, client.Put(t.Context(), remote.Location{Bucket: "bucket"}, remote.ContentOf(nil))) // which makes the bucket
			proxy.SetFaults(remotetest.OneIn(5))
			for _, kept := range []int64{0, 2} {
				o := bucketOptions(t, proxy.URL)
				o.Dir = "s3://bucket/out"
				totals, got := must(run(t, o, edits, dir)), map[string]string{}
				for e, err := range client.List(t.Context(), remote.Location{Bucket: "bucket", Key: "out/"}) {
					if must(0, err); !strings.HasSuffix(e.Key, "/") {
						var data strings.Builder
						must(0, client.Stream(t.Context(), "s3://bucket/"+e.Key, &data))
						got[strings.TrimPrefix(e.Key, "out/")] = data.String()
					}
				}
				if totals.Kept != kept || !maps.Equal(got, want) {
					t.Errorf("%d files were kept, and the bucket has %.100q", totals.Kept, got)
				}
			}
		})
	}
}

// before starts a server that passes a request on unless answer has dealt with it.
func before(t *testing.T, server http.Handler, answer func(http.ResponseWriter, *http.Request) bool) string {
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !answer(w, r) {
			server.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(front.Close)
	return front.URL
}

func TestNoUploadIsLeft(t *testing.T) {
	dir, edits, want := largeInput(t)
	for _, isKilled := range []bool{false, true} {
		server := remotetest.NewServer(t)
		var failed atomic.Bool
		failing := before(t, server, func(w http.ResponseWriter, r *http.Request) bool {
			if r.URL.Query().Get("partNumber") != "2" && (!isKilled || !failed.Load()) {
				return false
			}
			failed.Store(true)
			_, _ = io.Copy(io.Discard, r.Body)
			remotetest.Refuse(w, http.StatusForbidden, "AccessDenied")
			return true
		})
		if _, err := run(t, bucketOptions(t, failing), edits, dir); !errors.Is(err, os.ErrPermission) {
			t.Fatalf("got %v", err)
		}
		if left := objects(server); left[ManifestName]+left["large.jsonl"] != "" || (server.Uploads() == 1) != isKilled {
			t.Errorf("a failure leaves %d uploads, and %q", server.Uploads(), server.Paths())
		}
		if totals := must(run(t, bucketOptions(t, server.URL), edits, dir)); totals.Kept != 1 || server.Uploads() > 0 || !maps.Equal(objects(server), want) {
			t.Errorf("resuming keeps %d files, and leaves %d uploads and %q", totals.Kept, server.Uploads(), server.Paths())
		}
	}
}

func TestCompletingSurvivesALateErrorAndALostAnswer(t *testing.T) {
	dir, edits, want := largeInput(t)
	server := remotetest.NewServer(t)
	var tries atomic.Int64
	front := before(t, server, func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method != http.MethodPost || !r.URL.Query().Has("uploadId") {
			return false
		}
		switch tries.Add(1) {
		case 1:
			remotetest.Refuse(w, http.StatusOK, "InternalError")
		case 2:
			server.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		default:
			return false
		}
		return true
	})
	if must(run(t, bucketOptions(t, front), edits, dir)); tries.Load() != 3 || !maps.Equal(objects(server), want) {
		t.Errorf("after %d tries the bucket has %q", tries.Load(), server.Paths())
	}
}

func TestAnObjectCanBePatchedUntilItIsSettled(t *testing.T) {
	server := remotetest.NewServer(t)
	o := bucketOptions(t, server.URL)
	out := must(must(newBucket(&o)).create(t.Context(), "x", input{}))
	defer out.discard()
	want := make([]byte, usualPart+100)
	for _, offset := range []int64{0, usualPart + 1} {
		must(out.WriteAt(want[offset:], offset))
		want[offset+5] = 'p'
		must(out.WriteAt([]byte{'p'}, offset+5))
		must(0, out.Settle(usualPart+1))
	}
	if _, err := out.WriteAt([]byte{'x'}, 0); err == nil {
		t.Error("a part that was sent could be changed")
	}
	if must(0, out.commit()); objects(server)["x"] != string(want) {
		t.Error("the object differs")
	}
}

func TestRefusalsOfABucket(t *testing.T) {
	server := remotetest.NewServer(t)
	for _, path := range []string{"b/in/x.jsonl", "b/full/other", "b/out/sub/"} {
		server.Put(path, []byte(twoRecords[:strings.Count(path, ".")*len(twoRecords)]))
	}
	for _, c := range []struct{ input, dir, want string }{
		{"s3://b/in", "s3://b/in/", "overlaps"},
		{"s3://b/in/", "s3://b/in/clean", "overlaps"},
		{"s3://b/in/x.jsonl", "s3://b/in", "overlaps"},
		{"s3://b/in", "s3://b", "overlaps"},
		{"s3://b", "s3://b/out", "overlaps"},
		{server.URL + "/b/in/x.jsonl", "s3://b/in", "overlaps"},
		{"s3://b/in", "s3://b/out/../in", "no . or .."},
		{"s3://b/in", "s3://b/full", "not empty"},
		{"s3://b/in", "s3://b/" + strings.Repeat("k", 1000), "at most 1024 bytes"},
		{"s3://b/in", "s3://key:secret@b/out", `"s3://b/out": an s3:// URL takes no credentials`},
		{"s3://b/in", server.URL + "/b/out?token=secret", `/b/out": give a local folder`},
	} {
		o := bucketOptions(t, server.URL)
		o.Dir = c.dir
		if _, err := run(t, o, nil, c.input); err == nil || !strings.Contains(err.Error(), c.want) || len(server.Paths()) != 3 {
			t.Errorf("%s to %s: got %v, want %q", c.input, c.dir, err, c.want)
		}
	}
}

func TestRemoteInputsAreWrittenAndKept(t *testing.T) {
	server := remotetest.NewServer(t)
	parquet := must(os.ReadFile(must(filepath.Glob("../source/columnar/testdata/*.*.parquet"))[0]))
	server.Put("b/out2/sub/a.jsonl", []byte(twoRecords))
	server.Put("b/out2/t.parquet", parquet)
	server.Put("c/b c.jsonl", []byte(twoRecords))
	edits := map[string][]edit.Edit{"s3://b/out2/sub/a.jsonl": {edit.Removal(0)}}
	write := func(kept int64, want string) {
		t.Helper()
		totals := must(run(t, bucketOptions(t, server.URL), edits, "s3://b/out2", server.URL+"/c/b%20c.jsonl?download=1&token=secret"))
		got := objects(server)
		if totals.Kept != kept || got["sub/a.jsonl"] != want || got["b c.jsonl"] != twoRecords || got["t.parquet"] != string(parquet) || strings.Contains(got[ManifestName], "secret") {
			t.Errorf("%d files were kept, and the bucket has %.200q", totals.Kept, got)
		}
	}
	write(0, "{\"text\":\"three\"}\n")
	server.Put("b/out2/sub/a.jsonl", []byte(strings.ReplaceAll(twoRecords, "three", "seven")))
	write(2, "{\"text\":\"seven\"}\n")
}
