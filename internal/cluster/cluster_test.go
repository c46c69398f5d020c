package cluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// TestMain lets the test binary stand in for xlcs work.
func TestMain(m *testing.M) {
	if len(os.Args) == 4 && os.Args[1] == "work" {
		if err := runTestTask(os.Args[2], os.Args[3]); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		os.Exit(0)
	}
	os.Setenv("GORACE", "atexit_sleep_ms=0")
	os.Exit(m.Run())
}

// An attemptPlan says what a task does in each of its first attempts. Then it succeeds.
type attemptPlan map[int][]string

// A folder holds the outputs. Its root has a file for each task, with a byte for each start.
type folder struct{ *work.Folder }

func (f folder) Dir() string             { return f.Root().Dir() }
func (f folder) path(name string) string { return filepath.Join(f.Dir(), name) }
func (f folder) save(name string) error  { return work.Save(f.Folder, name, true) }

func (f folder) starts(task int) int {
	lines, _ := os.ReadFile(f.path(fmt.Sprint("starts-", task)))
	return len(lines)
}

func runTestTask(dir, number string) error {
	index, _ := strconv.Atoi(number)
	task, err := Load(dir, index)
	if err != nil {
		return err
	}
	fates, err := InputOf[attemptPlan](task)
	if err != nil {
		return err
	}
	root, err := work.Join(work.Options{Scratch: spill.Options{Dir: task.WorkDir()}})
	if err != nil {
		return err
	}
	f := folder{task.Folder(root)}
	if f.Has(task.Output()) {
		return task.Finish(Cost{})
	}
	attempt := f.starts(index)
	if err := os.WriteFile(f.path(fmt.Sprint("starts-", index)), make([]byte, attempt+1), 0o600); err != nil {
		return err
	}
	if attempt < len(fates[index]) {
		if err := suffer(f, fates[index][attempt]); err != nil {
			return task.Fail(err)
		}
	}
	if err := f.save(task.Output()); err != nil {
		return err
	}
	return task.Finish(Cost{BytesRead: int64(index) + 1, PeakResident: task.Memory})
}

func suffer(f folder, what string) error {
	switch what {
	case "die":
		self, _ := os.FindProcess(os.Getpid())
		_ = self.Kill()
		time.Sleep(time.Minute)
	case "wait":
		for began := time.Now(); !f.Has("go on") && time.Since(began) < time.Minute; {
			time.Sleep(10 * time.Millisecond)
		}
		return nil
	case "memory":
		return fmt.Errorf("wrapped: %w", &budget.Error{What: "a table", Need: 9, Limit: 5})
	case "credentials":
		if os.Getenv("AWS_SECRET_ACCESS_KEY") == testSecret {
			return &budget.Error{What: "a task that has the credentials"} // which is not tried again
		}
	case "space":
		return &spill.SpaceError{Dir: "there", Need: 9, Free: 5}
	}
	return errors.New(what)
}

const testSecret = "not-a-real-secret"

var testResources = Resources{Memory: 100*budget.MiB + 1, Threads: 1}

// newFolder returns a folder whose name would break a shell or one of Slurm's patterns.
func newFolder(t *testing.T) folder {
	t.Helper()
	name := "a b"
	if runtime.GOOS == "linux" {
		name = "a b'\"$(false) `false`;%j\\*\n\xff"
	}
	root, err := work.Open(work.Options{Scratch: spill.Options{Dir: filepath.Join(t.TempDir(), name)}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = root.Close() })
	inputs, err := root.Inputs("")
	if err != nil {
		t.Fatal(err)
	}
	return folder{inputs.Below("round")}
}

func newCluster(t *testing.T, executor Executor) *Cluster {
	t.Helper()
	program, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return New(Options{Resources: testResources, Executor: executor, Program: program, Meter: &progress.Meter{}})
}

func stepOf(tasks int) Step { return Step{Kind: "test", Name: "step", Tasks: tasks, Bytes: 1000} }

func until(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for began := time.Now(); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Since(began) > time.Minute {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("the error is %q; want %q in it", err, part)
		}
	}
}

func wantStarts(t *testing.T, f folder, want ...int) {
	t.Helper()
	got := make([]int, len(want))
	for task := range got {
		got[task] = f.starts(task)
	}
	if !slices.Equal(got, want) {
		t.Errorf("the tasks started %v times; want %v", got, want)
	}
}

