package indexing

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/unpack"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/internal/store/minimizers"
	"github.com/xlcs/xlcs/spill"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// unsynced is a disk for the tests that are not about crashes, which syncing would slow.
type unsynced struct{ index.System }

func (unsynced) Sync(string) error    { return nil }
func (unsynced) SyncDir(string) error { return nil }

// environment has small blocks and packs, and the ledger of the smallest cap.
func environment(t *testing.T) Environment {
	t.Helper()
	scratch := spill.NewScratch(spill.Options{Dir: t.TempDir()})
	t.Cleanup(func() { check(t, scratch.Close()) })
	return Environment{
		Ledger: budget.New(budget.Working(budget.Floor)), Scratch: scratch, Threads: 2,
		Disk: unsynced{}, BlockSize: 200, PackSize: 8 << 10, PackFiles: 4,
	}
}

// prose returns words that depend on the seed alone.
func prose(seed uint64, size int) string {
	random, words := rand.New(rand.NewPCG(seed, 1)), strings.Fields("a Rose, is café  e\u0301te\u0301 ROSE 日本語 not. 42 x y z")
	var b strings.Builder
	for b.Len() < size {
		fmt.Fprint(&b, words[random.IntN(len(words))], random.IntN(100), " ")
	}
	return b.String()
}

func jsonl(seed uint64, records int) string {
	var b strings.Builder
	for i := range uint64(records) {
		fmt.Fprintf(&b, "{\"text\": %q}\n", prose(1000*seed+i, 20+int(i*97%700)))
	}
	return b.String()
}

func write(t *testing.T, path, content string) string {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	// A new inode has a new time of change, even where the clock is coarse.
	check(t, os.WriteFile(path+".new", []byte(content), 0o600))
	check(t, os.Rename(path+".new", path))
	return path
}

func inputsAt(paths ...string) (inputs []source.Input) {
	for _, path := range paths {
		inputs = append(inputs, source.Input{Path: path})
	}
	return inputs
}

func add(t *testing.T, e Environment, dir string, paths ...string) Change {
	t.Helper()
	change, err := Add(t.Context(), dir, inputsAt(paths...), Options{}, e)
	check(t, err)
	change.Records, change.Text = 0, 0
	return change
}

// A transcript is a sink that writes down all that an answer could depend on.
type transcript struct {
	lines   []string
	path    string
	pending strings.Builder
	// atBoundary, if set, is called where a later reading could start.
	atBoundary func(*record.Record)
}

func (s *transcript) Begin(m source.Member) error {
	s.lines = append(s.lines, fmt.Sprintf("begin %q %q %v", s.path, m.Name, m.Format))
	return nil
}

func (s *transcript) Finish(summary source.Summary) error {
	s.lines = append(s.lines, fmt.Sprintln("finish", summary.Alphabet, summary.HasT, summary.HasU, summary.Style, summary.Encoding.IsLegacy(),
		summary.Skipped, summary.FirstSkipped, summary.Cut, summary.Warning))
	return nil
}

func (s *transcript) Text(p []byte) error { s.pending.Write(p); return nil }
func (s *transcript) Mask(n int) error    { fmt.Fprintf(&s.pending, "<mask %d>", n); return nil }
func (s *transcript) Field(path []byte) error {
	fmt.Fprintf(&s.pending, "<field %s>", path)
	return nil
}
func (s *transcript) Drop() error { s.pending.Reset(); return nil }

func (s *transcript) End(r *record.Record) error {
	s.lines = append(s.lines, fmt.Sprintf("record %q %q %d %q: %s", r.Path, r.Member, r.Index, r.Name, &s.pending))
	if s.pending.Reset(); r.Boundary && s.atBoundary != nil {
		s.atBoundary(r)
	}
	return nil
}

