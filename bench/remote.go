package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xlcs/xlcs/internal/base/system"
	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/source/remote/remotetest"
)

const remoteGroup = "remote"

const (
	// A run on a bucket may take mostSlowdown times the local time, plus the CPU time of
	// the server. With remoteDelay before each answer it may take twice that.
	mostSlowdown = 1.5
	remoteDelay  = 50 * time.Millisecond
	// mostFetched is what screen may fetch, over the size of the files, if it fetches each byte once.
	mostFetched = 1.002
)

// A bucket is the corpora as rclone serves them, directly and through a proxy.
type bucket struct {
	server *remotetest.Program
	proxy  *remotetest.Proxy
}

// studyRemote compares runs on a bucket on loopback with the same runs on its folder.
func (b *bench) studyRemote(ctx context.Context) error {
	corpora := []string{"code/zst", "code/parquet"}
	if b.smoke {
		corpora = []string{"web/zst", "web/parquet"}
	}
	if _, err := b.corpora.resolve(ctx, corpora); err != nil {
		return err
	}
	dir, err := os.MkdirTemp(b.work, "s3-")
	if err != nil {
		return err
	}
	server, err := remotetest.StartRclone(ctx, string(b.corpora), dir, "--read-only", "--dir-cache-time", "1h")
	if err != nil {
		return err
	}
	defer server.Stop()
	s := bucket{server, remotetest.NewProxy(server.URL)}
	defer s.proxy.Close()

	var lines [][]string
	for _, corpus := range corpora {
		// The server hashes each file when it first lists it.
		if _, _, err := b.runOnBucket(ctx, row{query: "plan --json --test", program: "xlcs", inputs: []string{"items/code.jsonl"}}, corpus, server.URL); err != nil {
			return err
		}
		for _, r := range []row{{name: "screen", query: "screen --test", inputs: []string{"items/code.jsonl"}}, {name: "find -d 2", query: "find -d 2"}} {
			r.memory, r.disk, r.manner = 256, 128, manner{runs: 1}
			line, err := b.compareWithBucket(ctx, s, r, corpus)
			if err != nil {
				return fmt.Errorf("%s on %s: %w", r.name, corpus, err)
			}
			lines = append(lines, line)
			fmt.Print(tableLine(line...))
		}
	}
	if !b.record {
		return nil
	}
	columns := []string{"query", "files", "local", "bucket", "server's CPU", "fetched", "requests", "50 ms late", "1 in 10 fails", "peak"}
	return rewrite(benchmarksPage, map[string]string{remoteGroup: table(columns, lines) + "\n" + b.machine + "\n"})
}

// compareWithBucket returns a line of the table, in which a figure over its limit is bold.
func (b *bench) compareWithBucket(ctx context.Context, s bucket, r row, corpus string) ([]string, error) {
	onDisk := r
	onDisk.inputs = append(slices.Clone(r.inputs), corpus)
	local, err := b.measure(ctx, onDisk.command())
	if err != nil {
		return nil, err
	}
	want, err := answerWithout(local.output, string(b.corpora)+"/")
	if err != nil {
		return nil, err
	}
	var peak int64
	// run also returns the CPU time of the server and of the proxy, which share our cores.
	run := func(endpoint string, faults remotetest.Faults) (seconds, serving float64) {
		s.proxy.SetFaults(faults)
		before := cpuSeconds(s.server.Process.Pid) + system.CPUTime().Seconds()
		m, got, failure := b.runOnBucket(ctx, r, corpus, endpoint)
		if peak = max(peak, m.Peak); failure == nil && (!bytes.Equal(got, want) || m.Peak > r.memory<<20 || m.Disk > r.disk<<20) {
			failure = fmt.Errorf("the answer differs from the local one, or a cap is broken by %d bytes of memory or %d of disk", m.Peak, m.Disk)
		}
		err = errors.Join(err, failure)
		return m.Seconds, cpuSeconds(s.server.Process.Pid) + system.CPUTime().Seconds() - before
	}
	direct, serving := run(s.server.URL, nil)
	late, _ := run(s.proxy.URL, func(int64, *http.Request) remotetest.Fault { return remotetest.Fault{Delay: remoteDelay} })
	fetched, requests := s.proxy.Bytes.Load(), s.proxy.Requests.Load()
	failing, _ := run(s.proxy.URL, remotetest.OneIn(10))
	if err != nil {
		return nil, err
	}

	var size int64
	err = eachFile(filepath.Join(string(b.corpora), corpus), func(path string) error {
		info, err := os.Stat(path)
		if err == nil {
			size += info.Size()
		}
		return err
	})
	limit, times := mostSlowdown*local.Seconds+serving, float64(fetched)/float64(size)
	seconds := func(s float64) string { return fmt.Sprintf("%.1f s", s) }
	return []string{
		"`" + r.name + "`", corpus, seconds(local.Seconds), boldIf(direct > limit, seconds(direct)), seconds(serving),
		boldIf(r.name == "screen" && times > mostFetched, fmt.Sprintf("%.3f×", times)), units.Number(requests),
		boldIf(late > 2*limit, seconds(late)), fmt.Sprintf("%s, %d failed", seconds(failing), s.proxy.Faulted.Load()), units.Size(peak),
	}, err
}

// runOnBucket runs a row with a corpus as its last input, and returns its answer.
func (b *bench) runOnBucket(ctx context.Context, r row, corpus, endpoint string) (measurement, []byte, error) {
	paths, err := b.corpora.resolve(ctx, r.inputs)
	if err != nil {
		return measurement{}, nil, err
	}
	r.under = "env -u AWS_PROFILE -u AWS_SESSION_TOKEN -u AWS_ENDPOINT_URL_S3 " + strings.Join(remotetest.Environment(endpoint, b.work), " ")
	m, err := b.runOnce(ctx, r.command(), append(paths, "s3://"+corpus), filepath.Join(b.work, "output-remote"))
	if err != nil {
		return m, nil, err
	}
	answer, err := answerWithout(m.output, "s3://", string(b.corpora)+"/")
	return m, answer, err
}

// answerWithout returns an output without its statistics, and without some beginnings of paths.
func answerWithout(path string, beginnings ...string) (answer []byte, err error) {
	output, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	for _, beginning := range beginnings {
		output = bytes.ReplaceAll(output, []byte(`"`+beginning), []byte(`"`))
	}
	err = eachValue(bytes.NewReader(output), func(fields map[string]json.RawMessage) error {
		delete(fields, "stats")
		line, err := json.Marshal(fields)
		answer = append(answer, line...)
		return err
	})
	if err == nil && answer == nil {
		err = errors.New("the output is empty")
	}
	return answer, err
}

// cpuSeconds returns the user and system time of a running process, or 0.
func cpuSeconds(pid int) (seconds float64) {
	const userField, ticksPerSecond = 11, 100 // counted after the name
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if fields := strings.Fields(string(status[bytes.LastIndexByte(status, ')')+1:])); len(fields) > userField+1 {
		for _, field := range fields[userField : userField+2] {
			ticks, _ := strconv.ParseFloat(field, 64)
			seconds += ticks / ticksPerSecond
		}
	}
	return seconds
}

func boldIf(isLoss bool, text string) string {
	if isLoss {
		return "**" + text + "**"
	}
	return text
}
