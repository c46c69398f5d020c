package indexing

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/store/index"
)

func gzipped(content string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(content))
	_ = w.Close() // a buffer does not fail
	return packed.String()
}

// tarred takes names and contents in turn.
func tarred(members ...string) string {
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	for member := range slices.Chunk(members, 2) {
		_ = w.WriteHeader(&tar.Header{Name: member[0], Size: int64(len(member[1])), Mode: 0o600})
		_, _ = w.Write([]byte(member[1]))
	}
	_ = w.Close() // a buffer does not fail
	return archive.String()
}

func letters(alphabet string, size int) string {
	random, all := rand.New(rand.NewPCG(uint64(size), 2)), make([]byte, size)
	for i := range all {
		all[i] = alphabet[random.IntN(len(alphabet))]
	}
	return string(all)
}

func messages(records int) string {
	var b strings.Builder
	for i := range uint64(records) {
		fmt.Fprintf(&b, `{"m": [{"c": %q}, {"c": ""}, {"c": %q}], "q": %q}`+"\n", prose(i, int(i*131%900)), prose(i+50, 30), prose(i+99, 400))
	}
	return b.String() + `{"q": null}` + "\n"
}

type formatCase struct {
	name, content string
	options       source.Options
}

func formatCases(t *testing.T) []formatCase {
	t.Helper()
	columnar := func(name string) formatCase {
		content, err := os.ReadFile(filepath.Join("..", "source", "columnar", "testdata", name))
		check(t, err)
		return formatCase{name: name, content: string(content)}
	}
	fasta := ">one x\n" + letters("ACGTacgtN", 1500) + "\n>empty\n>masked\nNNNN\n>long\n" + letters("ACGT", 2000) + "\n"
	// The bad record has outgrown many blocks when it fails.
	bad := jsonl(1, 3) + `{"text": "` + prose(5, 3000) + "\n" + jsonl(2, 3)
	members := []string{"d/a.jsonl", jsonl(3, 9), "d/empty", "", "d/b.txt.gz", gzipped(prose(4, 1500)), "d/c.txt", prose(6, 50)}
	return []formatCase{
		{name: "a.txt", content: prose(1, 3000)},
		{name: "empty"},
		{name: "marked.txt", content: "\ufeff" + prose(2, 900) + "\r\n"},
		{name: "a.txt.gz", content: gzipped(prose(1, 3000))},
		{name: "a.jsonl.gz", content: gzipped(jsonl(1, 30) + `{"text": ""}` + "\n")},
		{name: "cut.jsonl.gz", content: gzipped(jsonl(1, 300))[:9000], options: source.Options{SkipBadRecords: true}},
		{name: "bad.jsonl", content: bad, options: source.Options{SkipBadRecords: true}},
		{name: "fields.jsonl", content: messages(12), options: source.Options{Fields: []string{"q", "m.*.c"}}},
		{name: "a.json", content: fmt.Sprintf(`{"all": [{"text": %q}, {"text": "b"}]}`, prose(1, 700)), options: source.Options{Records: "all"}},
		{name: "a.csv", content: fmt.Sprintf("id,text\n1,%q\n2,\n3,c\n", prose(1, 700))},
		{name: "a.tsv", content: "text\tid\n" + prose(1, 700) + "\t1\n"},
		{name: "lines", content: strings.Repeat("short\n\n", 300) + prose(1, 700), options: source.Options{Format: "lines"}},
		{name: "latin", content: strings.Repeat("caf\xe9\r\n", 100), options: source.Options{Format: "text", Encoding: "windows-1252"}},
		{name: "a.warc", content: "WARC/1.0\r\nWARC-Type: conversion\r\nWARC-Target-URI: http://a.example/\r\nContent-Length: 600\r\n\r\n" + letters("ab c", 600) + "\r\n\r\n"},
		{name: "a.fa", content: fasta},
		{name: "soft.fa", content: fasta, options: source.Options{MaskLowercase: true}},
		{name: "rna.fa", content: ">r\n" + letters("ACGU", 900) + "\n"},
		{name: "protein.fa", content: ">p\n" + letters("MKLVEFUT", 900) + "\n"},
		{name: "a.fq", content: strings.Repeat("@read\n"+letters("ACGTN", 80)+"\n+\n"+letters("I#", 80)+"\n", 20)},
		{name: "a.tar.gz", content: gzipped(tarred(members...)), options: source.Options{Unpack: true}},
		columnar("flat.deltas.arrow"),
		columnar("long.brotli.parquet"),
	}
}