// eachFile surveys some inputs, and gives use a reader for each file.
func eachFile(ctx context.Context, o source.Options, paths []string, use func(*source.Reader, string, source.File) error) error {
	files, err := dataset.List(ctx, inputsAt(paths...), dataset.Options{
		Reading: dataset.Reading{Options: o}, Selection: source.Selection{AllowsEmptyIndex: true},
	})
	if err != nil {
		return err
	}
	defer files.Close()
	reader := source.NewReader(o, nil, unpack.NewPool(nil, budget.GiB), nil)
	reader.Indexes = files.Indexes()
	for number := range files.Len() {
		path, f, err := files.At(number)
		if err == nil {
			err = use(reader, path, f)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func transcribe(ctx context.Context, o source.Options, paths ...string) ([]string, error) {
	s := &transcript{}
	err := eachFile(ctx, o, paths, func(r *source.Reader, path string, f source.File) error {
		s.path = path
		return r.Read(ctx, path, f, record.Position{}, s)
	})
	return s.lines, err
}

func contents(t *testing.T, paths ...string) []string {
	t.Helper()
	lines, err := transcribe(t.Context(), source.Options{}, paths...)
	check(t, err)
	return lines
}

func expectLines(t *testing.T, got, want []string) {
	t.Helper()
	for i := range max(len(got), len(want)) {
		if i >= len(got) || i >= len(want) || got[i] != want[i] {
			t.Fatalf("line %d of %d differs from that of %d:\ngot  %.300q\nwant %.300q", i, len(got), len(want), got[i:min(i+1, len(got))], want[i:min(i+1, len(want))])
		}
	}
}

// damageIn returns what Verify reports.
func damageIn(t *testing.T, e Environment, dir string) (all []*index.DamageError) {
	t.Helper()
	x, err := index.Open(dir, nil)
	check(t, err)
	defer x.Close()
	check(t, Verify(t.Context(), x, e, func(damage *index.DamageError) error {
		all = append(all, damage)
		return nil
	}))
	return all
}

// expectSound verifies an index, and looks up the minimizers of every block.
func expectSound(t *testing.T, e Environment, dir string) {
	t.Helper()
	if damage := damageIn(t, e, dir); damage != nil {
		t.Fatal(damage)
	}
	x, err := index.Open(dir, nil)
	check(t, err)
	defer x.Close()
	r, sampler := x.NewReader(), minimizers.NewScheme(x.MinLength, x.Mode()).NewSampler()
	defer r.Close()
	blocksOf := map[uint64][]int64{}
	check(t, eachBlock(x, func(number int64) error {
		b, err := r.Read(number)
		if err == nil {
			var s sample
			s.take(sampler, b)
			for _, key := range s.keys {
				blocksOf[key] = append(blocksOf[key], number)
			}
		}
		return err
	}))
	expectEntries(t, x, blocksOf)
}

// expectIndex checks that an index is sound, and gives what some files give.
func expectIndex(t *testing.T, e Environment, dir string, paths ...string) {
	t.Helper()
	expectSound(t, e, dir)
	expectLines(t, contents(t, dir), contents(t, paths...))
}

// stored returns the names of the files in an index, and the sum of their sizes.
func stored(t *testing.T, dir string) (names []string, size int64) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	check(t, err)
	for _, entry := range entries {
		info, err := entry.Info()
		check(t, err)
		names, size = append(names, entry.Name()), size+info.Size()
	}
	return names, size
}

// expectNoLeftovers checks that a folder has just the files of its present snapshot.
func expectNoLeftovers(t *testing.T, dir string) {
	t.Helper()
	x, err := index.Open(dir, nil)
	check(t, err)
	defer x.Close()
	if names, _ := stored(t, dir); len(names) != 3+2*len(x.Packs)+len(x.Runs) {
		t.Fatalf("%d packs and %d runs take the files %q", len(x.Packs), len(x.Runs), names)
	}
}

func copyOf(t *testing.T, dir string) string {
	t.Helper()
	copied := filepath.Join(t.TempDir(), "index")
	check(t, os.CopyFS(copied, os.DirFS(dir)))
	return copied
}

func isAnyOf(got []string, states ...[]string) bool {
	return slices.ContainsFunc(states, func(state []string) bool { return slices.Equal(got, state) })
}

// expectEntries checks that the runs lead from each fingerprint to some blocks.
func expectEntries(t *testing.T, x *index.Index, blocksOf map[uint64][]int64) {
	t.Helper()
	fingerprints := slices.Sorted(maps.Keys(blocksOf))
	check(t, minimizers.Find(t.Context(), x.RunFiles(), x.Runs, fingerprints, func(i int, hit minimizers.Hit) bool {
		blocksOf[fingerprints[i]] = slices.DeleteFunc(blocksOf[fingerprints[i]], func(block int64) bool { return block == hit.Block })
		return true
	}))
	for fingerprint, missed := range blocksOf {
		if len(missed) > 0 {
			t.Fatalf("the runs lack the fingerprint %x of the blocks %d", fingerprint, missed)
		}
	}
}
