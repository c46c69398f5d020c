package minimizers

import (
	"errors"
	"io"
	"sync/atomic"
	"testing"

	"github.com/xlcs/xlcs/internal/source/normalize"
)

var errInjected = errors.New("an injected failure")

// faultyFiles fail one call, and count the files that are open.
type faultyFiles struct {
	*memoryFiles
	callsLeft, open atomic.Int64
}

func (f *faultyFiles) call() error {
	if f.callsLeft.Add(-1) == 0 {
		return errInjected
	}
	return nil
}

func (f *faultyFiles) CreateTemporary() (string, io.WriteCloser, error) { return f.Create() }

func (f *faultyFiles) Create() (string, io.WriteCloser, error) {
	if err := f.call(); err != nil {
		return "", nil, err
	}
	name, w, err := f.memoryFiles.Create()
	f.open.Add(1)
	return name, faultyFile{files: f, writer: w}, err
}

func (f *faultyFiles) Open(name string) (File, error) {
	if err := f.call(); err != nil {
		return nil, err
	}
	r, err := f.memoryFiles.Open(name)
	f.open.Add(1)
	return faultyFile{files: f, reader: r}, err
}

type faultyFile struct {
	files  *faultyFiles
	writer io.Writer
	reader io.ReaderAt
}

func (f faultyFile) Write(p []byte) (int, error) {
	if err := f.files.call(); err != nil {
		return 0, err
	}
	return f.writer.Write(p)
}

func (f faultyFile) ReadAt(p []byte, at int64) (int, error) {
	if err := f.files.call(); err != nil {
		return 0, err
	}
	return f.reader.ReadAt(p, at)
}

func (f faultyFile) Close() error {
	if f.files.open.Add(-1); f.writer == nil {
		return nil
	}
	return f.files.call()
}

// fillOneBucket adds so many entries of one key.
func fillOneBucket(t *testing.T, b *Builder, count int) (err error) {
	t.Helper()
	for block := int64(0); block < int64(count) && err == nil; block++ {
		err = b.Add(t.Context(), block, []uint64{7}, Segment{}, Segment{})
	}
	return err
}

// The entries make three runs, of which two pass through a temporary file.
func TestEachCallOfABuilderFailsInTurn(t *testing.T) {
	for failing := int64(1); ; failing++ {
		files := &faultyFiles{memoryFiles: newMemoryFiles()}
		files.callsLeft.Store(failing)
		b := newTestBuilder(t, NewScheme(100, normalize.None), files)
		b.buckets.room, b.buckets.mostChunks = 500, 2
		err := fillOneBucket(t, b, 3100)
		if err == nil {
			_, err = b.Finish(t.Context(), nil, allBlocks)
		}
		if b.Close(); files.open.Load() != 0 {
			t.Errorf("call %d: %d files are open", failing, files.open.Load())
		}
		if files.callsLeft.Load() > 0 {
			if err != nil || files.count != 6 {
				t.Errorf("without a failure there are %d files, and the error %v", files.count, err)
			}
			return
		}
		if !errors.Is(err, errInjected) {
			t.Errorf("call %d: got %v", failing, err)
		}
	}
}

func TestADamagedTemporaryFileIsAnError(t *testing.T) {
	files := newMemoryFiles()
	b := newTestBuilder(t, NewScheme(100, normalize.None), files)
	defer b.Close()
	must(t, fillOneBucket(t, b, b.buckets.room+cap(b.staged)))
	files.files[b.buckets.name].Bytes()[9] ^= 1
	if _, err := b.Finish(t.Context(), nil, allBlocks); !errors.Is(err, errSpill) {
		t.Errorf("got %v", err)
	}
}
