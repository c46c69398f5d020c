package corpus

import "os"

// maxEntryName is the most bytes in the name of a directory's entry: 255 units
// of UTF-16, as UTF-8.
const maxEntryName = 3 * 255

// A descriptor is an open file.
type descriptor struct{ *os.File }

func openFile(path string) (descriptor, error) {
	f, err := os.Open(path)
	return descriptor{f}, err
}

func (d descriptor) version() (version, error) { return versionOf(d.Stat()) }

func versionAt(path string) (version, error) { return versionOf(os.Stat(path)) }

func versionOf(info os.FileInfo, err error) (version, error) {
	if err != nil {
		return version{}, err
	}
	return version{size: info.Size(), modified: info.ModTime().UnixNano()}, nil
}

func (d descriptor) close() {
	_ = d.Close() // nothing was written, so nothing can be lost
}

// descriptorShare returns how many files a corpus may keep open.
func descriptorShare() int { return 1024 }
