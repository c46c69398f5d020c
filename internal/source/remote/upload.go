package remote

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/xlcs/xlcs/internal/base/budget"
)

// The limits of S3.
const (
	LargestPart = 5 * budget.GiB
	MostParts   = 10_000
	LongestKey  = 1024
)

// ClientHeap is what a client holds, whether it reads or writes.
const ClientHeap = fixedCost

// Settings returns those of [NewClient].
func (c *Client) Settings() Settings { return c.settings }

// A Content is the body of a request, and its SHA-256, which the server checks.
type Content struct {
	Data   *io.SectionReader
	SHA256 [sha256.Size]byte
}

// ContentOf returns some bytes as a Content.
func ContentOf(data []byte) Content {
	return Content{io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), sha256.Sum256(data)}
}

func (c Content) request(method string, to Location, query url.Values) Request {
	return Request{
		Method: method, URL: to.String(), Query: query, Body: c.Data, SHA256: hex.EncodeToString(c.SHA256[:]),
		Header: http.Header{"Content-Type": {"application/octet-stream"}},
	}
}

// change sends a request whose answer is all in its header.
func (c *Client) change(ctx context.Context, r Request) (http.Header, error) {
	response, err := c.Do(ctx, r)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return response.Header, nil
}

// Put writes an object with one request.
func (c *Client) Put(ctx context.Context, to Location, content Content) error {
	_, err := c.change(ctx, content.request(http.MethodPut, to, nil))
	return err
}

// Delete succeeds if there is no such object.
func (c *Client) Delete(ctx context.Context, l Location) error { return c.delete(ctx, l, nil) }

func (c *Client) delete(ctx context.Context, l Location, query url.Values) error {
	if _, err := c.change(ctx, Request{Method: http.MethodDelete, URL: l.String(), Query: query}); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// post sends a request that is answered with a document of some name, and returns the ID of
// the upload if that has one. S3 may send the status 200 first, and an error later.
func (c *Client) post(ctx context.Context, r Request, wanted string) (id string, err error) {
	err = c.persist(ctx, func() error {
		response, err := c.send(ctx, r)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		var document struct {
			XMLName xml.Name
			Code    string
			ID      string `xml:"UploadId"`
		}
		if err := xml.NewDecoder(io.LimitReader(response.Body, budget.MiB)).Decode(&document); err != nil {
			return c.ofNetwork(err)
		}
		if id = document.ID; strings.TrimSuffix(document.XMLName.Local, "Result") == wanted { // rclone leaves that out
			return nil
		} else if !consistsOf(document.Code, ".") {
			return errNoUpload
		}
		return ofStatus(&StatusError{Status: http.StatusInternalServerError, Code: document.Code}, response.Header)
	})
	return id, err
}

var errNoUpload = errors.New("the answer is not that of S3 to an upload; check Options.S3Endpoint")

// An Upload writes an object in parts, each but the last of at least 5 MiB. The object
// appears when it is complete. Until that or [Client.Abort], its parts are paid for.
type Upload struct {
	ID string

	client *Client
	to     Location
	tags   []string
}

// NewUpload begins an upload.
func (c *Client) NewUpload(ctx context.Context, to Location) (*Upload, error) {
	id, err := c.post(ctx, ContentOf(nil).request(http.MethodPost, to, url.Values{"uploads": {""}}), "InitiateMultipartUpload")
	if err != nil || id == "" {
		return nil, cmp.Or(err, errNoUpload)
	}
	return &Upload{ID: id, client: c, to: to}, nil
}

// Add sends the next part.
func (u *Upload) Add(ctx context.Context, part Content) error {
	if len(u.tags) == MostParts {
		return fmt.Errorf("it needs more than the %d parts that S3 allows", MostParts)
	}
	query := url.Values{"uploadId": {u.ID}, "partNumber": {strconv.Itoa(len(u.tags) + 1)}}
	header, err := u.client.change(ctx, part.request(http.MethodPut, u.to, query))
	if err != nil || header.Get("Etag") == "" {
		return cmp.Or(err, errNoUpload)
	}
	u.tags = append(u.tags, header.Get("Etag"))
	return nil
}

// Complete makes the object. If the answer to one try is lost, the next may fail with
// [fs.ErrNotExist] although the object is there.
func (u *Upload) Complete(ctx context.Context) error {
	var list bytes.Buffer
	list.WriteString(`<CompleteMultipartUpload xmlns="http://s3.amazonaws.com/doc/2006-03-01/">`)
	for i, tag := range u.tags {
		fmt.Fprintf(&list, "<Part><PartNumber>%d</PartNumber><ETag>", i+1)
		_ = xml.EscapeText(&list, []byte(tag)) // a buffer takes everything
		list.WriteString("</ETag></Part>")
	}
	list.WriteString("</CompleteMultipartUpload>")
	r := ContentOf(list.Bytes()).request(http.MethodPost, u.to, url.Values{"uploadId": {u.ID}})
	r.Header.Set("Content-Type", "application/xml")
	_, err := u.client.post(ctx, r, "CompleteMultipartUpload")
	return err
}

// Abort deletes the parts of an upload. It succeeds if there is no such upload.
func (c *Client) Abort(ctx context.Context, l Location, id string) error {
	if id == "" { // the request would delete the object
		return nil
	}
	return c.delete(ctx, l, url.Values{"uploadId": {id}})
}