func indexOf(t *testing.T, e Environment, path string, o source.Options, mode normalize.Mode) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "index")
	_, err := Add(t.Context(), dir, inputsAt(path), Options{Settings: index.Settings{MinLength: 20, Normalize: mode.String(), Fields: o.Fields}, Reading: o}, e)
	check(t, err)
	return dir
}

func TestAnIndexGivesWhatItsFilesGave(t *testing.T) {
	for _, c := range formatCases(t) {
		t.Run(c.name, func(t *testing.T) {
			e, path := environment(t), write(t, filepath.Join(t.TempDir(), c.name), c.content)
			if len(c.content) > 9000 || strings.HasSuffix(c.name, ".parquet") {
				e.BlockSize, e.Ledger = 8<<10, budget.New(16*budget.MiB)
			}
			for _, stored := range []normalize.Mode{normalize.None, normalize.Letters} {
				dir := indexOf(t, e, path, c.options, stored)
				expectSound(t, e, dir)
				for _, asked := range []source.Options{{}, {Normalize: normalize.Words}, {UracilAsT: true}} {
					o := c.options
					o.Normalize, o.UracilAsT = asked.Normalize, asked.UracilAsT
					want, err := transcribe(t.Context(), o, path)
					check(t, err)
					// The options of the addition may be given again, or left out.
					for _, o := range []source.Options{o, asked} {
						got, err := transcribe(t.Context(), o, dir)
						check(t, err)
						expectLines(t, got, want)
					}
				}
			}
		})
	}
}

func TestAReadingStartsAtAnyRecord(t *testing.T) {
	for _, c := range formatCases(t)[:20] {
		dir := indexOf(t, environment(t), write(t, filepath.Join(t.TempDir(), c.name), c.content), c.options, normalize.None)
		check(t, eachFile(t.Context(), source.Options{}, []string{dir}, func(r *source.Reader, path string, f source.File) error {
			whole, after := &transcript{path: path}, map[record.Position]int{}
			whole.atBoundary = func(last *record.Record) {
				if len(after) < 40 {
					after[r.PositionAfter(last)] = len(whole.lines)
				}
			}
			check(t, r.Read(t.Context(), path, f, record.Position{}, whole))
			for position, done := range after {
				rest := &transcript{path: path}
				check(t, r.Read(t.Context(), path, f, position, rest))
				expectLines(t, rest.lines[1:], whole.lines[done:]) // but for Begin
			}
			return nil
		}))
	}
}

// A placer is a sink that notes the place of every byte.
type placer struct {
	transcript
	field   string
	offset  int
	pending map[string]byte
	bytes   map[string]byte
}

func (p *placer) Text(text []byte) error {
	for _, b := range text {
		p.pending[fmt.Sprint(p.field, " ", p.offset)] = b
		p.offset++
	}
	return nil
}

func (p *placer) Mask(n int) error        { p.offset += n; return nil }
func (p *placer) Field(path []byte) error { p.field, p.offset = string(path), 0; return nil }

func (p *placer) End(r *record.Record) error {
	for place, b := range p.pending {
		p.bytes[fmt.Sprintf("%s %d %s %s", r.Member, r.Index, r.Name, place)] = b
	}
	p.field, p.offset, p.pending = "", 0, map[string]byte{}
	return nil
}

