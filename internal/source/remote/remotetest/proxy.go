package remotetest

import (
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// A Fault is what the proxy does to one request. The zero value passes it on.
type Fault struct {
	Delay  time.Duration // before anything else
	Status int           // if set, is the answer, and the server hears nothing
	Drop   bool          // closes the connection in place of an answer
	// Cut closes the connection after half of the response's body. Stall goes silent there.
	Cut, Stall bool
}

// Faults chooses the fault for a request. They are numbered from 1.
type Faults func(number int64, r *http.Request) Fault

// OneIn returns faults for every nth request: a cut, throttling, a cut, an error of the
// server and a closed connection, in turn.
func OneIn(n int64) Faults {
	kinds := []Fault{{Cut: true}, {Status: http.StatusServiceUnavailable}, {Cut: true}, {Status: http.StatusInternalServerError}, {Drop: true}}
	return func(number int64, _ *http.Request) Fault {
		if number%n != 0 {
			return Fault{}
		}
		return kinds[(number/n-1)%int64(len(kinds))]
	}
}

// A Proxy stands before a server. It leaves the Host header alone, so signatures hold.
type Proxy struct {
	URL string
	// Requests counts all, and Faulted those that failed on purpose. Bytes counts the
	// bodies of objects that were sent on, without listings and errors.
	Requests, Faulted, Bytes atomic.Int64

	target    *url.URL
	server    *httptest.Server
	transport *http.Transport
	faults    atomic.Pointer[Faults]
	buffers   sync.Pool
}

// NewProxy starts a proxy without faults. Close it.
func NewProxy(target string) *Proxy {
	p := &Proxy{transport: &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: 64}}
	p.target = &url.URL{Scheme: "http", Host: strings.TrimPrefix(target, "http://")}
	p.buffers.New = func() any { return new([256 << 10]byte) }
	p.server = httptest.NewServer(p)
	p.URL = p.server.URL
	return p
}

// SetFaults chooses the faults of later requests, and sets the counts to 0. Nil is none.
func (p *Proxy) SetFaults(faults Faults) {
	p.faults.Store(&faults)
	p.Requests.Store(0)
	p.Faulted.Store(0)
	p.Bytes.Store(0)
}

// Close stops the proxy.
func (p *Proxy) Close() {
	p.server.CloseClientConnections()
	p.server.Close()
	p.transport.CloseIdleConnections()
}

func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var fault Fault
	number := p.Requests.Add(1)
	if faults := p.faults.Load(); faults != nil && *faults != nil {
		fault = (*faults)(number, r)
	}
	if fault != (Fault{Delay: fault.Delay}) {
		p.Faulted.Add(1)
	}
	time.Sleep(fault.Delay)
	switch {
	case fault.Drop:
		panic(http.ErrAbortHandler)
	case fault.Status == http.StatusServiceUnavailable:
		Refuse(w, fault.Status, "SlowDown")
		return
	case fault.Status != 0:
		Refuse(w, fault.Status, "")
		return
	}
	onward := r.Clone(r.Context())
	onward.RequestURI, onward.URL.Scheme, onward.URL.Host = "", p.target.Scheme, p.target.Host
	response, err := p.transport.RoundTrip(onward)
	if err != nil {
		Refuse(w, http.StatusBadGateway, "")
		return
	}
	defer response.Body.Close()
	maps.Copy(w.Header(), response.Header)
	w.WriteHeader(response.StatusCode)
	var body io.Reader = response.Body
	if fault.Cut || fault.Stall {
		body = io.LimitReader(body, max(response.ContentLength/2, 1))
	}
	out := counter{w, new(atomic.Int64)}
	if response.StatusCode/100 == 2 && r.Method == http.MethodGet && !r.URL.Query().Has("list-type") {
		out.count = &p.Bytes
	}
	buffer := p.buffers.Get().(*[256 << 10]byte)
	defer p.buffers.Put(buffer)
	if _, err := io.CopyBuffer(out, body, buffer[:]); err == nil && !fault.Cut && !fault.Stall {
		return
	}
	if _ = http.NewResponseController(w).Flush(); fault.Stall {
		<-r.Context().Done()
	}
	panic(http.ErrAbortHandler)
}

// A counter counts bytes before it writes them, so that the count is complete once the
// client has them.
type counter struct {
	w     io.Writer
	count *atomic.Int64
}

func (c counter) Write(p []byte) (int, error) {
	c.count.Add(int64(len(p)))
	return c.w.Write(p)
}
