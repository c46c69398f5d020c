// Package source finds the files of a corpus, recognises their formats, and reads
// their records.
//
// [Survey] lists the files and looks at the first bytes of each. A [Reader] then gives
// the records of one file to a [Sink], from its start or from any position that an
// earlier reading noted. What differs between formats is in the table in format.go, and
// what differs between kinds of archive is in the table in container.go.
package source

import (
	"fmt"
	"io"
	"io/fs"

	"github.com/xlcs/xlcs/internal/source/charset"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/source/unpack"
)

// An Input is one argument of a query. Path alone names a file, a directory, a pipe or
// a URL. With Reader or Stream, Path is only a name.
type Input struct {
	Path   string
	Reader io.ReaderAt // holds Size bytes, and allows concurrent reads
	Size   int64
	Stream io.Reader // is read once
	// List says that the input holds paths, one a line or separated by NUL,
	// each of which is an input in its own right.
	List bool
}

// An Origin says where the bytes of a file come from.
type Origin uint8

// The origins.
const (
	FromFile   Origin = iota // a regular file, by its path
	FromPipe                 // a path that can be read only once, or the URL of a server without ranges
	FromReader               // Input.Reader
	FromStream               // Input.Stream
	FromRemote               // an object in S3, or on a web server that has ranges; by its URL
	FromIndex                // the blocks of an index; see [Indexes.Of]
)

// A File is what the survey has learnt of one file. It holds no pointer, so that it
// can be stored as it is.
type File struct {
	Version  Version
	Input    int64 // the number of its input, with each path in a list counted as one
	Argument int32 // for FromReader and FromStream, the index in the inputs; for FromIndex, in the [Indexes]
	// Folder is the length of the start of its path that is the folder it was found in,
	// with a separator. It is 0 for a file that is an input itself.
	Folder int32
	Origin Origin
	// Format is as far as known. A pipe or an archive shows its formats in [Sink.Begin].
	Format  Format
	Codec   unpack.Codec
	InPlace bool // its text is its stored bytes
	// Revised says that the first release read the file in another format, or did
	// not open it as an archive. Text that it stored is then of no use.
	Revised bool
	Style   charset.Style // if InPlace

	container container
	members   makeup // of an archive
	// omitsSide says that the side files in the archive are left out, as the note tells.
	omitsSide bool
	undecided bool // the survey could not look at it, so the Reader must
}

// IsArchive reports whether the file is read member by member.
func (f File) IsArchive() bool { return f.container != noContainer }

// ReadError adds the name of a file to an error. That of a URL holds no credentials.
func ReadError(path string, err error) error {
	if inner, ok := err.(*fs.PathError); ok && inner.Path == path { //nolint:errorlint // only a bare one would repeat the path
		err = inner.Err
	}
	return fmt.Errorf("cannot read %q: %w", remote.Name(path), err)
}
