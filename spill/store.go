package spill

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"
)

// A Store is one Badger database. Badger frees no space when keys are deleted,
// so each step of a computation takes a store of its own and closes it whole.
// Three stores stay open at a time; using a fourth closes one until it is next
// needed. A Store is safe for concurrent use.
type Store struct {
	scratch *Scratch
	series  atomic.Uint32

	// The fields below are guarded by scratch.disk.
	dir    string
	db     *badger.DB
	pages  residency
	size   int64
	failed error // why a commit failed, or errClosed
}

// NewStore returns an empty store. It costs nothing until a block is written.
func (s *Scratch) NewStore() *Store { return &Store{scratch: s} }

// Close deletes the store and all that was written to it. A folder that cannot
// be removed now is left to [Scratch.Close], which reports it.
func (s *Store) Close() {
	s.scratch.disk.Lock()
	defer s.scratch.disk.Unlock()
	s.discard()
}

func (s *Store) discard() {
	if s.db != nil {
		// Closing alone would first write all the data to the disk.
		_ = s.db.DropAll()
		_ = s.suspend()
	}
	if s.dir != "" {
		_ = os.RemoveAll(s.dir)
	}
	s.failed = errClosed
}

// suspend closes the database and keeps its files.
func (s *Store) suspend() error {
	s.scratch.open = slices.DeleteFunc(s.scratch.open, func(other *Store) bool { return other == s })
	db := s.db
	s.db = nil
	return db.Close()
}

// resume opens the database if need be, and marks it as used last.
func (s *Store) resume() error {
	scratch := s.scratch
	switch {
	case scratch.closed:
		return errClosed
	case s.failed != nil:
		return s.failed
	case s.db != nil:
		i := slices.Index(scratch.open, s)
		scratch.open = append(slices.Delete(scratch.open, i, i+1), s)
		return nil
	}
	if len(scratch.open) == maxOpen {
		oldest := scratch.open[0]
		if err := oldest.suspend(); err != nil {
			oldest.failed = fmt.Errorf("closing scratch data in %s: %w", oldest.dir, err)
		}
	}
	if err := scratch.makeDir(); err != nil {
		return err
	}
	if err := scratch.makeRoom(checkInterval); err != nil {
		return err
	}
	if s.dir == "" {
		scratch.stores++
		s.dir = filepath.Join(scratch.dir, strconv.Itoa(scratch.stores))
	}
	db, err := badger.Open(smallOptions(s.dir))
	if err != nil {
		return fmt.Errorf("opening scratch data in %s: %w", s.dir, err)
	}
	s.db, s.pages = db, residency{dir: s.dir}
	scratch.open = append(scratch.open, s)
	return nil
}

// smallOptions keeps an open store to about a megabyte of heap.
func smallOptions(dir string) badger.Options {
	return badger.DefaultOptions(dir).
		WithMemTableSize(256 << 10).
		WithNumMemtables(1).
		WithBaseTableSize(256 << 10).
		WithBaseLevelSize(1 << 20).
		WithNumLevelZeroTables(3).
		WithNumLevelZeroTablesStall(8).
		WithNumCompactors(2). // one is rejected, and none can block
		WithValueThreshold(64).
		WithValueLogFileSize(valueLogSize).
		WithCompression(options.None).
		WithBlockCacheSize(0).
		WithIndexCacheSize(0).
		WithBloomFalsePositive(0).
		WithDetectConflicts(false).
		WithMetricsEnabled(false).
		WithLogger(nil)
}

// commit writes the values of a batch.
func (s *Store) commit(b *batch) error {
	if err := s.resume(); err != nil {
		return err
	}
	size := int64(len(b.data))
	if err := s.scratch.makeRoom(size); err != nil {
		return err
	}
	err := s.db.Update(func(txn *badger.Txn) error {
		for i := range b.entries {
			if err := txn.Set(b.entries[i].key[:], b.entries[i].value); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("writing scratch data in %s: %w", s.dir, err)
	}
	s.size += size
	return s.pages.wrote(s.db, size, len(b.entries))
}

// get hands a value to use, which must not keep it.
func (s *Store) get(k key, use func(value []byte)) error {
	s.scratch.disk.Lock()
	defer s.scratch.disk.Unlock()
	if err := s.resume(); err != nil {
		return err
	}
	err := s.db.View(func(txn *badger.Txn) error {
		item, err := txn.Get(k[:])
		if err != nil {
			return err
		}
		return item.Value(func(value []byte) error {
			use(value)
			return s.pages.read(value)
		})
	})
	if err == nil {
		return s.pages.tend(s.db, 1)
	}
	if errors.Is(err, badger.ErrKeyNotFound) {
		err = errDamaged
	}
	return fmt.Errorf("reading scratch data in %s: %w", s.dir, err)
}
