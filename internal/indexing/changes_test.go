package indexing

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/remote/remotetest"
	"github.com/xlcs/xlcs/internal/store/index"
)

// shards writes so many files into a folder.
func shards(t *testing.T, dir string, count int) (paths []string) {
	t.Helper()
	for i := range count {
		paths = append(paths, write(t, filepath.Join(dir, fmt.Sprintf("%04d.jsonl", i)), jsonl(uint64(i), 2+i%7)))
	}
	return paths
}

func expectChange(t *testing.T, got, want Change) {
	t.Helper()
	if got != want {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}

func expectError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Fatalf("got the error %v, want one with %q", err, part)
		}
	}
}

func TestOnlyNewAndChangedFilesAreRead(t *testing.T) {
	e, dir, paths := environment(t), t.TempDir(), shards(t, t.TempDir(), 14)
	expectChange(t, add(t, e, dir, paths[5:12]...), Change{Added: 7})
	expectChange(t, add(t, e, dir, paths[0], paths[6], paths[0], paths[6]), Change{Added: 1, Unchanged: 1})
	order := slices.Concat(paths[5:12], paths[:1])
	expectIndex(t, e, dir, order...)

	before, _ := stored(t, dir)
	expectChange(t, add(t, e, dir, order...), Change{Unchanged: 8})
	if after, _ := stored(t, dir); !slices.Equal(before, after) {
		t.Errorf("adding nothing new turned %q into %q", before, after)
	}

	for round := range uint64(3) {
		write(t, paths[10], jsonl(100+round, 20))
		write(t, paths[5+round], jsonl(200+round, 1))
		expectChange(t, add(t, e, dir, paths[10], paths[1+round], paths[5+round], paths[10]), Change{Added: 1, Replaced: 2})
		order = append(order, paths[1+round])
		expectIndex(t, e, dir, order...)
		expectNoLeftovers(t, dir)
	}
}

func TestAFileIsKnownByItsAbsolutePath(t *testing.T) {
	e, dir, home := environment(t), t.TempDir(), t.TempDir()
	write(t, filepath.Join(home, "one", "a"), prose(1, 300))
	write(t, filepath.Join(home, "two", "a"), prose(2, 300))
	t.Chdir(filepath.Join(home, "one"))
	expectChange(t, add(t, e, dir, "a", "./a"), Change{Added: 1})
	expectIndex(t, e, dir, "a")

	t.Chdir(filepath.Join(home, "two"))
	expectChange(t, add(t, e, dir, "../one"), Change{Unchanged: 1})
	_, err := Add(t.Context(), dir, inputsAt("a"), Options{}, e)
	expectError(t, err, `another file under the name "a"`)
	expectChange(t, add(t, e, dir, "../two/a"), Change{Added: 1})

	check(t, os.Rename(filepath.Join(home, "one"), filepath.Join(home, "moved")))
	t.Chdir(filepath.Join(home, "moved"))
	expectChange(t, add(t, e, dir, "a"), Change{Unchanged: 1})
	expectIndex(t, e, dir, "a", "../two/a")
}

func TestAStreamIsAlwaysNew(t *testing.T) {
	e, dir := environment(t), t.TempDir()
	for i := range uint64(2) {
		_, err := Add(t.Context(), dir, []source.Input{{Path: "-", Stream: strings.NewReader(gzipped(jsonl(i, 1)))}}, Options{}, e)
		check(t, err)
	}
	if lines := contents(t, dir); len(lines) != 6 || lines[0] != `begin "-" "" jsonl` {
		t.Fatalf("%q", lines)
	}
	change, err := Remove(t.Context(), dir, []string{"-"}, e)
	check(t, err)
	expectChange(t, change, Change{Removed: 2})
}

func TestAnObjectIsKnownByItsURL(t *testing.T) {
	e, dir, server := environment(t), t.TempDir(), remotetest.NewServer(t)
	e.Ledger = budget.New(64 * budget.MiB)
	server.Put("bucket/a.jsonl", []byte(jsonl(1, 9)))
	url := server.URL + "/bucket/a.jsonl"
	expectChange(t, add(t, e, dir, url+"?X-Amz-Signature=secret"), Change{Added: 1})
	expectChange(t, add(t, e, dir, url), Change{Unchanged: 1})
	server.Put("bucket/a.jsonl", []byte(jsonl(2, 9)))
	expectChange(t, add(t, e, dir, url), Change{Replaced: 1})
	if lines := contents(t, dir); len(lines) != 11 || lines[0] != fmt.Sprintf(`begin %q "" jsonl`, url) || !strings.HasSuffix(lines[1], prose(2000, 20)) {
		t.Fatalf("%q", lines)
	}
}

