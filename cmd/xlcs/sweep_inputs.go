package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/engines/generate"
	"github.com/xlcs/xlcs/internal/engines/tradeoff"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/source/unpack"
)

// What a generator makes unless it is told otherwise.
const (
	defaultGeneratedSize    = 256 * budget.KiB
	defaultGeneratedEpsilon = 0.25
)

// inputArgs returns the arguments that give find the inputs of a point. Generated
// and shortened inputs are written in dir.
func (s *sweep) inputArgs(ctx context.Context, con *console, at setting, dir string) ([]string, error) {
	if at.size == 0 {
		return slices.Concat(s.selecting, []string{"--"}, s.inputs), nil
	}
	var paths, args []string
	var err error
	if generator, generated := generate.Named(at.generator); generated {
		paths, err = s.writeGenerated(ctx, generator, at, dir)
		args = []string{"--format=" + string(cmp.Or(s.find.options.Format, "raw"))}
	} else {
		paths, err = s.writePrefixes(ctx, con, at.size, dir)
	}
	if err != nil {
		return nil, err
	}
	// There may be more inputs than fit on a command line.
	list := filepath.Join(dir, "list")
	return append(args, "--files-from="+list), os.WriteFile(list, []byte(strings.Join(paths, "\x00")+"\x00"), 0o600)
}

