package remote

import (
	"context"
	"encoding/xml"
	"errors"
	"io"
	"iter"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/xlcs/xlcs/internal/base/budget"
)

// An Entry is one object in a listing.
type Entry struct {
	Key string
	Version
}

// largestPage is far above a thousand entries with the longest keys.
const largestPage = 16 * budget.MiB

// A page is one response to ListObjectsV2.
type page struct {
	XMLName               xml.Name `xml:"ListBucketResult"`
	IsTruncated           *bool
	NextContinuationToken string
	EncodingType          string
	Contents              []struct {
		Key, ETag, LastModified string
		Size                    int64
	}
}

// goesOn goes by the token if the server leaves IsTruncated out.
func (p *page) goesOn() bool {
	if p.IsTruncated == nil {
		return p.NextContinuationToken != ""
	}
	return *p.IsTruncated
}

var errNoListing = errors.New("the answer is not a listing of S3; check Options.S3Endpoint")

// List yields the objects whose keys start with that of a location, at any depth. They
// come in the server's order, which for AWS is bytewise. It ends after an error.
func (c *Client) List(ctx context.Context, prefix Location) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		// XML cannot hold every key, so they are asked for with escapes.
		query := url.Values{"list-type": {"2"}, "prefix": {prefix.Key}, "encoding-type": {"url"}}
		if size := c.ReaderSize(); size > 0 && size < budget.MiB {
			query.Set("max-keys", strconv.FormatInt(size/budget.KiB, 10))
		}
		for {
			p, err := c.fetchPage(ctx, prefix.Bucket, query)
			for i := 0; err == nil && i < len(p.Contents); i++ {
				var e Entry
				if e, err = c.entry(p, i, prefix.Key); err == nil && !yield(e, nil) {
					return
				}
			}
			if err == nil && p.goesOn() && (p.NextContinuationToken == "" || p.NextContinuationToken == query.Get("continuation-token")) {
				err = errors.New("the server cuts the listing short, and does not say where it goes on")
			}
			if err != nil {
				yield(Entry{}, err)
			}
			if err != nil || !p.goesOn() {
				return
			}
			query.Set("continuation-token", p.NextContinuationToken)
		}
	}
}

func (c *Client) fetchPage(ctx context.Context, bucket string, query url.Values) (p *page, err error) {
	err = c.persist(ctx, func() error {
		response, err := c.send(ctx, Request{URL: Location{Bucket: bucket}.String(), Query: query})
		if err != nil {
			return err
		}
		defer response.Body.Close()
		p = new(page)
		body := &watchedReader{r: io.LimitReader(response.Body, largestPage)}
		err = xml.NewDecoder(body).Decode(p)
		_, _ = io.Copy(io.Discard, body) // so that the connection is used again
		switch {
		case err == nil:
			return nil
		case body.err != nil:
			return c.ofNetwork(body.err)
		case p.XMLName.Local != "":
			return c.ofNetwork(err)
		}
		return errNoListing
	})
	return p, err
}

// A watchedReader keeps the error that a decoder would disguise.
type watchedReader struct {
	r   io.Reader
	err error
}

func (w *watchedReader) Read(p []byte) (int, error) {
	n, err := w.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		w.err = err
	}
	return n, err
}

func (c *Client) entry(p *page, i int, prefix string) (e Entry, err error) {
	listed := &p.Contents[i]
	if e.Key = listed.Key; p.EncodingType == "url" {
		e.Key, err = url.QueryUnescape(e.Key)
	}
	if err != nil || listed.Size < 0 || !strings.HasPrefix(e.Key, prefix) {
		return e, errNoListing
	}
	modified, _ := time.Parse(time.RFC3339, listed.LastModified) // the zero time stands for none
	e.Version = c.version(listed.Size, listed.ETag, modified)
	return e, nil
}
