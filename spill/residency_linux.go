package spill

import (
	"bufio"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"github.com/dgraph-io/badger/v4"
	"golang.org/x/sys/unix"
)

const (
	// Badger waits for the disk each time that it finishes a value log, and
	// holds a descriptor for each, so they are as large as it allows.
	valueLogSize = 2<<30 - 1<<20
	// faultSpan is the most that one page fault maps.
	faultSpan = 2 << 20
	// entryOverhead bounds what Badger adds to a value in its log.
	entryOverhead = 64
	// tableInterval is the number of blocks between releases of the key tables.
	tableInterval = 1024
)

// A residency gives back the pages that Badger has mapped for one store, since
// they count toward the resident size. The mappings are shared, so the data
// stays in the files.
//
// The same advice would zero a private mapping, so it is given only for a range
// that cannot have been unmapped since it was listed. A value log is remapped
// only within our own writes; a table is pinned first.
type residency struct {
	dir  string
	logs []mapping // by file number; nil when they must be listed again
	// Bounds on how far the newest log has been written.
	least, most uintptr
	blocks      int // since the tables were last released
}

// A mapping is where one of Badger's numbered files lies in memory.
type mapping struct {
	file       uint64
	start, end uintptr
}

// release gives back the pages that touching [from, to) can have mapped.
func (m mapping) release(from, to uintptr) {
	page := uintptr(os.Getpagesize())
	from = max(m.start, from-min(from, faultSpan)) &^ (page - 1)
	if to = min(m.end, to+faultSpan); from < to {
		m.advise(from, to, unix.MADV_DONTNEED)
	}
}

func (mapping) advise(from, to uintptr, advice int) {
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, uintptr(advice)) // advice only
}

// wrote releases the pages of size bytes that were just added to the log.
func (r *residency) wrote(db *badger.DB, size int64, entries int) error {
	if r.logs != nil {
		next := fmt.Sprintf("%06d.vlog", r.logs[len(r.logs)-1].file+1)
		if _, err := os.Lstat(filepath.Join(r.dir, next)); err == nil {
			r.logs = nil
		}
	}
	if r.logs == nil {
		if err := r.listLogs(); err != nil {
			return err
		}
	}
	newest := r.logs[len(r.logs)-1]
	r.most += uintptr(size) + uintptr(entries)*entryOverhead
	newest.release(newest.start+r.least, newest.start+r.most)
	r.least += uintptr(max(0, size-int64(entries)*entryOverhead))
	return r.tend(db, entries)
}

// listLogs finds the value logs, and releases them whole. It is called when the
// newest is empty, or holds one batch.
func (r *residency) listLogs() (err error) {
	if r.logs, err = r.list(".vlog"); err != nil {
		return err
	}
	if len(r.logs) == 0 {
		return fmt.Errorf("scratch data in %s is not among the mappings of the process", r.dir)
	}
	for _, log := range r.logs {
		log.release(log.start, log.end)
	}
	r.least, r.most = 0, batchSize
	return nil
}

// read releases the pages around a value that Badger returned.
func (r *residency) read(value []byte) error {
	if r.logs == nil {
		if err := r.listLogs(); err != nil {
			return err
		}
	}
	at := uintptr(unsafe.Pointer(unsafe.SliceData(value)))
	for _, log := range r.logs {
		if log.start <= at && at < log.end {
			log.release(at, at+uintptr(len(value)))
		}
	}
	return nil
}

// tend counts blocks, and now and then releases the tables that hold their keys.
func (r *residency) tend(db *badger.DB, blocks int) error {
	if r.blocks += blocks; r.blocks < tableInterval {
		return nil
	}
	r.blocks = 0
	before := tableSet(db)
	if len(before) == 0 {
		return nil
	}
	// An iterator pins the tables that exist when it is made, which include
	// those that exist both before and after.
	txn := db.NewTransaction(false)
	defer txn.Discard()
	pin := txn.NewIterator(badger.IteratorOptions{})
	defer pin.Close()
	after := tableSet(db)
	tables, err := r.list(".sst")
	for _, table := range tables {
		if before[table.file] && after[table.file] {
			table.release(table.start, table.end)
		}
	}
	return err
}

func tableSet(db *badger.DB) map[uint64]bool {
	set := map[uint64]bool{}
	for _, table := range db.Tables() {
		set[table.ID] = true
	}
	return set
}

// list returns the shared mappings of the store's files with an extension.
func (r *residency) list(extension string) ([]mapping, error) {
	maps, err := os.Open("/proc/self/maps")
	if err != nil {
		return nil, fmt.Errorf("finding the mapped pages of scratch data: %w", err)
	}
	defer maps.Close() //nolint:errcheck // read only
	// The last two elements of the path are ours, and name the store whatever
	// links or odd bytes come before them.
	folder := []byte("/" + filepath.Base(filepath.Dir(r.dir)) + "/" + filepath.Base(r.dir) + "/")
	var found []mapping
	lines := bufio.NewScanner(maps)
	for lines.Scan() {
		line := lines.Bytes()
		at := bytes.LastIndex(line, folder)
		if at < 0 {
			continue
		}
		name, ok := strings.CutSuffix(string(line[at+len(folder):]), extension)
		file, err := strconv.ParseUint(name, 10, 64)
		if !ok || err != nil {
			continue
		}
		m, permissions := mapping{file: file}, ""
		if _, err := fmt.Sscanf(string(line), "%x-%x %s", &m.start, &m.end, &permissions); err == nil && strings.HasSuffix(permissions, "s") {
			found = append(found, m)
		}
	}
	slices.SortFunc(found, func(a, b mapping) int { return int(a.file) - int(b.file) })
	return found, lines.Err()
}
