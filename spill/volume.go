package spill

import (
	"cmp"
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

// A volume is one Badger database. It is opened for writing once. After it is
// sealed it never changes, and any number of processes may open it to read.
//
// So Badger's own lock has nothing to guard, and is turned off: it is flock on a
// folder, which network file systems refuse or keep to one host. Nor does a
// reader depend on seeing another host's writes to a mapped file, beyond what
// was synced and closed before the volume got its public name.
type volume struct {
	scratch *Scratch
	name    string // random, so that no process overwrites another's

	// The fields below are guarded by scratch.disk.
	dir       string
	db        *badger.DB
	pages     residency
	ahead     []placed
	size      int64 // on disk
	sealed    bool
	verified  bool // against its seal, by this process
	published bool
	failed    error
}

func (s *Scratch) newVolume() *volume {
	return &volume{scratch: s, name: fmt.Sprintf("%016x", rand.Uint64())}
}

// smallOptions keeps an open volume to under a megabyte of heap.
func (v *volume) smallOptions() badger.Options {
	defaults := badger.DefaultOptions(v.dir)
	defaults.TableSizeMultiplier = 1 // a compaction holds several tables on the heap
	return defaults.
		WithBypassLockGuard(true).
		WithMemTableSize(256 << 10).
		WithNumMemtables(1).
		WithBaseTableSize(256 << 10).
		WithBaseLevelSize(1 << 20).
		WithNumLevelZeroTables(3).
		WithNumLevelZeroTablesStall(8).
		WithNumCompactors(2).           // one is rejected, and none can block
		WithValueThreshold(headerSize). // every block goes to the log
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
		return v.open(v.smallOptions())
	})
}

// collectInterval is how much a volume grows between two calls of collect.
const collectInterval = 16 << 20

// collect returns the heap that compactions and closed volumes have left, before Badger takes a
// megabyte or two in a few steps. A small budget has no room for both.
func (s *Scratch) collect() {
	if !s.options.HugePages {
		debug.FreeOSMemory()
	}
}

func (v *volume) open(settings badger.Options) error {
	db, err := badger.Open(settings)
	if err == nil {
		v.db, v.pages = db, residency{dir: v.dir, options: &v.scratch.options}
	}
	return err
}

// commit writes the values of a batch.
func (v *volume) commit(b *batch) error {
	// A volume's mappings last while it is open for writing.
	if last := v.scratch.lastWritten; last != nil && last != v && last.db != nil && !last.sealed && last.failed == nil {
		last.pages.rest()
	}
	v.scratch.lastWritten = v
	if v.db == nil {
		if err := v.create(); err != nil {
			return err
		}
	}
	size := int64(len(b.data) + len(b.entries)*blockOverhead)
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
		err := v.db.Update(func(txn *badger.Txn) error {
			for i := range b.entries {
				if err := txn.Set(b.entries[i].key[:], b.entries[i].value); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		var last place // a transaction is logged in no order
		for i := range b.entries {
			at, err := v.find(b.entries[i].key)
			if err != nil {
				return err
			}
			if at.offset > last.offset {
				last = at
			}
		}
		return cmp.Or(v.pages.wrote(last), v.pages.tend(v.db, len(b.entries)))
	})
}

// get is [logFile.read] for the block with a key.
func (v *volume) get(k key, bufferFor func(header) []byte) (header, []byte, error) {
	log, at, err := v.locate(k)
	if err != nil {
		return header{}, nil, err
	}
	h, payload, err := log.read(at, bufferFor)
	log.inUse.RUnlock()
	if err != nil {
		err = fmt.Errorf("reading scratch data: %w", err)
	}
	return h, payload, err
}

func (v *volume) locate(k key) (log *logFile, at place, err error) {
	s := v.scratch
	s.disk.Lock()
	defer s.disk.Unlock()
	if s.closed || v.failed != nil {
		return nil, at, cmp.Or(v.failed, errClosed)
	}
	at, known := v.recall(k)
	if !known && v.sealed {
		if err := v.resume(k); err != nil {
			return nil, at, err
		}
	}
	err = v.attempt("reading", func() (err error) {
		if !known {
			if at, err = v.find(k); err != nil {
				return err
			}
			if err := v.pages.tend(v.db, 1); err != nil {
				return err
			}
		}
		log, err = v.openLog(at.log)
		return err
	})
	if err != nil && log != nil { // a fault elsewhere has failed the attempt
		log.inUse.RUnlock()
	}
	return log, at, err
}

// resume opens a sealed volume if need be, to read a key, and marks it as used last.
func (v *volume) resume(k key) error {
	s := v.scratch
	if v.db != nil {
		s.readers = append(without(s.readers, v), v)
		return nil
	}
	if err := v.verify(); err != nil {
		return err
	}
	crowded := len(s.readers) == maxReaders
	if crowded {
		s.readers[0].suspend()
	}
	return v.attempt("opening", func() error {
		if err := v.open(v.smallOptions().WithReadOnly(true)); err != nil {
			return err
		}
		if s.readers = append(s.readers, v); crowded {
			return v.lookAhead(k)
		}
		return nil
	})
}

// suspend closes a sealed volume until it is next read.
func (v *volume) suspend() {
	v.scratch.readers = without(v.scratch.readers, v)
	if v.db != nil {
		_ = v.db.Close() // nothing was written
		v.db = nil
	}
}

// discard deletes the volume.
func (v *volume) discard() {
	v.closeLogs()
	v.ahead, v.scratch.noted = nil, without(v.scratch.noted, v)
	if !v.sealed && v.db != nil {
		v.drop()
	}
	v.suspend()
	if v.dir != "" {
		_ = os.RemoveAll(v.dir)
	}
	v.resize(0)
	v.failed = cmp.Or(v.failed, errClosed)
}

// drop empties a volume that is being written, since closing it would first
// send all its data to the disk.
func (v *volume) drop() {
	logs, _ := os.ReadDir(v.dir)
	for _, log := range logs {
		if filepath.Ext(log.Name()) == ".vlog" {
			_ = os.Truncate(filepath.Join(v.dir, log.Name()), 0)
		}
	}
	// Even to drop its data, Badger writes to new mapped files. With no space
	// for those, the only safe course is to leave it open.
	if v.scratch.free() < diskReserve/4 || v.attempt("dropping", v.db.DropAll) != nil {
		v.db = nil
	}
}