func TestAURLDoesNotReplaceAnotherWithItsName(t *testing.T) {
	e, dir, server := environment(t), t.TempDir(), remotetest.NewServer(t)
	e.Ledger = budget.New(64 * budget.MiB)
	url := server.URL + "/bucket/get?file=shard-0000000"
	server.Put("bucket/get", []byte("first"))
	expectChange(t, add(t, e, dir, url+"1.txt"), Change{Added: 1})
	expectChange(t, add(t, e, dir, url+"1.txt"), Change{Unchanged: 1})
	server.Put("bucket/get", []byte("second"))
	_, err := Add(t.Context(), dir, inputsAt(url+"2.txt"), Options{}, e)
	expectError(t, err, "may hold another file")
	expectChange(t, add(t, e, dir, url+"2.txt#2"), Change{Added: 1})
}

func TestOtherOptionsReadAFileAgain(t *testing.T) {
	e, dir, path := environment(t), t.TempDir(), write(t, filepath.Join(t.TempDir(), "a"), "one\ntwo\n")
	add(t, e, dir, path)
	change, err := Add(t.Context(), dir, inputsAt(path), Options{Reading: source.Options{Format: "lines"}}, e)
	check(t, err)
	expectChange(t, change, Change{Replaced: 1, Records: 2, Text: 6})
	expectChange(t, add(t, e, dir, path), Change{Unchanged: 1})
}

func TestTheFirstAdditionThatSucceedsFixesTheSettings(t *testing.T) {
	e, dir, paths := environment(t), filepath.Join(t.TempDir(), "new", "index"), shards(t, t.TempDir(), 2)
	_, err := Add(t.Context(), dir, inputsAt(paths[0]), Options{Settings: index.Settings{Fields: []string{"typo"}}}, e)
	expectError(t, err, `no field "typo"`)
	_, err = Add(t.Context(), dir, nil, Options{Settings: index.Settings{MinLength: 30, Normalize: "words"}}, e)
	check(t, err)
	for _, s := range []index.Settings{{MinLength: 100}, {Normalize: "none"}, {Fields: []string{"id"}}} {
		_, err := Add(t.Context(), dir, inputsAt(paths...), Options{Settings: s}, e)
		expectError(t, err, "cannot change")
	}
	_, err = Add(t.Context(), dir, inputsAt(paths...), Options{Settings: index.Settings{MinLength: 30, Fields: []string{"text"}}}, e)
	check(t, err)
	expectIndex(t, e, dir, paths...)
}

func TestRemovingGivesBackTheSpace(t *testing.T) {
	e, dir, home := environment(t), t.TempDir(), t.TempDir()
	kept, gone := shards(t, filepath.Join(home, "a"), 3), shards(t, filepath.Join(home, "ab"), 40)
	add(t, e, dir, kept[0], kept[1], filepath.Join(home, "ab"), kept[2])
	_, err := Remove(t.Context(), dir, []string{kept[0], "absent"}, e)
	if !errors.Is(err, fs.ErrNotExist) {
		t.Fatal(err)
	}
	expectIndex(t, e, dir, slices.Concat(kept[:2], gone, kept[2:])...)

	t.Chdir(filepath.Join(home, "a"))
	change, err := Remove(t.Context(), dir, []string{"../ab/", kept[1], gone[3]}, e)
	check(t, err)
	expectChange(t, change, Change{Removed: 41})
	expectIndex(t, e, dir, kept[0], kept[2])
	fresh := t.TempDir()
	add(t, e, fresh, kept[0], kept[2])
	_, size := stored(t, dir)
	if _, least := stored(t, fresh); size > least*3/2 {
		t.Errorf("it takes %d bytes, and a new one %d", size, least)
	}

	_, err = Remove(t.Context(), dir, []string{filepath.Join(home, "a")}, e)
	check(t, err)
	if names, _ := stored(t, dir); len(names) != 3 {
		t.Errorf("an empty index has %q", names)
	}
}

func TestManySmallAdditionsLeaveFewFiles(t *testing.T) {
	count := 1000
	if testing.Short() {
		count = 40
	}
	e, dir := environment(t), t.TempDir()
	e.BlockSize, e.PackSize = 0, 0
	paths := shards(t, t.TempDir(), count)
	for _, path := range paths {
		add(t, e, dir, path)
	}
	expectIndex(t, e, dir, paths...)
	if names, _ := stored(t, dir); len(names) > 24 {
		t.Errorf("%d additions left %d files", count, len(names))
	}
}

func TestManyInputsFitTheSmallestCap(t *testing.T) {
	if testing.Short() {
		t.Skip("spills megabytes")
	}
	e, dir, paths := environment(t), t.TempDir(), shards(t, t.TempDir(), 3)
	expectChange(t, add(t, e, dir, slices.Repeat(paths, 10_000)...), Change{Added: 3})
	if expectIndex(t, e, dir, paths...); e.Scratch.Written() == 0 {
		t.Error("the lists fitted in memory")
	}
}

