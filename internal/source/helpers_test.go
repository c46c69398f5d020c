package source

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/unpack"
	"github.com/xlcs/xlcs/spill"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// write takes paths and contents in turn, and makes them in a new working folder.
// A content that starts with "-> " makes a link.
func write(t *testing.T, files ...string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for f := range slices.Chunk(files, 2) {
		must(t, os.MkdirAll(filepath.Dir(f[0]), 0o700))
		if target, isLink := strings.CutPrefix(f[1], "-> "); isLink {
			if err := os.Symlink(target, f[0]); err != nil {
				t.Skip("no links here:", err)
			}
		} else if !strings.HasSuffix(f[0], "/") {
			must(t, os.WriteFile(f[0], []byte(f[1]), 0o600))
		}
	}
}

func paths(names ...string) (inputs []Input) {
	for _, name := range names {
		inputs = append(inputs, Input{Path: name})
	}
	return inputs
}

func inMemory(name, content string) []Input {
	return []Input{{Path: name, Reader: strings.NewReader(content), Size: int64(len(content))}}
}

func piped(content string) []Input { return []Input{{Path: "-", Stream: strings.NewReader(content)}} }

// stored returns a file that the tests of the columnar formats keep.
func stored(t testing.TB, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("columnar", "testdata", name))
	must(t, err)
	return string(content)
}

func newScratch(t testing.TB) *spill.Scratch {
	scratch := spill.NewScratch(spill.Options{Dir: t.TempDir()})
	t.Cleanup(func() { must(t, scratch.Close()) })
	return scratch
}

// A row is a record with its text.
type row struct {
	path, member, name, text string
	index, start, end        int64
}

// A mark is a position, and the number of rows before it.
type mark struct {
	record.Position
	rows int
}

// A transcript is a sink that keeps all it is told.
type transcript struct {
	reader   *Reader
	text     []byte
	rows     []row
	marks    []mark
	members  []string // each as name:format
	warnings []string
	cuts     int
	size     int
}

var errTooMuch = errors.New("too much text for a test")

func (s *transcript) Text(p []byte) error {
	if s.text, s.size = append(s.text, p...), s.size+len(p); s.size > 16*budget.MiB {
		return errTooMuch
	}
	return nil
}

func (s *transcript) Mask(n int) error     { return s.Text(slices.Repeat([]byte{'?'}, n)) }
func (s *transcript) Field(p []byte) error { return s.Text(fmt.Appendf(nil, "<%s>", p)) }

func (s *transcript) Drop() error {
	s.text = s.text[:0]
	return nil
}

func (s *transcript) End(r *record.Record) error {
	s.rows = append(s.rows, row{r.Path, r.Member, string(r.Name), string(s.text), r.Index, r.Raw.Start, r.Raw.End})
	if r.Boundary {
		s.marks = append(s.marks, mark{s.reader.PositionAfter(r), len(s.rows)})
	}
	return s.Drop()
}

func (s *transcript) Begin(m Member) error {
	s.members = append(s.members, fmt.Sprintf("%s:%v", filepath.ToSlash(s.reader.current.name()), m.Format))
	s.marks = append(s.marks, mark{m.Start, len(s.rows)})
	return nil
}

func (s *transcript) Finish(summary Summary) error {
	if summary.Warning != "" {
		s.warnings = append(s.warnings, summary.Warning)
	}
	if summary.Cut {
		s.cuts++
	}
	return nil
}

func (s *transcript) texts() (texts []string) {
	for _, r := range s.rows {
		texts = append(texts, r.text)
	}
	return texts
}

// A query surveys some inputs, and reads each file.
type query struct {
	inputs    []Input
	options   Options
	selection Selection
	scratch   *spill.Scratch
	memory    int64 // 0 is plenty
}

type result struct {
	transcript
	Report
	paths   []string
	files   []File
	largest int64 // of the pool
}

func (q query) run(t testing.TB) (*result, error) {
	t.Helper()
	if q.memory == 0 {
		q.memory = 64 * budget.MiB
	}
	ledger, r := budget.New(q.memory), new(result)
	defer func() {
		if ledger.Available() != q.memory {
			t.Errorf("%d bytes were not returned to the ledger", q.memory-ledger.Available())
		}
	}()
	lasting := ledger.Scope() // for the client of remote inputs
	defer lasting.Close()
	var err error
	r.Report, err = Survey(t.Context(), q.inputs, q.options, q.selection, Environment{Ledger: lasting, Scratch: q.scratch, Threads: 3},
		func(path string, f File) error {
			r.paths, r.files = append(r.paths, path), append(r.files, f)
			return nil
		})
	pool := unpack.NewPool(ledger, q.memory)
	defer pool.Close()
	var consumed int64
	r.reader = NewReader(q.options, q.inputs, pool, q.scratch)
	r.reader.ReadAhead, r.reader.Consumed = true, func(size int64) { consumed += size }
	for i := 0; i < len(r.files) && err == nil; i++ {
		f := r.files[i]
		consumed = 0
		err = r.reader.Read(t.Context(), r.paths[i], f, record.Position{}, &r.transcript)
		if err == nil && f.Origin != FromStream && f.Origin != FromPipe && consumed != f.Version.Size {
			t.Errorf("%d bytes of %q were consumed, and it has %d", consumed, r.paths[i], f.Version.Size)
		}
	}
	r.largest = pool.Largest()
	return r, err
}

// says returns the warnings, the notes and the error.
func (r *result) says(err error) string {
	lines := slices.Concat(r.Warnings, r.warnings, r.Notes)
	if err != nil {
		lines = append(lines, "error: "+err.Error())
	}
	return strings.Join(lines, "\n")
}
