package locate

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/spill"
)

// ErrEmptyPattern reports a pattern of no bytes, which would occur everywhere.
var ErrEmptyPattern = errors.New("a pattern is empty")

// Patterns is a numbered list of patterns, of any number and size. After an
// error it is good only for Close.
type Patterns struct {
	store    *spill.Store
	joined   *spill.List[byte] // the patterns, end to end
	ends     *spill.List[int64]
	finished int64 // where the last finished pattern ends
	input    *bufio.Reader
}

// NewPatterns returns an empty list, which takes a small share of the ledger.
func NewPatterns(ledger *budget.Ledger, scratch *spill.Scratch) (*Patterns, error) {
	memory := min(max(ledger.Available()/32, 64*budget.KiB), 64*budget.MiB)
	p := &Patterns{store: scratch.NewStore(), input: bufio.NewReaderSize(nil, 32*budget.KiB)}
	var err error
	if p.joined, err = spill.NewList[byte](p.store, ledger, memory); err != nil {
		p.store.Close()
		return nil, err
	}
	if p.ends, err = spill.NewList[int64](p.store, ledger, memory/2); err != nil {
		p.joined.Close()
		p.store.Close()
		return nil, err
	}
	return p, nil
}

// Close returns the memory and the disk that p holds.
func (p *Patterns) Close() {
	p.joined.Close()
	p.ends.Close()
	p.store.Close()
}

// Len returns the number of patterns.
func (p *Patterns) Len() int { return int(p.ends.Len()) }

// Add makes all of r the next pattern.
func (p *Patterns) Add(r io.Reader) error {
	p.input.Reset(r)
	if _, err := p.input.WriteTo(appender{p.joined}); err != nil {
		return err
	}
	return p.endPattern()
}

// AddLines makes each line of r a pattern. A line ends in \n, in \r\n, or with r.
func (p *Patterns) AddLines(r io.Reader) error {
	p.input.Reset(r)
	for line := 1; ; line++ {
		last, err := p.readLine()
		if err != nil || last && p.joined.Len() == p.finished {
			return err
		}
		if err := p.endPattern(); err != nil {
			return fmt.Errorf("line %d: %w", line, err)
		}
		if last {
			return nil
		}
	}
}

// readLine appends a line to the open pattern, and reports whether the input ended it.
func (p *Patterns) readLine() (last bool, err error) {
	for {
		piece, err := p.input.ReadSlice('\n')
		switch {
		case err == nil:
			return false, p.joined.AppendAll(bytes.TrimSuffix(piece[:len(piece)-1], []byte("\r")))
		case errors.Is(err, io.EOF):
			return true, p.joined.AppendAll(piece)
		case !errors.Is(err, bufio.ErrBufferFull):
			return false, err
		}
		// The last byte may be the first half of a line end, so it is read again.
		if err := errors.Join(p.joined.AppendAll(piece[:len(piece)-1]), p.input.UnreadByte()); err != nil {
			return false, err
		}
	}
}

func (p *Patterns) endPattern() error {
	if p.joined.Len() == p.finished {
		return ErrEmptyPattern
	}
	p.finished = p.joined.Len()
	return p.ends.Append(p.finished)
}

// Sizes returns the length of the shortest pattern, and that of all together.
func (p *Patterns) Sizes() (shortest, all int64, err error) {
	b, err := p.after(batch{}, func(batch) bool { return true })
	return b.shortest, b.bytes.Len(), err
}

// EachPart visits a copy of each pattern, in order. One that is long comes in parts, which overlap
// by so many bytes.
func (p *Patterns) EachPart(overlap int, visit func(part []byte) error) error {
	buffer, start := make([]byte, overlap+32*budget.KiB), int64(0)
	for end, err := range p.ends.All() {
		for err == nil && start < end {
			part := buffer[:min(int64(len(buffer)), end-start)]
			if err = p.joined.Read(start, part); err == nil {
				err = visit(part)
			}
			if start += int64(len(part)); start < end {
				start -= int64(overlap)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// An appender is an [io.Writer] that appends to a list.
type appender struct{ list *spill.List[byte] }

func (a appender) Write(p []byte) (int, error) {
	if err := a.list.AppendAll(p); err != nil {
		return 0, err
	}
	return len(p), nil
}

// A batch is consecutive patterns that are sought in one pass.
type batch struct {
	first, count      int64
	bytes             text.Range // within the bytes of all patterns
	shortest, longest int64
}

// with returns b with one more pattern, which ends at an offset in those bytes.
func (b batch) with(end int64) batch {
	length := end - b.bytes.End
	if b.count == 0 || length < b.shortest {
		b.shortest = length
	}
	b.count, b.bytes.End, b.longest = b.count+1, end, max(b.longest, length)
	return b
}

// before returns an empty batch that a pattern follows.
func (p *Patterns) before(pattern int64) (b batch, err error) {
	if b.first = pattern; pattern > 0 {
		b.bytes.End, err = p.ends.At(pattern - 1)
	}
	return b, err
}

// after returns the patterns that follow a batch: one, and as many more as fit.
func (p *Patterns) after(previous batch, fits func(batch) bool) (batch, error) {
	b := batch{first: previous.first + previous.count, bytes: text.Range{Start: previous.bytes.End, End: previous.bytes.End}}
	for end, err := range p.ends.Between(b.first, p.ends.Len()) {
		if err != nil || b.count > 0 && !fits(b.with(end)) {
			return b, err
		}
		b = b.with(end)
	}
	return b, nil
}

// load reads a batch into memory, in the form that package trie takes.
func (p *Patterns) load(ledger *budget.Ledger, b batch) (words []byte, ends []uint32, err error) {
	arrays := &budget.Batch{Ledger: ledger}
	words, ends = budget.Take[byte](arrays, int(b.bytes.Len())), budget.Take[uint32](arrays, int(b.count))[:0]
	if arrays.Err != nil {
		return nil, nil, arrays.Err
	}
	for end, err := range p.ends.Between(b.first, b.first+b.count) {
		if err != nil {
			return nil, nil, err
		}
		ends = append(ends, uint32(end-b.bytes.Start))
	}
	return words, ends, p.joined.Read(b.bytes.Start, words)
}