// writeGenerated writes a file for each document. A worst case is built against the
// ε of the point, or for an engine without one against the first of the sweep.
func (s *sweep) writeGenerated(ctx context.Context, generator generate.Generator, at setting, dir string) (paths []string, err error) {
	epsilon := defaultGeneratedEpsilon
	if at.hasEpsilon {
		epsilon = at.epsilon
	} else if len(s.epsilons) > 0 {
		epsilon = s.epsilons[0]
	}
	m := cmp.Or(s.documents, 2)
	spec := generate.Spec{Size: at.size, Documents: m, Period: tradeoff.Period(text.Shape{Size: at.size, Documents: m, Segments: int64(m)}, epsilon)}
	for document := range m {
		paths = append(paths, filepath.Join(dir, strconv.Itoa(document)))
		err := writeInput(paths[document], func(w *bufio.Writer) error {
			_, err := copyUpTo(ctx, w, generator.Document(spec, document), at.size)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return paths, nil
}

// An inputFile is a file among the inputs, with the path of its shortened copy.
type inputFile struct {
	source.File
	path, shortened string
	reading         *source.Options
}

// listInputs returns the files that find would read, in order.
func (s *sweep) listInputs(ctx context.Context) (files []inputFile, err error) {
	var inputs []source.Input
	for _, input := range s.find.inputs(s.inputs) {
		inputs = append(inputs, source.Input(input))
	}
	o := &s.find.options
	reading := source.Options{
		Format: string(o.Format), Encoding: o.Encoding, Fields: dataset.Fields(o.Field, o.Fields), Records: o.Records, Unpack: o.Unpack,
		Remote: remote.NewClient(remote.Settings{Endpoint: o.S3Endpoint, InstanceRole: o.S3InstanceRole}),
	}
	selection := source.Selection{Include: o.Include, Exclude: o.Exclude, Links: string(o.Links), Omit: redirections()}
	_, err = source.Survey(ctx, inputs, reading, selection, source.Environment{Threads: 1}, func(path string, f source.File) error {
		cuttable := []source.Format{source.Bytes, source.Text, source.Lines, source.JSONL, source.FASTA, source.FASTQ}
		if f.IsArchive() || !slices.Contains(cuttable, f.Format) {
			return usagef("--sizes cannot shorten %s; it takes plain files, JSON Lines, FASTA and FASTQ, compressed or not", escapeName(path))
		}
		files = append(files, inputFile{File: f, path: path, reading: &reading})
		return nil
	})
	return files, err
}

// writePrefixes writes the start of each file, decompressed, so that they come to
// about size bytes. They get equal shares, and larger files make up for smaller ones.
// It returns a path for each input: its one file, or a folder.
func (s *sweep) writePrefixes(ctx context.Context, con *console, size int64, dir string) (paths []string, err error) {
	files := slices.Clone(s.files)
	for i := range files {
		f := &files[i]
		name := filepath.Base(remote.WithoutQuery(f.path))
		if extension := filepath.Ext(name); (f.Codec != unpack.None || f.Origin == source.FromPipe) && unpack.IsExtension(strings.ToLower(extension)) {
			name = strings.TrimSuffix(name, extension)
		}
		folder := filepath.Join(dir, fmt.Sprint(f.Input))
		f.shortened = filepath.Join(folder, fmt.Sprintf("%09d", i), name)
		if i > 0 && f.Input == files[i-1].Input {
			paths[len(paths)-1] = folder
		} else {
			paths = append(paths, f.shortened)
		}
	}

	slices.SortStableFunc(files, func(a, b inputFile) int { return cmp.Compare(a.Version.Size, b.Version.Size) })
	reader := unpack.NewReader(unpack.NewPool(nil, math.MaxInt64/2))
	left := size
	for i, f := range files {
		err := writeInput(f.shortened, func(w *bufio.Writer) error {
			stored := f.reading.OpenStored(ctx, f.path, f.File)
			defer stored.Close()
			reader.Open(ctx, stored, f.reading.Format != "raw")
			defer reader.Release()
			written, err := copyPrefix(ctx, w, bufio.NewReader(reader), f.Format, max(1, left/int64(len(files)-i)))
			left -= written
			return err
		})
		if err != nil {
			return nil, fmt.Errorf("shortening %s: %w", escapeName(f.path), err)
		}
	}
	if left > 0 {
		s.warnOnce(con, fmt.Sprintf("the inputs give only %s, and not %s", units.Size(size-left), units.Size(size)))
	}
	return paths, nil
}

// copyPrefix copies size bytes, and then on to the end of a character or a record.
func copyPrefix(ctx context.Context, w *bufio.Writer, r *bufio.Reader, format source.Format, size int64) (written int64, err error) {
	const linesOfFASTQ = 4
	var lines lineCounter
	written, err = copyUpTo(ctx, io.MultiWriter(w, &lines), r, size)
	for ; err == nil; written++ {
		var next byte
		if next, err = r.ReadByte(); err != nil {
			break
		}
		switch format {
		case source.Text:
			if utf8.RuneStart(next) && written%2 == 0 { // UTF-16 has pairs of bytes
				return written, nil
			}
		case source.Lines, source.JSONL, source.FASTQ:
			if lines.atLineEnd && (format != source.FASTQ || lines.count%linesOfFASTQ == 0) {
				return written, nil
			}
		default:
			return written, nil
		}
		lines.add(next)
		err = w.WriteByte(next)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return written, err
}

// A lineCounter counts the line ends that are written to it.
type lineCounter struct {
	count     int64
	atLineEnd bool
}

func (c *lineCounter) add(b byte) {
	if c.atLineEnd = b == '\n'; c.atLineEnd {
		c.count++
	}
}

func (c *lineCounter) Write(p []byte) (int, error) {
	for _, b := range p {
		c.add(b)
	}
	return len(p), nil
}

// copyUpTo copies size bytes, or all if there are fewer, unless ctx ends first.
func copyUpTo(ctx context.Context, w io.Writer, r io.Reader, size int64) (written int64, err error) {
	for err == nil && written < size {
		var n int64
		n, err = io.CopyN(w, r, min(size-written, budget.MiB))
		written, err = written+n, cmp.Or(err, ctx.Err())
	}
	if err == io.EOF { //nolint:errorlint // a wrapped EOF is a file that is cut short
		err = nil
	}
	return written, err
}

func writeInput(path string, write func(*bufio.Writer) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriter(file)
	return cmp.Or(write(w), w.Flush(), file.Close())
}
