package indexing

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"testing"

	"github.com/xlcs/xlcs/internal/store/index"
)

// A faultyDisk asks a test before each call, and keeps track of what has been synced.
type faultyDisk struct {
	unsynced
	// before, if set, fails the call that has a number. A write then stores half its bytes.
	before func(call int, operation string) error

	mu         sync.Mutex
	operations []string
	// The entries of the folder as a process sees them, and as they are on the disk.
	entries, durable map[string]*inode
}

// An inode is a file's bytes, of which the first are on the disk.
type inode struct {
	data   []byte
	synced int
}

// watching returns a disk on which all of a folder is durable.
func watching(t *testing.T, dir string) *faultyDisk {
	t.Helper()
	d := &faultyDisk{entries: map[string]*inode{}}
	names, _ := stored(t, dir)
	for _, name := range names {
		data, err := os.ReadFile(filepath.Join(dir, name))
		check(t, err)
		d.entries[name] = &inode{data, len(data)}
	}
	d.durable = maps.Clone(d.entries)
	return d
}

// call runs an operation, unless the test fails it.
func (d *faultyDisk) call(operation string, do func() error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.operations = append(d.operations, operation); d.entries == nil {
		d.entries = map[string]*inode{}
	}
	if d.before != nil {
		if err := d.before(len(d.operations)-1, operation); err != nil {
			return err
		}
	}
	return do()
}

func (d *faultyDisk) count(operation string) int {
	return len(slices.DeleteFunc(slices.Clone(d.operations), func(o string) bool { return o != operation }))
}

type faultyReader struct {
	index.StoredFile
	disk *faultyDisk
}

func (r faultyReader) ReadAt(p []byte, offset int64) (n int, err error) {
	err = r.disk.call("read", func() (err error) { n, err = r.StoredFile.ReadAt(p, offset); return err })
	return n, err
}

func (d *faultyDisk) Open(path string) (index.StoredFile, error) {
	r := faultyReader{disk: d}
	err := d.call("open", func() (err error) { r.StoredFile, err = d.System.Open(path); return err })
	return r, err
}

type faultyWriter struct {
	io.WriteCloser
	disk  *faultyDisk
	inode *inode
}

func (w faultyWriter) Write(p []byte) (n int, err error) {
	err = w.disk.call("write", func() (err error) {
		w.inode.data = append(w.inode.data, p...)
		n, err = w.WriteCloser.Write(p)
		return err
	})
	if err != nil {
		n, _ = w.WriteCloser.Write(p[:len(p)/2])
	}
	return n, err
}

func (w faultyWriter) Close() error {
	return errors.Join(w.disk.call("close", func() error { return nil }), w.WriteCloser.Close())
}

func (d *faultyDisk) Create(path string) (io.WriteCloser, error) {
	w := faultyWriter{disk: d, inode: &inode{}}
	err := d.call("create", func() (err error) {
		if w.WriteCloser, err = d.System.Create(path); err == nil {
			d.entries[filepath.Base(path)] = w.inode
		}
		return err
	})
	return w, err
}

func (d *faultyDisk) Stat(path string) (info fs.FileInfo, err error) {
	err = d.call("stat", func() (err error) { info, err = d.System.Stat(path); return err })
	return info, err
}

func (d *faultyDisk) List(dir string) (entries []fs.DirEntry, err error) {
	err = d.call("list", func() (err error) { entries, err = d.System.List(dir); return err })
	return entries, err
}

func (d *faultyDisk) Sync(path string) error {
	return d.call("sync", func() error {
		file := d.entries[filepath.Base(path)]
		file.synced = len(file.data)
		return nil
	})
}

func (d *faultyDisk) SyncDir(string) error {
	return d.call("sync folder", func() error { d.durable = maps.Clone(d.entries); return nil })
}

func (d *faultyDisk) Rename(from, to string) error {
	return d.call("rename", func() error {
		d.entries[filepath.Base(to)] = d.entries[filepath.Base(from)]
		delete(d.entries, filepath.Base(from))
		return d.System.Rename(from, to)
	})
}

func (d *faultyDisk) Remove(path string) error {
	return d.call("remove", func() error {
		delete(d.entries, filepath.Base(path))
		return d.System.Remove(path)
	})
}

// afterPowerCut returns what a folder may hold then. Each entry that was not synced is old
// or new, as isNew says, and no file has the bytes that were not synced.
func (d *faultyDisk) afterPowerCut(isNew func(name string) bool) map[string]string {
	files, all := map[string]string{"xlcs-index.lock": ""}, maps.Clone(d.entries)
	maps.Copy(all, d.durable)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		file := d.durable[name]
		if isNew(name) {
			file = d.entries[name]
		}
		if file != nil {
			files[name] = string(file.data[:file.synced])
		}
	}
	return files
}

