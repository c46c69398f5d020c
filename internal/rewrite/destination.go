package rewrite

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"

	"github.com/xlcs/xlcs/internal/source"
)

// A destination is where an output folder is kept. Its names are relative, with slashes.
// A name that does not exist gives [fs.ErrNotExist], at the latest when it is read.
// It is safe for concurrent use once the checks are done.
type destination interface {
	// checkApart fails if an argument overlaps the folder. checkInput does so for one of
	// the files that arguments lead to, and checkTarget for a name that is to be written.
	checkApart(path string) error
	checkInput(path string, f source.File) error
	checkTarget(name string) error
	// isEmpty reports whether it holds only the other files of this run, and unfinishedName.
	isEmpty(ctx context.Context) (bool, error)
	// prepare makes the folder, and tries whether files can be made in it.
	prepare(ctx context.Context) error
	// attach takes the place of prepare in a process that only writes some of the files.
	attach() error
	// cost returns the heap and the scratch space that writing one file takes, as a rule.
	cost() (heap, disk int64)

	// begin takes the folder over, and removes the files that a killed run had begun.
	begin(ctx context.Context) error
	open(ctx context.Context, name string) (io.ReadCloser, error)
	// create begins a file that is made from an input, which may be the zero value.
	create(ctx context.Context, name string, from input) (newFile, error)
	// note writes a small file, which a crash may leave incomplete.
	note(ctx context.Context, name string, data []byte) error
	move(ctx context.Context, from, to string) error
	// remove succeeds if there is no such file.
	remove(ctx context.Context, name string) error
	// sync makes the names in a folder, and in those above it, survive a crash.
	sync(folder string) error
	// end removes unfinishedName, and all that it holds.
	end(ctx context.Context) error
	close()
}

// A newFile appears under its name when it is committed. Defer discard, which does nothing
// after that.
type newFile interface {
	source.Output
	// checksum is called after the last write.
	checksum() (size int64, sum digest, err error)
	commit() error
	discard()
}

func isAbsent(err error) bool { return errors.Is(err, fs.ErrNotExist) }

// writeWhole writes a file that is made from no input.
func writeWhole(ctx context.Context, to destination, name string, write func(io.Writer) error) error {
	out, err := to.create(ctx, name, input{})
	if err != nil {
		return err
	}
	defer out.discard()
	if err := write(out); err != nil {
		return err
	}
	return out.commit()
}

func checksum(ctx context.Context, r io.Reader) (size int64, sum digest, err error) {
	const step = 64 << 20 // between two looks at the context
	hash := sha256.New()
	for n := int64(step); n == step && err == nil; size += n {
		n, err = io.Copy(hash, io.LimitReader(r, step))
		err = cmp.Or(err, ctx.Err())
	}
	return size, digest(hash.Sum(nil)), err
}

// holds reports whether a file can be read, and has a checksum.
func holds(ctx context.Context, to destination, name string, want digest) bool {
	file, err := to.open(ctx, name)
	if err != nil {
		return false
	}
	defer file.Close()
	_, sum, err := checksum(ctx, file)
	return err == nil && sum == want
}
