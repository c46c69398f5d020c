package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source/columnar"
	"github.com/xlcs/xlcs/internal/source/edit"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/source/pack"
	"github.com/xlcs/xlcs/internal/source/parse"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/source/unpack"
)

// A Rewriter writes one file after another again with some edits, in the same format,
// compression and encoding. It is for one goroutine at a time.
type Rewriter struct {
	reader  *Reader
	rules   edit.Rules
	space   *edit.Space
	planner *edit.Planner
	stream  *parse.Rewriter
	spool   *edit.Queue[byte]
	notes   *edit.Queue[int64]

	block *pack.Block
	spare chan *pack.Block
}

// LeastRecordMemory is the least that a Rewriter should have for the bytes of a record or a page.
const LeastRecordMemory = 640 * budget.KiB

// RewriterSize returns the memory that a Rewriter takes beside its pool and its block, and
// for Parquet or Arrow beside [columnar.WriterSize].
func (o *Options) RewriterSize(recordMemory int) int64 {
	return budget.HeapCost(o.ReaderSize(false)) + edit.PlannerSize + parse.RewriterSize + edit.QueueSize(recordMemory) + edit.QueueSize(0)
}

// NewRewriter returns a rewriter that uses a reader of its own, and takes its memory from
// the space. To compress faster it borrows the spare blocks.
func NewRewriter(reader *Reader, rules edit.Rules, space *edit.Space, recordMemory int, spare chan *pack.Block) *Rewriter {
	space.Fail(space.Ledger.Reserve("writing files", reader.options.ReaderSize(false)))
	reader.Original = true
	w := &Rewriter{
		reader: reader, rules: rules, space: space, planner: edit.NewPlanner(rules, space), block: new(pack.Block), spare: spare,
		spool: edit.NewQueue[byte](space, recordMemory), notes: edit.NewQueue[int64](space, 0),
	}
	w.stream = parse.NewRewriter(w.planner, space, w.spool)
	return w
}

// A fileToWrite is an open file, whose format is known.
type fileToWrite struct {
	stored  *storedFile
	content *content
	format  Format
}

func (w *Rewriter) open(ctx context.Context, path string, f File, readsAll bool, use func(fileToWrite) error) (err error) {
	r := w.reader
	stored := &storedFile{size: f.Version.Size, consumed: r.Consumed}
	switch f.Origin {
	case FromReader:
		stored.file = r.inputs[f.Argument].Reader
	case FromFile:
		d, openErr := OpenFile(path)
		if openErr != nil {
			return openErr
		}
		defer d.Close()
		defer func() { err = cmp.Or(f.Version.Confirm(d.Version()), err) }()
		stored.file = d
	case FromRemote:
		object := r.openRemote(ctx, path, f)
		defer object.Close()
		// Check reads only the start, and the writers of columns go back and forth.
		if stored.file = object; readsAll && !f.Format.IsColumnar() {
			object.Expect(0, stored.size)
		}
	default:
		if remote.IsURL(path) {
			return usagef("its server has no ranges, so it can be read only once; download it first")
		}
		return usagef("it is a pipe, and can be read only once; save it to a file first")
	}
	return r.withContent(ctx, stored, r.pool, false, func(c *content) error {
		v := verdict{format: f.Format, container: f.container}
		if f.undecided {
			v = r.recognize(path, c)
		}
		if v.container != noContainer {
			return usagef("it is an archive, and those are not written; extract it first")
		}
		return use(fileToWrite{stored, c, v.format})
	})
}

// Check returns an error if the start of a file shows that it cannot be written again.
func (w *Rewriter) Check(ctx context.Context, path string, f File) error {
	return w.open(ctx, path, f, false, func(file fileToWrite) error {
		o, row, codec := &w.reader.options, &formats[file.format], file.content.codec
		switch marks := w.rules.Action == edit.Mark; {
		case !pack.Supports(codec):
			return usagef("%v is read but not written; compress the file with zstd, gzip or xz", codec)
		case file.format.IsColumnar() && codec != unpack.None:
			return usagef("it is %v inside %v; decompress it first", file.format, codec)
		case marks && row.syntax != nil && !row.syntax.CanMark():
			return usagef("it is read as %v, which has no place for marks; cut or drop the repeats", file.format)
		case marks && file.format.HasFields() && o.fields().Several():
			return usagef("marks do not say which string of a record they are in, so they need one Options.Field without a wildcard")
		case w.rules.SnapLines && file.format.IsSequence():
			return usagef("the letters of a sequence have no lines to snap to")
		case file.format.IsColumnar():
			return row.rewrite(ctx, w.columnarJob(file, nil))
		case marks:
			err := w.rewriteStream(file, func() (edit.Edit, error, bool) { return edit.Edit{}, nil, false }, firstWrite{})
			if errors.Is(err, errSeenEnough) {
				w.space.Err, err = nil, nil
			}
			return err
		}
		file.content.head() // which takes the window
		if short, ok := errors.AsType[*budget.Error](file.content.err); ok {
			return short
		}
		return nil
	})
}