// testExecutor is what every executor must pass. killed is how it reports a killed task.
func testExecutor(t *testing.T, killed string, executor func(*testing.T, folder) Executor) {
	check := func(name string, test func(*testing.T, *Cluster, folder)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := newFolder(t)
			c := newCluster(t, executor(t, f))
			test(t, c, f)
			if err := c.options.Executor.Stop(); err != nil {
				t.Error(err)
			}
		})
	}
	check("runs what is missing, and again what fails", func(t *testing.T, c *Cluster, f folder) {
		step := stepOf(9)
		if err := f.save(step.Output(2)); err != nil {
			t.Fatal(err)
		}
		for range 2 {
			if err := Run(t.Context(), c, f.Folder, step, attemptPlan{1: {"die"}, 8: {"broken", "die"}}); err != nil {
				t.Fatal(err)
			}
		}
		wantStarts(t, f, 1, 2, 0, 1, 1, 1, 1, 1, 3)
		var read []int64
		for _, cost := range c.Costs()[0].Tasks {
			read = append(read, cost.BytesRead)
		}
		if want := []int64{1, 2, 4, 5, 6, 7, 8, 9}; len(c.Costs()) != 1 || !slices.Equal(read, want) {
			t.Errorf("the costs are %v; want one step that read %v", c.Costs(), want)
		}
		if done := c.options.Meter.Read().Done; done != step.Bytes {
			t.Errorf("progress ends at %d of %d", done, step.Bytes)
		}
	})
	check("gives up and names the log", func(t *testing.T, c *Cluster, f folder) {
		err := Run(t.Context(), c, f.Folder, stepOf(2), attemptPlan{1: {"first", "second", "die"}})
		wantError(t, err, "test task 1 failed 3 times", killed)
		_, path, _ := strings.Cut(fmt.Sprint(err), "its log is ")
		if log, err := os.ReadFile(path); !strings.Contains(string(log), "first\nsecond\n") {
			t.Errorf("the log holds %q (%v); want both errors", log, err)
		}
		wantStarts(t, f, 1, 3)
	})
	check("does not retry for lack of memory", func(t *testing.T, c *Cluster, f folder) {
		err := Run(t.Context(), c, f.Folder, stepOf(2), attemptPlan{0: {"broken"}, 1: {"memory"}})
		if short, ok := errors.AsType[*budget.Error](err); !ok || *short != (budget.Error{What: "a table", Need: 9, Limit: 5}) {
			t.Errorf("the error is %v; want the task's", err)
		}
		wantStarts(t, f, 1, 1)
	})
	check("stops when cancelled", func(t *testing.T, c *Cluster, f folder) {
		if _, ok := c.options.Executor.(Script); ok {
			t.Skip("it is for the script to stop its tasks")
		}
		ctx, cancel := context.WithCancel(t.Context())
		ended := make(chan error)
		go func() { ended <- Run(ctx, c, f.Folder, stepOf(1), attemptPlan{0: {"wait"}}) }()
		until(t, "the task starts", func() bool { return f.starts(0) == 1 })
		cancel()
		if err := <-ended; !errors.Is(err, context.Canceled) || f.Has(stepOf(1).Output(0)) {
			t.Errorf("the step ended with %v; want it cancelled before its output", err)
		}
	})
}

func TestLocal(t *testing.T) {
	killed := "signal: killed"
	if runtime.GOOS == "windows" {
		killed = "exit status 1"
	}
	testExecutor(t, killed, func(*testing.T, folder) Executor { return Local{} })
}

func TestScript(t *testing.T) {
	script := writeScript(t, t.TempDir(), "submit", `
		[ "$4 $5" = "104857601 1" ] || exit
		i=0
		while [ $i -lt "$3" ]; do "$1" work "$2" $i || code=$?; i=$((i + 1)); done
		exit ${code:-0}`)
	testExecutor(t, "submit: exit status 137", func(*testing.T, folder) Executor { return Script{Path: script} })
}

func writeScript(t *testing.T, dir, name, text string) string {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("needs a POSIX shell")
	}
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte("#!/bin/sh\n"+text+"\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestLackOfSpaceKeepsItsType(t *testing.T) {
	err := Run(t.Context(), newCluster(t, Local{}), newFolder(t).Folder, stepOf(1), attemptPlan{0: {"space", "space", "space"}})
	if full, ok := errors.AsType[*spill.SpaceError](err); !ok || full.Need != 9 {
		t.Errorf("the error is %v; want the task's", err)
	}
}

func TestShards(t *testing.T) {
	c := New(Options{Shards: 4, Threshold: 100})
	var none *Cluster
	if got := []int{c.Shards(99), c.Shards(100), none.Shards(1 << 50)}; !slices.Equal(got, []int{0, 4, 0}) {
		t.Errorf("got %v shards", got)
	}
	if got := []int{c.Tasks(0), c.Tasks(150), c.Tasks(1 << 50), New(Options{Shards: 4}).Tasks(0)}; !slices.Equal(got, []int{1, 2, 4, 4}) {
		t.Errorf("got %v tasks", got)
	}
}

func TestLoadRefuses(t *testing.T) {
	dir, err := describe(newFolder(t).Folder, stepOf(2), testResources, attemptPlan{})
	if err != nil {
		t.Fatal(err)
	}
	_, err = Load(dir, 2)
	wantError(t, err, "tasks 0 to 1, and no task 2")
	if err := os.WriteFile(filepath.Join(dir, descriptionFile), []byte("{"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err = Load(dir, 0)
	wantError(t, err, "step.json is damaged")
}

func TestTaskOfAnotherBuildIsRefused(t *testing.T) {
	root, err := work.Open(work.Options{Program: "an older xlcs", Scratch: spill.Options{Dir: t.TempDir()}})
	if err != nil {
		t.Fatal(err)
	}
	defer root.Close()
	inputs, err := root.Inputs("")
	if err != nil {
		t.Fatal(err)
	}
	_, err = work.Join(work.Options{Scratch: spill.Options{Dir: inputs.Root().Dir()}})
	wantError(t, err, "is by an older xlcs", "same build")
}

func TestATaskHasEnoughWork(t *testing.T) {
	for _, c := range []struct {
		threshold, work int64
		want            int
	}{{budget.GiB, 2 * budget.GiB, 4}, {budget.GiB, 1 << 40, 16}, {64 * budget.MiB, 1, 2}, {budget.MiB, 80 * budget.MiB, 10}, {0, 1, 16}} {
		if got := New(Options{Shards: 16, Threshold: c.threshold}).Worth(16, c.work); got != c.want {
			t.Errorf("%+v: got %d tasks", c, got)
		}
	}
	c := New(Options{Shards: 16, Threshold: budget.GiB})
	if small, large := c.ShardsAfter(budget.MiB, 4*budget.GiB), c.ShardsAfter(512*budget.MiB, 4*budget.GiB); small != 16 || large != 3 {
		t.Errorf("a small index gets %d tasks, and a large one %d", small, large)
	}
}
