package remote

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/fault"
)

// A Version tells one state of an object from another.
type Version struct {
	Size     int64
	Modified int64 // in seconds since 1970, if there is no ETag; or 0
	Tag      int64 // a digest of the ETag, or 0
}

// ErrChanged reports an object that is not the version that was asked for.
var ErrChanged = fault.Changed.Errorf("it changed during the run; run again once nothing writes to it")

// mostTags bounds the ETags that a client keeps for If-Match. A response is compared with
// the digest in any case, and its ETag then serves for the next requests.
const mostTags = 1024

func (c *Client) version(size int64, tag string, modified time.Time) Version {
	opaque, isWeak := strings.CutPrefix(tag, "W/")
	if opaque = strings.Trim(opaque, `"`); opaque == "" {
		return Version{Size: size, Modified: max(0, modified.Unix())}
	}
	v := Version{Size: size, Tag: int64(xxhash.Sum64String(opaque) | 1)}
	if !isWeak && consistsOf(opaque, "-_.:+/=") { // If-Match never accepts a weak one
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.tags == nil || len(c.tags) == mostTags && c.tags[v.Tag] == "" {
			c.tags = map[int64]string{}
		}
		c.tags[v.Tag] = `"` + opaque + `"`
	}
	return v
}

func (c *Client) versionOf(response *http.Response, size int64) Version {
	modified, _ := http.ParseTime(response.Header.Get("Last-Modified")) // the zero time stands for none
	return c.version(size, response.Header.Get("Etag"), modified)
}

// matches reports whether a response is of a version, as far as it says.
func (c *Client) matches(v Version, response *http.Response, size int64) bool {
	now := c.versionOf(response, size)
	if modified, err := http.ParseTime(response.Header.Get("Last-Modified")); err == nil {
		now.Modified = modified.Unix()
	}
	agree := func(a, b int64) bool { return a == b || a == 0 || b == 0 }
	return size == v.Size && agree(now.Tag, v.Tag) && agree(now.Modified, v.Modified)
}

// rangeRequest asks for the bytes from start to end of a version.
func (c *Client) rangeRequest(name string, v Version, start, end int64) Request {
	header := http.Header{"Range": {fmt.Sprintf("bytes=%d-%d", start, end-1)}}
	c.mu.Lock()
	defer c.mu.Unlock()
	if tag, known := c.tags[v.Tag]; known {
		header.Set("If-Match", tag)
	}
	return plainRequest(name, header)
}

// plainRequest asks for the bytes as they are stored. Proxies change Accept-Encoding,
// which would break a signature, and S3 ignores it.
func plainRequest(name string, header http.Header) Request {
	if !IsS3(name) {
		header.Set("Accept-Encoding", "identity")
	}
	return Request{URL: name, Header: header}
}

// isPartial goes by the header too, since rclone sends a range with the status 200.
func isPartial(response *http.Response) bool {
	return response.StatusCode == http.StatusPartialContent || response.Header.Get("Content-Range") != ""
}

// rangeOf returns where the body of a response starts in its object, and the size of
// that, which is negative if the server does not say.
func rangeOf(response *http.Response) (start, size int64, err error) {
	if response.StatusCode == http.StatusOK && !isPartial(response) {
		return 0, response.ContentLength, nil
	} else if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusPartialContent {
		return 0, 0, &StatusError{Status: response.StatusCode, advice: "that is not the file"}
	}
	var last int64
	header := strings.Replace(response.Header.Get("Content-Range"), "/*", "/-1", 1)
	_, err = fmt.Sscanf(header, "bytes %d-%d/%d", &start, &last, &size)
	if err != nil || start < 0 || last < start || size >= 0 && last >= size || response.ContentLength > last-start+1 {
		return 0, 0, errors.New("the server sends a part of the file, and does not rightly say which")
	}
	return start, size, nil
}

// isGzipped reports whether a response must be unpacked to give the file. An object in
// S3 is its stored bytes, whose compression is recognised as that of any file.
func isGzipped(name string, response *http.Response) (bool, error) {
	encodings := strings.FieldsFunc(strings.ToLower(strings.Join(response.Header.Values("Content-Encoding"), ",")), func(r rune) bool {
		return r == ',' || r == ' '
	})
	encodings = slices.DeleteFunc(encodings, func(e string) bool {
		// Uploads often put the character set here.
		return slices.Contains([]string{"identity", "aws-chunked", "binary", "none", "utf-8", "utf8"}, e)
	})
	switch encoding := strings.Join(encodings, ","); {
	case encoding == "", IsS3(name) && slices.Contains([]string{"gzip", "x-gzip", "zstd", "bzip2", "xz"}, encoding):
		return false, nil
	case encoding == "gzip" || encoding == "x-gzip":
		return true, nil
	case consistsOf(encoding, "-,"):
		return false, fault.Format.Errorf("it comes with the Content-Encoding %s, which is not supported; download and decode it first", encoding)
	}
	return false, fault.Format.Errorf("it comes with a Content-Encoding that is not valid")
}

