package repeats

import (
	"github.com/klauspost/compress/s2"
)

// A codec compresses pages for the disk. It belongs to one goroutine.
type codec struct {
	compresses bool
	stored     []byte // holds one page as it is stored
}

// A stored page begins with 4 bytes for its size, and one for its method.
const storedPrefix = 5

// The methods.
const (
	plain = iota
	withS2
	asBases
)

func storedSize(page int) int { return storedPrefix + s2.MaxEncodedLen(page) }

// pack returns a page as it is stored, but for its size.
func (c *codec) pack(page []byte) []byte {
	if stored, packed := packBases(c.stored[:storedPrefix], page); packed {
		stored[storedPrefix-1] = asBases
		return stored
	}
	if !c.compresses {
		c.stored[storedPrefix-1] = plain
		return append(c.stored[:storedPrefix], page...)
	}
	c.stored[storedPrefix-1] = withS2
	return c.stored[:storedPrefix+len(s2.Encode(c.stored[storedPrefix:], page))] //nolint:staticcheck // work folders hold S2
}

// unpack returns a stored page in the given memory.
func (c *codec) unpack(into, stored []byte) ([]byte, error) {
	switch body := stored[storedPrefix:]; stored[storedPrefix-1] {
	case withS2:
		return s2.Decode(into, body)
	case asBases:
		return unpackBases(into[:0], body), nil
	default:
		return append(into[:0], body...), nil
	}
}
