package spill

import "os"

// A File is scratch data that can be written over, which blocks cannot. It is a plain file
// in the scratch folder, and counts toward the cap. It may be read concurrently.
type File struct {
	scratch *Scratch
	file    *os.File
	size    int64 // that is entered in the scratch space
}

// fileStep is how much more space a File takes when it grows.
const fileStep = 256 << 10

// NewFile returns an empty file. Close it.
func (s *Scratch) NewFile() (*File, error) {
	s.disk.Lock()
	defer s.disk.Unlock()
	if s.closed {
		return nil, errClosed
	}
	if err := s.makeFolder(); err != nil {
		return nil, err
	}
	file, err := os.CreateTemp(s.folder.path, "file-")
	if err != nil {
		return nil, s.explain("making a scratch file in", s.options.Dir, err)
	}
	return &File{scratch: s, file: file}, nil
}

// WriteAt implements [io.WriterAt].
func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	s := f.scratch
	if end := offset + int64(len(p)); end > f.size {
		if err := f.resize((end + fileStep - 1) / fileStep * fileStep); err != nil {
			return 0, err
		}
	}
	n, err := f.file.WriteAt(p, offset)
	if s.written.Add(int64(n)); err != nil {
		s.disk.Lock()
		defer s.disk.Unlock()
		return n, s.explain("writing scratch data in", s.options.Dir, err)
	}
	return n, nil
}

func (f *File) resize(size int64) error {
	s := f.scratch
	s.disk.Lock()
	defer s.disk.Unlock()
	if size > f.size {
		if err := s.check(size - f.size); err != nil {
			return err
		}
	}
	s.used, f.size = s.used+size-f.size, size
	return nil
}

// ReadAt implements [io.ReaderAt].
func (f *File) ReadAt(p []byte, offset int64) (int, error) { return f.file.ReadAt(p, offset) }

// Close deletes the file. If that fails, it is left to [Scratch.Close].
func (f *File) Close() {
	_, _, _ = f.file.Close(), os.Remove(f.file.Name()), f.resize(0)
}
