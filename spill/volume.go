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
func smallOptions(dir string) badger.Options {
	return badger.DefaultOptions(dir).
		WithBypassLockGuard(true).
		WithMemTableSize(256 << 10).
		WithNumMemtables(1).
		WithBaseTableSize(256 << 10).
		WithBaseLevelSize(1 << 20).
		WithNumLevelZeroTables(3).
		WithNumLevelZeroTablesStall(8).
		WithNumCompactors(2). // one is rejected, and none can block
		WithValueThreshold(valueThreshold).
		WithValueLogFileSize(valueLogSize).
		WithCompression(options.None).
		WithBlockCacheSize(0).
		WithIndexCacheSize(0).
		WithBloomFalsePositive(0).
		WithDetectConflicts(false).
		WithMetricsEnabled(false).
		WithLogger(nil)
}

// valueThreshold is the size from which Badger puts a value in its log.
const valueThreshold = 64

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
		if err != nil {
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
	return v.attempt("creating", func() error {
		// Badger would make the scratch folder anew, and unlocked, if it had gone.
		if err := os.Mkdir(v.dir, 0o700); err != nil {
			return err
		}
		return v.open(smallOptions(v.dir))
	})
}

func (v *volume) open(settings badger.Options) error {
	db, err := badger.Open(settings)
	if err == nil {
		v.db, v.pages = db, residency{dir: v.dir, durable: v.scratch.options.Durable}
	}
	return err
}

// commit writes the values of a batch.
func (v *volume) commit(b *batch) error {
	if v.db == nil {
		if err := v.create(); err != nil {
			return err
		}
	}
	size := int64(len(b.data) + len(b.entries)*blockOverhead)
	if err := v.scratch.check(size); err != nil {
		return err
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
		if last := b.lastLogged(); err == nil && last != nil {
			err = v.view(last.key, v.pages.wrote)
		}
		return cmp.Or(err, v.pages.tend(v.db, len(b.entries)))
	})
}

// view hands a value to use, which must not keep it.
func (v *volume) view(k key, use func(value []byte) error) error {
	var used error
	err := v.db.View(func(txn *badger.Txn) error {
		item, err := txn.Get(k[:])
		if err != nil {
			return err
		}
		return item.Value(func(value []byte) error {
			used = use(value)
			return nil
		})
	})
	if err != nil { // Badger reads only mapped memory here, so what it found is wrong
		return ErrDamaged
	}
	return used
}

// get is view for any goroutine, on a volume that may not be open.
func (v *volume) get(k key, use func(value []byte)) error {
	v.scratch.disk.Lock()
	defer v.scratch.disk.Unlock()
	if err := v.resume(); err != nil {
		return err
	}
	return v.attempt("reading", func() error {
		err := v.view(k, func(value []byte) error {
			use(value)
			return v.pages.read(value)
		})
		return cmp.Or(err, v.pages.tend(v.db, 1))
	})
}

// resume opens a sealed volume if need be, and marks it as used last.
func (v *volume) resume() error {
	s := v.scratch
	switch {
	case s.closed:
		return errClosed
	case v.failed != nil || !v.sealed:
		return v.failed
	case v.db == nil:
		if len(s.readers) == maxReaders {
			s.readers[0].suspend()
		}
		if err := v.verify(); err != nil {
			return err
		}
		if err := v.attempt("opening", func() error { return v.open(smallOptions(v.dir).WithReadOnly(true)) }); err != nil {
			return err
		}
	}
	s.readers = append(without(s.readers, v), v)
	return nil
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
