package parallel

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func TestForRunsEachTaskOnce(t *testing.T) {
	for _, workers := range []int{1, 3} {
		done := make([][]int, workers)
		err := For(t.Context(), workers, 5, func(_ context.Context, worker, task int) error {
			done[worker] = append(done[worker], task)
			return nil
		})
		if all := slices.Sorted(slices.Values(slices.Concat(done...))); err != nil || !slices.Equal(all, []int{0, 1, 2, 3, 4}) {
			t.Errorf("%d workers ran %v, with error %v", workers, done, err)
		}
	}
}

func TestForCancelsAfterAnError(t *testing.T) {
	broken := errors.New("broken")
	err := For(t.Context(), 3, 100, func(ctx context.Context, _, task int) error {
		if task == 2 {
			return broken
		}
		<-ctx.Done()
		return ctx.Err()
	})
	if !errors.Is(err, broken) {
		t.Errorf("error %v", err)
	}
}

func TestAPanicIsAnError(t *testing.T) {
	ctx, ended := t.Context(), make(chan error)
	fault := func(context.Context, int, int) error { panic("a fault") }
	Go(func() error { panic("a fault") }, func(err error) { ended <- err })
	for name, err := range map[string]error{
		"one worker":  For(ctx, 1, 2, fault),
		"two workers": For(ctx, 2, 2, fault),
		"Go":          <-ended,
		"Produce":     Pipeline[int]{Workers: 1, Window: 1, Produce: func(context.Context, func(*int) error) error { panic("a fault") }}.Run(ctx),
		"Work":        Pipeline[int]{Workers: 1, Window: 1, Produce: count(3), Work: func(context.Context, int, *int) error { panic("a fault") }}.Run(ctx),
	} {
		if err == nil || !strings.Contains(err.Error(), "internal error: a fault") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// count produces the numbers below n.
func count(n int) func(context.Context, func(*int) error) error {
	return func(_ context.Context, submit func(*int) error) (err error) {
		for i := 0; i < n && err == nil; i++ {
			err = submit(new(i))
		}
		return err
	}
}

func TestPipelineTasksCanShareAsManyBuffersAsTheWindow(t *testing.T) {
	const tasks = 500
	for _, window := range []int{1, 2, 5} {
		buffers, next := make([]int, window), 0
		err := Pipeline[int]{
			Workers: 3, Window: window, Produce: count(tasks),
			Work: func(_ context.Context, _ int, task *int) error {
				buffers[*task%window] = *task
				return nil
			},
			Consume: func(task *int) error {
				if runtime.Gosched(); *task != next || buffers[next%window] != next {
					return fmt.Errorf("task %d came as number %d, with the buffer of %d", *task, next, buffers[next%window])
				}
				next++
				return nil
			},
		}.Run(t.Context())
		if err != nil || next != tasks {
			t.Errorf("a window of %d consumed %d tasks: %v", window, next, err)
		}
	}
}

// The command, the benchmarks and the servers for tests are not the library, and may start their own.
func TestNoOtherPackageOfTheLibraryStartsAGoroutine(t *testing.T) {
	library, files := os.DirFS("../../.."), 0
	err := fs.WalkDir(library, ".", func(path string, _ fs.DirEntry, err error) error {
		if slices.Contains([]string{"bench", "cmd", "internal/base/parallel", "internal/source/remote/remotetest"}, path) {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := fs.ReadFile(library, path)
		for line := range strings.Lines(string(source)) {
			line = strings.TrimSpace(line)
			call := strings.Contains(line, ".Go(") || strings.Contains(line, ".TryGo(")
			if strings.HasPrefix(line, "go ") || call && !strings.Contains(line, "parallel.Go(") {
				t.Errorf("%s has %q; use package parallel, which turns a panic into an error", path, line)
			}
		}
		files++
		return err
	})
	if err != nil || files == 0 {
		t.Errorf("read %d files: %v", files, err)
	}
}
