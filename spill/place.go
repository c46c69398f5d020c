package spill

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"reflect"

	"github.com/dgraph-io/badger/v4"
)

// A place is an entry in a value log, laid out as Badger's value pointer is.
type place struct{ log, length, offset uint32 }

// valueOffset returns where the entry's value starts. Only a checksum follows it.
func (p place) valueOffset(size int) uint32 { return p.offset + p.length - crc32.Size - uint32(size) }

// put stores a value, and returns where Badger has logged it.
func put(db *badger.DB, key, value []byte) (at place, err error) {
	if err := db.Update(func(txn *badger.Txn) error { return txn.Set(key, value) }); err != nil {
		return at, err
	}
	txn := db.NewTransaction(false)
	defer txn.Discard()
	item, err := txn.Get(key)
	if err != nil { // Badger reads only mapped memory here, so what it found is wrong
		return at, ErrDamaged
	}
	return placeOf(item)
}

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
