package durable

import (
	"io"
	"os"
)

// behind is how much is written before it is sent to the disk.
const behind = 8 << 20

// WriteBehind returns a writer that sends a new file to the disk as it grows, so that the last sync
// has little to wait for. It returns anything but an [*os.File] as it is.
func WriteBehind(w io.WriteCloser) io.WriteCloser {
	if file, isFile := w.(*os.File); isFile {
		return &behindWriter{file: file}
	}
	return w
}

type behindWriter struct {
	file          *os.File
	written, sent int64
}

func (w *behindWriter) Write(p []byte) (int, error) {
	n, err := w.file.Write(p)
	if w.written += int64(n); err == nil && w.written >= w.sent+behind {
		w.sent = w.written - w.written%behind
		err = StartSync(w.file, w.sent)
	}
	return n, err
}

func (w *behindWriter) Close() error { return w.file.Close() }
