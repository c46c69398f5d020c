package minimizers

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/fault"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/source/normalize"
)

var allBlocks = []text.Range{{End: 1 << 40}}

type memoryFiles struct {
	files map[string]*bytes.Buffer
	count int
	reads atomic.Int64
}

func newMemoryFiles() *memoryFiles { return &memoryFiles{files: map[string]*bytes.Buffer{}} }

type memoryFile struct {
	*bytes.Buffer
	reads *atomic.Int64
}

func (memoryFile) Close() error { return nil }

func (f memoryFile) ReadAt(p []byte, at int64) (int, error) {
	f.reads.Add(1)
	return bytes.NewReader(f.Bytes()).ReadAt(p, at)
}

func (m *memoryFiles) Create() (string, io.WriteCloser, error) {
	m.count++
	name := strconv.Itoa(m.count)
	m.files[name] = &bytes.Buffer{}
	return name, memoryFile{Buffer: m.files[name]}, nil
}

func (m *memoryFiles) CreateTemporary() (string, io.WriteCloser, error) { return m.Create() }

func (m *memoryFiles) Open(name string) (File, error) {
	if m.files[name] == nil {
		return nil, fs.ErrNotExist
	}
	return memoryFile{m.files[name], &m.reads}, nil
}

func (m *memoryFiles) Remove(name string) error {
	delete(m.files, name)
	return nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newTestBuilder(t *testing.T, s *Scheme, files Files) *Builder {
	t.Helper()
	b, err := NewBuilder(s, files, budget.New(LeastMemory), LeastMemory, 2)
	must(t, err)
	return b
}

func entriesOf(t *testing.T, files Files, runs []Run) (entries []entry) {
	t.Helper()
	for _, r := range runs {
		must(t, Verify(t.Context(), files, r))
		c, err := openCursor(files, r, 1)
		must(t, err)
		for c.nextGroup() {
			entries = append(entries, c.ahead...)
		}
	}
	return entries
}

// A testIndex keeps runs, and beside them a map of what they should hold.
type testIndex struct {
	*testing.T
	random *rand.Rand
	files  *memoryFiles
	runs   []Run
	live   []text.Range
	next   int64
	want   map[uint64][]int64
}

func newTestIndex(t *testing.T, seed uint64) *testIndex {
	return &testIndex{T: t, random: rand.New(rand.NewPCG(seed, 1)), files: newMemoryFiles(), want: map[uint64][]int64{}}
}

// change adds blocks, in which some fingerprints are common. With a little room it spills often.
func (x *testIndex) change(blocks, keysEach, room int, purge bool) {
	b := newTestBuilder(x.T, NewScheme(100, normalize.None), x.files)
	defer b.Close()
	b.buckets.room, b.buckets.mostChunks, b.Purge = min(b.buckets.room, room), min(b.buckets.mostChunks, int32(room/2)), purge
	for block := x.next; block < x.next+int64(blocks); block++ {
		keys := []uint64{1, 1<<FingerprintBits - 1}
		for range keysEach {
			keys = append(keys, 1+x.random.Uint64N(1<<x.random.IntN(40))*0x9e3779b97f4a7c15%(1<<FingerprintBits-1))
		}
		for _, key := range keys {
			x.want[key] = append(x.want[key], block)
		}
		must(x.T, b.Add(x.Context(), block, keys, Segment{}, Segment{}))
		if written := len(x.files.files) - len(x.runs); written > 1+mostUnmerged+x.files.count/mostUnmerged {
			x.Fatalf("%d runs wait to be merged", written)
		}
	}
	x.live, x.next = append(x.live, text.Range{Start: x.next, End: x.next + int64(blocks)}), x.next+int64(blocks)
	runs, err := b.Finish(x.Context(), x.runs, x.live)
	must(x.T, err)
	for _, r := range x.runs {
		if !slices.Contains(runs, r) {
			delete(x.files.files, r.Name)
		}
	}
	if x.runs = runs; len(x.files.files) != len(runs) {
		x.Fatalf("%d files are left for %d runs", len(x.files.files), len(runs))
	}
}

// check looks up one in so many fingerprints, and their neighbours.
func (x *testIndex) check(oneIn int) {
	var keys []uint64
	for _, key := range slices.Sorted(maps.Keys(x.want)) {
		if x.random.IntN(oneIn) == 0 {
			keys = append(keys, key-1, key)
		}
	}
	keys = slices.Compact(keys)
	got := make([][]int64, len(keys))
	must(x.T, Find(x.Context(), x.files, x.runs, keys, func(i int, hit Hit) bool {
		got[i] = append(got[i], hit.Block)
		return true
	}))
	liveSet := func(blocks []int64) []int64 {
		return slices.Compact(slices.DeleteFunc(slices.Sorted(slices.Values(blocks)), func(block int64) bool { return !holds(x.live, block) }))
	}
	for i, key := range keys {
		if got, want := liveSet(got[i]), liveSet(x.want[key]); !slices.Equal(got, want) {
			x.Fatalf("%#x is in %v, want %v", key, got, want)
		}
	}
}

func TestRunsAgreeWithAMap(t *testing.T) {
	for seed := range uint64(12) {
		x := newTestIndex(t, seed)
		for range 6 {
			if len(x.live) > 0 && x.random.IntN(2) == 0 {
				gone := x.random.IntN(len(x.live))
				x.live = slices.Delete(x.live, gone, gone+1)
			}
			x.next += x.random.Int64N(1 << x.random.IntN(30))
			purge := x.random.IntN(3) == 0
			x.change(x.random.IntN(1<<x.random.IntN(11)), x.random.IntN(60), 4<<x.random.IntN(10), purge)
			x.check(1 << x.random.IntN(12))
			if slices.ContainsFunc(entriesOf(t, x.files, x.runs), func(e entry) bool { return purge && !holds(x.live, e.block) }) {
				t.Fatalf("seed %d: a removed block outlasts a purge", seed)
			}
		}
	}
}

func TestEntriesOfAllWidthsAreReadAsWritten(t *testing.T) {
	for blockBits := range uint64(mostBlockBits + 1) {
		random, files := rand.New(rand.NewPCG(blockBits, 2)), newMemoryFiles()
		r := Run{FirstBlock: 5, EndBlock: 5 + 1<<blockBits}
		entries := []entry{{1<<keyBits - 1, r.EndBlock - 1}}
		for range 3000 {
			e := entry{random.Uint64N(1 << random.IntN(keyBits+1)), r.FirstBlock + random.Int64N(1<<blockBits)}
			entries = append(entries, slices.Repeat([]entry{e}, 1+random.IntN(2))...)
		}
		slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.block, b.block)) })
		w, err := newWriter(files, r)
		must(t, err)
		for some := range slices.Chunk(entries, 1+random.IntN(200)) {
			w.add(some)
		}
		r, err = w.close()
		if must(t, err); !slices.Equal(entriesOf(t, files, []Run{r}), slices.Compact(entries)) {
			t.Errorf("with blocks of %d bits, other entries are read", blockBits)
		}
	}
}

