package spill

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/dgraph-io/badger/v4"
	"golang.org/x/sys/unix"
)

const (
	// Badger waits for the disk each time that it finishes a value log, and
	// holds a descriptor for each, so they are as large as it allows.
	valueLogSize  = 2<<30 - 1<<20
	logHeaderSize = 20
	// faultSpan is the most that one page fault maps.
	faultSpan = 2 << 20
	// claimSize is how much of a log is given space at a time, without huge pages.
	claimSize = 128 << 10
	// writeBehind is how much a durable log gathers before it goes to the disk.
	writeBehind = 32 << 20
	// tableInterval is the number of batches between releases of the key tables.
	tableInterval = 1024
)

// A residency gives back the pages that Badger has mapped for one volume, since
// they count toward the resident size. The mappings are shared, so the data
// stays in the files.
//
// The same advice would zero a private mapping, so it is given only for a range
// that cannot have been unmapped since it was listed. A value log is remapped
// only within our own writes, and a table that is in the tree stays there.
type residency struct {
	dir     string
	options *Options
	log     mapping // the one being written; zero until it is looked up
	// How far that has been given space, written, and sent to the disk.
	claimed, written, sent int64
	memtable               int // the number of the last whose log has its space
}

// A mapping is where one of Badger's numbered files lies in memory.
type mapping struct {
	file       uint32
	start, end uintptr
}

// zeros is never written, so it takes no memory.
var zeros [faultSpan]byte

// release gives back the pages that hold the bytes [from, to) of the file.
func (m mapping) release(from, to int64) {
	from, to = max(0, from)&^int64(os.Getpagesize()-1), min(int64(m.end-m.start), to)
	if from < to {
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, m.start+uintptr(from), uintptr(to-from), unix.MADV_DONTNEED) // advice only
	}
}

// claim takes the disk space for a commit of up to size bytes, so that a disk
// that fills meanwhile is an error here and not a signal within Badger.
//
// It does so by writing zeros. The kernel then caches the log in pieces of the
// size written, where a fault in a hole would always make it map a huge page.
func (r *residency) claim(size int64) error {
	if r.log.end == 0 {
		logs, err := r.list(".vlog")
		if err != nil {
			return err
		}
		if len(logs) == 0 { // its files were deleted
			return ErrDamaged
		}
		for _, r.log = range logs {
			r.log.release(0, math.MaxInt64)
		}
		r.claimed, r.written, r.sent = logHeaderSize, logHeaderSize, 0
		// Badger's writing of the header was such a fault. This evicts what it cached.
		_ = withFile(logPath(r.dir, r.log.file), func(file *os.File) error {
			return unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, logHeaderSize, valueLogSize)
		})
	}
	if next := filepath.Join(r.dir, fmt.Sprintf("%05d.mem", r.memtable+1)); exists(next) {
		r.memtable++
		if err := withFile(next, allocate); errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) {
			return err
		}
	}
	if r.claimed >= r.written+size {
		return nil
	}
	return withFile(logPath(r.dir, r.log.file), func(file *os.File) error {
		for r.claimed < r.written+size {
			piece := zeros[:claimSize]
			if r.options.HugePages && r.claimed >= faultSpan { // small stores stay small
				piece = zeros[:]
			}
			n, err := file.WriteAt(piece[r.claimed%int64(len(piece)):], r.claimed)
			if r.claimed += int64(n); err != nil {
				return err
			}
		}
		return nil
	})
}

func allocate(file *os.File) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return unix.Fallocate(int(file.Fd()), 0, 0, info.Size())
}

func exists(path string) bool { return unix.Access(path, unix.F_OK) == nil }

func withFile(path string, use func(*os.File) error) error {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	return use(file)
}

// wrote releases the pages of a commit, given the place of its value.
func (r *residency) wrote(at place) error {
	if exists(logPath(r.dir, at.log+1)) { // the commit filled the log, which was mapped anew
		r.log = mapping{}
		return r.claim(0)
	}
	end := int64(at.offset) + int64(at.length)
	from := r.written
	if r.written = end; r.options.HugePages { // the page being filled stays
		r.log.release(from&^(faultSpan-1), end&^(faultSpan-1))
	} else {
		r.rest()
	}
	if !r.options.Durable || r.written < r.sent+writeBehind+faultSpan {
		return nil
	}
	// Wait for the stretch before, and start this one.
	r.sent += writeBehind
	return withFile(logPath(r.dir, at.log), func(file *os.File) error {
		return unix.SyncFileRange(int(file.Fd()), 0, r.sent, unix.SYNC_FILE_RANGE_WAIT_BEFORE|unix.SYNC_FILE_RANGE_WRITE)
	})
}

// rest releases the pages around the end of the log.
func (r *residency) rest() {
	r.log.release(r.written-2*faultSpan, r.written+faultSpan)
}

// tend releases the tables that hold the keys, now and then, given how many batches
// have been written.
func (r *residency) tend(db *badger.DB, batches uint32) error {
	if batches%tableInterval != 0 {
		return nil
	}
	inTree := db.Tables()
	tables, err := r.list(".sst")
	for _, table := range tables {
		if slices.ContainsFunc(inTree, func(t badger.TableInfo) bool { return t.ID == uint64(table.file) }) {
			table.release(0, math.MaxInt64)
		}
	}
	return err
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
		file, err := strconv.ParseUint(name, 10, 32)
		if !ok || err != nil {
			continue
		}
		m, permissions := mapping{file: uint32(file)}, ""
		if _, err := fmt.Sscanf(string(line), "%x-%x %s", &m.start, &m.end, &permissions); err == nil && strings.HasSuffix(permissions, "s") {
			found = append(found, m)
		}
	}
	slices.SortFunc(found, func(a, b mapping) int { return int(a.file) - int(b.file) })
	return found, lines.Err()
}
