package index

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/xlcs/xlcs/spill"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// heapOf returns the heap that some work leaves in use.
func heapOf(work func()) int64 {
	var before, after runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&before)
	work()
	runtime.GC()
	runtime.ReadMemStats(&after)
	return int64(after.HeapAlloc) - int64(before.HeapAlloc)
}

// digits compress into many short matches, which take the most memory.
func digits(size int) []byte {
	random, text := rand.New(rand.NewPCG(1, 1)), make([]byte, size)
	for i := range text {
		text[i] = byte('0' + random.IntN(4))
	}
	return text
}

// fullPack returns an index with as many files in one pack as it takes, and one large one.
func fullPack(t *testing.T) *Index {
	t.Helper()
	w, err := Begin(t.TempDir(), System{}, true)
	check(t, err)
	scratch := spill.NewScratch(spill.Options{Dir: t.TempDir()})
	defer scratch.Close()
	ends, err := spill.NewList[int64](scratch.NewStore(), nil, 1<<16)
	check(t, err)
	appender, compressor := w.NewAppender(ends), Compressor{}
	e := Encoder{Emit: func(b *Block) error {
		payload, _ := b.Payload(nil)
		frame, err := compressor.Frame(nil, w.NextBlock, payload)
		check(t, err)
		return appender.Add(frame)
	}}
	for i := range packFiles {
		check(t, appender.BeginFile(0))
		check(t, e.BeginMember(0, "", MemberFormat{}))
		check(t, e.BeginRecord(0, nil, 0))
		check(t, e.Text(digits(3*BlockSize/(1+100*i))))
		e.EndRecord()
		e.EndMember(Summary{})
		check(t, e.EndFile())
		check(t, appender.EndFile(&File{Name: fmt.Sprintf("/%090d", i), Order: -1}))
	}
	check(t, appender.Flush())
	check(t, w.Commit())
	_, err = w.Close()
	check(t, err)
	return w.Index
}

func TestTheHeapIsAsDeclared(t *testing.T) {
	var c Compressor
	payload, frame := digits(PayloadSize), make([]byte, PayloadSize)
	size := heapOf(func() {
		_, err := c.Frame(frame, 0, payload)
		check(t, err)
	})
	if runtime.KeepAlive([]any{&c, payload, frame}); size > CompressorSize {
		t.Errorf("a compressor takes %d bytes", size)
	}
	r := fullPack(t).NewReader()
	defer r.Close()
	if size := heapOf(func() {
		_, err := r.Read(0)
		check(t, err)
	}); size > ReaderSize {
		t.Errorf("a reader takes %d bytes", size)
	}
}

// A checksum stands before every parser, so these meet only what a faulty writer has made.
func FuzzParsers(f *testing.F) {
	e := Encoder{Size: 16, Emit: func(b *Block) error {
		payload, _ := b.Payload(nil)
		f.Add(payload)
		return nil
	}}
	_, _, _, _ = e.BeginMember(1, "member", MemberFormat{}), e.BeginRecord(5, []byte("name"), 0), e.Field([]byte("a.b")), e.Text(digits(60))
	f.Add((&File{Name: "a", Blocks: 1, Size: 30}).appendTo(nil, &File{}))
	manifest, _ := os.ReadFile(filepath.Join("..", "..", "checks", "compat", "testdata", "index-1", manifestName))
	f.Add(manifest)
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = parseManifest("", data)
		_, _ = parseCatalogue(&Pack{End: 9, Totals: Totals{Files: 1, Blocks: 1, Size: 30}}, data)
		ParseSummary(data)
		var b Block
		if b.parse(data) != nil {
			return
		}
		size := 0
		for s := range b.Segments() {
			size += len(s.Text)
		}
		if size != len(b.Text) {
			t.Errorf("the segments have %d of %d bytes", size, len(b.Text))
		}
	})
}
