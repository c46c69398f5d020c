package spill

import (
	"bufio"
	"bytes"
	"errors"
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
	// writeBehind is how much a durable log gathers before it goes to the disk.
	writeBehind = 32 << 20
	// tableInterval is the number of blocks between releases of the key tables.
	tableInterval = 1024
)

// A residency gives back the pages that Badger has mapped for one volume, since
// they count toward the resident size. The mappings are shared, so the data
// stays in the files.
//
// The same advice would zero a private mapping, so it is given only for a range
// that cannot have been unmapped since it was listed. A value log is remapped
// only within our own writes; a table is pinned first.
type residency struct {
	dir     string
	durable bool
	logs    []mapping // by file number; nil when they must be listed again
	// How far the newest log has been written, and sent to the disk.
	written, sent uintptr
	memtable      int // the number of the last whose log has its space
	blocks        int // since the tables were last released
}

// A mapping is where one of Badger's numbered files lies in memory.
type mapping struct {
	file       uint64
	start, end uintptr
}

// release gives back the pages that touching [from, to) can have mapped.
func (m mapping) release(from, to uintptr) {
	_ = m.advise(from-min(from, faultSpan), to+faultSpan, unix.MADV_DONTNEED) // advice only
}

func (m mapping) advise(from, to uintptr, advice uintptr) unix.Errno {
	from, to = max(m.start, from)&^uintptr(os.Getpagesize()-1), min(m.end, to)
	if from >= to {
		return 0
	}
	_, _, errno := unix.Syscall(unix.SYS_MADVISE, from, to-from, advice)
	return errno
}

// claim takes the disk space for a commit of up to size bytes, so that a disk
// that fills meanwhile is an error here and not a signal within Badger. Mapping
// the pages in one call is also faster than a fault for each.
func (r *residency) claim(size int64) error {
	if r.logs == nil || r.has("%06d.vlog", int(r.logs[len(r.logs)-1].file)+1) {
		if err := r.listLogs(); err != nil {
			return err
		}
		r.written, r.sent = 0, 0
	}
	if r.has("%05d.mem", r.memtable+1) {
		r.memtable++
		if err := r.withFile("%05d.mem", r.memtable, allocate); errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) {
			return err
		}
	}
	log := r.logs[len(r.logs)-1]
	// Before Linux 5.14 this advice is unknown, and the reserve has to do.
	if at := log.start + r.written; log.advise(at, at+uintptr(size)+logHeaderSize, unix.MADV_POPULATE_WRITE) == unix.EFAULT {
		return unix.ENOSPC
	}
	return nil
}

func allocate(file *os.File) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return unix.Fallocate(int(file.Fd()), 0, 0, info.Size())
}

func (r *residency) has(format string, number int) bool {
	return unix.Access(filepath.Join(r.dir, fmt.Sprintf(format, number)), unix.F_OK) == nil
}

func (r *residency) withFile(format string, number int, use func(*os.File) error) error {
	file, err := os.OpenFile(filepath.Join(r.dir, fmt.Sprintf(format, number)), os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	return use(file)
}

// wrote releases the pages of a commit, given the last value that it logged.
func (r *residency) wrote(last []byte) error {
	log := r.logs[len(r.logs)-1]
	if r.has("%06d.vlog", int(log.file)+1) { // the commit filled the log, which was mapped anew
		r.written, r.sent = 0, 0
		return r.listLogs()
	}
	end := uintptr(unsafe.Pointer(unsafe.SliceData(last))) + uintptr(len(last))
	if end < log.start+r.written || end > log.end {
		return ErrDamaged
	}
	log.release(log.start+r.written, end)
	if r.written = end - log.start; !r.durable || r.written < r.sent+writeBehind+faultSpan {
		return nil
	}
	// Wait for the stretch before, and start this one. Errors show on closing.
	_ = r.withFile("%06d.vlog", int(log.file), func(file *os.File) error {
		return unix.SyncFileRange(int(file.Fd()), 0, int64(r.sent+writeBehind), unix.SYNC_FILE_RANGE_WAIT_BEFORE|unix.SYNC_FILE_RANGE_WRITE)
	})
	r.sent += writeBehind
	return nil
}

// listLogs finds the value logs, and releases them whole.
func (r *residency) listLogs() error {
	logs, err := r.list(".vlog")
	if err != nil {
		return err
	}
	if len(logs) == 0 { // its files were deleted
		return ErrDamaged
	}
	for _, log := range logs {
		log.release(log.start, log.end)
	}
	r.logs = logs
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

// list returns the shared mappings of the volume's files with an extension.
func (r *residency) list(extension string) ([]mapping, error) {
	maps, err := os.Open("/proc/self/maps")
	if err != nil {
		return nil, fmt.Errorf("finding the mapped pages of scratch data: %w", err)
	}
	defer maps.Close()
	// The volume's name is its own, whatever links or odd bytes come before it.
	folder := []byte("/" + filepath.Base(r.dir) + "/")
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
