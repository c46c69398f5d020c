//go:build unix

package corpus

import (
	"errors"
	"io"

	"golang.org/x/sys/unix"
)

// maxEntryName is the most bytes in the name of a directory's entry.
const maxEntryName = 255

// A descriptor is an open file. An os.File would cost five more system calls
// to open, which is most of the time spent on a small file.
type descriptor int

func openFile(path string) (descriptor, error) {
	for {
		// O_NONBLOCK keeps a file that has become a pipe from blocking us.
		fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
		if !errors.Is(err, unix.EINTR) {
			return descriptor(fd), err
		}
	}
}

// ReadAt implements [io.ReaderAt].
func (d descriptor) ReadAt(p []byte, offset int64) (int, error) {
	done := 0
	for done < len(p) {
		n, err := unix.Pread(int(d), p[done:], offset+int64(done))
		switch {
		case errors.Is(err, unix.EINTR):
			continue
		case err != nil:
			return done, err
		case n == 0:
			return done, io.EOF
		}
		done += n
	}
	return done, nil
}

func (d descriptor) version() (version, error) {
	var status unix.Stat_t
	err := unix.Fstat(int(d), &status)
	return versionOf(&status), err
}

func versionAt(path string) (version, error) {
	for {
		var status unix.Stat_t
		if err := unix.Stat(path, &status); !errors.Is(err, unix.EINTR) {
			return versionOf(&status), err
		}
	}
}

func versionOf(status *unix.Stat_t) version {
	return version{size: status.Size, modified: status.Mtim.Nano(), touched: status.Ctim.Nano()}
}

func (d descriptor) close() {
	_ = unix.Close(int(d)) // nothing was written, so nothing can be lost
}

// descriptorShare returns how many files a corpus may keep open.
func descriptorShare() int {
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_NOFILE, &limit); err != nil {
		return 16
	}
	return int(max(2, min(limit.Cur/4, 1024)))
}
