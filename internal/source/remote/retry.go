package remote

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"slices"
	"strconv"
	"time"
)

// Patience says how long a client tries.
type Patience struct {
	// Attempts is the most tries in a row that bring no data. AWS_MAX_ATTEMPTS overrides it.
	Attempts int
	// The pause between two tries doubles from First to Longest, and is shortened by up
	// to half at random.
	First, Longest time.Duration
	// Stall is how long a connection may be silent.
	Stall time.Duration
}

// usualPatience rides out a fault of about a minute.
var usualPatience = Patience{Attempts: 14, First: 20 * time.Millisecond, Longest: 20 * time.Second, Stall: 30 * time.Second}

const (
	// firstAttempts is the limit while no server has answered, since the address may be wrong.
	firstAttempts = 6
	// longestRetryAfter bounds the pause that a server can ask for.
	longestRetryAfter = time.Minute
)

// A transientError is a failure that another try may not meet.
type transientError struct {
	error
	pause time.Duration // which the server asked for
}

func (e transientError) Unwrap() error { return e.error }

// ofNetwork marks an error of a connection as transient, unless it is sure to come again.
// It wraps none, since a reader would take io.EOF for the end of its file.
func (c *Client) ofNetwork(err error) error {
	_, isUntrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, isPlain := errors.AsType[tls.RecordHeaderError](err)
	lookup, isLookup := errors.AsType[*net.DNSError](err)
	_, isNetwork := errors.AsType[net.Error](err)
	switch {
	case isUntrusted:
		return fmt.Errorf("%w; if the server has a private authority, name its certificate in SSL_CERT_FILE", err)
	case isPlain:
		return errors.New("the server does not speak TLS; try http://")
	case isLookup && lookup.IsNotFound && !c.answered.Load():
		return fmt.Errorf("there is no host %q", lookup.Name)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return transientError{error: fmt.Errorf("the server was silent for %v", c.Patience.Stall)}
	case isNetwork:
		return transientError{error: errors.New(err.Error())}
	}
	// The other errors quote what the server sent.
	return transientError{error: errors.New("the response is cut short or malformed")}
}

// ofStatus marks throttling and the errors of a server as transient.
func ofStatus(err *StatusError, header http.Header) error {
	codes := []string{"SlowDown", "RequestTimeout", "InternalError", "Throttling", "ThrottlingException"}
	isServers := err.Status >= 500 && err.Status != http.StatusNotImplemented && err.Status != http.StatusHTTPVersionNotSupported
	if !isServers && err.Status != http.StatusTooManyRequests && err.Status != http.StatusRequestTimeout && !slices.Contains(codes, err.Code) {
		return err
	}
	var pause time.Duration
	if seconds, err := strconv.ParseInt(header.Get("Retry-After"), 10, 32); err == nil {
		pause = time.Duration(seconds) * time.Second
	} else if date, err := http.ParseTime(header.Get("Retry-After")); err == nil {
		pause = time.Until(date)
	}
	return transientError{err, min(pause, longestRetryAfter)}
}

// A backoff counts the failures since the last progress.
type backoff struct{ failures int }

// wait returns nil once it is time to try again, or else the error to give up with.
func (b *backoff) wait(ctx context.Context, c *Client, err error) error {
	transient, ok := errors.AsType[transientError](err)
	if ctx.Err() != nil || !ok {
		return cmp.Or(ctx.Err(), err)
	}
	p := c.Patience
	if n, err := strconv.Atoi(os.Getenv("AWS_MAX_ATTEMPTS")); err == nil && n > 0 {
		p.Attempts = n
	} else if !c.answered.Load() {
		p.Attempts = min(p.Attempts, firstAttempts)
	}
	if b.failures++; b.failures >= p.Attempts {
		return fmt.Errorf("%w (tried %d times)", transient.error, b.failures)
	}
	pause := min(p.First<<min(b.failures-1, 20), p.Longest)
	select {
	case <-time.After(max(pause-rand.N(pause/2+1), transient.pause)):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// persist calls try until it succeeds, or fails for good.
func (c *Client) persist(ctx context.Context, try func() error) error {
	for b := (backoff{}); ; {
		err := try()
		if err == nil {
			return nil
		}
		if err := b.wait(ctx, c, err); err != nil {
			return err
		}
	}
}
