package index

import (
	"io"
	"io/fs"
	"os"

	"github.com/xlcs/xlcs/internal/base/durable"
)

// A Disk is every call that a [Writer] makes on the files of an index, so that tests can
// fail each one, and lose what was not synced.
type Disk interface {
	Open(path string) (StoredFile, error)
	Create(path string) (io.WriteCloser, error)
	Stat(path string) (fs.FileInfo, error)
	List(dir string) ([]fs.DirEntry, error)
	Mkdir(dir string) error
	Sync(path string) error
	SyncDir(dir string) error
	Rename(from, to string) error
	Remove(path string) error
}

// A StoredFile is open for reading.
type StoredFile interface {
	io.ReaderAt
	io.Closer
}

// System is the [Disk] of the operating system.
type System struct{}

// Open implements [Disk].
func (System) Open(path string) (StoredFile, error) { return os.Open(path) }

// Create implements [Disk]. It never writes to a file that exists, which may have a hard
// link in a copy of the index.
func (System) Create(path string) (io.WriteCloser, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// Stat implements [Disk].
func (System) Stat(path string) (fs.FileInfo, error) { return os.Stat(path) }

// List implements [Disk].
func (System) List(dir string) ([]fs.DirEntry, error) { return os.ReadDir(dir) }

// Mkdir implements [Disk].
func (System) Mkdir(dir string) error { return os.Mkdir(dir, 0o777) }

// Sync implements [Disk].
func (System) Sync(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	return file.Sync()
}

// SyncDir implements [Disk].
func (System) SyncDir(dir string) error { return durable.SyncDir(dir) }

// Rename implements [Disk].
func (System) Rename(from, to string) error { return os.Rename(from, to) }

// Remove implements [Disk].
func (System) Remove(path string) error { return os.Remove(path) }

func readFile(disk Disk, path string) ([]byte, error) {
	file, err := disk.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.NewSectionReader(file, 0, 1<<62))
}

func writeFile(disk Disk, path string, data []byte) error {
	file, err := disk.Create(path)
	if err != nil {
		return err
	}
	if _, err := file.Write(data); err != nil {
		_ = file.Close() // err says more
		return err
	}
	return file.Close()
}
