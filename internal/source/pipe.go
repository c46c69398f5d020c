package source

import (
	"context"
	"io"
	"os"

	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/source/remote"
)

// openStream reads an input from start to end. Opening or reading a pipe may
// block for ever, so that is left to a goroutine which cancellation abandons.
func openStream(ctx context.Context, client *remote.Client, in Input) io.ReadCloser {
	if in.Reader != nil {
		return io.NopCloser(io.NewSectionReader(in.Reader, 0, in.Size))
	}
	r, w := io.Pipe()
	stop := context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
	parallel.Go(func() error {
		if in.Stream == nil && remote.IsURL(in.Path) {
			return client.Stream(ctx, in.Path, w)
		}
		return copyStream(w, in)
	}, func(err error) {
		w.CloseWithError(err)
		stop()
	})
	return r
}

func copyStream(w io.Writer, in Input) error {
	if in.Stream == nil {
		f, err := os.Open(in.Path)
		if err != nil {
			return err
		}
		defer f.Close()
		in.Stream = f
	}
	_, err := io.Copy(w, in.Stream)
	return err
}
