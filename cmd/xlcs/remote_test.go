package main

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/source/remote/remotetest"
)

// A mirror is a folder whose files are also objects in S3, which a proxy stands before.
type mirror struct {
	dir   string
	proxy *remotetest.Proxy
}

func newMirror(t *testing.T, endpoint string) mirror {
	m := mirror{t.TempDir(), remotetest.NewProxy(endpoint)}
	t.Cleanup(m.proxy.Close)
	putObject(t, "bucket", nil)
	letters := fmt.Sprintf("%x", randomBytes(40_000))
	shared := letters[:300]
	line := func(text string) string { return `{"text": "` + text + "\"}\n" }
	for path, content := range map[string]string{
		"set/a.jsonl":   line(letters[:20_000]) + line("short"),
		"set/b/c.jsonl": line(letters[20_000:40_000]+shared) + line(letters[25_000:26_000]),
		"set/README.md": "about",
		"plain/x":       letters[40_000:60_000] + shared,
		"plain/y":       shared + letters[60_000:],
		"items.jsonl":   line(shared) + line(letters[70_000:70_200]),
	} {
		path = "bucket/" + path
		putObject(t, path, []byte(content))
		if path = filepath.Join(m.dir, path); os.MkdirAll(filepath.Dir(path), 0o700) != nil || os.WriteFile(path, []byte(content), 0o600) != nil {
			t.Fatal("cannot write", path)
		}
	}
	return m
}

func putObject(t *testing.T, path string, data []byte) {
	t.Helper()
	request := remote.Request{Method: http.MethodPut, URL: "s3://" + path, Body: io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))}
	response, err := remote.NewClient(remote.Settings{}).Do(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	response.Body.Close()
}

