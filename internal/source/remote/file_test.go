package remote

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source/remote/remotetest"
)

func readAll(f *File) ([]byte, error) {
	f.Expect(0, f.version.Size)
	return io.ReadAll(io.NewSectionReader(f, 0, f.version.Size))
}

func TestAnyReadsGiveTheBytes(t *testing.T) {
	b, data := newBucket(t), noise(3*budget.MiB+17)
	b.Put("b/k", data)
	for seed := range uint64(12) {
		if b.proxy.SetFaults(nil); seed%2 == 1 {
			b.proxy.SetFaults(remotetest.OneIn(4))
		}
		random, name := rand.New(rand.NewPCG(seed, 0)), []string{"s3://b/k", b.proxy.URL + "/b/k"}[seed/2%2]
		f := open(t, b.client, name, LeastMemory<<(seed%3*3))
		// A few readers go forward, with jumps in both directions.
		var places [3]int64
		for range 150 {
			at, size := &places[random.IntN(len(places))], random.Int64N(1<<random.IntN(18))
			switch random.IntN(24) {
			case 0:
				*at = random.Int64N(int64(len(data)))
			case 1:
				*at = max(0, *at+random.Int64N(200_000)-100_000)
			case 2:
				f.Expect(*at, random.Int64N(budget.MiB))
			case 3:
				f.Expect(random.Int64N(int64(len(data))), random.Int64N(budget.MiB))
			}
			got, want := make([]byte, size), data[min(*at, int64(len(data))):min(*at+size, int64(len(data)))]
			n, err := f.ReadAt(got, *at)
			if !bytes.Equal(got[:n], want) || err != nil && (n == len(got) || !errors.Is(err, io.EOF)) {
				t.Fatalf("seed %d: %d bytes at %d gave %d bytes, or wrong ones, and %v", seed, size, *at, n, err)
			}
			*at += int64(n)
		}
		if f.Close(); len(f.buffers.free) > f.buffers.blocks {
			t.Errorf("seed %d: %d buffers were made, and %d are allowed", seed, len(f.buffers.free), f.buffers.blocks)
		}
	}
}

func TestEachByteIsFetchedOnce(t *testing.T) {
	b, data := newBucket(t), noise(9*budget.MiB)
	b.Put("b/k", data)
	cuts := func(n int64, _ *http.Request) remotetest.Fault { return remotetest.Fault{Cut: n%2 == 0} }
	for _, c := range []struct {
		name             string
		memory, requests int64
		faults           remotetest.Faults
	}{
		{"s3://b/k", LeastMemory, 2, nil},
		{"s3://b/k", 8 * budget.MiB, 10, nil},
		{b.proxy.URL + "/b/k", LeastMemory, 2, nil},
		{"s3://b/k", 8 * budget.MiB, 0, cuts},
	} {
		b.proxy.SetFaults(c.faults)
		got, err := readAll(open(t, b.client, c.name, c.memory))
		must(t, err)
		if fetched, requests := b.proxy.Bytes.Load(), b.proxy.Requests.Load(); !bytes.Equal(got, data) || fetched != int64(len(data)) || c.requests > 0 && requests != c.requests {
			t.Errorf("%+v: fetched %d bytes of %d in %d requests", c, fetched, len(data), requests)
		}
	}
}

func TestRequestsRunSideBySide(t *testing.T) {
	b := newBucket(t)
	b.Put("b/k", noise(4*budget.MiB))
	f := open(t, b.client, "s3://b/k", 8*budget.MiB)
	var all sync.WaitGroup
	all.Add(parallelRequests)
	b.proxy.SetFaults(func(int64, *http.Request) remotetest.Fault {
		all.Done()
		all.Wait() // so none is answered before all have come
		return remotetest.Fault{}
	})
	_, err := readAll(f)
	must(t, err)
}

func TestAStalledResponseIsResumed(t *testing.T) {
	b, data := newBucket(t), noise(100_000)
	b.Put("b/k", data)
	b.client.Patience.Stall, b.client.Patience.Attempts = 200*time.Millisecond, 50
	f := open(t, b.client, "s3://b/k", LeastMemory)
	var last atomic.Value
	b.proxy.SetFaults(func(n int64, r *http.Request) remotetest.Fault {
		last.Store(r.Header.Get("Range"))
		return remotetest.Fault{Stall: n == 1}
	})
	got, err := readAll(f)
	if must(t, err); !bytes.Equal(got, data) || b.proxy.Requests.Load() == 2 && last.Load() != "bytes=50000-99999" {
		t.Errorf("got %d bytes, and last asked for %v", len(got), last.Load())
	}
}

func TestLastingFaultsEndTheReading(t *testing.T) {
	b := newBucket(t)
	b.Put("b/k", noise(100))
	for fault, want := range map[remotetest.Fault]string{
		{Status: http.StatusServiceUnavailable}: "503 Service Unavailable (SlowDown) (tried 8 times)",
		{Status: http.StatusTooManyRequests}:    "(tried 8 times)",
		{Drop: true}:                            "(tried 8 times)",
		{Status: http.StatusForbidden}:          "403 Forbidden; the credentials came from the environment",
	} {
		b.proxy.SetFaults(nil)
		f := open(t, b.client, "s3://b/k", LeastMemory)
		b.proxy.SetFaults(func(int64, *http.Request) remotetest.Fault { return fault })
		_, err := readAll(f)
		if wantError(t, err, want); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%v passes for the end of the file", err)
		}
	}
}

