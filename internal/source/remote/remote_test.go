package remote

import (
	"bytes"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/xlcs/xlcs/internal/source/remote/remotetest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("the error is %v; want one with %q", err, part)
		}
	}
}

func newClient(t testing.TB, s Settings) *Client {
	c := NewClient(s)
	c.Patience.Attempts, c.Patience.First, c.Patience.Longest = 8, time.Microsecond, time.Millisecond
	t.Cleanup(c.CloseIdle)
	return c
}

// A bucket is a fake S3 behind a proxy, with a client of that.
type bucket struct {
	*remotetest.Server
	proxy  *remotetest.Proxy
	client *Client
}

func newBucket(t testing.TB) bucket {
	server := remotetest.NewServer(t)
	proxy := remotetest.NewProxy(server.URL)
	t.Cleanup(proxy.Close)
	return bucket{server, proxy, newClient(t, Settings{Endpoint: proxy.URL})}
}

// serve starts a server, which is also the endpoint of S3.
func serve(t testing.TB, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	remotetest.Isolate(t, server.URL)
	return server.URL
}

func serveBytes(w http.ResponseWriter, r *http.Request, data []byte) {
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(data)
	return data
}

// open starts on the present version of an object.
func open(t testing.TB, c *Client, name string, memory int64) *File {
	t.Helper()
	info, err := c.Stat(t.Context(), name)
	must(t, err)
	f := c.Open(t.Context(), name, info.Version, NewBuffers(memory))
	t.Cleanup(f.Close)
	return f
}
