package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/source/parse"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/source/unpack"
	"github.com/xlcs/xlcs/spill"
)

// A Member is a member of an archive, or the one nameless member of any other file.
type Member struct {
	Name   string
	Format Format
	Codec  unpack.Codec    // the slowest on the way to it
	Start  record.Position // from which a Read begins with this member
}

// A Summary is what was learnt from reading a member.
type Summary struct {
	parse.Summary
	Cut     bool   // it is cut short, and the rest was skipped
	Warning string // a whole line that names the file, or ""
}

// A Sink receives the records of each member between Begin and Finish.
type Sink interface {
	record.Sink
	Begin(Member) error
	Finish(Summary) error
}

const (
	layerSize   = unpack.ReaderSize + peekSize
	archiveSize = layerSize + largestHeader
	pipeSize    = 32 * budget.KiB

	// ReaderSize bounds the heap that any Reader holds beside its pool.
	ReaderSize = layerSize + archiveSize + spoolSize + parse.ParserSize + readAheadSize + pipeSize + normalizerSize
)

// ReaderSize is the constant of that name for a Reader with these options. If the survey
// has met a URL, it also covers what is fetched ahead.
func (o *Options) ReaderSize(readAhead bool) int64 {
	size := int64(ReaderSize)
	if !o.Unpack {
		size -= archiveSize
	}
	if !readAhead {
		size -= readAheadSize
	}
	if o.Normalize == normalize.None {
		size -= normalizerSize
	}
	return size + o.Remote.ReaderSize()
}

// A Reader reads one file after another. It is for one goroutine at a time.
type Reader struct {
	// ReadAhead makes it unpack on a second goroutine, while it parses.
	ReadAhead bool
	// Consumed, if set, is told of the stored bytes that are read, perhaps on that
	// goroutine. They add up to the size of the file.
	Consumed func(size int64)
	// Original makes it give the text that [Options.Normalize] would be applied to.
	Original bool
	// CopyPipeTo, if set, gets the bytes that are read from a pipe. CopyOfPipe, if set,
	// is read in place of one.
	CopyPipeTo io.Writer
	CopyOfPipe io.Reader
	// Indexes are those of the survey.
	Indexes *Indexes

	options Options
	inputs  []Input
	pool    *unpack.Pool
	scratch *spill.Scratch

	// These are made when first needed.
	parser       *parse.Parser
	outer, inner layer // for a file, and for a member of it
	ahead        readAhead
	normalizer   normalizer
	buffers      *remote.Buffers
	indexed      indexReader

	current reading
}

// A layer holds the buffers for one step of unpacking.
type layer struct {
	unpacker *unpack.Reader
	peeked   []byte
}

// A reading is the state of one member. It is the sink of that member's parser.
type reading struct {
	Sink
	path    string
	member  Member
	content *content
	data    *memberData  // nil unless the file is an archive
	pool    *unpack.Pool // for a columnar format
	wasCut  bool

	object     *remote.File // nil unless the file is one
	isExpected bool         // all of that is being fetched in order
}

// End implements [record.Sink].
func (m *reading) End(r *record.Record) error {
	r.Path, r.Member = m.path, m.member.Name
	return m.Sink.End(r)
}

func (m *reading) name() string {
	if m.member.Name == "" {
		return m.path
	}
	return m.path + "/" + m.member.Name
}

// NewReader returns a reader of the files that [Survey] found with the same options and
// inputs. Without scratch space, what must be copied is held in memory.
func NewReader(o Options, inputs []Input, pool *unpack.Pool, scratch *spill.Scratch) *Reader {
	return &Reader{options: o.withRemote(), inputs: inputs, pool: pool, scratch: scratch}
}

func (r *Reader) needParser() *parse.Parser {
	if r.parser == nil {
		r.parser = parse.NewParser(r.options.forParser(), r.scratch)
	}
	return r.parser
}

