package main

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A comparison holds runs with an executor against a plain run of the same query.
type comparison struct {
	executor string
	args     []string // the command, its flags and its inputs
	kinds    []string // of the steps that must run as tasks
	files    int      // if set, no step has more tasks
	want     []byte
}

// smallCorpus writes DNA with shared stretches: two files as they are, and two to be
// decoded, under a name that a shell would misread.
func smallCorpus(t *testing.T) string {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	letters := func(n int) []byte {
		text := make([]byte, n)
		for i := range text {
			text[i] = "ACGT"[random.IntN(4)]
		}
		return text
	}
	dir := filepath.Join(t.TempDir(), "in $(false) '%j\xff")
	shared := letters(9000)
	err := os.Mkdir(dir, 0o700)
	for i := 0; i < 4 && err == nil; i++ {
		var text []byte
		for range 3 {
			start := random.IntN(4000)
			text = slices.Concat(text, letters(100_000), shared[start:start+1000+random.IntN(4000)])
		}
		if i%2 == 1 {
			var packed bytes.Buffer
			packer, _ := gzip.NewWriterLevel(&packed, gzip.HuffmanOnly)
			_, _ = packer.Write(text) // a buffer takes all
			_ = packer.Close()
			text = packed.Bytes()
		}
		err = os.WriteFile(filepath.Join(dir, strconv.Itoa(i)), text, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

func smallQueries(t *testing.T) map[string]comparison {
	t.Helper()
	dir, kinds := smallCorpus(t), []string{"decode", "scan", "reduce"}
	compared := append(slices.Clone(kinds), "compare")
	return map[string]comparison{
		"find":    {args: []string{"find", "-d", "3", "--memory=32MiB", dir}, kinds: kinds},
		"matches": {args: []string{"matches", "--min-length=500", "--memory=32MiB", dir}, kinds: compared},
		"regions": {args: []string{"regions", "--min-length=500", "-d", "3", "--memory=32MiB", dir}, kinds: compared},
		"screen":  {args: []string{"screen", "--test", dir + "/3", "--memory=32MiB", dir}, kinds: []string{"screen"}, files: 4},
	}
}

// benchmarkQueries are on the sets of bench/corpora that XLCS_TEST_SETS names.
func benchmarkQueries(t *testing.T) map[string]comparison {
	t.Helper()
	queries := map[string]comparison{}
	for set := range strings.FieldsSeq(os.Getenv("XLCS_TEST_SETS")) {
		root, err := exec.CommandContext(t.Context(), "../../bench/corpora", set).Output()
		if err != nil {
			t.Fatalf("laying out %s: %v", set, err)
		}
		dir := filepath.Join(strings.TrimSpace(string(root)), set)
		switch set {
		case "genomes":
			queries[set] = comparison{
				args:  []string{"find", "-d", "5", "--memory=64MiB", "--include=*.fasta.gz", dir},
				kinds: []string{"decode", "scan", "reduce"},
			}
		case "source":
			queries[set] = comparison{
				args:  []string{"find", "--format=raw", "--memory=64MiB", dir + "/linux-6.1.tar", dir + "/gcc-12.tar"},
				kinds: []string{"scan", "reduce"},
			}
		default:
			t.Fatalf("there is no query for the set %s; choose genomes or source", set)
		}
	}
	return queries
}

// A submitter is one run of xlcs.
type submitter struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
}

// runStats are those that end a run with --progress json.
type runStats struct {
	Resumed bool
	Budget  int64 `json:"memory_budget"`
	Cluster struct {
		Steps []struct {
			Kind  string
			Tasks []struct {
				Peak int64 `json:"peak_rss"`
			}
		}
	}
}

func (c comparison) start(t *testing.T, fault taskFault, flags ...string) *submitter {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	t.Cleanup(cancel)
	s := &submitter{Cmd: exec.CommandContext(ctx, "xlcs", slices.Concat(c.args, flags, []string{"--json", "--progress=json"})...)}
	s.Stdout, s.Stderr, s.Env = &s.stdout, &s.stderr, append(os.Environ(), fault.settings()...)
	if err := s.Start(); err != nil {
		t.Fatal(err)
	}
	return s
}

// finish returns all of the answer but its statistics, and then those.
func (s *submitter) finish(t *testing.T) ([]byte, runStats) {
	t.Helper()
	if err := s.Wait(); err != nil {
		t.Fatalf("%v: %v\n%s", s, err, lastLines(s.stderr.String()))
	}
	var last struct{ Stats runStats }
	for line := range bytes.Lines(s.stderr.Bytes()) {
		if err := json.Unmarshal(line, &last); err != nil {
			t.Fatalf("%q: %v", line, err)
		}
	}
	answer, _, _ := bytes.Cut(s.stdout.Bytes(), []byte(`,"stats":{`))
	return answer, last.Stats
}

func lastLines(text string) string { return text[max(0, len(text)-1000):] }

func (c comparison) flags(t *testing.T, shards int) []string {
	t.Helper()
	return []string{
		"--executor=" + c.executor, fmt.Sprint("--shards=", shards), "--shard-threshold=0",
		"--work-dir=" + filepath.Join(t.TempDir(), "work `false` %a\\\xff"),
	}
}

func (c comparison) check(t *testing.T, s *submitter) runStats {
	t.Helper()
	answer, stats := s.finish(t)
	if !bytes.Equal(answer, c.want) {
		t.Errorf("the answer is\n%.2000s\nand that of a plain run\n%.2000s", answer, c.want)
	}
	return stats
}

func (c comparison) withShards(t *testing.T, shards int) {
	stats := c.check(t, c.start(t, taskFault{}, c.flags(t, shards)...))
	var kinds []string
	most := 0
	for _, step := range stats.Cluster.Steps {
		kinds, most = append(kinds, step.Kind), max(most, len(step.Tasks))
		for _, task := range step.Tasks {
			if task.Peak == 0 || task.Peak > stats.Budget && !testing.Short() { // the race detector has its own memory
				t.Errorf("a %s task had a peak of %d bytes under a cap of %d", step.Kind, task.Peak, stats.Budget)
			}
		}
	}
	if most != min(shards, cmp.Or(c.files, shards)) || slices.ContainsFunc(c.kinds, func(kind string) bool { return !slices.Contains(kinds, kind) }) {
		t.Errorf("the steps %q ran as up to %d tasks; want %q, and %d", kinds, most, c.kinds, shards)
	}
}

func (c comparison) withTasksKilled(t *testing.T) {
	s := c.start(t, newFault(t, killTasks), c.flags(t, 3)...)
	c.check(t, s)
	for _, kind := range c.kinds {
		if !strings.Contains(s.stderr.String(), "trying again: "+kind+" task 0") {
			t.Errorf("no %s task was tried again", kind)
		}
	}
}

func (c comparison) withTasksRunTwice(t *testing.T) {
	fault := newFault(t, runTwice)
	c.check(t, c.start(t, fault, c.flags(t, 3)...))
	fault.await(t)
}

// withSubmitterStopped sends the signal while a task is under way and others are
// done, and then runs the same command again.
func (c comparison) withSubmitterStopped(t *testing.T, signal syscall.Signal) {
	fault, flags := newFault(t, holdTask), c.flags(t, 3)
	fault.kind = c.kinds[len(c.kinds)-1]
	s := c.start(t, fault, flags...)
	task := fault.await(t)
	if err := s.Process.Signal(signal); err != nil {
		t.Fatal(err)
	}
	_ = s.Wait()
	if code := s.ProcessState.ExitCode(); signal == syscall.SIGINT && code != 130 || s.stdout.Len() > 0 {
		t.Errorf("the stopped run ended with code %d, and wrote %q", code, &s.stdout)
	}
	if signal == syscall.SIGINT || c.executor == "local" {
		eventually(t, "the task has ended", func() bool { return !isRunning(task) })
	}
	second := newFault(t, noteTasks)
	s = c.start(t, second, flags...)
	fault.release(t)
	if !c.check(t, s).Resumed {
		t.Error("the second run did not resume")
	}
	for _, kind := range c.kinds[:len(c.kinds)-1] {
		done, later := fault.ran(kind), second.ran(kind)
		if len(done) == 0 || slices.ContainsFunc(later, func(task string) bool { return slices.Contains(done, task) }) {
			t.Errorf("the first run finished the %s tasks %q, and the second ran %q; want some, and none again", kind, done, later)
		}
	}
}

func (c comparison) prepare(t *testing.T, executor string) comparison {
	t.Helper()
	c.executor = executor
	if c.want, _ = c.start(t, taskFault{}).finish(t); !bytes.Contains(c.want, []byte(`"path`)) {
		t.Fatalf("a plain run found nothing: %s", c.want)
	}
	return c
}

func (c comparison) scenarios() map[string]func(*testing.T) {
	return map[string]func(*testing.T){
		"1 shard":          func(t *testing.T) { c.withShards(t, 1) },
		"3 shards":         func(t *testing.T) { c.withShards(t, 3) },
		"16 shards":        func(t *testing.T) { c.withShards(t, 16) },
		"tasks killed":     c.withTasksKilled,
		"tasks run twice":  c.withTasksRunTwice,
		"submitter killed": func(t *testing.T) { c.withSubmitterStopped(t, syscall.SIGKILL) },
		"interrupted":      func(t *testing.T) { c.withSubmitterStopped(t, syscall.SIGINT) },
	}
}

// compare runs the named scenarios, or all of them.
func (c comparison) compare(t *testing.T, query, executor string, names ...string) {
	t.Run(query, func(t *testing.T) {
		t.Parallel()
		for name, scenario := range c.prepare(t, executor).scenarios() {
			if len(names) == 0 || slices.Contains(names, name) {
				t.Run(name, func(t *testing.T) {
					t.Parallel()
					scenario(t)
				})
			}
		}
	})
}

func TestLocalTasks(t *testing.T) {
	queries := smallQueries(t)
	if testing.Short() {
		queries["find"].compare(t, "find", "local", "1 shard")
		return
	}
	queries["find"].compare(t, "find", "local")
	queries["matches"].compare(t, "matches", "local", "submitter killed")
	queries["regions"].compare(t, "regions", "local", "3 shards")
	queries["screen"].compare(t, "screen", "local", "tasks killed", "tasks run twice", "submitter killed")
}

func needSlurm(t *testing.T) {
	t.Helper()
	if os.Getenv("XLCS_TEST_SLURM") == "" {
		t.Skip("make slurm runs this")
	}
}

func TestSlurmTasks(t *testing.T) {
	needSlurm(t)
	for name, query := range smallQueries(t) {
		query.compare(t, name, "slurm")
	}
}

func TestSlurmTasksOnBenchmarks(t *testing.T) {
	needSlurm(t)
	for name, query := range benchmarkQueries(t) {
		query.compare(t, name, "slurm")
	}
}
