// Package remotetest has servers on loopback for tests: a small S3 in memory, and a proxy
// that cuts, delays, throttles and counts.
package remotetest

import (
	"bytes"
	"cmp"
	"crypto/md5"
	"encoding/xml"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

// The credentials that [Isolate] sets.
const (
	AccessKey = "TESTACCESSKEY"
	SecretKey = "test/secret+key"
)

// Isolate hides the user's settings of AWS from a test, and gives it an endpoint and
// credentials. The instance metadata service is turned off.
func Isolate(t testing.TB, endpoint string) {
	t.Helper()
	for _, setting := range os.Environ() {
		if name, _, _ := strings.Cut(setting, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	for _, setting := range Environment(endpoint, t.TempDir()) {
		name, value, _ := strings.Cut(setting, "=")
		t.Setenv(name, value)
	}
}

// Environment returns the variables that Isolate sets. Dir is an empty folder.
func Environment(endpoint, dir string) []string {
	return []string{
		"AWS_ENDPOINT_URL=" + endpoint, "AWS_ACCESS_KEY_ID=" + AccessKey, "AWS_SECRET_ACCESS_KEY=" + SecretKey,
		"AWS_CONFIG_FILE=" + filepath.Join(dir, "config"), "AWS_SHARED_CREDENTIALS_FILE=" + filepath.Join(dir, "credentials"),
		"AWS_EC2_METADATA_DISABLED=true", "AWS_EC2_METADATA_SERVICE_ENDPOINT=" + endpoint,
	}
}

// A Server is an S3 in which every bucket exists. It checks no signature, so its objects
// are also files of a web server, at URL/bucket/key.
type Server struct {
	URL string
	// PageSize is the most keys in one page of a listing. Set it before the first request.
	PageSize int

	mu      sync.Mutex
	objects map[string]object // by bucket/key
	uploads map[string]*upload
	serial  int
}

type object struct {
	data []byte
	tag  string
}

// NewServer starts a server that ends with the test, and calls [Isolate] with it.
func NewServer(t testing.TB) *Server {
	t.Helper()
	s := &Server{PageSize: 1000, objects: map[string]object{}, uploads: map[string]*upload{}}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	s.URL = server.URL
	Isolate(t, s.URL)
	return s
}

func tagOf(data []byte) string { return fmt.Sprintf(`"%x"`, md5.Sum(data)) }

// Put stores an object at a path of the form bucket/key.
func (s *Server) Put(path string, data []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.objects[path] = object{data, tagOf(data)}
}

// Get returns an object, and whether there is one.
func (s *Server) Get(path string) ([]byte, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	o, ok := s.objects[path]
	return o.data, ok
}

// Delete removes an object.
func (s *Server) Delete(path string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.objects, path)
}

// Paths returns those of all objects, in order.
func (s *Server) Paths() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Sorted(maps.Keys(s.objects))
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	path, query := strings.TrimPrefix(r.URL.Path, "/"), r.URL.Query()
	bucket, key, _ := strings.Cut(path, "/")
	switch {
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		s.write(w, r, path)
	case key == "" && query.Has("uploads"):
		s.listUploads(w, bucket, query.Get("prefix"))
	case key == "":
		s.list(w, bucket, query)
	default:
		s.mu.Lock()
		o, ok := s.objects[path]
		s.mu.Unlock()
		if !ok {
			Refuse(w, http.StatusNotFound, "NoSuchKey")
			return
		}
		w.Header().Set("Etag", o.tag)
		w.Header().Set("Content-Type", "application/octet-stream")
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(o.data))
	}
}

// Refuse answers with an error of S3.
func Refuse(w http.ResponseWriter, status int, code string) {
	w.WriteHeader(status)
	fmt.Fprintf(w, "<Error><Code>%s</Code></Error>", code)
}

func (s *Server) list(w http.ResponseWriter, bucket string, query url.Values) {
	type entry struct {
		Key, ETag string
		Size      int
	}
	page := struct {
		XMLName               xml.Name `xml:"ListBucketResult"`
		Contents              []entry
		IsTruncated           bool
		NextContinuationToken string `xml:",omitempty"`
		EncodingType          string `xml:",omitempty"`
	}{EncodingType: query.Get("encoding-type")}
	most, _ := strconv.Atoi(query.Get("max-keys"))
	after, _ := url.QueryUnescape(query.Get("continuation-token"))
	s.mu.Lock()
	for _, path := range slices.Sorted(maps.Keys(s.objects)) {
		key, inBucket := strings.CutPrefix(path, bucket+"/")
		if !inBucket || !strings.HasPrefix(key, query.Get("prefix")) || key <= after {
			continue
		}
		if page.IsTruncated = len(page.Contents) == min(s.PageSize, cmp.Or(most, s.PageSize)); page.IsTruncated {
			break
		}
		if page.NextContinuationToken = url.QueryEscape(key); page.EncodingType == "url" {
			key = url.QueryEscape(key)
		}
		page.Contents = append(page.Contents, entry{key, s.objects[path].tag, len(s.objects[path].data)})
	}
	s.mu.Unlock()
	_ = xml.NewEncoder(w).Encode(page) // the client may be gone
}
