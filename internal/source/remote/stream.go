package remote

import (
	"context"
	"errors"
	"io"
	"net/http"

	"github.com/cespare/xxhash/v2"
	"github.com/klauspost/compress/gzip"

	"github.com/xlcs/xlcs/internal/base/fault"
)

// Stream copies an object to w, and asks for no range. If the response breaks, it fetches
// the object again, and passes over the bytes that w has once they prove to be the same.
// If there is no such object, the error matches [io/fs.ErrNotExist].
func (c *Client) Stream(ctx context.Context, name string, w io.Writer) error {
	s := &stream{out: w, sum: xxhash.New()}
	for retry := (backoff{}); ; {
		before := s.written
		err := s.try(ctx, c, name)
		if err == nil {
			return nil
		} else if s.written > before {
			retry = backoff{}
		}
		if err := retry.wait(ctx, c, err); err != nil {
			return err
		}
	}
}

// A stream notes what has been written.
type stream struct {
	out     io.Writer
	sum     *xxhash.Digest
	written int64
	err     error    // of out
	first   *Version // of the first response
}

func (s *stream) Write(p []byte) (n int, err error) {
	n, s.err = s.out.Write(p)
	s.written += int64(n)
	_, _ = s.sum.Write(p[:n]) // it cannot fail
	return n, s.err
}

func (s *stream) try(ctx context.Context, c *Client, name string) error {
	response, err := c.send(ctx, plainRequest(name, http.Header{}))
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return &StatusError{Status: response.StatusCode, advice: "that is not the file"}
	}
	gzipped, err := isGzipped(name, response)
	if err != nil {
		return err
	}
	// A server that makes the file anew for each request gives it a new time.
	if v := c.versionOf(response, 0); s.written == 0 {
		s.first = &v
	} else if v.Tag != s.first.Tag {
		return ErrChanged
	}
	network := &watchedReader{r: response.Body}
	switch err := s.copy(network, gzipped); {
	case err == nil || s.err != nil || errors.Is(err, ErrChanged):
		return err
	case network.err != nil:
		return c.ofNetwork(network.err)
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return c.ofNetwork(err)
	}
	return fault.Format.Errorf("it comes with the Content-Encoding gzip, and cannot be decoded as that")
}

func (s *stream) copy(r io.Reader, gzipped bool) (err error) {
	if gzipped {
		if r, err = gzip.NewReader(r); err != nil {
			return err
		}
	}
	again := xxhash.New()
	if _, err := io.CopyN(again, r, s.written); err != nil {
		return err
	} else if again.Sum64() != s.sum.Sum64() {
		return ErrChanged
	}
	_, err = io.Copy(s, r)
	return err
}