// An Info is what a server says of one object.
type Info struct {
	Version
	// HasRanges says that a [File] can read it. Otherwise only [Client.Stream] can, and
	// the Version means nothing.
	HasRanges bool
	IsPage    bool // it is HTML from a web server
	// IsUnframed says that only the end of the connection marks the end of its bytes.
	IsUnframed bool
}

// probeSize is the start of a file that is fetched to learn whether its server has ranges.
const probeSize = 4 * budget.KiB

// Stat asks about an object. If there is none, the error matches [fs.ErrNotExist].
func (c *Client) Stat(ctx context.Context, name string) (Info, error) {
	if !IsS3(name) {
		return c.probe(ctx, name, probeSize) // a signed URL allows no HEAD
	}
	v, err := c.head(ctx, name)
	if hasStatus(err, http.StatusMovedPermanently, http.StatusBadRequest, http.StatusForbidden) || err == nil && v.Size < 0 {
		return c.probe(ctx, name, 1) // only the answer to a GET says why
	}
	return Info{Version: v, HasRanges: true}, err
}

func (c *Client) head(ctx context.Context, name string) (Version, error) {
	r := plainRequest(name, http.Header{})
	r.Method = http.MethodHead
	response, err := c.Do(ctx, r)
	if err != nil {
		return Version{}, err
	}
	defer response.Body.Close()
	return c.versionOf(response, response.ContentLength), nil
}

func (c *Client) probe(ctx context.Context, name string, n int64) (info Info, err error) {
	err = c.persist(ctx, func() error {
		response, err := c.send(ctx, c.rangeRequest(name, Version{}, 0, n))
		if hasStatus(err, http.StatusRequestedRangeNotSatisfiable) { // it is empty
			info = Info{HasRanges: IsS3(name)}
			return nil
		} else if err != nil {
			return err
		}
		defer response.Body.Close()
		start, size, err := rangeOf(response)
		if err != nil {
			return err
		}
		gzipped, err := isGzipped(name, response)
		info = Info{
			Version:    c.versionOf(response, size),
			HasRanges:  (isPartial(response) || IsS3(name)) && start == 0 && size >= 0 && !gzipped,
			IsUnframed: response.ContentLength < 0 && response.TransferEncoding == nil && !gzipped,
		}
		isHTML := !IsS3(name) && strings.HasPrefix(strings.ToLower(response.Header.Get("Content-Type")), "text/html")
		if err != nil || !info.HasRanges && !isHTML {
			return err
		}
		data, err := io.ReadAll(io.LimitReader(response.Body, n))
		if err != nil {
			return c.ofNetwork(err)
		} else if info.HasRanges {
			c.keepHead(name, head{info.Version, data[:min(int64(len(data)), size)]})
		}
		// Some servers call every file HTML.
		info.IsPage = isHTML && (gzipped || bytes.HasPrefix(bytes.TrimLeft(data, "\ufeff \t\r\n"), []byte("<")))
		return nil
	})
	return info, err
}

// Confirm returns [ErrChanged] unless an object still is as it was.
func (c *Client) Confirm(ctx context.Context, name string, v Version) error {
	r := plainRequest(name, http.Header{})
	r.Method = http.MethodHead
	// One try is enough, since the request for a byte settles what this leaves open.
	if response, err := c.send(ctx, r); err == nil {
		if response.Body.Close(); c.matches(v, response, response.ContentLength) {
			return nil
		}
	}
	if v.Size == 0 {
		info, err := c.Stat(ctx, name)
		if errors.Is(err, fs.ErrNotExist) || err == nil && info.Size != 0 {
			return ErrChanged
		}
		return err
	}
	b := &body{client: c, name: name, version: v, end: 1}
	defer b.close()
	err := b.readFull(ctx, make([]byte, 1))
	if errors.Is(err, fs.ErrPermission) && c.IsPrivate(name) {
		return nil // its signature has expired, and all that was read was of this version
	}
	return err
}

// A head is the first bytes of an object, which were fetched to recognise it. They are kept
// for its reading, as far as there is room.
type head struct {
	version Version
	data    []byte
}

const headRoom = 384 * budget.KiB

func (h head) cost(name string) int { return cap(h.data) + len(name) + 128 }

func (c *Client) keepHead(name string, h head) {
	c.takeHead(name, h.version)
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, isKept := c.heads[name]; isKept || len(h.data) == 0 || c.headBytes+h.cost(name) > int(min(headRoom, max(c.ReaderSize(), LeastMemory)/2)) {
		return
	} else if c.heads == nil {
		c.heads = map[string]head{}
	}
	c.heads[name], c.headBytes = h, c.headBytes+h.cost(name)
}

func (c *Client) takeHead(name string, v Version) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	h, isKept := c.heads[name]
	if isKept {
		delete(c.heads, name)
		c.headBytes -= h.cost(name)
	}
	if h.version != v {
		return nil
	}
	return h.data
}
