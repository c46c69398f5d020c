package spill

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/xlcs/xlcs/internal/durable"
)

// A sealed volume holds its own inventory: a line with the name and the size of
// its index and of each of Badger's logs and tables. So one that is incomplete is
// known before any of its blocks is needed.
const (
	sealName = "SEAL"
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
		db, index := v.db, v.index
		v.db, v.index = nil, nil
		if err := cmp.Or(db.Close(), index.Sync(), index.Close()); err != nil {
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
	total = 4 * fileOverhead // the folder, the seal, and Badger's manifest and registry
	for _, entry := range entries {
		name := entry.Name()
		if extension := filepath.Ext(name); extension != ".vlog" && extension != ".sst" && name != indexName {
			continue
		}
		info, err := entry.Info()
		if err != nil {
			return nil, 0, err
		}
		lines, total = fmt.Appendf(lines, "%s %d\n", name, info.Size()), total+info.Size()+fileOverhead
	}
	return lines, total, nil
}
