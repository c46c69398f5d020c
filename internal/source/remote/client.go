// Package remote reads objects in S3, and files on web servers.
//
// A [Client] lists a prefix, and finds the size and the version of an object. A [File]
// reads one version at any offset, through ranged requests that run ahead of the reader.
// [Client.Stream] reads from start to end, and needs no ranges. Both go on where a broken
// response ended.
//
// Everything outside this package knows a URL only by its [Name], which holds no
// credentials. No error of this package holds a URL or a server's own words.
//
//	name.go                       URLs, and the secrets in them
//	request.go, retry.go          sending a request until it succeeds
//	s3.go, list.go                addresses, regions, signatures and listings
//	config.go, instance.go        the settings and credentials of AWS
//	object.go, body.go, stream.go versions, and reading one response after another
//	file.go, blocks.go            reading at random and ahead
package remote

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xlcs/xlcs/internal/base/budget"
)

// Settings are what the environment does not say. They hold no secret, so they may be stored.
type Settings struct {
	// Endpoint is the URL of the S3 service. The default is AWS_ENDPOINT_URL, or else AWS.
	Endpoint string `json:",omitempty"`
	// InstanceRole allows asking the instance metadata service for credentials.
	InstanceRole bool `json:",omitzero"`
}

// A Client makes the requests of one run. It reads no setting and opens no connection
// before the first. It is safe for concurrent use.
type Client struct {
	// Patience may be changed before the first request.
	Patience Patience

	settings       Settings
	inUse, usesTLS atomic.Bool
	memory         atomic.Int64 // of each reader; 0 until it is chosen

	transport func() (*http.Transport, error)
	config    func() (*config, error)
	connected atomic.Bool // transport has been called
	answered  atomic.Bool // some server has
	keys      keyCache

	mu        sync.Mutex
	names     map[string]string // of whole URLs
	wholes    map[string]string // and the reverse
	namesakes map[string]int    // how many more URLs have a name
	regions   map[string]string // of buckets that are not in the configured one
	tags      map[int64]string  // recent ETags, by their digests
	heads     map[string]head   // by name
	headBytes int
}

// NewClient returns a client with the usual patience.
func NewClient(s Settings) *Client {
	c := &Client{}
	c.init(s)
	return c
}

func (c *Client) init(s Settings) {
	c.settings, c.Patience = s, usualPatience
	c.transport = sync.OnceValues(c.newTransport)
	c.config = sync.OnceValues(func() (*config, error) { return loadConfig(s) })
}

// stored is what a task needs to make the same client.
type stored struct {
	Settings
	InUse, UsesTLS bool `json:",omitzero"`
}

// IsZero reports that no input is remote, so that the client is left out of what is stored.
func (c *Client) IsZero() bool { return c == nil || !c.inUse.Load() }

// MarshalJSON gives the settings, and never credentials.
func (c *Client) MarshalJSON() ([]byte, error) {
	return json.Marshal(stored{c.settings, c.inUse.Load(), c.usesTLS.Load()})
}

// UnmarshalJSON makes a client from the zero value.
func (c *Client) UnmarshalJSON(data []byte) error {
	var s stored
	err := json.Unmarshal(data, &s)
	c.init(s.Settings)
	c.inUse.Store(s.InUse)
	c.usesTLS.Store(s.UsesTLS)
	return err
}

// GobEncode is MarshalJSON, for checkpoints.
func (c *Client) GobEncode() ([]byte, error) { return c.MarshalJSON() }

// GobDecode is UnmarshalJSON.
func (c *Client) GobDecode(data []byte) error { return c.UnmarshalJSON(data) }

const (
	// fixedCost is what a client holds: idle connections, ETags and heads. TLS adds
	// certificates, and the pages of its code.
	fixedCost, tlsCost = 448 * budget.KiB, 576 * budget.KiB
	// LeastMemory and mostMemory bound the blocks of one reader.
	LeastMemory = 256 * budget.KiB
	mostMemory  = 32 * budget.MiB
	// readerShare says that all readers together take one part in so many of the ledger.
	readerShare = 24
)

