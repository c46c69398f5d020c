package spill

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync"

	"github.com/dgraph-io/badger/v4"
)

// Badger says where a value is, and we read it from the value log with pread.
// Through Badger's mapping, a read would make up to 2 MiB resident, take a lock
// to give them back, and turn a failing disk or server into a fatal signal.

// A place is an entry in a value log, laid out as Badger's value pointer is.
type place struct{ log, length, offset uint32 }

// placeOf takes the value pointer that an item holds but does not export.
func placeOf(item *badger.Item) (place, error) {
	field := reflect.ValueOf(item).Elem().FieldByName("vptr")
	if field.Kind() != reflect.Slice || field.Type().Elem().Kind() != reflect.Uint8 {
		return place{}, errors.New("this version of Badger is not supported")
	}
	pointer, order := field.Bytes(), binary.NativeEndian
	if len(pointer) != 12 {
		return place{}, ErrDamaged
	}
	return place{log: order.Uint32(pointer), length: order.Uint32(pointer[4:]), offset: order.Uint32(pointer[8:])}, nil
}

func logPath(dir string, number uint32) string {
	return filepath.Join(dir, fmt.Sprintf("%06d.vlog", number))
}

// find asks an open volume where a block is.
func (v *volume) find(k key) (at place, err error) {
	txn := v.db.NewTransaction(false)
	defer txn.Discard()
	item, err := txn.Get(k[:])
	if err != nil { // Badger reads only mapped memory here, so what it found is wrong
		return at, ErrDamaged
	}
	return placeOf(item)
}

// A placed is a block's key with its place.
type placed struct {
	key key
	place
}

// placesKept is shared among the volumes that are read by turns.
const placesKept = 16 << 10

// lookAhead notes the places of the blocks from a key on. A series that lies in
// many volumes is usually read together with the next ones, and this spares
// opening each volume for each of them.
func (v *volume) lookAhead(from key) error {
	s := v.scratch
	s.noted = append(without(s.noted, v), v)
	share := placesKept / max(16, len(s.noted))
	for _, other := range s.noted {
		if cap(other.ahead) > 2*share {
			other.ahead = nil
		}
	}
	v.ahead = slices.Grow(v.ahead[:0], share)
	txn := v.db.NewTransaction(false)
	defer txn.Discard()
	keys := txn.NewIterator(badger.IteratorOptions{})
	defer keys.Close()
	for keys.Seek(from[:]); keys.Valid() && len(v.ahead) < share; keys.Next() {
		at, err := placeOf(keys.Item())
		if err != nil {
			return err
		}
		v.ahead = append(v.ahead, placed{key(keys.Item().Key()), at})
	}
	return nil
}

func (v *volume) recall(k key) (place, bool) {
	i, found := slices.BinarySearchFunc(v.ahead, k, func(p placed, k key) int { return bytes.Compare(p.key[:], k[:]) })
	if !found {
		return place{}, false
	}
	return v.ahead[i].place, true
}

// A logFile is a value log that is open for reading.
type logFile struct {
	volume *volume
	number uint32
	file   *os.File
	inUse  sync.RWMutex
}

const maxLogFiles = 32

// openLog returns a log whose inUse is held for reading.
func (v *volume) openLog(number uint32) (*logFile, error) {
	s := v.scratch
	i := slices.IndexFunc(s.logs, func(l *logFile) bool { return l.volume == v && l.number == number })
	if i < 0 {
		if len(s.logs) == maxLogFiles {
			s.logs[0].volume.closeLogs()
		}
		file, err := os.Open(logPath(v.dir, number))
		if errors.Is(err, os.ErrNotExist) {
			return nil, ErrDamaged
		} else if err != nil {
			return nil, err
		}
		i, s.logs = len(s.logs), append(s.logs, &logFile{volume: v, number: number, file: file})
	}
	s.logs[i].inUse.RLock()
	return s.logs[i], nil
}

func (v *volume) closeLogs() {
	v.scratch.logs = slices.DeleteFunc(v.scratch.logs, func(l *logFile) bool {
		if l.volume == v {
			l.inUse.Lock()
			defer l.inUse.Unlock()
			_ = l.file.Close() // read only
		}
		return l.volume == v
	})
}

// read returns a block's header, and its payload in the buffer chosen for it.
//
// An entry is two bytes of flags; varints for the lengths of the key and the
// value, and for an expiry; the key; the value; and four bytes of checksum.
func (l *logFile) read(at place, bufferFor func(header) []byte) (h header, payload []byte, err error) {
	var head [64]byte
	if err := l.readAt(head[:min(uint32(len(head)), at.length)], int64(at.offset)); err != nil {
		return h, nil, err
	}
	var fields [3]uint64
	start := 2
	for i := range fields {
		value, size := binary.Uvarint(head[start:])
		if size <= 0 || value > batchSize {
			return h, nil, ErrDamaged
		}
		fields[i], start = value, start+size
	}
	start += int(fields[0])
	size := int(fields[1]) - headerSize
	if size < 0 || start+headerSize > len(head) || start+headerSize+size+4 != int(at.length) {
		return h, nil, ErrDamaged
	}
	h = header{length: binary.LittleEndian.Uint32(head[start:]), checksum: binary.LittleEndian.Uint32(head[start+4:])}
	payload = slices.Grow(bufferFor(h)[:0], size)[:size]
	return h, payload, l.readAt(payload, int64(at.offset)+int64(start+headerSize))
}

func (l *logFile) readAt(into []byte, offset int64) error {
	_, err := l.file.ReadAt(into, offset)
	if errors.Is(err, io.EOF) {
		return ErrDamaged
	}
	return err
}