// A scenario is one change of an index, with its contents before and after.
type scenario struct {
	name, dir     string
	change        func(dir string, e Environment) error
	before, after []string
}

// scenarios has a first addition, one that replaces and merges, and a removal.
func scenarios(t *testing.T) []scenario {
	t.Helper()
	e, paths := environment(t), shards(t, t.TempDir(), 7)
	adding := func(paths ...string) func(string, Environment) error {
		return func(dir string, e Environment) error {
			_, err := Add(t.Context(), dir, inputsAt(paths...), Options{}, e)
			return err
		}
	}
	full := t.TempDir()
	add(t, e, full, paths[:5]...)
	before, kept := contents(t, full), contents(t, paths[0], paths[2], paths[3])
	write(t, paths[1], jsonl(99, 3))
	return []scenario{
		{"first", t.TempDir(), adding(paths[0]), nil, contents(t, paths[0])},
		{"add", full, adding(paths...), before, contents(t, paths...)},
		{"remove", full, func(dir string, e Environment) error {
			_, err := Remove(t.Context(), dir, []string{paths[1], paths[4]}, e)
			return err
		}, before, kept},
	}
}

// expectRecovery checks an index whose change has ended badly, and makes that change again.
func (s *scenario) expectRecovery(t *testing.T, e Environment, dir string, isDone bool) {
	t.Helper()
	var got []string
	if _, err := os.Stat(filepath.Join(dir, "xlcs-index.manifest")); err == nil || s.before != nil {
		expectSound(t, e, dir)
		got = contents(t, dir)
	}
	if isDone || !slices.Equal(got, s.before) {
		expectLines(t, got, s.after)
		add(t, e, dir)
	} else {
		check(t, s.change(dir, e))
	}
	expectLines(t, contents(t, dir), s.after)
	expectNoLeftovers(t, dir)
}

func TestEachCallFailsInTurn(t *testing.T) {
	failures := map[string]func(call, at int, operation string) error{
		"once": func(call, at int, _ string) error {
			return map[bool]error{true: syscall.EIO}[call == at]
		},
		"full disk": func(call, at int, operation string) error {
			return map[bool]error{true: syscall.ENOSPC}[call >= at && slices.Contains([]string{"create", "write", "sync"}, operation)]
		},
		// Nothing is tidied up, as after a kill.
		"for good": func(call, at int, _ string) error {
			return map[bool]error{true: syscall.EIO}[call >= at]
		},
	}
	for _, s := range scenarios(t) {
		for name, failure := range failures {
			t.Run(s.name+" "+name, func(t *testing.T) {
				e, failed := environment(t), 0
				for at := 0; ; at++ {
					if testing.Short() && at%17 != 3 {
						continue
					}
					dir := copyOf(t, s.dir)
					disk, faulty := watching(t, dir), e
					disk.before, faulty.Disk = func(call int, operation string) error { return failure(call, at, operation) }, disk
					err := s.change(dir, faulty)
					if err != nil && !errors.Is(err, syscall.EIO) && !errors.Is(err, syscall.ENOSPC) {
						t.Fatalf("call %d of %q: %v", at, disk.operations, err)
					} else if err != nil {
						failed++
					}
					if len(disk.operations) <= at {
						break
					}
					s.expectRecovery(t, e, dir, err == nil)
				}
				if t.Logf("%d changes failed", failed); failed == 0 {
					t.Error("too few")
				}
			})
		}
	}
}

func TestAPowerCutBeforeEachCall(t *testing.T) {
	for _, s := range scenarios(t) {
		t.Run(s.name, func(t *testing.T) {
			e, dir, random := environment(t), copyOf(t, s.dir), rand.New(rand.NewPCG(1, 2))
			disk, faulty := watching(t, dir), e
			states := map[string]map[string]string{} // each only once
			disk.before, faulty.Disk = func(int, string) error {
				for _, isNew := range []func(string) bool{
					func(string) bool { return false },
					func(string) bool { return true },
					func(name string) bool { return name == "xlcs-index.manifest" },
					func(name string) bool { return name != "xlcs-index.manifest" },
					func(string) bool { return random.IntN(2) == 0 },
				} {
					files := disk.afterPowerCut(isNew)
					states[fmt.Sprint(files)] = files
				}
				return nil
			}, disk
			check(t, s.change(dir, faulty))
			restore := func(files map[string]string) string {
				dir := t.TempDir()
				for name, content := range files {
					check(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
				}
				return dir
			}
			for i, key := range slices.Sorted(maps.Keys(states)) {
				if !testing.Short() || i%8 == 0 {
					s.expectRecovery(t, e, restore(states[key]), false)
				}
			}
			s.expectRecovery(t, e, restore(disk.afterPowerCut(func(string) bool { return false })), true)
			t.Logf("%d states after %d calls", len(states), len(disk.operations))
		})
	}
}
