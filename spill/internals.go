package spill

// This file holds all that depends on how Badger works inside, and not on its
// documented API. "Scratch space" in docs/design.md says why each part is needed.
//
// It assumes that Item.Value yields a slice of a shared mapping of the value log,
// which stays in place while the log has room. That gives the offset of a value in
// the file, so that blocks can be read with pread, and the address of its pages, so
// that they can be released. A database that fails inspect uses none of this.

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/xlcs/xlcs/internal/base/durable"
)

const (
	badgerModule = "github.com/dgraph-io/badger/v4"
	// knownBadger begins the versions that this file is written for. Before
	// changing it, read Badger's value.go and DropPrefix, and run "make soak".
	knownBadger = "v4.9."

	// headerSize bounds what Badger has written to a file when inspect is done.
	headerSize = 4 << 10
	// hugePage is the most that one page fault maps.
	hugePage = 2 << 20
	// writeBehind is how much of a durable log is sent to the disk at a time.
	writeBehind = 32 << 20
)

// zeros is never written, so it takes no memory.
var zeros [hugePage]byte

func logPath(dir string, number uint32) string {
	return filepath.Join(dir, fmt.Sprintf("%06d.vlog", number))
}

// isKnownBadger reports false if a program was built with another version of Badger.
// Some builds, such as tests, do not say, and then inspect alone decides.
func isKnownBadger(build *debug.BuildInfo, ok bool) bool {
	for i := 0; ok && i < len(build.Deps); i++ {
		if module := build.Deps[i]; module.Path == badgerModule {
			return strings.HasPrefix(cmp.Or(module.Replace, module).Version, knownBadger)
		}
	}
	return true
}

// A valueLog is the file that a database appends its values to.
type valueLog struct {
	mapping []byte // of the file from start to its end
	start   int64
	// file stays open, because closing it would make NFS send the zeros in it to the
	// server before Badger has written over them.
	file *os.File
	// How far the file has been given disk space, written, and sent to the disk.
	allocated, written, sent int64
}

// inspect stores a random value in a new database, and sets d.log if Badger's slice of
// it is part of a mapping of the log. The capacity of such a slice reaches the end of
// the file, which tells where in the file the value must be.
func (d *database) inspect() error {
	marker := fmt.Appendf(nil, "%016x", rand.Uint64())
	if err := d.set(marker); err != nil {
		return err
	}
	path, memtablePath := logPath(d.dir, 1), filepath.Join(d.dir, "00001.mem")
	log, logErr := os.Stat(path)
	memtable, memtableErr := os.Stat(memtablePath)
	if logErr != nil || memtableErr != nil {
		return nil //nolint:nilerr // Badger has other files, and the public API still works
	}
	return d.view(0, func(value []byte) error {
		start, found := log.Size()-int64(cap(value)), make([]byte, len(marker))
		_ = withFile(path, func(file *os.File) error { _, err := file.ReadAt(found, start); return err })
		if start > headerSize/2 || !bytes.Equal(found, marker) || !bytes.Equal(value, marker) {
			return nil
		}
		file, err := os.OpenFile(path, os.O_RDWR, 0)
		if err != nil {
			return err
		}
		d.log = &valueLog{mapping: value[:cap(value)], start: start, file: file, allocated: headerSize, written: start + int64(len(value))}
		adviseNoReadahead(d.log.pages(0, log.Size()))
		return withFile(memtablePath, func(file *os.File) error { return allocate(file, headerSize, memtable.Size()) })
	})
}

// allocate writes zeros over a part of a file that Badger has yet to use. A full disk
// is then an error here, and not a fatal signal in one of Badger's goroutines. Linux
// also caches and maps the file in pieces of the size that was written.
func allocate(file *os.File, from, to int64) error {
	if runtime.GOOS != "linux" {
		return nil
	}
	_, err := file.WriteAt(zeros[:to-from], from)
	return err
}

func withFile(path string, use func(*os.File) error) error {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	return use(file)
}

// putInLog stores a value, and returns where it is in the value log.
func (d *database) putInLog(value []byte) (at location, err error) {
	l, from := d.log, d.log.written
	for l.allocated < from+int64(len(value))+batchOverhead {
		piece := int64(128 << 10)
		if d.options.HugePages && l.allocated >= hugePage { // small stores stay small
			piece = hugePage
		}
		end := l.allocated - l.allocated%piece + piece
		if err := allocate(l.file, l.allocated, end); err != nil {
			return at, err
		}
		l.allocated = end
	}
	if err := d.set(value); err != nil {
		return at, err
	}
	err = d.view(d.keys-1, func(mapped []byte) error {
		index := len(l.mapping) - cap(mapped)
		l.written = l.start + int64(index+len(value))
		if index < 0 || cap(mapped) == 0 || &mapped[:1][0] != &l.mapping[index] || l.written > l.allocated {
			l.mapping = nil
			return errors.New("a value is not where Badger was expected to put it")
		}
		return nil
	})
	if d.options.HugePages { // the page being filled stays
		releasePages(l.pages(from&^(hugePage-1), l.written&^(hugePage-1)))
	} else {
		l.release()
	}
	if err == nil && d.options.Durable && l.written >= l.sent+writeBehind+hugePage {
		l.sent += writeBehind
		err = durable.StartSync(l.file, l.sent)
	}
	return location{d.number<<logBits | 1, uint32(l.written) - uint32(len(value))}, err
}

// pages returns the mapping from the start of the page that holds an offset of the
// file, up to another offset. It leaves out the page with the header.
func (l *valueLog) pages(from, to int64) []byte {
	page := int64(os.Getpagesize())
	from, to = max(from, page)&^(page-1)-l.start, min(to-l.start, int64(len(l.mapping)))
	if from >= to {
		return nil
	}
	return l.mapping[from:to]
}

// release takes the pages that recent writes have mapped out of the resident size.
// Their data stays in the file.
func (l *valueLog) release() { releasePages(l.pages(l.written-2*hugePage, l.written+hugePage)) }

// closeInForeground has Badger write its keys to a table in this goroutine, where a
// fault on a full disk can be recovered from. Close alone would do it in another.
//
// DropPrefix writes the table, makes a new memtable, and then compacts the table in
// other goroutines. A folder in the place of that memtable stops it after the first step.
func (d *database) closeInForeground() error {
	next := filepath.Join(d.dir, "00002.mem")
	if err := os.Mkdir(next, 0o700); err != nil {
		return err
	}
	if err := d.DropPrefix(keyOf(0)); err != nil && len(d.Tables()) == 0 { // key 0 holds only the marker
		return err
	}
	return cmp.Or(os.Remove(next), d.Close())
}

// letGo follows every attempt to close a database. If that has failed it empties the
// log, which Badger still maps, so that deleting it would free no space.
func (d *database) letGo() {
	if !d.IsClosed() {
		_ = os.Truncate(logPath(d.dir, 1), 0) // its volume has failed, and is never read
	}
	if d.log != nil {
		_ = d.log.file.Close() // Badger has synced the file, or its data is not wanted
	}
}
