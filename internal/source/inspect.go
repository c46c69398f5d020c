package source

import (
	"context"
	"errors"
	"io"
	"path"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/source/charset"
	"github.com/xlcs/xlcs/internal/source/parse"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/source/unpack"
)

const (
	// inspectorSize bounds the heap of an inspector that has had to unpack or parse.
	inspectorSize = ReaderSize - readAheadSize - normalizerSize

	// The makeup of an archive is judged by its first members, since looking at them
	// all could take as long as reading it. The bytes are those of a compressed tar file.
	countedMembers = 1000
	countedBytes   = 2 * budget.MiB
)

// An inspected is a file whose first bytes have been looked at.
type inspected struct {
	found
	verdict
	sideMembers  leftOut // of an archive
	lacksMembers bool
	mustLook     bool  // its name is not enough
	err          error // which does not matter if the file is left out
}

func (i *inspected) holdsRecords() bool { return i.verdict.holdsRecords() || i.file.members == dataSet }

// An inspector holds the buffers of one goroutine that looks at files.
type inspector struct {
	survey *survey
	head   [charset.HeadSize]byte
	// These are made when first needed.
	reader  *Reader
	buffers *remote.Buffers
}

// inspect finds the size and the format of a file.
func (n *inspector) inspect(ctx context.Context, i *inspected) {
	o, f := n.survey.options, &i.file
	name := parseName(i.path)
	i.verdict = o.byName(name)
	switch {
	case f.Origin == FromIndex:
		i.verdict = verdict{format: f.Format, released: f.Format, container: f.container}
	case f.Origin == FromPipe || f.Origin == FromStream:
		i.format, f.undecided = i.released, true
	case f.Origin == FromRemote:
		i.err = n.inspectObject(ctx, i, name)
	case o.Format == rawName && f.Origin == FromFile:
		f.Version, i.err = VersionAt(i.path)
	case o.Format == rawName:
	case f.Origin == FromReader:
		i.err = n.look(ctx, i, name, n.survey.inputs[f.Argument].Reader)
	default:
		var d Descriptor
		if d, i.err = OpenFile(i.path); i.err != nil {
			return
		}
		defer d.Close()
		if f.Version, i.err = d.Version(); i.err == nil {
			i.err = n.look(ctx, i, name, d)
		}
	}
}

func (n *inspector) look(ctx context.Context, i *inspected, name fileName, file io.ReaderAt) error {
	o, f := n.survey.options, &i.file
	head := n.head[:min(f.Version.Size, charset.HeadSize)]
	if len(head) > 0 {
		if err := text.Read(file, head, 0); err != nil {
			return err
		}
	}
	f.Codec = unpack.Detect(head)
	if f.Codec != unpack.None && name.promisesRecords() {
		return nil
	}
	// withContent leaves damage for the Reader to report, at the place where it is.
	pool := n.survey.windows
	withContent := func(use func(*content) error) {
		err := n.needReader()
		if err == nil {
			err = n.reader.withContent(ctx, &storedFile{file: file, size: f.Version.Size}, pool, false, use)
		}
		if _, isShort := errors.AsType[*budget.Error](err); isShort {
			f.undecided = true
		}
	}
	if f.Codec == unpack.None {
		f.Style = charset.StyleOf(head)
	} else {
		withContent(func(c *content) (err error) {
			size, err := io.ReadFull(c, n.head[:])
			head = n.head[:size]
			return err
		})
	}
	v := o.recognize(&sample{name, f.Codec != unpack.None, head}, func(glance func(*parse.Parser, io.Reader) parse.Glance) (g parse.Glance) {
		withContent(func(c *content) error {
			g = glance(n.reader.needParser(), c)
			return nil
		})
		return g
	})
	if f.undecided {
		return nil
	}
	if i.verdict = v; v.container != noContainer {
		var inner *unpack.Pool
		pool, inner = pool.Nest()
		withContent(func(c *content) error { return n.countMembers(ctx, i, c, inner) })
		f.undecided = false
	}
	return nil
}

func (n *inspector) needReader() error {
	if s := n.survey; n.reader == nil {
		if err := s.Ledger.Reserve("looking at files", inspectorSize); err != nil {
			return err
		}
		n.reader = NewReader(*s.options, s.inputs, s.windows, s.Scratch)
	}
	return nil
}

// countMembers judges an archive as the survey judges a folder.
func (n *inspector) countMembers(ctx context.Context, i *inspected, archive *content, pool *unpack.Pool) error {
	o := n.survey.options
	var c fileCounts
	if archive.limit = countedBytes; archive.random != nil {
		archive.limit = 0
	}
	err := containers[i.container].each(ctx, n.reader, archive, record.Position{}, func(e *entry) error {
		v, isSide := o.byName(parseName(e.name)), isSidePath(e.name)
		if isSide {
			i.sideMembers.add(1, path.Base(e.name))
		} else if v.format == Bytes {
			data, err := e.open()
			if err != nil {
				return err
			}
			member := n.reader.open(ctx, &n.reader.inner, pool, data, nil)
			v = n.reader.recognize(e.name, member)
			if member.close(); member.err != nil && !errors.Is(member.err, io.EOF) {
				return member.err
			}
		}
		c.add(isSide, v.holdsRecords())
		if c.records+c.others+c.side == countedMembers {
			return errSeenEnough
		}
		return nil
	})
	i.file.members, i.file.omitsSide = c.makeup(), c.makeup() == dataSet && c.side > 0
	i.sideMembers.partial, i.lacksMembers = err != nil, err == nil && c == fileCounts{}
	return err
}

// holdsRecords is for counting the files of a folder. It opens only what it must.
func (n *inspector) holdsRecords(ctx context.Context, f found) (bool, error) {
	o := n.survey.options
	if format := o.byName(parseName(f.path)).format; format.HasRecords() || !o.isAuto() {
		return format.HasRecords(), nil
	}
	i := inspected{found: f}
	if n.inspect(ctx, &i); i.err != nil && f.file.Origin == FromRemote {
		return false, ReadError(f.path, i.err) // it may not come again, and the count would be wrong
	}
	return i.holdsRecords(), nil
}

// readsAsColumns reports whether a file is Parquet or the like, and has the field.
func (n *inspector) readsAsColumns(ctx context.Context, i *inspected) (bool, error) {
	if !i.format.IsColumnar() || i.refusal != nil || i.file.Codec != unpack.None {
		return false, nil
	}
	if i.file.Origin == FromRemote {
		return n.objectHasColumn(ctx, i)
	}
	d, err := OpenFile(i.path)
	if err != nil {
		return false, err
	}
	defer d.Close()
	return n.survey.options.findsColumn(ctx, i.format, io.NewSectionReader(d, 0, i.file.Version.Size), n.survey.windows), nil
}

// findsColumn reports whether a columnar file starts well. A lack of memory is not its fault.
func (o *Options) findsColumn(ctx context.Context, format Format, file *io.SectionReader, pool *unpack.Pool) bool {
	err := formats[format].readAt(ctx, file, file.Size(), record.Start{}, o.fields(), pool, firstRecord{})
	_, isShort := errors.AsType[*budget.Error](err)
	return err == nil || isShort || errors.Is(err, errSeenEnough)
}

// firstRecord is a sink that ends the reading as soon as there is a record.
type firstRecord struct{}

func (firstRecord) Text([]byte) error        { return errSeenEnough }
func (firstRecord) Mask(int) error           { return errSeenEnough }
func (firstRecord) Field([]byte) error       { return errSeenEnough }
func (firstRecord) End(*record.Record) error { return errSeenEnough }
func (firstRecord) Drop() error              { return errSeenEnough }
