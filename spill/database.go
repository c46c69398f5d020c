package spill

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"strconv"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"
)

// A database is an open Badger database whose values are batches of blocks. Its
// keys count up from 0, in 4 bytes, big-endian.
//
// It is closed before it fills its first value log or its first memtable, so Badger
// has no files to make or compact in the background. It is never written again.
type database struct {
	*badger.DB
	dir     string
	number  uint32 // within its volume
	options *Options
	log     *valueLog // nil if only the public API is in use
	keys    uint32
	size    int64 // an upper bound on what the value log holds
}

const (
	// These are the bounds that Badger sets on the size of a value log. With only
	// the public API, a log stays resident until it is closed, so it is the smallest.
	smallestLog = 1 << 20
	largestLog  = 2<<30 - 1<<20
	// keySize bounds what a key takes in the memtable, and in its file.
	keySize      = 76
	checksumName = "CHECKSUM"
)

// databaseDir returns the folder of one of a volume's databases. Most volumes have
// only the first.
func databaseDir(volumeDir string, number uint32) string {
	if number == 0 {
		return volumeDir
	}
	return filepath.Join(volumeDir, strconv.Itoa(int(number)))
}

// badgerOptions keeps an open database to about a megabyte of heap.
//
// Badger's lock on the folder is turned off, because network file systems refuse
// it or keep it to one host. No other process sees a database until it is closed.
func (s *Scratch) badgerOptions(dir string) badger.Options {
	memtable := int64(256 << 10)
	if s.options.HugePages {
		memtable = 448 << 10 // its file is twice this, and must fit in writerOverhead
	}
	return badger.DefaultOptions(dir).
		WithBypassLockGuard(true).
		WithMemTableSize(memtable).
		WithNumMemtables(1).
		WithBaseTableSize(256 << 10).
		WithNumCompactors(0).
		WithValueThreshold(0). // every value goes to the log
		WithValueLogFileSize(s.logSize).
		WithCompression(options.None).
		WithBlockCacheSize(0).
		WithIndexCacheSize(0).
		WithBloomFalsePositive(0).
		WithDetectConflicts(false).
		WithMetricsEnabled(false).
		WithLogger(nil)
}

// createDatabase opens a new database in an empty folder. Even with an error, it may
// return one that must be dropped.
func (s *Scratch) createDatabase(dir string, number uint32) (*database, error) {
	db, err := badger.Open(s.badgerOptions(dir))
	if err != nil {
		return nil, err
	}
	d := &database{DB: db, dir: dir, number: number, options: &s.options}
	if s.publicOnly {
		return d, nil
	}
	if isKnownBadger(debug.ReadBuildInfo()) {
		err = d.inspect()
	}
	if s.publicOnly = err == nil && d.log == nil; s.publicOnly && s.options.Warn != nil {
		s.options.Warn("Badger's version or behaviour is not the one that xlcs knows, so scratch data will be slow")
	}
	return d, err
}

// hasRoom reports whether the database takes another value of a size.
func (d *database) hasRoom(size int) bool {
	limit := d.Opts().ValueLogFileSize
	if d.log == nil {
		limit = smallestLog
	}
	return d.size+int64(size)+batchOverhead <= limit && int64(d.keys)*keySize < d.Opts().MemTableSize
}

func keyOf(number uint32) []byte { return binary.BigEndian.AppendUint32(nil, number) }

// set stores a value under the next key.
func (d *database) set(value []byte) error {
	d.keys, d.size = d.keys+1, d.size+int64(len(value))+batchOverhead
	return d.Update(func(txn *badger.Txn) error { return txn.Set(keyOf(d.keys-1), value) })
}

// view calls use with the value of a key.
func (d *database) view(key uint32, use func(value []byte) error) error {
	return d.View(func(txn *badger.Txn) error {
		item, err := txn.Get(keyOf(key))
		if err != nil { // Badger reads only mapped memory here, so the data is at fault
			return ErrDamaged
		}
		return item.Value(use)
	})
}

// put stores a batch, and returns the location of its first byte.
func (d *database) put(batch []byte) (location, error) {
	if d.log != nil {
		return d.putInLog(batch)
	}
	at := location{d.number << logBits, d.keys << valueBits}
	return at, d.set(batch)
}

// close closes the database with all its data on the disk.
func (d *database) close() error {
	defer d.letGo()
	// Badger would try for ever to write its table to a folder that has gone.
	if _, err := os.Stat(d.dir); err != nil {
		return err
	}
	defer os.Remove(filepath.Join(d.dir, "DISCARD")) // a megabyte that only writers use
	if d.log != nil {
		return d.closeInForeground()
	}
	if err := d.Close(); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(d.dir, checksumName), checksumOfFiles(d.dir), 0o600)
}

// checksumOfFiles returns the CRC-32 of a database's log and table. It is checked before
// they are opened again, since Badger can panic or hang on a damaged one.
func checksumOfFiles(dir string) []byte {
	sum := crc32.NewIEEE()
	names, _ := fs.Glob(os.DirFS(dir), "*.*") // a file that cannot be read changes the sum
	for _, name := range names {
		if file, err := os.Open(filepath.Join(dir, name)); err == nil {
			_, _ = io.Copy(sum, file)
			_ = file.Close()
		}
	}
	return sum.Sum(nil)
}

// drop closes the database without its data, which Close alone would first send to
// the disk.
func (d *database) drop() error {
	defer d.letGo()
	if err := d.DropAll(); err != nil {
		return err
	}
	return d.Close()
}

// readByKey fills into through Badger's public API. Opening a database is slow, so the
// last one that was opened for reading stays open.
func (v *volume) readByKey(at location, into []byte) error {
	s, d := v.scratch, v.db
	if d == nil || d.number != at.database() {
		if dir := databaseDir(v.dir, at.database()); s.reader == nil || s.reader.dir != dir {
			s.closeFiles()
			if sum, _ := os.ReadFile(filepath.Join(dir, checksumName)); !bytes.Equal(sum, checksumOfFiles(dir)) {
				return ErrDamaged
			}
			db, err := badger.Open(s.badgerOptions(dir).WithReadOnly(true))
			if err != nil { // Badger's errors do not tell damage from other causes
				return fmt.Errorf("%w: %w", ErrDamaged, err)
			}
			s.reader = &database{DB: db, dir: dir}
		}
		d = s.reader
	}
	return d.view(at.offset>>valueBits, func(value []byte) error {
		if copy(into, value[min(len(value), int(at.offset%(1<<valueBits))):]) < len(into) {
			return ErrDamaged
		}
		return nil
	})
}
