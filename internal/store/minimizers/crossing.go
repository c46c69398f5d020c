package minimizers

import "github.com/xlcs/xlcs/internal/source/normalize"

// A crossing finds the windows that lie in more than one block. It follows a segment from
// block to block, and normalizes only the text near their ends.
//
// Such a window is entered under each block that has a part in it. So a query that reads
// those blocks together, and normalizes them afresh, meets the window.
type crossing struct {
	picker *Picker
	stream normalize.Stream
	// tail is the last normalized text, and end the position after it.
	tail []byte
	end  int64
	// reaches are the earlier blocks that have a part in the windows to come, in order.
	reaches []reach
	scratch []byte
}

// A reach says that a window that starts before end needs the text from this block on.
type reach struct{ block, end int64 }

const crossingSize = PickerSize + 64<<10

func newCrossing(s *Scheme) *crossing {
	return &crossing{picker: s.NewPicker(), tail: make([]byte, 0, s.Window+normalize.MaxOutput(chunkSize)+normalize.MaxOutput(0))}
}

// add enters the windows that end in a block and begin before it.
func (c *crossing) add(block int64, first, last Segment, enter func(fingerprint uint64, block int64)) {
	done := 0
	if first.Continued {
		done = c.finishWindows(block, first, enter)
	}
	if !last.Continues {
		return
	}
	if !last.Continued {
		done = 0
		c.restart()
	}
	c.skipToEnd(last.Text, done)
	end := c.settledEnd()
	if n := len(c.reaches); n == 0 || c.reaches[n-1].end < end {
		c.reaches = append(c.reaches, reach{block, end})
	}
	c.dropReaches(c.end - int64(len(c.tail)))
}

func (c *crossing) restart() {
	c.stream, c.tail, c.reaches = normalize.NewStream(c.picker.Mode), c.tail[:0], c.reaches[:0]
}

func (c *crossing) dropReaches(start int64) {
	for len(c.reaches) > 0 && c.reaches[0].end <= start {
		c.reaches = c.reaches[1:]
	}
}

// settledEnd returns the position from which the normalized text owes nothing to what
// the stream has taken. That allows for a cluster that is held back, and a space after it.
func (c *crossing) settledEnd() int64 {
	if c.picker.Mode == normalize.None {
		return c.end
	}
	snapshot := c.stream
	c.scratch = snapshot.Finish(c.scratch[:0])
	return c.end + int64(len(c.scratch)) + 1
}

// take normalizes up to size bytes, and returns how many it took.
func (c *crossing) take(text []byte, size int) int {
	c.tail = keepLast(c.tail, c.picker.Window-1)
	size, before := nextCharacter(text, min(size, chunkSize)), len(c.tail)
	c.tail = c.stream.Append(c.tail, text[:size])
	c.end += int64(len(c.tail) - before)
	return size
}

// finishWindows takes the start of a block, up to where the windows are a [Sampler]'s. It
// returns the number of bytes taken.
func (c *crossing) finishWindows(block int64, s Segment, enter func(uint64, int64)) (done int) {
	enterAll := func() {
		start := c.end - int64(len(c.tail))
		c.picker.Each(c.tail, func(samples []Sample) {
			for _, sample := range samples {
				from := block
				if c.dropReaches(start + int64(sample.First)); len(c.reaches) > 0 {
					from = c.reaches[0].block
				}
				for ; from <= block; from++ {
					enter(sample.Fingerprint, from)
				}
			}
		})
		c.tail = keepLast(c.tail, c.picker.Window-1)
	}
	for combining := nextCluster(c.picker.Mode, s.Text, 0); done < combining; enterAll() {
		enter(joinedFingerprint, block)
		done += c.take(s.Text[done:combining], combining-done)
	}
	for target := c.settledEnd() + int64(c.picker.Window) - 1; c.end < target && done < len(s.Text); enterAll() {
		done += c.take(s.Text[done:], int(target-c.end))
	}
	if done == len(s.Text) && !s.Continues {
		before := len(c.tail)
		c.tail = c.stream.Finish(c.tail)
		c.end += int64(len(c.tail) - before)
		enterAll()
	}
	return done
}

// skipToEnd leaves the stream and the tail as if they had taken all of a text, of which they
// have taken some. A new stream gives the same text once it has given a byte.
func (c *crossing) skipToEnd(text []byte, done int) {
	takeFrom := func(at int) {
		for at < len(text) {
			at += c.take(text[at:], chunkSize)
		}
		c.tail = keepLast(c.tail, c.picker.Window-1)
	}
	for size := 2 * c.picker.Window; len(text)-size > done; size *= 2 {
		start := nextCluster(c.picker.Mode, text, len(text)-size)
		if c.givesWindow(text[start:]) {
			c.restart()
			takeFrom(start)
			return
		}
	}
	takeFrom(done)
}

// givesWindow reports whether a new stream gives more than a window for a text.
func (c *crossing) givesWindow(text []byte) bool {
	stream := normalize.NewStream(c.picker.Mode)
	for len(text) > 0 {
		size := nextCharacter(text, 256)
		c.scratch, text = stream.Append(c.scratch[:0], text[:size]), text[size:]
		if _, given := stream.Offsets(); given > int64(c.picker.Window) {
			return true
		}
	}
	return false
}
