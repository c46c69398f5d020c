package rewrite

import (
	"bytes"
	"context"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/edit"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/unpack"
	"github.com/xlcs/xlcs/spill"
)

func must[T any](value T, err error) T { //nolint:ireturn // it passes a value through
	if err != nil {
		panic(err)
	}
	return value
}

func put(t *testing.T, path string, data []byte) string {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, data, 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// newOptions returns options for a new folder.
func newOptions(t *testing.T, memory int64, threads int) Options {
	scratch := spill.NewScratch(spill.Options{Dir: t.TempDir()})
	ledger := budget.New(memory)
	t.Cleanup(func() {
		if _ = scratch.Close(); ledger.Available() != memory {
			t.Errorf("%d bytes were not returned", memory-ledger.Available())
		}
	})
	return Options{Dir: filepath.Join(t.TempDir(), "out"), Environment: source.Environment{Ledger: ledger, Scratch: scratch, Threads: threads}}
}

// run writes some inputs again. The edits are by path, and the paths in corpus order.
func run(t *testing.T, o Options, edits map[string][]edit.Edit, paths ...string) (Totals, error) {
	var inputs []source.Input
	for _, path := range paths {
		inputs = append(inputs, source.Input{Path: path})
	}
	f, err := Open(t.Context(), inputs, o)
	if err != nil {
		return Totals{}, err
	}
	defer f.Close()
	f.to = strictDestination{f.to}
	for number := range f.files.Len() {
		path := must(f.input(number)).path
		for _, e := range edits[path] {
			if err := f.Add(path, e); err != nil {
				return Totals{}, err
			}
		}
	}
	return f.Write(t.Context())
}

// A strictDestination refuses a change to settled bytes, as a bucket may have to.
type strictDestination struct{ destination }

func (d strictDestination) create(ctx context.Context, name string, from input) (newFile, error) { //nolint:ireturn // as the interface has it
	f, err := d.destination.create(ctx, name, from)
	return &strictFile{newFile: f}, err
}

type strictFile struct {
	newFile
	settled int64
}

func (f *strictFile) Settle(offset int64) error {
	f.settled = max(f.settled, offset)
	return f.newFile.Settle(offset)
}

func (f *strictFile) WriteAt(p []byte, offset int64) (int, error) {
	if offset < f.settled {
		return 0, fs.ErrInvalid
	}
	return f.newFile.WriteAt(p, offset)
}

// rewriteOne returns the path of a file's output.
func rewriteOne(t *testing.T, o Options, path string, edits ...edit.Edit) string {
	t.Helper()
	if _, err := run(t, o, map[string][]edit.Edit{path: edits}, path); err != nil {
		t.Fatal(err)
	}
	return filepath.Join(o.Dir, filepath.Base(path))
}

func span(index int64, field string, start, end int64) edit.Edit {
	return edit.Edit{Record: index, Field: edit.FieldKey([]byte(field)), Range: text.Range{Start: start, End: end}}
}

// contents returns all files below a folder.
func contents(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	if err := fs.WalkDir(os.DirFS(dir), ".", func(path string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() {
			files[path] = string(must(os.ReadFile(filepath.Join(dir, path))))
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
	return files
}

func unpacked(t *testing.T, path string) (string, unpack.Codec) {
	r := unpack.NewReader(unpack.NewPool(nil, budget.GiB))
	codec := r.Open(t.Context(), bytes.NewReader(must(os.ReadFile(path))), true)
	return string(must(io.ReadAll(r))), codec
}

// A row is a record as the readers give it.
type row struct {
	index   int64
	paths   []string
	strings [][]byte
}

func (r row) equal(other row) bool {
	return slices.Equal(r.paths, other.paths) && slices.EqualFunc(r.strings, other.strings, bytes.Equal)
}

type collector struct {
	rows []row
	open row
}

func (c *collector) Begin(source.Member) error   { return nil }
func (c *collector) Finish(source.Summary) error { return nil }
func (c *collector) Mask(n int) error            { return c.Text(bytes.Repeat([]byte{'N'}, n)) }

func (c *collector) Text(p []byte) error {
	if len(p) == 0 {
		return nil
	} else if c.open.paths == nil {
		_ = c.Field(nil)
	}
	last := &c.open.strings[len(c.open.strings)-1]
	*last = append(*last, p...)
	return nil
}

func (c *collector) Field(path []byte) error {
	c.open.paths, c.open.strings = append(c.open.paths, string(path)), append(c.open.strings, nil)
	return nil
}

func (c *collector) End(r *record.Record) error {
	c.open.index = r.Index
	c.rows = append(c.rows, c.open)
	return c.Drop()
}

func (c *collector) Drop() error {
	c.open = row{}
	return nil
}

func readRows(t *testing.T, path string, o source.Options) ([]row, error) {
	var c collector
	reader := source.NewReader(o, nil, unpack.NewPool(nil, budget.GiB), newOptions(t, 1, 1).Scratch)
	_, err := source.Survey(t.Context(), []source.Input{{Path: path}}, o, source.Selection{}, source.Environment{}, func(path string, f source.File) error {
		return reader.Read(t.Context(), path, f, record.Position{}, &c)
	})
	return c.rows, err
}

// randomEdits drops some rows, cuts others if asked to, and returns what is left of all.
func randomEdits(random *rand.Rand, rows []row, cuts, masks bool) (edits []edit.Edit, left []row) {
	for _, r := range rows {
		if random.IntN(5) == 0 && len(rows) > 1 && r.index > rows[0].index {
			edits = append(edits, edit.Removal(r.index))
			continue
		}
		after, had, has := row{paths: r.paths}, 0, 0
		for i, s := range r.strings {
			var kept []byte
			for at := 0; at < len(s); {
				end := min(len(s), at+1+random.IntN(min(len(s), 50_000)))
				for end < len(s) && !utf8.RuneStart(s[end]) {
					end++
				}
				if !cuts || random.IntN(2) == 0 || len(edits) == 0 && at == 0 {
					kept = append(kept, s[at:end]...)
				} else if edits = append(edits, span(r.index, r.paths[i], int64(at), int64(end))); masks {
					kept = append(kept, bytes.Repeat([]byte{'N'}, end-at)...)
				}
				at = end
			}
			after.strings, had, has = append(after.strings, kept), had+len(s), has+len(kept)
		}
		if has > 0 || had == 0 {
			left = append(left, after)
		}
	}
	return edits, left
}