// run returns what xlcs writes, and its exit code.
func (m mirror) run(t *testing.T, args string) (stdout, stderr string, code int) {
	t.Helper()
	var out, messages strings.Builder
	cmd := exec.CommandContext(t.Context(), "xlcs", strings.Fields(args)...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.Env = m.dir, &out, &messages, append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return out.String(), messages.String(), cmd.ProcessState.ExitCode()
}

const inTasks = " --executor local --shards 2 --shard-threshold 0 --work-dir work"

// compareCommands runs each query on the folder and on the bucket. An @ stands for either.
func (m mirror) compareCommands(t *testing.T, endpoint string) {
	for _, query := range []string{
		"find -d 2 @set",
		"find @plain/x @plain/y",
		"table @plain @set --per file --format raw",
		"locate -e short @set/",
		"matches --min-length 200 @set",
		"dedup --min-length 200 @set --against @items.jsonl",
		"screen --json --test @items.jsonl @set",
		"find -d 2 @set" + inTasks,
		"screen --json --test @items.jsonl @set" + inTasks,
	} {
		want, said, code := m.run(t, strings.ReplaceAll(strings.TrimSuffix(query, inTasks), "@", "bucket/"))
		if code != 0 || want == "" {
			t.Fatalf("%s on the folder: exit code %d: %s", query, code, said)
		}
		got, said, code := m.run(t, strings.ReplaceAll(query, "@", "s3://bucket/")+" --s3-endpoint "+endpoint)
		// Columns are as wide as their paths.
		plain := func(s string) string {
			return strings.Join(strings.Fields(filepath.ToSlash(strings.ReplaceAll(s, "s3://", ""))), " ")
		}
		if code != 0 || plain(got) != plain(want) {
			t.Errorf("%s: exit code %d: %s\n%s\nwant\n%s", query, code, said, got, want)
		}
	}
	for _, query := range []string{"plan -d 2", "plan --test s3://bucket/items.jsonl", "sweep -d 2 --memory 64MiB", "sweep -d 2 --sizes 20KB"} {
		if got, said, code := m.run(t, query+" s3://bucket/set --s3-endpoint "+endpoint); code != 0 || got == "" || strings.Contains(said, "warning") {
			t.Errorf("%s: exit code %d: %s%s", query, code, got, said)
		}
	}
}

func TestCommandsReadABucket(t *testing.T) {
	m := newMirror(t, remotetest.NewServer(t).URL)
	m.proxy.SetFaults(remotetest.OneIn(10))
	t.Setenv("AWS_ENDPOINT_URL", "not a URL") // so tasks must have the flag's
	m.compareCommands(t, m.proxy.URL)
}

func TestAURLIsNotMadeIntoALocalFolder(t *testing.T) {
	m := newMirror(t, remotetest.NewServer(t).URL)
	for _, query := range []string{
		"index add s3://bucket/kept bucket/plain", "index add http://me:SECRET@127.0.0.1/kept bucket/plain",
		"index list s3://bucket/kept", "find --work-dir gs://bucket/work bucket/plain",
	} {
		_, said, code := m.run(t, query)
		if made, _ := os.ReadDir(m.dir); code != 2 || !strings.Contains(said, "a URL") || strings.Contains(said, "SECRET") || len(made) != 1 {
			t.Errorf("%s: exit code %d, with the folders %v: %s", query, code, made, said)
		}
	}
}

func TestS3Commands(t *testing.T) {
	remotetest.EachProgram(t, func(t *testing.T, endpoint string) {
		m := newMirror(t, endpoint)
		m.compareCommands(t, endpoint)
		m.proxy.SetFaults(remotetest.OneIn(3))
		m.compareCommands(t, m.proxy.URL)
	})
}

// stopAtTheEnd runs a query until the last look at its inputs, which fails. That leaves its checkpoints.
func (m mirror) stopAtTheEnd(t *testing.T, query string) (said string) {
	t.Helper()
	var isEnding atomic.Bool
	m.proxy.SetFaults(func(_ int64, r *http.Request) remotetest.Fault {
		if r.Method == http.MethodHead && strings.HasSuffix(r.URL.Path, ".jsonl") {
			isEnding.Store(true)
		}
		if isEnding.Load() {
			return remotetest.Fault{Status: http.StatusBadRequest}
		}
		return remotetest.Fault{}
	})
	defer m.proxy.SetFaults(nil)
	got, said, code := m.run(t, query)
	if code != exitFailed || got != "" || !strings.Contains(said, "400") {
		t.Fatalf("exit code %d: %s%s", code, got, said)
	}
	return said
}

func TestAChangedObjectVoidsCheckpoints(t *testing.T) {
	m := newMirror(t, remotetest.NewServer(t).URL)
	query := "find --json -d 2 --work-dir work s3://bucket/set/ --s3-endpoint " + m.proxy.URL
	m.stopAtTheEnd(t, query)
	if got, said, _ := m.run(t, query); !strings.Contains(got, `"resumed":true`) || !strings.Contains(got, `"length":1000`) {
		t.Errorf("the same objects give %s%s", got, said)
	}
	m.stopAtTheEnd(t, query)
	old, err := os.ReadFile(filepath.Join(m.dir, "bucket/set/b/c.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	copy(old[len(old)-1003:], strings.Repeat("-", 1000))
	putObject(t, "bucket/set/b/c.jsonl", old)
	if got, said, _ := m.run(t, query); !strings.Contains(got, `"resumed":false`) || !strings.Contains(got, `"length":300`) {
		t.Errorf("a changed object of the same size gives %s%s", got, said)
	}
}

func TestAnObjectThatChangesAfterItIsReadFailsTheRun(t *testing.T) {
	server := remotetest.NewServer(t)
	m := newMirror(t, server.URL)
	m.proxy.SetFaults(func(_ int64, r *http.Request) remotetest.Fault {
		if r.Method == http.MethodHead {
			server.Put("bucket/set/a.jsonl", []byte("{}"))
		}
		return remotetest.Fault{}
	})
	if got, said, code := m.run(t, "find -d 2 s3://bucket/set/ --s3-endpoint "+m.proxy.URL); code != exitFailed || got != "" || !strings.Contains(said, `"s3://bucket/set/a.jsonl": it changed`) {
		t.Errorf("exit code %d: %s%s", code, got, said)
	}
}

func TestCredentialsAreNeitherShownNorStored(t *testing.T) {
	const secret = "Hunter2"
	m := newMirror(t, remotetest.NewServer(t).URL)
	t.Setenv("AWS_SESSION_TOKEN", secret)
	signed := func(key string) string {
		return strings.Replace(m.proxy.URL, "//", "//me:"+secret+"@", 1) + "/bucket/" + key + "?X-Amz-Signature=" + secret
	}
	inputs := " " + signed("set/a.jsonl") + " s3://bucket/set/b/ "
	shown := m.stopAtTheEnd(t, "find -v -d 2"+inputs+inTasks)
	for query, want := range map[string]int{
		"find --json -d 2" + inputs: 0,
		"screen -v --html s.html --clean-out clean --test " + signed("items.jsonl") + inputs:         0,
		"dedup --min-length 200 --html d.html --out out --against " + signed("items.jsonl") + inputs: 0,
		"find --progress json" + inputs + signed("missing"):                                          exitFailed,
		"find --files-from " + signed("missing"):                                                     exitFailed,
		"find a b --s3-endpoint " + signed(""):                                                       exitUsage,
		"find a b --threads " + signed(""):                                                           exitUsage,
		signed("set/a.jsonl"):                                                                        exitUsage,
	} {
		got, said, code := m.run(t, query)
		if shown += got + said; code != want {
			t.Errorf("%s: exit code %d: %s", query, code, said)
		}
	}
	isSecret := func(s string) bool { return strings.Contains(s, secret) || strings.Contains(s, remotetest.SecretKey) }
	for line := range strings.Lines(shown) {
		if isSecret(line) {
			t.Errorf("xlcs says %s", line)
		}
	}
	err := filepath.WalkDir(m.dir, func(path string, _ fs.DirEntry, err error) error {
		if content, _ := os.ReadFile(path); err == nil && isSecret(path+string(content)) {
			t.Errorf("%s holds credentials", path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
