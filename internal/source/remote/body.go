package remote

import (
	"context"
	"errors"
	"io"
	"net/http"
)

// A body is a range of one version of an object. If its response breaks, it asks for the rest.
type body struct {
	client      *Client
	name        string
	version     Version
	offset, end int64

	response io.ReadCloser // nil between two
}

// readFull fills p with the next bytes. All calls must have the same context.
func (b *body) readFull(ctx context.Context, p []byte) error {
	for retry := (backoff{}); len(p) > 0; {
		var err error
		if b.response == nil {
			err = b.open(ctx)
		}
		if err == nil {
			var n int
			n, err = io.ReadFull(b.response, p)
			if p, b.offset = p[n:], b.offset+int64(n); err == nil {
				break
			}
			// A response that brought something is followed by the next at once.
			if b.close(); n > 0 {
				retry = backoff{}
				continue
			}
			err = b.client.ofNetwork(err)
		}
		if err := retry.wait(ctx, b.client, err); err != nil {
			return err
		}
	}
	if b.offset == b.end {
		b.close()
	}
	return nil
}

func (b *body) open(ctx context.Context) error {
	response, err := b.client.send(ctx, b.client.rangeRequest(b.name, b.version, b.offset, b.end))
	if hasStatus(err, http.StatusPreconditionFailed, http.StatusRequestedRangeNotSatisfiable, http.StatusNotFound, http.StatusGone) {
		return ErrChanged
	} else if err != nil {
		return err
	}
	if b.response, err = response.Body, b.check(response); err != nil {
		b.close()
	}
	return err
}

// check makes sure that a response holds the bytes that were asked for.
func (b *body) check(response *http.Response) error {
	start, size, err := rangeOf(response)
	if err != nil {
		return err
	}
	switch gzipped, err := isGzipped(b.name, response); {
	case err != nil:
		return err
	case gzipped || size < 0:
	case !b.client.matches(b.version, response, size):
		return ErrChanged
	case start == b.offset:
		return nil
	}
	// A cache may do so until it has the file.
	return transientError{error: errors.New("the server does not send the range that was asked for")}
}

func (b *body) close() {
	if b.response != nil {
		b.response.Close()
		b.response = nil
	}
}
