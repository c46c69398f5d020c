package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
)

// dedupShards writes so many shards of JSON Lines, whose records share passages. Those with
// the same seed draw on the same passages.
func dedupShards(t *testing.T, seed uint64, count int) string {
	t.Helper()
	random, dir := rand.New(rand.NewPCG(seed, 0)), filepath.Join(t.TempDir(), "shards")
	words := func(n int) (s string) {
		for range n {
			s += fmt.Sprintf("wö%x ", random.IntN(5000))
		}
		return s
	}
	var passages []string
	for range 200 {
		passages = append(passages, words(5+random.IntN(40)))
	}
	err := os.Mkdir(dir, 0o700)
	random = rand.New(rand.NewPCG(seed, uint64(count)))
	for i := 0; i < count && err == nil; i++ {
		var packed bytes.Buffer
		packer := gzip.NewWriter(&packed)
		for id := range 100 {
			fmt.Fprintf(packer, `{"id":%d,"text":"%s"}`+"\n", id, words(random.IntN(60))+passages[random.IntN(len(passages))]+words(random.IntN(9)))
		}
		_ = packer.Close() // a buffer takes all
		err = os.WriteFile(filepath.Join(dir, fmt.Sprint(i, ".jsonl.gz")), packed.Bytes(), 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

func dedupQueries(t *testing.T) map[string]comparison {
	t.Helper()
	shards, other := dedupShards(t, 1, 7), dedupShards(t, 1, 3)
	query := func(args ...string) comparison {
		return comparison{args: append([]string{"dedup", "--memory=32MiB", "--min-length=60"}, args...), kinds: []string{"decode", "cut", "match"}}
	}
	return map[string]comparison{
		"first":   query(shards),
		"none":    query("--keep=none", smallCorpus(t)),
		"against": query("--against="+other, shards),
		"all":     query("--keep=all", "--against="+other, shards),
	}
}

func TestLocalDedupTasks(t *testing.T) {
	queries := dedupQueries(t)
	if testing.Short() {
		queries["against"].compare(t, "against", "local", "3 shards")
		return
	}
	queries["first"].compare(t, "first", "local")
	queries["none"].compare(t, "none", "local", "3 shards")
	queries["against"].compare(t, "against", "local", "submitter killed")
	queries["all"].compare(t, "all", "local", "3 shards")
}

func TestSlurmDedupTasks(t *testing.T) {
	needSlurm(t)
	queries := dedupQueries(t)
	queries["first"].compare(t, "first", "slurm", "16 shards", "tasks killed")
	queries["against"].compare(t, "against", "slurm", "submitter killed")
	t.Run("out", func(t *testing.T) { compareOutput(t, "slurm", killTasks) })
}

func TestLocalTasksWriteTheSameOutput(t *testing.T) {
	if testing.Short() {
		compareOutput(t, "local", noteTasks)
		return
	}
	compareOutput(t, "local", killTasks, runTwice, holdTask)
}

// compareOutput holds the folder that tasks write under some faults against that of a plain run.
func compareOutput(t *testing.T, executor string, faults ...string) {
	t.Helper()
	t.Chdir(filepath.Dir(dedupShards(t, 2, 7)))
	c := comparison{executor: executor, args: []string{"dedup", "--memory=32MiB", "--min-length=60", "shards"}}
	c.want, _ = c.start(t, taskFault{}, "--out=plain").finish(t)
	for _, name := range faults {
		fault, flags := newFault(t, name), append(c.flags(t, 3), "--out="+name)
		fault.kind = "write"
		s := c.start(t, fault, flags...)
		if name == holdTask {
			fault.await(t)
			_, _ = s.Process.Signal(syscall.SIGKILL), s.Wait()
			s = c.start(t, taskFault{}, flags...)
			fault.release(t)
		}
		if steps := c.check(t, s).Cluster.Steps; len(steps) == 0 || steps[len(steps)-1].Kind != "write" || len(steps[len(steps)-1].Tasks) != 3 {
			t.Errorf("%s: the steps were %v; want three tasks that write at the end", name, steps)
		}
		if got, want := filesIn(t, name), filesIn(t, "plain"); len(want) != 8 || !maps.Equal(got, want) {
			t.Errorf("%s: the files %q differ from those of a plain run", name, slices.Sorted(maps.Keys(got)))
		}
	}
}

func filesIn(t *testing.T, dir string) map[string]string {
	t.Helper()
	files, root := map[string]string{}, os.DirFS(dir)
	if err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var data []byte
			data, err = fs.ReadFile(root, name)
			files[name] = string(data)
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
	return files
}
