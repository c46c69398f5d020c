// Package vectortest gives the tests of vector kernels buffers that lie next to guard
// pages, so that a read or write out of bounds crashes the test.
package vectortest

import (
	"os"
	"testing"
	"unsafe"
)

// A Place is where in a [Buffer] a slice lies.
type Place string

// The places. A slice at the end starts at every alignment as its length varies.
const (
	AtStart   Place = "start"
	Unaligned Place = "unaligned" // one element after the start
	AtEnd     Place = "end"
)

// AtEachPlace runs a subtest for each place.
func AtEachPlace(t *testing.T, test func(t *testing.T, place Place)) {
	t.Helper()
	for _, place := range []Place{AtStart, Unaligned, AtEnd} {
		t.Run(string(place), func(t *testing.T) { test(t, place) })
	}
}

// A Buffer is memory between two guard pages.
type Buffer[T byte | uint32] struct {
	room  []T
	place Place
}

// NewBuffer returns a buffer for up to n elements, which lasts until the test ends.
func NewBuffer[T byte | uint32](t *testing.T, place Place, n int) Buffer[T] {
	t.Helper()
	size, page := int(unsafe.Sizeof(T(0))), os.Getpagesize()
	room := guarded(t, ((n+1)*size/page+1)*page)
	return Buffer[T]{unsafe.Slice((*T)(unsafe.Pointer(&room[0])), len(room)/size), place}
}

// Slice returns n elements at the buffer's place, with no capacity beyond them.
func (b Buffer[T]) Slice(n int) []T {
	start := 0
	switch b.place {
	case Unaligned:
		start = 1
	case AtEnd:
		start = len(b.room) - n
	}
	return b.room[start : start+n : start+n]
}

// Copy returns a copy of values at the buffer's place.
func (b Buffer[T]) Copy(values []T) []T {
	s := b.Slice(len(values))
	copy(s, values)
	return s
}