func TestALookupReadsAPageOfEachLevel(t *testing.T) {
	x := newTestIndex(t, 1)
	x.change(2000, 200, 1<<30, false)
	if len(x.runs) != 1 || x.runs[0].pages() < 300 || x.runs[0].Size > 5*x.runs[0].Entries {
		t.Fatalf("the runs are %+v", x.runs)
	}
	x.check(1)
	x.check(5000)
	x.files.reads.Store(0)
	must(t, Find(t.Context(), x.files, x.runs, []uint64{1 << 43}, func(int, Hit) bool { return true }))
	if reads := x.files.reads.Load(); reads != 3 {
		t.Errorf("a lookup took %d reads", reads)
	}
}

func TestSmallAdditionsLeaveFewRuns(t *testing.T) {
	x := newTestIndex(t, 2)
	for range 60 {
		if x.change(10, 500, 1<<30, false); len(x.runs) > 3 {
			t.Fatalf("the runs are %+v", x.runs)
		}
	}
	x.check(100)
}

func TestALargeAdditionMergesAsItGoes(t *testing.T) {
	x := newTestIndex(t, 4)
	if x.change(3*mostUnmerged, 3, 1, false); x.files.count < 2*mostUnmerged {
		t.Fatalf("only %d runs were written", x.files.count)
	}
	x.check(1)
}

func TestDamageIsAnError(t *testing.T) {
	x := newTestIndex(t, 3)
	x.change(100, 40, 1<<30, false)
	r, keys := x.runs[0], slices.Sorted(maps.Keys(x.want))
	whole := bytes.Clone(x.files.files[r.Name].Bytes())
	damaged := []*bytes.Buffer{nil, bytes.NewBuffer(whole[:len(whole)-1]), bytes.NewBuffer(slices.Concat(whole[pageSize:2*pageSize], whole[pageSize:]))}
	for at := 0; at < len(whole); at += 509 {
		damaged = append(damaged, bytes.NewBuffer(bytes.Clone(whole)))
		damaged[len(damaged)-1].Bytes()[at] ^= 1 << (at % 8)
	}
	for i, file := range damaged {
		x.files.files[r.Name] = file
		b := newTestBuilder(t, NewScheme(100, normalize.None), x.files)
		_, merged := b.merge(t.Context(), x.runs, x.live)
		b.Close()
		for _, err := range []error{merged, Verify(t.Context(), x.files, r), Find(t.Context(), x.files, x.runs, keys, func(int, Hit) bool { return true })} {
			if damage, ok := errors.AsType[*DamageError](err); !ok || damage.Run != r.Name || !errors.Is(err, fault.Format) {
				t.Fatalf("damage %d: got %v", i, cmp.Or(err, errors.New("no error")))
			}
		}
	}
}