func TestChosenBlocksKeepTheirPlaces(t *testing.T) {
	for _, c := range formatCases(t)[:20] {
		dir := indexOf(t, environment(t), write(t, filepath.Join(t.TempDir(), c.name), c.content), c.options, normalize.None)
		x, err := index.Open(dir, nil)
		check(t, err)
		blocks := x.NewReader()
		for _, pattern := range []uint64{0, 0x5555555555555555, 0x9e3779b97f4a7c16, 1<<64 - 1} {
			o := source.Options{WantsBlock: func(_ *index.Index, number int64) bool { return pattern>>(number%64)&1 != 0 }}
			got, want := &placer{pending: map[string]byte{}, bytes: map[string]byte{}}, map[string]byte{}
			check(t, eachFile(t.Context(), o, []string{dir}, func(r *source.Reader, path string, f source.File) error {
				return r.Read(t.Context(), path, f, record.Position{}, got)
			}))
			check(t, eachBlock(x, func(number int64) error {
				b, err := blocks.Read(number)
				if err != nil || !o.WantsBlock(x, number) {
					return err
				}
				for s := range b.Segments() {
					for i, b := range s.Text {
						want[fmt.Sprintf("%s %d %s %s %d", s.Member, s.Record, s.Name, s.Field, s.Offset+int64(i))] = b
					}
				}
				return nil
			}))
			if !maps.Equal(got.bytes, want) || len(got.lines) == 0 || len(got.lines)%2 != 0 {
				t.Errorf("%s, blocks %x: %d bytes for %d, in the members %q", c.name, pattern, len(got.bytes), len(want), got.lines)
			}
		}
		blocks.Close()
		x.Close()
	}
}

func TestALongRecordPassesThroughScratchSpace(t *testing.T) {
	e := environment(t)
	e.BlockSize = 0
	chromosome := ">chr\n" + letters("ACGT", 700_000) + "NNN" + letters("ACGT", 300_000) + "\n"
	path := write(t, filepath.Join(t.TempDir(), "a.fa"), ">bad\n"+letters("ACGT", 900_000)+"!\n"+chromosome)
	o := source.Options{SkipBadRecords: true}
	got, err := transcribe(t.Context(), o, indexOf(t, e, path, o, normalize.None))
	check(t, err)
	want, err := transcribe(t.Context(), o, path)
	check(t, err)
	if expectLines(t, got, want); e.Scratch.Written() == 0 {
		t.Error("the records fitted in memory")
	}
}

func TestOptionsThatWouldReadOtherwiseAreRefused(t *testing.T) {
	for _, c := range []struct {
		name, content string
		stored        normalize.Mode
		asked         source.Options
		message       string
	}{
		{name: "a.jsonl", content: jsonl(1, 2), asked: source.Options{Format: "raw"}, message: "Options.Format"},
		{name: "a.gz", content: gzipped("text"), asked: source.Options{Format: "raw"}, message: "Options.Format"},
		{name: "a", content: "text", asked: source.Options{Format: "lines"}, message: "Options.Format"},
		{name: "a.jsonl", content: jsonl(1, 2), asked: source.Options{Fields: []string{"id"}}, message: "Options.Field"},
		{name: "a.csv", content: "id\n1\n", asked: source.Options{Fields: []string{"id"}}, message: "Options.Field"},
		{name: "a.json", content: `{"all": []}`, asked: source.Options{Records: "all"}, message: "Options.Records"},
		{name: "a.jsonl", content: jsonl(1, 2), asked: source.Options{Encoding: "windows-1252"}, message: "Options.Encoding"},
		{name: "archive", content: tarred("a", "text"), asked: source.Options{Unpack: true}, message: "Options.Unpack"},
		{name: "a.fa", content: ">a\nACGTacgt\n", asked: source.Options{MaskLowercase: true}, message: "Options.MaskLowercase"},
		{name: "a.fa", content: ">a\nACGTacgt\n", asked: source.Options{Alphabet: "protein"}, message: "Options.Alphabet"},
		{name: "a", content: "\xff\xfea\x00b\x00", stored: normalize.Space, message: "converted to UTF-8"},
	} {
		dir := indexOf(t, environment(t), write(t, filepath.Join(t.TempDir(), c.name), c.content), source.Options{}, c.stored)
		_, err := transcribe(t.Context(), c.asked, dir)
		if _, isUsage := errors.AsType[*source.UsageError](err); !isUsage || !strings.Contains(err.Error(), c.message) {
			t.Errorf("%s under %+v: %v", c.name, c.asked, err)
		}
	}
}
