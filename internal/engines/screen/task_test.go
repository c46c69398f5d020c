package screen

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// inProcess runs tasks here, and counts them and the text that they read.
type inProcess struct{ tasks, read int64 }

func (e *inProcess) Stop() error { return nil }

func (e *inProcess) Run(ctx context.Context, batch *cluster.Batch) error {
	tasks, err := batch.Unfinished()
	for i := 0; i < len(tasks) && err == nil; i++ {
		err = e.runTask(ctx, batch.Dir, tasks[i])
	}
	return err
}

func (e *inProcess) runTask(ctx context.Context, dir string, index int) error {
	task, err := cluster.Load(dir, index)
	if err != nil {
		return err
	}
	root, err := work.Join(work.Options{Scratch: spill.Options{Dir: task.WorkDir()}})
	if err != nil {
		return err
	}
	read, err := RunTask(ctx, root, task, dataset.Options{Ledger: budget.New(budget.Working(budget.Floor)), Scratch: root.Scratch(), Threads: 1})
	e.tasks, e.read = e.tasks+1, e.read+read
	return errors.Join(err, root.Close(), task.Finish(cluster.Cost{}))
}

// screen screens with a task for each file, or nearly.
func (e *inProcess) screen(t *testing.T, dir string, tests, corpus []source.Input, o Options) ([]verdict, error) {
	t.Helper()
	root, err := work.Open(work.Options{Scratch: spill.Options{Dir: dir}})
	if err != nil {
		t.Fatal(err)
	}
	defer root.Close()
	o.Corpus.Work, o.Corpus.Scratch, o.Corpus.Cluster = root, root.Scratch(), cluster.New(cluster.Options{Executor: e, Shards: 4})
	return tryScreen(t.Context(), t, tests, corpus, o)
}

func onDisk(t *testing.T, in source.Input) source.Input {
	t.Helper()
	data, _ := io.ReadAll(io.NewSectionReader(in.Reader, 0, in.Size))
	path := filepath.Join(t.TempDir(), in.Path)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return source.Input{Path: path}
}

func TestTasksAgreeWithAPlainRun(t *testing.T) {
	for seed := range uint64(*cases / 7) {
		g, o := randomCase(seed)
		o.chunk, o.blockRoom = 0, 0
		test, _ := g.file(&o, "test", 1+g.IntN(24))
		var corpus []source.Input
		for i := range 3 {
			in, _ := g.file(&o, fmt.Sprint("corpus", i), 1+g.IntN(6))
			corpus = append(corpus, onDisk(t, in))
		}
		e := &inProcess{}
		got, err := e.screen(t, t.TempDir(), []source.Input{test}, corpus, o)
		if want := screenAll(t, []source.Input{test}, corpus, o); err != nil || e.tasks < 2 || !slices.Equal(got, want) {
			t.Fatalf("seed %d, %d tasks: %v\n got %+v\nwant %+v", seed, e.tasks, err, got, want)
		}
	}
}

func TestTasksReadTheirOwnFilesOnce(t *testing.T) {
	item, dir := letters(1, 300), t.TempDir()
	tests, o := records("test.jsonl", item), Options{MinLength: 50}
	var corpus []source.Input
	// The first two touch, the third has no text, and the last is as long as the second.
	for i, s := range []string{item[:50], item[50:120], "", item[200:270]} {
		corpus = append(corpus, onDisk(t, records(fmt.Sprint(i, ".jsonl"), s)[0]))
	}
	e := &inProcess{}
	check := func(tasks int64) {
		t.Helper()
		got, err := e.screen(t, dir, tests, corpus, o)
		if want := "[" + item[:120] + "]" + item[120:200] + "[" + item[200:270] + "]" + item[270:]; err != nil || e.tasks != tasks ||
			got[0].Marked != want || got[0].Text != item[50:120] || got[0].Occurrence.Path != corpus[1].Path {
			t.Fatalf("%d tasks gave %+v, %v", e.tasks, got, err)
		}
	}
	if check(4); e.read != 190 {
		t.Errorf("the tasks read %d bytes of 190", e.read)
	}
	check(4) // the second run takes the outputs of the first

	var state string
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() == "by-task" {
			state = filepath.Join(filepath.Dir(path), "state")
		}
		return err
	})
	if err := errors.Join(err, os.WriteFile(state, []byte("damaged"), 0o600)); err != nil {
		t.Fatal(err)
	}
	check(5)

	if _, err := e.screen(t, dir, tests, corpus[2:3], o); err == nil || !strings.Contains(err.Error(), "holds no text") {
		t.Errorf("a corpus without text gave %v", err)
	}
	e.tasks = 0
	if got, err := e.screen(t, dir, tests, append(corpus, asPipe(records("-", item)[0])), o); err != nil || e.tasks > 0 || got[0].Covered != 300 {
		t.Errorf("with a pipe, %d tasks gave %+v, %v", e.tasks, got, err)
	}
}

func TestAPassageIsWholeWhereverTheBlocksEnd(t *testing.T) {
	corpus := letters(1, 20_000)
	items := numbered(300, func(i uint64) string { return corpus[200+61*i:][:60+i%2*40] })
	for _, mode := range []normalize.Mode{normalize.None, normalize.Letters} {
		for _, threads := range []int{1, 3} {
			o := Options{MinLength: 50, Passages: true, chunk: 16, blockRoom: 100}
			o.Corpus.Normalize, o.Corpus.Threads = mode, threads
			s, err := Open(t.Context(), records("test.jsonl", items...), records("corpus.jsonl", corpus), withResources(t, o))
			if err != nil {
				t.Fatal(err)
			}
			err = s.Screen(t.Context())
			for i := 0; i < len(items) && err == nil; i++ {
				item, _ := s.Item(int64(i))
				got, _ := s.Passage(&item)
				if want := [3]string{corpus[61*i:][:200], items[i], corpus[200+61*i+len(items[i]):][:200]}; got != want {
					err = fmt.Errorf("item %d has %q; want %q", i, got, want)
				}
			}
			if s.Close(); err != nil {
				t.Errorf("%v, %d threads: %v", mode, threads, err)
			}
		}
	}
}