// Read gives the sink a file from a position on. It calls Begin also when it starts
// inside a member. Its errors name the file, and wrap those of the sink.
func (r *Reader) Read(ctx context.Context, path string, f File, from record.Position, sink Sink) error {
	if mode := r.options.Normalization(); mode != normalize.None && !r.Original {
		sink = r.normalizer.before(sink, mode)
	}
	r.current = reading{Sink: sink, path: path, pool: r.pool}
	defer func() { r.current = reading{} }()
	err := r.read(ctx, f, from)
	if _, isUsage := errors.AsType[*UsageError](err); err == nil || isUsage {
		return err
	}
	if tooLarge, ok := errors.AsType[*budget.Error](err); ok && tooLarge.What != "" {
		tooLarge.What += fmt.Sprintf(" of %q", r.current.name())
	}
	return ReadError(r.current.name(), err)
}

func (r *Reader) read(ctx context.Context, f File, from record.Position) error {
	stored := &storedFile{size: f.Version.Size, consumed: r.Consumed}
	switch f.Origin {
	case FromIndex:
		return r.readIndexed(ctx, f, from)
	case FromReader:
		stored.file = r.inputs[f.Argument].Reader
	case FromRemote:
		return r.readObject(ctx, stored, f, from)
	case FromFile:
		d, err := OpenFile(r.current.path)
		if err != nil {
			return err
		}
		defer d.Close()
		stored.file = d
		err = r.readStored(ctx, stored, f, from)
		return cmp.Or(f.Version.Confirm(d.Version()), err)
	default:
		if stored.stream = r.CopyOfPipe; stored.stream != nil {
			break
		}
		in := Input{Path: r.current.path}
		if f.Origin == FromStream {
			in = r.inputs[f.Argument]
		}
		stream := openStream(ctx, r.options.Remote, in)
		defer stream.Close()
		if stored.stream = stream; r.CopyPipeTo != nil {
			stored.stream = io.TeeReader(stream, r.CopyPipeTo)
		}
	}
	return r.readStored(ctx, stored, f, from)
}

func (r *Reader) readStored(ctx context.Context, stored *storedFile, f File, from record.Position) error {
	pool := r.pool
	if f.IsArchive() || f.undecided && r.options.Unpack {
		pool, r.current.pool = pool.Nest()
	}
	ahead := r.ReadAhead && from == record.Position{} && stored.size > readAheadSize
	err := r.withContent(ctx, stored, pool, ahead, func(c *content) error {
		v := verdict{format: f.Format, container: f.container}
		if f.undecided {
			v = r.recognize(r.current.path, c)
			if err := r.options.settle(&v); err != nil {
				return err
			}
		}
		if c.random == nil || !v.format.IsColumnar() && v.container != zipContainer {
			r.current.expectAll(stored.size)
		}
		if f.container = v.container; f.IsArchive() {
			return r.readArchive(ctx, c, &f, from)
		}
		r.current.content, r.current.member = c, Member{Format: v.format, Codec: c.codec}
		return r.readMember(ctx, from, v.remark)
	})
	if err == nil && stored.stream == nil {
		stored.tell(stored.size - stored.told)
	}
	return err
}

// withContent opens a file for the time of a call.
func (r *Reader) withContent(ctx context.Context, stored *storedFile, pool *unpack.Pool, ahead bool, use func(*content) error) error {
	var in io.Reader = stored
	var random *io.SectionReader
	if stored.stream == nil {
		in, random = section{io.NewSectionReader(stored, 0, stored.size)}, io.NewSectionReader(stored, 0, stored.size)
	}
	c := r.openAs(ctx, &r.outer, pool, in, random, stored.isPlain)
	defer c.close()
	if ahead && c.codec != unpack.None {
		defer r.ahead.start(c.unpacker)()
		c.rest = &r.ahead
	}
	return use(c)
}

// open starts to unpack some bytes, which random holds too unless it is nil.
func (r *Reader) open(ctx context.Context, l *layer, pool *unpack.Pool, in io.Reader, random *io.SectionReader) *content {
	return r.openAs(ctx, l, pool, in, random, false)
}

