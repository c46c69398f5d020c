package spill

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/xlcs/xlcs/internal/durable"
)

// A sealed volume holds its own inventory: a line for each of Badger's files,
// with its name, size and CRC-32C. Badger may panic, or end the process, on a
// damaged file, so it is given only a volume that matches its inventory.
//
// Of a value log only the header is summed. Its blocks have their own checksums.
const (
	sealName      = "SEAL"
	logHeaderSize = 20
	// fileOverhead is what a small file or a folder takes on disk.
	fileOverhead = 4 << 10
)

// seal closes a volume that was being written, with all its data on the disk.
func (v *volume) seal() error {
	if v.db == nil { // no block reached it
		return errClosed
	}
	if err := v.scratch.check(0); err != nil {
		return err
	}
	return v.attempt("sealing", func() error {
		// Badger would try for ever to write its last table to a folder that has gone.
		if _, err := os.Stat(v.dir); err != nil {
			return err
		}
		v.scratch.collect()
		db := v.db
		v.db, v.sealed = nil, true
		if err := db.Close(); err != nil {
			return err
		}
		_ = os.Remove(filepath.Join(v.dir, "DISCARD")) // a megabyte that only writers use
		lines, size, err := inventory(v.dir)
		if err != nil {
			return err
		}
		v.resize(size)
		v.verified = true
		return durable.WriteFile(filepath.Join(v.dir, sealName), lines)
	})
}

// verify checks a sealed volume against its inventory.
func (v *volume) verify() error {
	if v.verified {
		return nil
	}
	return v.attempt("verifying", func() error {
		want, err := os.ReadFile(filepath.Join(v.dir, sealName))
		if errors.Is(err, fs.ErrNotExist) {
			return ErrDamaged
		} else if err != nil {
			return err
		}
		lines, size, err := inventory(v.dir)
		if err != nil {
			return err
		}
		if v.verified = bytes.Equal(lines, want); !v.verified {
			return ErrDamaged
		}
		v.resize(size)
		return nil
	})
}

// condemn breaks the seal of a volume in which a block was found damaged, so that
// no later run counts on it.
func (v *volume) condemn() error {
	v.scratch.disk.Lock()
	defer v.scratch.disk.Unlock()
	err := fmt.Errorf("reading scratch data in %s: %w", v.dir, ErrDamaged)
	if v.published && os.Remove(filepath.Join(v.dir, sealName)) == nil {
		err = fmt.Errorf("%w; run the command again to recompute it", err)
	}
	return err
}

// inventory returns what a volume's seal should hold, and its size on disk.
func inventory(dir string) (lines []byte, total int64, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, 0, err
	}
	total = 2 * fileOverhead
	for _, entry := range entries {
		name, summed := entry.Name(), int64(1<<62)
		switch extension := filepath.Ext(name); {
		case extension == ".vlog":
			summed = logHeaderSize
		case extension != ".sst" && extension != ".mem" && name != "MANIFEST" && name != "KEYREGISTRY":
			continue
		}
		size, sum, err := sumFile(filepath.Join(dir, name), summed)
		if err != nil {
			return nil, 0, err
		}
		lines, total = fmt.Appendf(lines, "%s %d %08x\n", name, size, sum), total+size+fileOverhead
	}
	return lines, total, nil
}

// sumFile returns the size of a file, and the checksum of its first bytes.
func sumFile(path string, bytes int64) (size int64, sum uint32, err error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, 0, err
	}
	defer file.Close()
	hash := crc32.New(crc32.MakeTable(crc32.Castagnoli))
	if _, err := io.CopyBuffer(hash, io.LimitReader(file, bytes), make([]byte, 8<<10)); err != nil {
		return 0, 0, err
	}
	size, err = file.Seek(0, io.SeekEnd)
	return size, hash.Sum32(), err
}
