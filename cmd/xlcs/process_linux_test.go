package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// TestProcess checks what only the kernel can tell, on a build like a user's.
func TestProcess(t *testing.T) {
	if testing.Short() {
		t.Skip("builds the command, and runs it on tens of megabytes")
	}
	p := process{dir: t.TempDir()}
	build := exec.Command("go", "build", "-o", p.dir, ".")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	p.writeInputs(t)
	t.Run("memory", p.testMemory)
	t.Run("memory with 256 processors", func(t *testing.T) {
		t.Setenv("GOMAXPROCS", "256")
		p.testMemory(t)
	})
	t.Run("signals", p.testSignals)
	t.Run("closed pipe", p.testClosedPipe)
	t.Run("failure", p.testFailure)
	t.Run("warning", p.testWarning)
}

type process struct{ dir string }

const (
	testCap     = 32 << 20
	noiseSize   = 40 << 20
	manyRecords = 100_000
)

func (p process) writeInputs(t *testing.T) {
	t.Helper()
	noise := randomBytes(noiseSize)
	// The halves share ten bytes, which is too few for any shortcut.
	a, b := noise[:noiseSize/2], noise[noiseSize/2:]
	copy(a[1000:], "<0123456789>")
	copy(b[len(b)-1000:], "[0123456789]")
	var records []byte
	for i := range manyRecords {
		records = fmt.Appendf(records, "%d:in every line\n", i)
	}
	for name, data := range map[string][]byte{
		"noise": noise, "a": a, "b": b, "records": records, "small-a": a[:400_000], "small-b": b[len(b)-400_000:],
	} {
		if err := os.WriteFile(filepath.Join(p.dir, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

// command returns xlcs at the smallest cap. The test fails if it leaves scratch
// data or an unfinished output.
func (p process) command(t *testing.T, args string) (cmd *exec.Cmd, scratch string) {
	t.Helper()
	scratch = t.TempDir()
	cmd = exec.CommandContext(t.Context(), filepath.Join(p.dir, "xlcs"),
		append(strings.Fields(args), "--memory", fmt.Sprint(testCap), "--temp-dir", scratch)...)
	cmd.Dir, cmd.Stderr = p.dir, &bytes.Buffer{}
	t.Cleanup(func() {
		if left := append(glob(scratch, "*"), glob(p.dir, ".xlcs-*")...); len(left) > 0 {
			t.Errorf("xlcs %s left %v", args, left)
		}
	})
	return cmd, scratch
}

func glob(dir, pattern string) []string {
	paths, _ := filepath.Glob(filepath.Join(dir, pattern)) // the patterns are valid
	return paths
}

func (p process) testMemory(t *testing.T) {
	for _, c := range []struct {
		name, args, want string
		spills           bool
	}{
		{"records that spill", "find a b", `"length":10,`, true},
		{"a match longer than the budget", "find --extract /dev/null noise noise", fmt.Sprintf(`"length":%d,`, noiseSize), false},
		{"an occurrence in each of many documents", "find --format lines records", fmt.Sprintf(`"text":":in every line","documents":%d,`, manyRecords), true},
		{"a row for each of many documents", "table --format lines records", fmt.Sprintf(`{"min_docs":%d,"length":14,`, manyRecords), true},
		{"matches", "matches --top 1 noise a", fmt.Sprintf(`"length":%d,`, noiseSize/2), false},
		{"regions", "regions --min-length 1000 noise b", fmt.Sprintf(`"start":%d,"end":%d}`, noiseSize/2, noiseSize), false},
		{"a pattern longer than the budget", "locate --pattern-file noise a noise", `{"path":"noise","offset":0,"pattern":0}`, true},
		{"tradeoff", "find --engine tradeoff small-a small-b", `"length":10,`, false},
		{"rabin-karp", "find --engine rabin-karp small-a small-b", `"length":10,`, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			cmd, _ := p.command(t, c.args+" --json --progress json")
			answer, err := cmd.Output()
			log := strings.Split(strings.TrimSpace(fmt.Sprint(cmd.Stderr)), "\n")
			if err != nil || !bytes.Contains(answer, []byte(c.want)) {
				t.Fatalf("got %v, %s, %.500s; want %s", err, log[len(log)-1], answer, c.want)
			}
			// This is the child's VmHWM. Its rusage would start from our own peak.
			var last struct {
				Stats struct {
					Peak    int64 `json:"peak_rss"`
					Spilled int64 `json:"bytes_spilled"`
				}
			}
			if err := json.Unmarshal([]byte(log[len(log)-1]), &last); err != nil {
				t.Fatal(err)
			}
			if last.Stats.Peak < 4<<20 || last.Stats.Peak > testCap {
				t.Errorf("the peak was %d bytes, under a cap of %d", last.Stats.Peak, testCap)
			}
			if c.spills && last.Stats.Spilled == 0 {
				t.Error("nothing spilled, so the case is too small")
			}
		})
	}
}

// startSpilled starts a command, and returns once it has scratch data.
func startSpilled(t *testing.T, cmd *exec.Cmd, scratch string) {
	t.Helper()
	startUntil(t, cmd, scratch, "*/*/*")
}

func startUntil(t *testing.T, cmd *exec.Cmd, dir, pattern string) {
	t.Helper()
	must(t, cmd.Start())
	for deadline := time.Now().Add(time.Minute); len(glob(dir, pattern)) == 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("no %s appeared", pattern)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectExit(t *testing.T, cmd *exec.Cmd, code int, message string) {
	t.Helper()
	err := cmd.Wait()
	if got := fmt.Sprint(cmd.Stderr); cmd.ProcessState.ExitCode() != code || got != message {
		t.Errorf("xlcs ended with %v and %q; want exit code %d and %q", err, got, code, message)
	}
}

func (p process) testSignals(t *testing.T) {
	t.Run("at work", func(t *testing.T) {
		cmd, scratch := p.command(t, "find -o report a b")
		startSpilled(t, cmd, scratch)
		must(t, cmd.Process.Signal(syscall.SIGINT))
		expectExit(t, cmd, 130, "xlcs: stopped by a signal (interrupt)\n")
		if written := glob(p.dir, "report"); written != nil {
			t.Error("a stopped run wrote its report")
		}
	})
	t.Run("with a work folder", func(t *testing.T) {
		folder := t.TempDir()
		args := "find --json --checkpoint-interval 1ms a b --work-dir " + folder
		cmd, _ := p.command(t, args)
		startUntil(t, cmd, folder, "*/*.step/state")
		must(t, cmd.Process.Signal(syscall.SIGTERM))
		expectExit(t, cmd, 143, "xlcs: stopped by a signal (terminated); the same command resumes\n")
		cmd, _ = p.command(t, args+" --checkpoint-interval 1m")
		if answer, err := cmd.Output(); err != nil || !regexp.MustCompile(`"length":10,.*"resumed":true`).Match(answer) {
			t.Errorf("got %s, %v, %s", answer, err, cmd.Stderr)
		}
	})
	t.Run("kill", func(t *testing.T) {
		cmd, scratch := p.command(t, "find -o report a b")
		startSpilled(t, cmd, scratch)
		must(t, cmd.Process.Kill())
		expectExit(t, cmd, -1, "")
		// The next run removes what this one left.
		cmd, _ = p.command(t, "find small-a small-b")
		cmd.Args = append(cmd.Args, "--temp-dir", scratch)
		must(t, cmd.Run())
	})
	t.Run("while its reader stalls", func(t *testing.T) {
		cmd, scratch := p.command(t, "find --format lines records")
		answer, err := cmd.StdoutPipe()
		must(t, err)
		startSpilled(t, cmd, scratch)
		_, err = answer.Read(make([]byte, 1))
		must(t, err)
		must(t, cmd.Process.Signal(syscall.SIGTERM))
		expectExit(t, cmd, 143, "xlcs: stopped by a signal (terminated)\n")
	})
	t.Run("while its output has no reader", func(t *testing.T) {
		pipe := filepath.Join(t.TempDir(), "pipe")
		must(t, syscall.Mkfifo(pipe, 0o600))
		cmd, scratch := p.command(t, "find --format lines records -o "+pipe)
		startSpilled(t, cmd, scratch)
		must(t, cmd.Process.Signal(syscall.SIGTERM))
		expectExit(t, cmd, 143, "xlcs: stopped by a signal (terminated)\n")
	})
	t.Run("while its input stalls", func(t *testing.T) {
		cmd, _ := p.command(t, "find a -")
		input, err := cmd.StdinPipe()
		must(t, err)
		must(t, cmd.Start())
		noise, err := os.Open(filepath.Join(p.dir, "b"))
		must(t, err)
		defer noise.Close()
		_, err = io.Copy(input, noise)
		must(t, err)
		must(t, cmd.Process.Signal(syscall.SIGINT))
		expectExit(t, cmd, 130, "xlcs: stopped by a signal (interrupt)\n")
	})
}

func (p process) testClosedPipe(t *testing.T) {
	cmd, scratch := p.command(t, "locate -e line --format lines records")
	answer, err := cmd.StdoutPipe()
	must(t, err)
	startSpilled(t, cmd, scratch)
	if line, err := bufio.NewReader(answer).ReadString('\n'); line != "records:0\t11\t15\t0\n" {
		t.Errorf("the first line is %q, %v", line, err)
	}
	must(t, answer.Close())
	expectExit(t, cmd, 0, "")
}

func (p process) testFailure(t *testing.T) {
	cmd, scratch := p.command(t, "find -o /dev/full a b")
	startSpilled(t, cmd, scratch)
	expectExit(t, cmd, 1, "xlcs: cannot write /dev/full: no space left on device\n")
}

func (p process) testWarning(t *testing.T) {
	cmd, _ := p.command(t, "find --engine naive a b")
	cmd.Stderr = nil
	messages, err := cmd.StderrPipe()
	must(t, err)
	must(t, cmd.Start())
	stop := time.AfterFunc(time.Minute, func() { _ = cmd.Process.Kill() }) // or silence would last for days
	defer stop.Stop()
	line, _ := bufio.NewReader(messages).ReadString('\n')
	if !strings.HasPrefix(line, "xlcs: warning: the naive engine will take about ") {
		t.Errorf("the first message is %q", line)
	}
	must(t, cmd.Process.Signal(syscall.SIGTERM))
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 143 {
		t.Errorf("xlcs ended with %v", err)
	}
}
