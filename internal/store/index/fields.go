package index

import "encoding/binary"

// A number is stored as a varint of its 64 bits, and a string after its length.

func appendNumbers(data []byte, numbers ...int64) []byte {
	for _, n := range numbers {
		data = binary.AppendUvarint(data, uint64(n))
	}
	return data
}

func appendStrings[S string | []byte](data []byte, all ...S) []byte {
	for _, s := range all {
		data = append(appendNumbers(data, int64(len(s))), s...)
	}
	return data
}

// A fieldReader takes numbers and strings from some bytes. Once it has run out of them it
// gives zeros, so that its caller checks only once.
type fieldReader struct {
	rest   []byte
	failed bool
}

func (r *fieldReader) fail() { r.rest, r.failed = nil, true }

func (r *fieldReader) number() int64 {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 {
		r.fail()
		return 0
	}
	r.rest = r.rest[size:]
	return int64(n)
}

func (r *fieldReader) numbers(into ...*int64) {
	for _, n := range into {
		*n = r.number()
	}
}

func (r *fieldReader) take(size int64) []byte {
	if size < 0 || size > int64(len(r.rest)) {
		r.fail()
		return nil
	}
	taken := r.rest[:size:size]
	r.rest = r.rest[size:]
	return taken
}

func (r *fieldReader) bytes() []byte { return r.take(r.number()) }

func (r *fieldReader) strings(into ...*string) {
	for _, s := range into {
		*s = string(r.bytes())
	}
}