// Use notes that an input is at a URL.
func (c *Client) Use(url string) {
	if c.inUse.Store(true); IsS3(url) {
		config, err := c.config() // the first request reports an error
		if url = "https://"; err == nil && config.endpoint != nil {
			url = config.endpoint.Scheme + "://"
		}
	}
	if hasScheme(url, "https://") {
		c.usesTLS.Store(true)
	}
}

// Size returns the memory of the client, beside that of its readers. It grows with [Client.Use].
func (c *Client) Size() int64 {
	switch {
	case c.IsZero():
		return 0
	case c.usesTLS.Load():
		return fixedCost + tlsCost
	}
	return fixedCost
}

// Reserve enters the client in a ledger, if it is in use. The first call also chooses
// [Client.ReaderSize], for so many threads.
func (c *Client) Reserve(ledger *budget.Ledger, threads int) error {
	if c.IsZero() {
		return nil
	}
	c.memory.CompareAndSwap(0, min(max(ledger.Available()/readerShare/int64(max(1, threads)), LeastMemory), mostMemory))
	return ledger.Reserve("the network", c.Size())
}

// ReaderSize returns the memory for the [Buffers] of each reader, or 0 if the client
// is not in use.
func (c *Client) ReaderSize() int64 {
	if c.IsZero() {
		return 0
	}
	return max(c.memory.Load(), LeastMemory)
}

// Requests returns how many short requests are worth making at once.
func (c *Client) Requests() int { return int(min(max(c.ReaderSize()/LeastMemory, 1)*4, 16)) }

// CloseIdle closes the connections that no request uses. The client still works.
func (c *Client) CloseIdle() {
	if c != nil && c.connected.Load() {
		if t, err := c.transport(); err == nil {
			t.CloseIdleConnections()
		}
	}
}

// newTransport speaks only HTTP/1.1. HTTP/2 would put parallel requests on one
// connection, and hold megabytes of each response outside the ledger.
func (c *Client) newTransport() (*http.Transport, error) {
	c.connected.Store(true)
	dialer, stall := &net.Dialer{Timeout: c.Patience.Stall}, c.Patience.Stall
	idle := int(min(max(c.ReaderSize()/LeastMemory*4, 4), 64))
	t := &http.Transport{
		Proxy: http.ProxyFromEnvironment, Protocols: new(http.Protocols), DisableCompression: true,
		MaxIdleConns: idle, MaxIdleConnsPerHost: idle, MaxResponseHeaderBytes: 128 * budget.KiB,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dialer.DialContext(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return timedConn{conn, stall}, nil
		},
	}
	t.Protocols.SetHTTP1(true)
	if path := os.Getenv("AWS_CA_BUNDLE"); path != "" {
		certificates, err := os.ReadFile(path)
		if err != nil {
			return nil, fmt.Errorf("cannot read AWS_CA_BUNDLE: %v", err) //nolint:errorlint // it must not pass for a missing object
		}
		// The system's certificates stay, since web servers share the transport.
		roots, err := x509.SystemCertPool()
		if err != nil {
			roots = x509.NewCertPool()
		}
		if t.TLSClientConfig = (&tls.Config{RootCAs: roots}); !roots.AppendCertsFromPEM(certificates) {
			return nil, errors.New("AWS_CA_BUNDLE names a file that holds no certificate")
		}
	}
	return t, nil
}

// A timedConn fails a read or a write once nothing has moved in either direction for
// some time. A response that nobody is reading can wait for any time.
type timedConn struct {
	net.Conn
	limit time.Duration
}

func (c timedConn) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.limit)) // if the connection is closed, Read says so
	return c.Conn.Read(p)
}

func (c timedConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.limit))
	return c.Conn.Write(p)
}
