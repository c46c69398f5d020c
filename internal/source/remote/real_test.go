package remote

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"slices"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source/remote/remotetest"
)

func TestS3Servers(t *testing.T) {
	remotetest.EachProgram(t, func(t *testing.T, endpoint string) {
		c := NewClient(Settings{})
		c.Use("s3://bucket") // so that a page has 256 keys
		defer c.CloseIdle()
		put := func(name string, data []byte) {
			response, err := c.Do(t.Context(), Request{Method: http.MethodPut, URL: name, Body: io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))})
			must(t, err)
			response.Body.Close()
		}
		put("s3://bucket", nil)
		keys := slices.Clone(awkwardKeys)
		for i := range 300 {
			keys = append(keys, "p/many/"+string(rune('a'+i%20))+"/"+string(rune('a'+i/20)))
		}
		for _, key := range keys {
			put("s3://bucket/"+key, []byte(key))
		}
		large := noise(20*budget.MiB + 5)
		put("s3://bucket/large", large)
		slices.Sort(keys)

		proxy := remotetest.NewProxy(endpoint)
		defer proxy.Close()
		proxy.SetFaults(remotetest.OneIn(3))
		for _, endpoint := range []string{endpoint, proxy.URL} {
			c := newClient(t, Settings{Endpoint: endpoint})
			c.Use("s3://bucket")
			var listed []string
			for e, err := range c.List(t.Context(), Location{"bucket", "p/"}) {
				must(t, err)
				if listed = append(listed, e.Key); !slices.Contains(awkwardKeys, e.Key) {
					continue
				}
				f := c.Open(t.Context(), "s3://bucket/"+e.Key, e.Version, NewBuffers(LeastMemory))
				got, err := readAll(f)
				if f.Close(); err != nil || string(got) != e.Key {
					t.Errorf("%q holds %q, %v", e.Key, got, err)
				}
			}
			if slices.Sort(listed); !slices.Equal(listed, keys) {
				t.Errorf("%d keys are listed of %d: %.400q", len(listed), len(keys), listed)
			}
			for _, memory := range []int64{LeastMemory, 16 * budget.MiB} {
				if got, err := readAll(open(t, c, "s3://bucket/large", memory)); err != nil || !bytes.Equal(got, large) {
					t.Errorf("a large object gives %d bytes, or wrong ones, and %v", len(got), err)
				}
			}
			if _, err := c.Stat(t.Context(), "s3://bucket/missing"); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("a missing key gives %v", err)
			}
		}

		f := open(t, c, "s3://bucket/p/a0", LeastMemory)
		put("s3://bucket/p/a0", []byte("p/a1"))
		if _, err := readAll(f); !errors.Is(err, ErrChanged) {
			t.Errorf("a changed object gives %v", err)
		}
		t.Setenv("AWS_SECRET_ACCESS_KEY", os.Getenv("AWS_SECRET_ACCESS_KEY")+"x")
		_, err := newClient(t, Settings{}).Stat(t.Context(), "s3://bucket/large")
		wantError(t, err, "SignatureDoesNotMatch")
	})
}
