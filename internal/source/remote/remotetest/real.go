package remotetest

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"
)

// A Program is a real S3 server that runs on loopback, and checks signatures against
// [AccessKey] and [SecretKey].
type Program struct {
	URL     string
	Process *os.Process

	ended chan struct{}
}

// EachProgram runs a test against each real server, empty and named by [Isolate]. It skips
// the test unless XLCS_TEST_S3 is set.
func EachProgram(t *testing.T, test func(t *testing.T, endpoint string)) {
	if os.Getenv("XLCS_TEST_S3") == "" {
		t.Skip("it needs rclone and SeaweedFS; run make s3")
	}
	for name, start := range map[string]func(t *testing.T) (*Program, error){
		"rclone":    func(t *testing.T) (*Program, error) { return StartRclone(t.Context(), t.TempDir(), t.TempDir()) },
		"SeaweedFS": func(t *testing.T) (*Program, error) { return StartSeaweedFS(t.Context(), t.TempDir()) },
	} {
		t.Run(name, func(t *testing.T) {
			server, err := start(t)
			if err != nil {
				t.Fatal(err)
			}
			defer server.Stop()
			Isolate(t, server.URL)
			test(t, server.URL)
		})
	}
}

// StartRclone serves a folder, whose subfolders are the buckets. Dir is an empty folder
// for the server's own files.
func StartRclone(ctx context.Context, served, dir string, flags ...string) (*Program, error) {
	ports, err := freePorts(1)
	if err != nil {
		return nil, err
	}
	args := []string{"serve", "s3", served, "--addr", "127.0.0.1:" + ports[0], "--auth-key", AccessKey + "," + SecretKey, "--config", "", "--cache-dir", dir}
	return start(ctx, dir, ports[0], "rclone", append(args, flags...))
}

// StartSeaweedFS starts an empty server that keeps its data in a folder. Its telemetry is off.
func StartSeaweedFS(ctx context.Context, dir string) (*Program, error) {
	names := []string{"s3", "master", "volume", "filer"}
	ports, err := freePorts(2 * len(names))
	if err != nil {
		return nil, err
	}
	const users = `{"identities": [{"name": "test", "credentials": [{"accessKey": %q, "secretKey": %q}], "actions": ["Admin", "Read", "Write", "List"]}]}`
	config := filepath.Join(dir, "users.json")
	if err := os.WriteFile(config, fmt.Appendf(nil, users, AccessKey, SecretKey), 0o600); err != nil {
		return nil, err
	}
	args := []string{
		"server", "-dir=" + dir, "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false", "-master.volumeSizeLimitMB=64", "-volume.max=64",
		"-master.raftHashicorp", "-master.electionTimeout=1s",
		"-s3", "-s3.config=" + config, "-s3.port.iceberg=0", "-s3.localSocket=s3.sock", "-filer.localSocket=filer.sock",
	}
	for i, name := range names {
		args = append(args, "-"+name+".port="+ports[i], "-"+name+".port.grpc="+ports[len(names)+i])
	}
	return start(ctx, dir, ports[0], "weed", args)
}

func freePorts(n int) (ports []string, err error) {
	for range n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer listener.Close()
		ports = append(ports, strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
	}
	return ports, nil
}

// start returns once the program answers. It sees none of the user's settings.
func start(ctx context.Context, dir, port, name string, args []string) (*Program, error) {
	log, err := os.Create(filepath.Join(dir, name+".log"))
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = dir, []string{"HOME=" + dir, "TMPDIR=" + dir}, log, log
	if err := cmd.Start(); err != nil {
		return nil, fmt.Errorf("%w; bench/with-s3 installs it", err)
	}
	p := &Program{URL: "http://127.0.0.1:" + port, Process: cmd.Process, ended: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // it ends by being killed
		close(p.ended)
	}()
	client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: time.Second}
	for limit := time.After(2 * time.Minute); err == nil; {
		if response, err := client.Get(p.URL); err == nil {
			return p, response.Body.Close()
		}
		select {
		case <-time.After(100 * time.Millisecond):
		case <-p.ended:
			err = errors.New("it has ended")
		case <-limit:
			err = errors.New("it does not answer")
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	p.Stop()
	said, _ := os.ReadFile(log.Name())
	return nil, fmt.Errorf("starting %s: %w\n%s", name, err, said[max(0, len(said)-2000):])
}

// Stop ends the server.
func (p *Program) Stop() {
	_ = p.Process.Kill() // it may have ended
	<-p.ended
}
