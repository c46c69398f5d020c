package spill

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
)

// Blocks are read from Badger's value logs with pread. Through Badger's mapping, a
// read would make up to 2 MiB resident, take a lock to give them back, and turn a
// failing disk or server into a fatal signal. So reading needs no open database.

// get returns the slot at an offset in the index, and its payload in the buffer
// chosen for it.
func (v *volume) get(offset int64, bufferFor func(slot) []byte) (slot, []byte, error) {
	at, log, err := v.locate(offset)
	if err != nil {
		return at, nil, err
	}
	defer log.inUse.RUnlock()
	payload := slices.Grow(bufferFor(at)[:0], int(at.size))[:at.size]
	if err = log.readAt(payload, int64(at.offset)); err != nil {
		err = fmt.Errorf("reading scratch data: %w", err)
	}
	return at, payload, err
}

// locate returns a slot, and its log, whose inUse is held for reading.
func (v *volume) locate(offset int64) (at slot, log *openFile, err error) {
	s := v.scratch
	s.disk.Lock()
	defer s.disk.Unlock()
	if s.closed || v.failed != nil {
		return at, nil, cmp.Or(v.failed, errClosed)
	}
	err = v.attempt("reading", func() error {
		index, err := v.file(indexNumber)
		if err != nil {
			return err
		}
		if at, err = readSlot(index, offset); err != nil {
			return err
		}
		log, err = v.file(at.log)
		return err
	})
	if err == nil {
		log.inUse.RLock()
	}
	return at, log, err
}

// An openFile is a value log or an index that is open for reading.
type openFile struct {
	volume *volume
	number uint32
	file   *os.File
	inUse  sync.RWMutex
}

const (
	indexNumber  = 0 // Badger numbers its logs from 1
	maxOpenFiles = 32
)

func logPath(dir string, number uint32) string {
	return filepath.Join(dir, fmt.Sprintf("%06d.vlog", number))
}

// file opens one of the volume's files, unless it is open.
func (v *volume) file(number uint32) (*openFile, error) {
	s := v.scratch
	if i := slices.IndexFunc(s.files, func(f *openFile) bool { return f.volume == v && f.number == number }); i >= 0 {
		return s.files[i], nil
	}
	if len(s.files) == maxOpenFiles {
		s.files[0].volume.closeFiles()
	}
	path := logPath(v.dir, number)
	if number == indexNumber {
		path = filepath.Join(v.dir, indexName)
	}
	file, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, ErrDamaged
	} else if err != nil {
		return nil, err
	}
	opened := &openFile{volume: v, number: number, file: file}
	s.files = append(s.files, opened)
	return opened, nil
}

func (v *volume) closeFiles() {
	v.scratch.files = slices.DeleteFunc(v.scratch.files, func(f *openFile) bool {
		if f.volume == v {
			f.inUse.Lock()
			defer f.inUse.Unlock()
			_ = f.file.Close() // read only
		}
		return f.volume == v
	})
}

func (f *openFile) readAt(into []byte, offset int64) error {
	_, err := f.file.ReadAt(into, offset)
	if errors.Is(err, io.EOF) {
		return ErrDamaged
	}
	return err
}