func TestAnAdditionOpensOnlyThePacksThatMayHoldItsFiles(t *testing.T) {
	e, dir, paths := environment(t), t.TempDir(), shards(t, t.TempDir(), 101)
	add(t, e, dir, paths[:100]...)
	disk := &faultyDisk{}
	e.Disk = disk
	add(t, e, dir, paths[100])
	if opened := disk.count("open"); opened > 10 {
		t.Errorf("it opened %d files", opened)
	}
}

func TestAReaderKeepsItsSnapshot(t *testing.T) {
	e, dir, paths := environment(t), t.TempDir(), shards(t, t.TempDir(), 9)
	var notes []string
	e.Note = func(message string) { notes = append(notes, message) }
	add(t, e, dir, paths[:6]...)
	x, err := index.Open(dir, nil)
	check(t, err)
	_, err = Remove(t.Context(), dir, paths[:5], e)
	check(t, err)
	add(t, e, dir, paths[6:]...)
	check(t, Verify(t.Context(), x, e, func(damage *index.DamageError) error { return damage }))
	if x.Totals().Files != 6 || len(notes) != 2 {
		t.Errorf("it has %d files, and the notes are %q", x.Totals().Files, notes)
	}
	x.Close()
	add(t, e, dir)
	expectNoLeftovers(t, dir)
	expectIndex(t, e, dir, paths[5:]...)
}

func TestReadersRunBesideAWriter(t *testing.T) {
	e, dir, paths := environment(t), t.TempDir(), shards(t, t.TempDir(), 6)
	add(t, e, dir, paths[:3]...)
	states := [][]string{contents(t, paths[:3]...), contents(t, paths...)}
	ended := make(chan error, 1)
	parallel.Go(func() (err error) {
		for i := 0; i < 8 && err == nil; i++ {
			if _, err = Add(t.Context(), dir, inputsAt(paths...), Options{}, e); err == nil {
				_, err = Remove(t.Context(), dir, paths[3:], e)
			}
		}
		return err
	}, func(err error) { ended <- err })
	for len(ended) == 0 {
		if got, err := transcribe(t.Context(), source.Options{}, dir); err != nil || !isAnyOf(got, states...) {
			t.Errorf("a reader got %d lines, and the error %v", len(got), err)
			break
		}
	}
	check(t, <-ended)
}

func TestWhatIsNotOursToWriteIsLeftAlone(t *testing.T) {
	e, dir, data := environment(t), t.TempDir(), t.TempDir()
	paths := shards(t, data, 2)
	_, err := Add(t.Context(), data, inputsAt(paths...), Options{}, e)
	expectError(t, err, "is no index, and is not empty")
	_, err = Remove(t.Context(), data, paths, e)
	expectError(t, err, "there is no index")
	if names, _ := stored(t, data); len(names) != 2 {
		t.Errorf("the folder now has %q", names)
	}

	w, err := index.Begin(dir, e.Disk, true)
	check(t, err)
	_, err = Add(t.Context(), dir, inputsAt(paths...), Options{}, e)
	expectError(t, err, "another process is writing")
	_, err = w.Close()
	check(t, err)

	note := write(t, filepath.Join(dir, "notes.text"), "the user's")
	add(t, e, dir, paths...)
	_, err = os.Stat(note)
	check(t, err)
	_, err = Add(t.Context(), dir, inputsAt(dir), Options{}, e)
	expectError(t, err, "cannot be added")

	write(t, filepath.Join(dir, "xlcs-index.manifest"), "xlcs index format 2\nanything")
	_, err = Add(t.Context(), dir, inputsAt(paths...), Options{}, e)
	expectError(t, err, "has format 2", "up to format 1")
	_, err = transcribe(t.Context(), source.Options{}, dir)
	expectError(t, err, "has format 2")
}

func TestAnIndexInsideAnInputIsPassedOver(t *testing.T) {
	e, data := environment(t), t.TempDir()
	paths, inner, outer := shards(t, data, 2), filepath.Join(data, "index"), t.TempDir()
	var warnings []string
	e.Warn = func(message string) { warnings = append(warnings, message) }
	add(t, e, inner, data)
	expectChange(t, add(t, e, inner, data), Change{Unchanged: 2})
	add(t, e, outer, data)
	expectIndex(t, e, outer, paths...)
	if len(warnings) != 1 || !strings.Contains(warnings[0], "is an index, and is passed over") {
		t.Errorf("the warnings are %q", warnings)
	}
}

func TestAManifestCountsAgainstTheMemory(t *testing.T) {
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "xlcs-index.manifest"), make([]byte, budget.MiB), 0o600))
	ledger := budget.New(2 * budget.MiB)
	_, opened := index.Open(dir, ledger)
	_, added := Add(t.Context(), dir, nil, Options{}, Environment{Ledger: ledger})
	for _, err := range []error{opened, added} {
		if short, ok := errors.AsType[*budget.Error](err); !ok || !strings.Contains(short.What, "manifest") || ledger.Available() != 2*budget.MiB {
			t.Errorf("got %v, with %d bytes free", err, ledger.Available())
		}
	}
}
