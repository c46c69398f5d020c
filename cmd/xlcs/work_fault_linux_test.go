package main

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A taskFault befalls the tasks of a run. It reaches them through the environment,
// and so under any executor.
type taskFault struct {
	name string
	kind string // of the step, for holdTask
	dir  string // where tasks leave word
}

const (
	killTasks = "kill"  // in each step, task 0 dies at once and task 1 on its way, one time each
	runTwice  = "twice" // each task runs beside a second run of itself
	holdTask  = "hold"  // the last task of a step waits to be released
	noteTasks = "note"  // tasks only leave word that they ran
)

const faultSetting = "XLCS_TEST_TASK_FAULT"

func newFault(t *testing.T, name string) taskFault { return taskFault{name: name, dir: t.TempDir()} }

func (f taskFault) settings() []string {
	return []string{faultSetting + "=" + f.name + "," + f.kind + "," + f.dir, "GORACE=atexit_sleep_ms=0"}
}

func init() {
	fields := strings.SplitN(os.Getenv(faultSetting), ",", 3)
	if len(fields) == 3 && fields[0] != "" && len(os.Args) == 4 && os.Args[1] == "work" {
		taskFault{name: fields[0], kind: fields[1], dir: fields[2]}.befall(filepath.Base(os.Args[2]), os.Args[3])
	}
}

func (f taskFault) befall(step, task string) {
	die := func() { _ = syscall.Kill(os.Getpid(), syscall.SIGKILL) }
	first := os.Mkdir(filepath.Join(f.dir, step+"-"+task), 0o700) == nil
	switch {
	case f.name == killTasks && task == "0" && first:
		die()
	case f.name == killTasks && task == "1" && first:
		time.AfterFunc(rand.N(40*time.Millisecond), die)
	case f.name == runTwice && first:
		second, self := exec.Command(os.Args[0], os.Args[1:]...), exec.Command(os.Args[0], os.Args[1:]...)
		self.Stderr = os.Stderr
		if second.Start() != nil || self.Run() != nil {
			os.Exit(1)
		}
		f.report()
		_ = second.Wait() // it may find the step over
		os.Exit(0)
	case f.name == holdTask && task == "2" && strings.HasPrefix(step, f.kind):
		f.report()
		for _, err := os.Lstat(f.wordFile()); err == nil; _, err = os.Lstat(f.wordFile()) {
			time.Sleep(10 * time.Millisecond)
		}
	}
}

// ran returns the tasks of a kind that have started.
func (f taskFault) ran(kind string) []string {
	tasks, _ := fs.Glob(os.DirFS(f.dir), kind+"-*") // the pattern is sound
	return tasks
}

func (f taskFault) wordFile() string { return filepath.Join(f.dir, "task") }

func (f taskFault) report() { _ = os.Symlink(strconv.Itoa(os.Getpid()), f.wordFile()) }

// await returns the process of a task that the fault has befallen.
func (f taskFault) await(t *testing.T) (pid string) {
	t.Helper()
	eventually(t, "the fault befalls a task", func() bool {
		pid, _ = os.Readlink(f.wordFile())
		return pid != ""
	})
	return pid
}

func (f taskFault) release(t *testing.T) {
	t.Helper()
	if err := os.Remove(f.wordFile()); err != nil {
		t.Fatal(err)
	}
}

func isRunning(pid string) bool {
	status, err := os.ReadFile("/proc/" + pid + "/status")
	return err == nil && !bytes.Contains(status, []byte("zombie"))
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for began := time.Now(); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Since(began) > 4*time.Minute {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

// TestSlurmSilentController points Slurm's commands at a port that accepts and never answers.
func TestSlurmSilentController(t *testing.T) {
	needSlurm(t)
	t.Parallel()
	silent, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	_, port, _ := net.SplitHostPort(silent.Addr().String())
	config, err := os.ReadFile(os.Getenv("SLURM_CONF"))
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	config = bytes.Replace(config, []byte("SlurmctldPort="), fmt.Appendf(nil, "SlurmctldPort=%s\n#", port), 1)
	if err := os.WriteFile(dir+"/slurm.conf", config, 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), "xlcs", "find", "--executor=slurm", "--work-dir="+dir+"/work", "absent", "inputs")
	cmd.Env = append(os.Environ(), "SLURM_CONF="+dir+"/slurm.conf")
	began := time.Now()
	said, _ := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != 1 || !oneLine.Match(said) || !bytes.Contains(said, []byte("no Slurm controller answers")) {
		t.Errorf("xlcs ended with %v, and said %q", cmd.ProcessState, said)
	}
	if _, err := os.Stat(dir + "/work"); !errors.Is(err, os.ErrNotExist) || time.Since(began) > time.Minute {
		t.Errorf("it took %v, and the work folder is %v; want under a minute, and none", time.Since(began), err)
	}
}
