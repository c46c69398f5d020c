package index

import (
	"errors"
	"io"
	"io/fs"

	"github.com/xlcs/xlcs/internal/base/durable"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/store/minimizers"
)

// RunFiles returns the means to read the runs. Pass its errors through [Index.RunError].
func (x *Index) RunFiles() minimizers.Files { return runFiles{index: x} }

// RunFiles returns the means to read and write runs.
func (w *Writer) RunFiles() minimizers.Files { return runFiles{w.Index, w} }

type runFiles struct {
	index  *Index
	writer *Writer
}

func (r runFiles) Open(name string) (minimizers.File, error) {
	file, err := r.index.disk.Open(r.index.Path(name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, &minimizers.DamageError{Run: name}
	}
	return file, err
}

func (r runFiles) Create() (string, io.WriteCloser, error) {
	name, file, err := r.CreateTemporary()
	return name, durable.WriteBehind(file), err
}

func (r runFiles) CreateTemporary() (string, io.WriteCloser, error) {
	if r.writer == nil {
		return "", nil, fs.ErrPermission
	}
	name := numbered(r.writer.newNumber(), runExtension)
	file, err := r.index.disk.Create(r.index.Path(name))
	return name, file, err
}

func (r runFiles) Remove(name string) error {
	if r.writer == nil {
		return fs.ErrPermission
	}
	return r.index.disk.Remove(r.index.Path(name))
}

// mostRanges bounds the memory of [Index.Live].
const mostRanges = 1 << 14

// Live returns ascending ranges that hold the numbers of all blocks. Unless exact is set,
// or if they would be very many, they also hold those of removed blocks within a pack.
func (x *Index) Live(exact bool) (live []text.Range, err error) {
	add := func(start, end int64) {
		if last := len(live) - 1; last >= 0 && live[last].End == start {
			live[last].End = end
		} else {
			live = append(live, text.Range{Start: start, End: end})
		}
	}
	r := x.NewReader()
	for i := range x.Packs {
		p := &x.Packs[i]
		if !exact || p.Blocks == p.End-p.First || len(live) > mostRanges {
			add(p.First, p.End)
			continue
		}
		files, err := r.Catalogue(p)
		if err != nil {
			return nil, err
		}
		for _, f := range files {
			add(f.First, f.First+f.Blocks)
		}
	}
	return live, nil
}