// firstWrite is an output that ends the writing once a header row or a record has been read.
type firstWrite struct{}

func (firstWrite) Write([]byte) (int, error) { return 0, errSeenEnough }
func (firstWrite) EndRecord()                {}

// An Output is a new file. It gets either Write, or the other methods.
type Output interface {
	io.Writer
	columnar.File
}

// Rewrite writes a file that has passed Check. Its edits come in corpus order.
func (w *Rewriter) Rewrite(ctx context.Context, path string, f File, edits iter.Seq2[edit.Edit, error], out Output) (edit.Counts, error) {
	defer func() {
		w.planner.Forget()
		w.spool.Reset()
		w.notes.Reset()
	}()
	changes := w.rules.Action == edit.Mark
	for _, err := range edits {
		if changes = true; err != nil {
			return edit.Counts{}, err
		}
		break
	}
	next, stop := iter.Pull2(edits)
	defer stop()
	err := w.open(ctx, path, f, true, func(file fileToWrite) error {
		if changes && !file.format.IsColumnar() {
			return w.compress(file, next, out)
		}
		if err := w.plan(ctx, file, next); err != nil {
			return err
		}
		if changes {
			return formats[file.format].rewrite(ctx, w.columnarJob(file, out))
		}
		const step = 64 * budget.MiB // between two looks at the context
		for at := int64(0); at < file.stored.size; at += step {
			if _, err := io.CopyN(out, io.NewSectionReader(file.stored, at, step), min(step, file.stored.size-at)); err != nil || ctx.Err() != nil {
				return cmp.Or(err, ctx.Err())
			}
		}
		return nil
	})
	return w.planner.Counts, err
}

// row returns how a file is parsed, as [Reader.readMember] does it.
func (w *Rewriter) row(format Format) formatRow {
	row := formats[format]
	if format == Bytes && w.reader.options.Normalize != normalize.None {
		row.parse, row.syntax = (*parse.Parser).Characters, parse.CharactersSyntax
	}
	return row
}

// forgives reports whether an error only ends the records of a file early.
func (w *Rewriter) forgives(format Format, err error) bool {
	return isCut(err) && w.reader.options.SkipBadRecords && format.HasRecords()
}

// plan reads a file, to count its records and to list its changes.
func (w *Rewriter) plan(ctx context.Context, file fileToWrite, edits func() (edit.Edit, error, bool)) (err error) {
	r, row := w.reader, w.row(file.format)
	if w.planner.Begin(edits, file.format.IsSequence()); row.parse == nil {
		err = row.readAt(ctx, file.stored, file.stored.size, record.Start{}, r.options.fields(), r.pool, w.planner)
	} else if _, err = row.parse(r.needParser(), file.content, record.Start{}, w.planner); w.forgives(file.format, err) {
		err = w.planner.Drop()
	}
	return cmp.Or(err, w.planner.Finish())
}

func (w *Rewriter) columnarJob(file fileToWrite, out columnar.File) columnar.Job {
	return columnar.Job{
		In: file.stored, Size: file.stored.size, Fields: w.reader.options.fields(), Pool: w.reader.pool, Out: out,
		Action: w.rules.Action, Changes: &w.planner.Changes, Spool: w.spool, Notes: w.notes, Space: w.space,
	}
}

func (w *Rewriter) compress(file fileToWrite, edits func() (edit.Edit, error, bool), out io.Writer) error {
	var head [pack.HeadSize]byte
	n, _ := file.stored.file.ReadAt(head[:], 0) // the parser meets any error again
	packer := pack.NewWriter(out, pack.StyleOf(file.content.codec, head[:n]), file.format == WARC, w.block, w.spare)
	err := w.rewriteStream(file, edits, packer)
	var closeErr error
	w.block, closeErr = packer.Close()
	return cmp.Or(err, closeErr)
}

func (w *Rewriter) rewriteStream(file fileToWrite, edits func() (edit.Edit, error, bool), out parse.Output) error {
	row := w.row(file.format)
	job := parse.Job{Parse: row.parse, Syntax: row.syntax, In: file.content, Out: out, Forgives: func(err error) bool { return w.forgives(file.format, err) }}
	if file.content.codec == unpack.None {
		job.Origin = file.stored.file
	}
	w.planner.Begin(edits, file.format.IsSequence())
	return cmp.Or(w.stream.Rewrite(w.reader.needParser(), job), w.planner.Finish())
}

// RewriteError adds the name of a file to an error of a Rewriter.
func RewriteError(path string, err error) error {
	if usage, ok := errors.AsType[*UsageError](err); ok {
		return usagef("cannot write %q again: %s", path, usage.Reason)
	}
	return fmt.Errorf("cannot write %q again: %w", path, err)
}
