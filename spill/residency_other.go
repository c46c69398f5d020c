//go:build !linux

package spill

import "github.com/dgraph-io/badger/v4"

// Where files are not sparse, a value log takes twice this size from the start.
const valueLogSize = 128 << 20

// Only Linux lets us find and release Badger's mapped pages. Elsewhere the
// system reclaims them as it does any cached file.
type residency struct {
	dir     string
	options *Options
}

func (*residency) claim(int64) error             { return nil }
func (*residency) wrote(place) error             { return nil }
func (*residency) rest()                         {}
func (*residency) tend(*badger.DB, uint32) error { return nil }
