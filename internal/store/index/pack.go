package index

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"io"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/durable"
	"github.com/xlcs/xlcs/spill"
)

// A pack is closed after the file that takes it to one of these limits. They bound what
// must be copied to remove a file, and the memory of a catalogue.
const (
	packSize  = 128 * budget.MiB
	packFiles = 1024
	packNames = 128 * budget.KiB

	packBuffer = 128 * budget.KiB
	// WriterSize bounds the heap of a [Writer], beside its manifest, and a [Reader] while it copies.
	WriterSize = packBuffer + 2*packNames
)

// A packWriter makes the two files of a pack.
type packWriter struct {
	Pack
	writer *Writer
	file   io.WriteCloser
	out    *bufio.Writer
	list   []byte
	last   File
}

func (w *Writer) openPack() error {
	p := &packWriter{writer: w, Pack: Pack{Number: w.newNumber()}}
	file, err := w.disk.Create(w.Path(p.textName()))
	if err != nil {
		return err
	}
	p.file = durable.WriteBehind(file)
	w.pack, p.out = p, bufio.NewWriterSize(p.file, packBuffer)
	return nil
}

// enter lists a file whose blocks and table have been written.
func (p *packWriter) enter(f *File) {
	key := f.Key()
	if p.Files == 0 {
		p.First = f.First
	}
	if key != "" && (p.Least == nil || key < string(p.Least)) {
		p.Least = []byte(key)
	}
	if key > string(p.Greatest) {
		p.Greatest = []byte(key)
	}
	p.add(f.totals())
	p.End, p.list, p.last = f.First+f.Blocks, f.appendTo(p.list, &p.last), *f
	p.Names += int64(len(f.Name))
}

func (p *packWriter) abandon() {
	_ = p.file.Close() // it is about to be deleted
	p.writer.pack = nil
}

// close writes the catalogue: once after the text, and once on its own.
func (p *packWriter) close() (Pack, error) {
	w, frame := p.writer, appendChecksum(^p.Number, p.list)
	if len(frame) > largestFrame {
		return Pack{}, errLongNames
	}
	p.CatalogueSize, w.pack = int64(len(frame)), nil
	_, _ = p.out.Write(frame) // Flush reports it
	if err := cmp.Or(p.out.Flush(), p.file.Close()); err != nil {
		return Pack{}, err
	}
	if err := writeFile(w.disk, w.Path(p.catalogueName()), frame); err != nil {
		return Pack{}, err
	}
	info, err := w.disk.Stat(w.Path(p.textName()))
	if err != nil {
		return Pack{}, err
	}
	p.Modified = info.ModTime().UnixNano()
	return p.Pack, nil
}

// An Appender adds files to a [Writer], block by block.
type Appender struct {
	writer *Writer
	// ends has the end of every block, within its file. Those from first on are the last file's.
	ends        *spill.List[int64]
	first, size int64
}

// NewAppender returns an appender that fills an empty list with a number for each block.
func (w *Writer) NewAppender(ends *spill.List[int64]) *Appender {
	return &Appender{writer: w, ends: ends}
}

// BeginFile starts a file that is likely to take so many bytes. A large one gets a pack of
// its own, so that removing its neighbours does not copy it.
func (a *Appender) BeginFile(likelySize int64) error {
	w := a.writer
	if p := w.pack; p != nil && (max(p.Size, likelySize) >= w.PackSize || p.Files >= w.PackFiles || p.Names >= packNames) {
		if err := a.Flush(); err != nil {
			return err
		}
	}
	if a.first, a.size = a.ends.Len(), 0; w.pack != nil {
		return nil
	}
	return w.WriteError(w.openPack())
}

// Add writes the frame of the block whose number is [Manifest.NextBlock].
func (a *Appender) Add(frame []byte) error {
	w := a.writer
	if _, err := w.pack.out.Write(frame); err != nil {
		return w.WriteError(err)
	}
	w.NextBlock++
	a.size += int64(len(frame))
	return a.ends.Append(a.size)
}

// EndFile lists the file. It sets First, Blocks and Size, and Order if that is negative.
func (a *Appender) EndFile(f *File) error {
	w := a.writer
	for end, err := range a.ends.Between(a.first, a.ends.Len()) {
		if err != nil {
			return err
		}
		if _, err := w.pack.out.Write(binary.LittleEndian.AppendUint64(w.pack.out.AvailableBuffer(), uint64(end))); err != nil {
			return w.WriteError(err)
		}
	}
	f.Blocks = a.ends.Len() - a.first
	if f.First, f.Size = w.NextBlock-f.Blocks, a.size+f.Blocks*tableEntrySize; f.Order < 0 {
		f.Order = f.First
	}
	if f.Base != "" && w.Base == nil {
		w.Base = []byte(f.Base)
	} else if f.Base != "" && f.Base != string(w.Base) {
		w.SeveralBases = true
	}
	w.pack.enter(f)
	return nil
}

// Flush completes the last pack.
func (a *Appender) Flush() error {
	w := a.writer
	if w.pack == nil {
		return nil
	}
	p, err := w.pack.close()
	if err == nil {
		w.Packs = append(w.Packs, p)
	}
	return w.WriteError(err)
}
