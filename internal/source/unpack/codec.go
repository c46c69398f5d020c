package unpack

import (
	"bytes"
	"slices"
)

// A Codec is a compression format. The zero value is none.
type Codec uint8

// The codecs.
const (
	None Codec = iota
	Gzip
	Zstd
	XZ
	Bzip2
	Deflate // as in a zip file; it has no magic bytes
)

var codecs = [...]struct {
	name       string
	extensions []string
	firstByte  byte
	slowness   int                 // a rank
	start      func(*Reader) error // begins a member, frame or stream
}{
	None:    {name: "plain"},
	Gzip:    {"gzip", []string{".gz", ".gzip", ".bgz", ".bgzf"}, 0x1f, 2, (*Reader).nextMember},
	Zstd:    {"zstd", []string{".zst", ".zstd"}, 0x28, 1, (*Reader).nextFrame},
	XZ:      {"xz", []string{".xz"}, 0xfd, 3, (*Reader).nextStream},
	Bzip2:   {"bzip2", []string{".bz2"}, 'B', 4, (*Reader).nextBzip2},
	Deflate: {name: "deflate", slowness: 2},
}

func (c Codec) String() string { return codecs[c].name }

// Slower returns whichever of two codecs decodes more slowly.
func Slower(a, b Codec) Codec {
	if codecs[b].slowness > codecs[a].slowness {
		return b
	}
	return a
}

// IsExtension reports whether a lower-case extension, with its dot, is that of a codec.
func IsExtension(extension string) bool { return ByExtension(extension) != None }

// ByExtension returns the codec that has such an extension, or None.
func ByExtension(extension string) Codec {
	for i := range codecs {
		if slices.Contains(codecs[i].extensions, extension) {
			return Codec(i)
		}
	}
	return None
}

// MagicSize is the number of bytes that [Detect] looks at.
const MagicSize = 10

// Detect returns the codec of a file that starts with head.
func Detect(head []byte) Codec {
	has := func(at int, magic string) bool {
		return len(head) >= at && bytes.HasPrefix(head[at:], []byte(magic))
	}
	switch {
	case has(0, "\x1f\x8b\x08"):
		return Gzip
	case has(0, "\x28\xb5\x2f\xfd"), has(1, "\x2a\x4d\x18") && head[0]&0xf0 == 0x50: // a skippable frame
		return Zstd
	case has(0, xzMagic):
		return XZ
	case has(0, "BZh") && (has(4, "1AY&SY") || has(4, "\x17\x72\x45\x38\x50\x90")): // a block, or the end
		return Bzip2
	}
	return None
}
