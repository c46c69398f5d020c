package remote

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/xlcs/xlcs/internal/base/budget"
)

// A Request is one call to S3 or to a web server.
type Request struct {
	Method string // the default is GET
	URL    string // a name from [Client.Remember], or any URL
	Header http.Header

	// The rest is only for S3.
	Query  url.Values
	Body   *io.SectionReader // nil for none
	SHA256 string            // of the body, in hexadecimal; without it the body is not signed
}

// A StatusError is a server's refusal. It leaves out the server's message, which may
// repeat the credentials.
type StatusError struct {
	Status int
	Code   string // of S3, such as NoSuchKey; may be empty

	advice string
	region string // that the server asks for
}

func (e *StatusError) Error() string {
	message := strings.TrimSpace(fmt.Sprintf("the server answers %d %s", e.Status, http.StatusText(e.Status)))
	if e.Code != "" {
		message += " (" + e.Code + ")"
	}
	if e.advice != "" {
		message += "; " + e.advice
	}
	return message
}

// Is makes the error match [fs.ErrNotExist] or [fs.ErrPermission].
func (e *StatusError) Is(target error) bool {
	switch e.Status {
	case http.StatusNotFound, http.StatusGone:
		return target == fs.ErrNotExist
	case http.StatusUnauthorized, http.StatusForbidden:
		return target == fs.ErrPermission
	}
	return false
}

func hasStatus(err error, statuses ...int) bool {
	refusal, ok := errors.AsType[*StatusError](err)
	return ok && slices.Contains(statuses, refusal.Status)
}

// readRefusal closes the response.
func readRefusal(response *http.Response) *StatusError {
	defer response.Body.Close()
	var document struct {
		XMLName      xml.Name `xml:"Error"`
		Code, Region string
	}
	body, _ := io.ReadAll(io.LimitReader(response.Body, 16*budget.KiB))
	_ = xml.Unmarshal(body, &document) // the status is enough
	e := &StatusError{Status: response.StatusCode}
	if consistsOf(document.Code, ".") {
		e.Code = document.Code
	}
	for _, region := range []string{document.Region, response.Header.Get("X-Amz-Bucket-Region")} {
		if consistsOf(region, "-_") {
			e.region = region
		}
	}
	return e
}

// Do sends a request until it gets a status from 200 to 299, or fails for good. Any other
// status is a [*StatusError]. Close the body of the response.
func (c *Client) Do(ctx context.Context, r Request) (response *http.Response, err error) {
	err = c.persist(ctx, func() (err error) {
		response, err = c.send(ctx, r) //nolint:bodyclose // the caller does
		return err
	})
	return response, err
}

// send is one try of Do.
func (c *Client) send(ctx context.Context, r Request) (*http.Response, error) {
	if r.URL = c.whole(r.URL); IsS3(r.URL) {
		return c.sendToS3(ctx, r)
	}
	target, err := url.Parse(r.URL)
	if err != nil || target.Host == "" {
		return nil, errors.New("it is not a valid URL")
	}
	user := target.User
	// A shell or a list may pass a query with spaces, which cannot be sent.
	target.RawQuery = strings.ReplaceAll(target.RawQuery, " ", "%20")
	return c.follow(ctx, r, target, func(request *http.Request) error {
		if password, _ := user.Password(); user != nil {
			request.SetBasicAuth(user.Username(), password)
		}
		return nil
	})
}

const mostRedirects = 10

// follow sends a request, and follows redirects. It authorizes only the requests to the
// first server.
func (c *Client) follow(ctx context.Context, r Request, first *url.URL, authorize func(*http.Request) error) (*http.Response, error) {
	transport, err := c.transport()
	if err != nil {
		return nil, err
	}
	for target, redirects := first, 0; ; redirects++ {
		request := r.to(ctx, *target)
		if isSameServer(first, target) {
			if err := authorize(request); err != nil {
				return nil, err
			}
		}
		response, err := transport.RoundTrip(request)
		if err != nil {
			return nil, c.ofNetwork(err)
		}
		if c.answered.Store(true); response.StatusCode/100 == 2 {
			return response, nil
		}
		refusal, location := readRefusal(response), response.Header.Get("Location")
		reads := request.Method == http.MethodGet || request.Method == http.MethodHead
		if refusal.Status/100 != 3 || location == "" || !reads || IsS3(r.URL) && refusal.region != "" {
			return nil, ofStatus(refusal, response.Header)
		}
		if redirects == mostRedirects {
			return nil, fmt.Errorf("the server redirects more than %d times", mostRedirects)
		}
		if target, err = redirect(first, target, location); err != nil {
			return nil, err
		}
	}
}

func (r *Request) to(ctx context.Context, target url.URL) *http.Request {
	target.User = nil
	request := &http.Request{Method: r.Method, URL: &target, Header: http.Header{"User-Agent": {"xlcs"}}}
	if maps.Copy(request.Header, r.Header); r.Method == "" {
		request.Method = http.MethodGet
	}
	if r.Body != nil && r.Body.Size() > 0 {
		request.Body, request.ContentLength = io.NopCloser(io.NewSectionReader(r.Body, 0, r.Body.Size())), r.Body.Size()
	}
	return request.WithContext(ctx)
}

func isSameServer(a, b *url.URL) bool {
	return a.Scheme == b.Scheme && strings.EqualFold(a.Host, b.Host)
}

// redirect returns where a Location leads. If that is another server, the secrets of the
// first URL are taken out, since many servers repeat the query.
func redirect(first, from *url.URL, location string) (*url.URL, error) {
	next, err := from.Parse(location)
	switch {
	case err != nil || next.Host == "" || next.Scheme != "http" && next.Scheme != "https":
		return nil, errors.New("the server redirects to something that is not an http or https URL")
	case from.Scheme == "https" && next.Scheme == "http":
		return nil, errors.New("the server redirects from https to http, which is not followed")
	case isSameServer(first, next):
		return next, nil
	}
	// A signature of the server's own may share its date and its key's name with ours.
	ours, theirs := strings.Split(first.RawQuery, "&"), strings.Split(next.RawQuery, "&")
	isOurs := func(parameter string) bool { return maybeSecret(parameter) && slices.Contains(ours, parameter) }
	isNewSignature := func(parameter string) bool {
		name, _, _ := strings.Cut(strings.ToLower(parameter), "=")
		return (name == "sig" || strings.HasSuffix(name, "signature")) && !slices.Contains(ours, parameter)
	}
	if !slices.ContainsFunc(theirs, isNewSignature) {
		next.RawQuery = strings.Join(slices.DeleteFunc(theirs, isOurs), "&")
	}
	return next, nil
}
