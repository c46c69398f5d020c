package indexing

import (
	"encoding/binary"
	"errors"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/spill"
)

// A holdback keeps a record until its end, since only then is it known to be sound, and
// are its index and its name told. Every block of the record states those.
//
// The buffer holds events, each a kind, a number and that many bytes unless it is a mask.
// When it is full it goes to scratch space.
type holdback struct {
	scratch *spill.Scratch
	buffer  []byte
	used    int
	size    int64 // of the text

	store   *spill.Store // nil unless some has gone
	spilled *spill.Blocks
}

const (
	eventHeader = 1 + 8
	// largestEvent keeps a part of the text within a block of scratch space.
	largestEvent = 32 * budget.KiB
)

// holdbackSize is small where memory is, and otherwise spares most corpora the scratch space.
func holdbackSize(memory int64) int64 {
	return min(max(128*budget.KiB, memory/32, memory/4-16*budget.MiB), 64*budget.MiB)
}

var errLongField = errors.New("the path of a field is too long to be stored")

func (h *holdback) text(p []byte) error {
	for h.size += int64(len(p)); len(p) > 0; {
		n := len(p)
		if n > largestEvent {
			n = largestEvent - text.PartialTail(p[:largestEvent])
		}
		if err := h.add(index.AddText, n, p[:n]); err != nil {
			return err
		}
		p = p[n:]
	}
	return nil
}

func (h *holdback) add(kind index.Kind, number int, data []byte) error {
	size := eventHeader + len(data)
	if size > min(len(h.buffer), spill.MaxBlock) {
		return errLongField
	}
	if h.used+size > len(h.buffer) {
		if err := h.spill(); err != nil {
			return err
		}
	}
	event := h.buffer[h.used:]
	event[0] = byte(kind)
	binary.LittleEndian.PutUint64(event[1:], uint64(number))
	h.used += eventHeader + copy(event[eventHeader:], data)
	return nil
}

// firstEvent returns the first of some events, and its size.
func firstEvent(events []byte) (kind index.Kind, number, size int) {
	kind, number = index.Kind(events[0]), int(binary.LittleEndian.Uint64(events[1:]))
	if kind == index.AddMask {
		return kind, number, eventHeader
	}
	return kind, number, eventHeader + number
}

// spill empties the buffer into blocks of whole events.
func (h *holdback) spill() error {
	if h.store == nil {
		h.store = h.scratch.NewStore()
		h.spilled = h.store.NewBlocks(false)
	}
	for rest := h.buffer[:h.used]; len(rest) > 0; {
		end := 0
		for end < len(rest) {
			_, _, size := firstEvent(rest[end:])
			if end+size > spill.MaxBlock {
				break
			}
			end += size
		}
		if _, err := h.spilled.Append(rest[:end]); err != nil {
			return err
		}
		rest = rest[end:]
	}
	h.used = 0
	return nil
}

// release gives the record to an encoder, and forgets it.
func (h *holdback) release(to *index.Encoder) error {
	defer h.clear()
	if h.store == nil {
		return replay(h.buffer[:h.used], to)
	}
	err := h.spill()
	for i := int64(0); i < h.spilled.Len() && err == nil; i++ {
		var events []byte
		if events, err = h.spilled.Read(i, h.buffer); err == nil {
			err = replay(events, to)
		}
	}
	return err
}

func replay(events []byte, to *index.Encoder) (err error) {
	for len(events) > 0 && err == nil {
		kind, number, size := firstEvent(events)
		switch data := events[eventHeader:size]; kind {
		case index.AddText:
			err = to.Text(data)
		case index.BeginField:
			err = to.Field(data)
		default:
			err = to.Mask(number)
		}
		events = events[size:]
	}
	return err
}

func (h *holdback) clear() {
	if h.store != nil {
		h.store.Close()
	}
	h.used, h.size, h.store, h.spilled = 0, 0, nil, nil
}
