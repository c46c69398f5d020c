package spill

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"

	"github.com/xlcs/xlcs/internal/mapfault"
)

// A volume is one Badger database and its index. It is opened for writing once.
// After it is sealed it never changes, and any number of processes may read it.
//
// So Badger's own lock has nothing to guard, and is turned off: it is flock on a
// folder, which network file systems refuse or keep to one host. Nor does a
// reader depend on seeing another host's writes to a mapped file, beyond what
// was synced and closed before the volume got its public name.
type volume struct {
	scratch *Scratch
	name    string // random, so that no process overwrites another's

	// These two are guarded by scratch.staging.
	batches   uint32
	indexSize int64

	// The fields below are guarded by scratch.disk.
	dir       string
	db        *badger.DB // nil unless it is being written
	index     *os.File   // likewise
	pages     residency
	size      int64 // on disk
	verified  bool  // against its seal, by this process
	published bool
	failed    error
}

// volumeBatches bounds the tables of a volume to about 30, and its size to 32 GiB.
const volumeBatches = 128 << 10

func (s *Scratch) newVolume() *volume {
	return &volume{scratch: s, name: fmt.Sprintf("%016x", rand.Uint64())}
}

// smallOptions keeps an open volume to under a megabyte of heap.
func (v *volume) smallOptions() badger.Options {
	return badger.DefaultOptions(v.dir).
		WithBypassLockGuard(true).
		WithMemTableSize(256 << 10).
		WithNumMemtables(1).
		WithBaseTableSize(256 << 10).
		WithNumCompactors(0).
		WithNumLevelZeroTablesStall(volumeBatches). // never, as nothing would end the wait
		WithValueThreshold(0).                      // every value goes to the log
		WithValueLogFileSize(v.scratch.logSize).
		WithCompression(options.None).
		WithBlockCacheSize(0).
		WithIndexCacheSize(0).
		WithBloomFalsePositive(0).
		WithDetectConflicts(false).
		WithMetricsEnabled(false).
		WithLogger(nil)
}

func (v *volume) resize(size int64) {
	v.scratch.used += size - v.size
	v.size = size
}

// attempt runs an operation that a test may fail. Touching a mapped file that
// cannot be read is a fault, and Badger trusts the lengths that it finds there,
// so its panics are errors of the data.
func (v *volume) attempt(doing string, operation func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			if _, ok := cause.(runtime.Error); !ok {
				panic(cause)
			}
			err = ErrDamaged
		}
		if mapfault.Seen() {
			err = fmt.Errorf("the disk was full, unless it is failing: %w", v.scratch.shortage(writerOverhead, 0))
		} else if err != nil {
			err = v.scratch.explain(doing+" scratch data in", v.dir, err)
		}
	}()
	if err := v.scratch.options.Fault(doing); err != nil {
		return err
	}
	return operation()
}

func (v *volume) create() error {
	s := v.scratch
	if s.closed {
		return errClosed
	}
	if err := s.check(writerOverhead); err != nil {
		return err
	}
	if err := s.makeFolder(); err != nil {
		return err
	}
	v.dir = filepath.Join(s.folder.path, v.name)
	v.resize(writerOverhead)
	s.collect()
	return v.attempt("creating", func() error {
		// Badger would make the scratch folder anew, and unlocked, if it had gone.
		if err := os.Mkdir(v.dir, 0o700); err != nil {
			return err
		}
		index, err := os.OpenFile(filepath.Join(v.dir, indexName), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
		if err != nil {
			return err
		}
		v.index, v.pages = index, residency{dir: v.dir, options: &s.options}
		db, err := badger.Open(v.smallOptions())
		if err == nil {
			v.db = db
		}
		return err
	})
}

// collectInterval is how much a volume grows between two calls of collect.
const collectInterval = 16 << 20

// collect returns the heap that flushes and closed volumes have left, before Badger takes a
// megabyte or two in a few steps. A small budget has no room for both.
func (s *Scratch) collect() {
	if !s.options.HugePages {
		debug.FreeOSMemory()
	}
}

// commit writes a batch, and the slots of its blocks.
func (v *volume) commit(b *batch) error {
	// A volume's mappings last while it is open for writing.
	if last := v.scratch.lastWritten; last != nil && last != v && last.db != nil && last.failed == nil {
		last.pages.rest()
	}
	v.scratch.lastWritten = v
	if v.db == nil {
		if err := v.create(); err != nil {
			return err
		}
	}
	size := int64(len(b.data) + batchOverhead + len(b.entries)*blockOverhead)
	if err := v.scratch.check(size); err != nil {
		return err
	}
	if v.size/collectInterval != (v.size+size)/collectInterval {
		v.scratch.collect()
	}
	v.resize(v.size + size)
	return v.attempt("writing", func() error {
		if err := v.pages.claim(size); err != nil {
			return err
		}
		at, err := put(v.db, binary.BigEndian.AppendUint32(nil, b.number), b.data)
		if err != nil {
			return err
		}
		for _, e := range b.entries {
			e.slot.log, e.slot.offset = at.log, at.valueOffset(len(b.data))+e.slot.offset
			if err := e.berth.write(v.index, e.slot); err != nil {
				return err
			}
		}
		return cmp.Or(v.pages.wrote(at), v.pages.tend(v.db, b.number+1))
	})
}

// discard deletes the volume.
func (v *volume) discard() {
	v.closeFiles()
	if v.index != nil {
		_ = v.index.Close() // its data is not wanted
	}
	if v.db != nil {
		v.drop()
	}
	v.db, v.index = nil, nil
	if v.dir != "" {
		_ = os.RemoveAll(v.dir)
	}
	v.resize(0)
	v.failed = cmp.Or(v.failed, errClosed)
}

// drop closes a database that is being written. It empties it first, or closing
// would send all its data to the disk.
func (v *volume) drop() {
	logs, _ := os.ReadDir(v.dir)
	for _, log := range logs {
		if filepath.Ext(log.Name()) == ".vlog" {
			_ = os.Truncate(filepath.Join(v.dir, log.Name()), 0)
		}
	}
	// Even to drop its data, Badger writes to new mapped files. With no space
	// for those, the only safe course is to leave it open.
	if v.scratch.free() >= diskReserve/4 && v.attempt("dropping", v.db.DropAll) == nil {
		_ = v.db.Close() // nothing is left to lose
	}
}
