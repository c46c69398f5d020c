package corpus

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"

	"github.com/xlcs/xlcs/internal/budget"
)

// A version tells one state of a file from another.
type version struct{ size, modified int64 }

func versionOf(info fs.FileInfo) version {
	return version{size: info.Size(), modified: info.ModTime().UnixNano()}
}

var errChanged = errors.New("it changed while it was being read; run again once nothing writes to it")

// readError names the file that a failure belongs to.
func readError(path string, err error) error {
	if inner, ok := err.(*fs.PathError); ok && inner.Path == path { //nolint:errorlint // only a bare one would repeat the path
		err = inner.Err
	}
	return fmt.Errorf("cannot read %q: %w", path, err)
}

// checkedRead is the size of read beside which a look at the file's version
// costs nothing.
const checkedRead = 32 * budget.KiB

// handles keeps the most recently read files open. It checks a file's version
// after its first read and after each long one; a change during short reads is
// found when the file is closed.
type handles struct {
	describe func(file int64) (path string, v version, err error)

	mu    sync.Mutex
	freed sync.Cond
	all   []handle
	clock int64
}

type handle struct {
	// These are guarded by handles.mu.
	file      int64 // -1 for none
	users     int
	lastUse   int64
	shared    bool // the fields below are set and stay as they are
	unchecked bool // read since its version was checked

	open       bool
	descriptor descriptor
	path       string
	version    version
}

func newHandles(n int, describe func(int64) (string, version, error)) *handles {
	h := &handles{describe: describe, all: make([]handle, n)}
	h.freed.L = &h.mu
	for i := range h.all {
		h.all[i].file = -1
	}
	return h
}

// read fills p from an offset in a file.
func (h *handles) read(file int64, p []byte, offset int64) error {
	f, isNew := h.acquire(file)
	var err error
	if isNew {
		err = h.reopen(f, file)
	}
	checked := isNew || len(p) >= checkedRead
	if err == nil {
		err = f.read(p, offset, checked)
	}

	h.mu.Lock()
	f.users--
	f.unchecked = !checked
	if isNew {
		f.shared = err == nil
	}
	h.mu.Unlock()
	h.freed.Signal()
	return err
}

// acquire returns a handle on the file, or else the one that has been idle the
// longest, for the caller alone.
func (h *handles) acquire(file int64) (f *handle, isNew bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.clock++
	for {
		for i := range h.all {
			candidate := &h.all[i]
			if candidate.file == file && candidate.shared {
				candidate.users++
				candidate.lastUse = h.clock
				return candidate, false
			}
			if candidate.users == 0 && (f == nil || candidate.lastUse < f.lastUse) {
				f = candidate
			}
		}
		if f != nil {
			f.file, f.users, f.lastUse, f.shared = file, 1, h.clock, false
			return f, true
		}
		h.freed.Wait()
	}
}

func (h *handles) reopen(f *handle, file int64) error {
	var err error
	if f.open && f.unchecked {
		err = f.check()
	}
	f.close()
	if err != nil {
		return err
	}
	if f.path, f.version, err = h.describe(file); err != nil {
		return err
	}
	if f.descriptor, err = openFile(f.path); err != nil {
		return readError(f.path, err)
	}
	f.open = true
	return nil
}

// check fails if an open file has changed, or is no longer at its path.
func (h *handles) check() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	for i := range h.all {
		f := &h.all[i]
		if !f.shared {
			continue
		}
		info, err := os.Stat(f.path)
		if err == nil && versionOf(info) != f.version {
			err = errChanged
		}
		if err != nil {
			return readError(f.path, err)
		}
	}
	return nil
}

func (h *handles) close() {
	for i := range h.all {
		h.all[i].close()
		h.all[i].shared = false
	}
}

func (f *handle) read(p []byte, offset int64, check bool) error {
	_, err := f.descriptor.ReadAt(p, offset)
	switch {
	case errors.Is(err, io.EOF):
		return readError(f.path, errChanged)
	case err != nil:
		return readError(f.path, err)
	case check:
		return f.check()
	}
	return nil
}

func (f *handle) check() error {
	now, err := f.descriptor.version()
	if err == nil && now != f.version {
		err = errChanged
	}
	if err != nil {
		return readError(f.path, err)
	}
	return nil
}

func (f *handle) close() {
	if f.open {
		f.descriptor.close()
		f.open = false
	}
}