func (r *Reader) openAs(ctx context.Context, l *layer, pool *unpack.Pool, in io.Reader, random *io.SectionReader, isPlain bool) *content {
	if l.unpacker == nil {
		l.unpacker, l.peeked = unpack.NewReader(pool), make([]byte, 0, peekSize)
	}
	l.unpacker.UsePool(pool)
	c := &content{unpacker: l.unpacker, rest: l.unpacker, scratch: r.scratch, peeked: l.peeked}
	if c.codec = l.unpacker.Open(ctx, in, !isPlain && r.options.Format != rawName); c.codec == unpack.None {
		c.random = random
	}
	return c
}

// recognize judges a pipe or a member, which the survey could not look at.
func (r *Reader) recognize(name string, c *content) verdict {
	head := c.head()
	if len(head) == 0 && !errors.Is(c.err, io.EOF) {
		return r.options.byName(parseName(name)) // the parser meets the error again
	}
	return r.options.recognize(&sample{parseName(name), c.codec != unpack.None, head}, func(glance func(*parse.Parser, io.Reader) parse.Glance) parse.Glance {
		return glance(r.needParser(), &preview{content: c})
	})
}

// readMember reads the current member.
func (r *Reader) readMember(ctx context.Context, from record.Position, remark remark) error {
	m := &r.current
	row := formats[m.member.Format]
	if m.member.Format == Bytes && r.options.Normalize != normalize.None {
		// Offsets stay those of the file if its line ends and accents are left alone.
		m.member.Format, row.parse = Text, (*parse.Parser).Characters
	}
	if err := m.Begin(m.member); err != nil {
		return err
	}
	var summary Summary
	var err error
	if row.parse != nil {
		target, base := m.skipped()
		target.piece = unpack.Piece{Stored: from.Piece, Unpacked: base + from.Raw - from.Skip}
		summary.Summary, err = row.parse(r.needParser(), m.content, from.Start, m)
		// The records before a cut are sound. After other damage they may not be.
		if isCut(err) && r.options.SkipBadRecords && m.member.Format.HasRecords() {
			summary.Cut, m.wasCut, err = true, true, m.Drop()
		}
	} else {
		var file *io.SectionReader
		if file, err = m.content.atRandom(); err == nil {
			err = row.readAt(ctx, m.withPrefetch(file), file.Size(), from.Start, r.options.fields(), m.pool, m)
		}
	}
	if err != nil {
		return err
	}
	if summary.Caveat != "" {
		summary.Warning = fmt.Sprintf("in %q, %s", m.name(), summary.Caveat)
	} else if remark.topic != "" {
		summary.Warning = remark.about(m.name())
	}
	return m.Finish(summary)
}

func isCut(err error) bool {
	damage, ok := errors.AsType[*unpack.Error](err)
	return ok && damage.Cut || errors.Is(err, errArchiveCut)
}

// skipped returns the content whose pieces lead to a record, and the offset at which
// the member starts in it. That is the archive, unless the member is compressed itself.
func (m *reading) skipped() (*content, int64) {
	if m.data != nil && m.content.codec == unpack.None {
		return m.data.archive, m.data.start
	}
	return m.content, 0
}

// PositionAfter returns the position of the next record. It may be called in
// [record.Sink.End], for a record that has Boundary set.
func (r *Reader) PositionAfter(rec *record.Record) record.Position {
	m := &r.current
	if m.content == nil {
		return r.indexed.positionAfter(rec)
	}
	p := m.member.Start
	p.Start = record.Start{Raw: rec.Raw.End, Index: rec.Index + 1}
	if m.member.Format.IsColumnar() && m.content.random == nil {
		p.Skip += m.content.seen() // all of it must be copied again
		return p
	}
	target, base := m.skipped()
	piece := target.unpacker.PieceAt(base + p.Raw)
	p.Piece, p.Skip = piece.Stored, base+p.Raw-piece.Unpacked
	return p
}