func TestCancellingEndsAPause(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	url := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "3600")
		w.WriteHeader(http.StatusTooManyRequests)
		time.AfterFunc(20*time.Millisecond, cancel)
	})
	if _, err := newClient(t, Settings{}).Stat(ctx, url+"/f"); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}

func TestAChangedObjectIsAnError(t *testing.T) {
	b := newBucket(t)
	for name, change := range map[string]func(){
		"replaced": func() { b.Put("b/k", []byte("other")) },
		"deleted":  func() { b.Delete("b/k") },
		"replaced, with If-Match ignored": func() {
			b.Put("b/k", []byte("other"))
			b.proxy.SetFaults(func(_ int64, r *http.Request) remotetest.Fault {
				if r.Method == http.MethodGet && r.Header.Get("If-Match") == "" {
					t.Error("a request has no If-Match")
				}
				r.Header.Del("If-Match")
				return remotetest.Fault{}
			})
		},
	} {
		b.proxy.SetFaults(nil)
		b.Put("b/k", []byte("first"))
		f := open(t, b.client, "s3://b/k", LeastMemory)
		must(t, b.client.Confirm(t.Context(), "s3://b/k", f.version))
		change()
		_, err := readAll(f)
		if confirmed := b.client.Confirm(t.Context(), "s3://b/k", f.version); !errors.Is(err, ErrChanged) || !errors.Is(confirmed, ErrChanged) {
			t.Errorf("%s: reading gives %v, and confirming %v", name, err, confirmed)
		}
	}
}

func TestWrongResponsesAreNotTakenForTheFile(t *testing.T) {
	data := noise(20_000)
	part := func(w http.ResponseWriter, start, end int) {
		w.Header().Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", start, end-1, len(data)))
		w.WriteHeader(http.StatusPartialContent)
		_, _ = w.Write(data[start:end])
	}
	for _, c := range []struct {
		want  string // or "" for the right bytes
		later func(w http.ResponseWriter, start int)
	}{
		{"", func(w http.ResponseWriter, start int) { part(w, start, min(start+1000, len(data))) }},
		{"", func(w http.ResponseWriter, start int) {
			w.Header().Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", start, len(data)-1, len(data)))
			_, _ = w.Write(data[start:]) // with the status 200
		}},
		{"does not send the range", func(w http.ResponseWriter, start int) { part(w, start-1, len(data)) }},
		{"does not send the range", func(w http.ResponseWriter, _ int) { _, _ = w.Write(data) }},
		{"changed", func(w http.ResponseWriter, _ int) { fmt.Fprint(w, "<html>Please log in</html>") }},
		{"204 No Content", func(w http.ResponseWriter, _ int) { w.WriteHeader(http.StatusNoContent) }},
		{"does not rightly say which", func(w http.ResponseWriter, _ int) { w.WriteHeader(http.StatusPartialContent) }},
		{"changed", func(w http.ResponseWriter, start int) {
			w.Header().Set("Last-Modified", "Tue, 02 Jan 2024 00:00:00 GMT")
			part(w, start, len(data))
		}},
		{"Content-Encoding br", func(w http.ResponseWriter, start int) {
			w.Header().Set("Content-Encoding", "br")
			part(w, start, len(data))
		}},
	} {
		url := serve(t, func(w http.ResponseWriter, r *http.Request) {
			var start int
			w.Header().Set("Last-Modified", "Mon, 01 Jan 2024 00:00:00 GMT")
			if _, _ = fmt.Sscanf(r.Header.Get("Range"), "bytes=%d-", &start); start == 0 {
				part(w, 0, probeSize)
			} else {
				c.later(w, start)
			}
		})
		got, err := readAll(open(t, newClient(t, Settings{}), url+"/f", LeastMemory))
		if c.want != "" {
			wantError(t, err, c.want)
		} else if must(t, err); !bytes.Equal(got, data) {
			t.Error("short ranges give wrong bytes")
		}
	}
}

func TestStreamsNeedNoRanges(t *testing.T) {
	data := noise(200_000)
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, _ = packer.Write(data)
	must(t, packer.Close())
	var requests atomic.Int64
	proxy := remotetest.NewProxy(serve(t, func(w http.ResponseWriter, r *http.Request) {
		body := data
		switch r.URL.Path {
		case "/gzip":
			body = packed.Bytes()
			fallthrough
		case "/not-gzip":
			w.Header().Set("Content-Encoding", "gzip")
		case "/changing":
			body = noise(len(data) + int(requests.Add(1)))
		}
		w.Header().Set("Content-Length", fmt.Sprint(len(body)))
		_, _ = w.Write(body)
	}))
	defer proxy.Close()
	c := newClient(t, Settings{})
	for path, want := range map[string]string{"/plain": "", "/gzip": "", "/not-gzip": "cannot be decoded", "/changing": "changed"} {
		proxy.SetFaults(nil)
		if info, err := c.Stat(t.Context(), proxy.URL+path); err != nil || info.HasRanges {
			t.Fatalf("%s: %+v, %v", path, info, err)
		}
		proxy.SetFaults(func(n int64, _ *http.Request) remotetest.Fault { return remotetest.Fault{Cut: n < 3} })
		var got bytes.Buffer
		if err := c.Stream(t.Context(), proxy.URL+path, &got); want != "" {
			wantError(t, err, want)
		} else if must(t, err); !bytes.Equal(got.Bytes(), data) {
			t.Errorf("%s gives %d bytes, or wrong ones", path, got.Len())
		}
	}
	proxy.SetFaults(func(int64, *http.Request) remotetest.Fault { return remotetest.Fault{Cut: true} })
	wantError(t, c.Stream(t.Context(), proxy.URL+"/plain", io.Discard), "cut short")
}
