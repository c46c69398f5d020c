package parquet

import (
	"iter"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source/columnar"
)

// groupsAhead is the number of row groups that a file is told of before they are read.
const groupsAhead = 32

// announceChunks tells a [columnar.Prefetcher] where the columns lie, from a row on. Call
// next before each group that has rows. It reads the footer a second time, and leaves
// any fault there to the first reading.
func announceChunks(r *columnar.Reader, wanted []*column, from int64) (next, stop func()) {
	file := r.Prefetcher()
	if file == nil {
		return func() {}, func() {}
	}
	columns := make([]*column, len(wanted))
	for i, c := range wanted {
		columns[i] = &column{leaf: c.leaf}
	}
	step, stop := iter.Pull(func(pause func(struct{}) bool) {
		footer, err := openFooter(r)
		if err != nil {
			return
		}
		var total, groups int64
		for id := range footer.fields {
			if id != 4 { // row_groups
				continue
			}
			for range footer.elements {
				_, rows := readRowGroup(footer, columns)
				if total += rows; footer.err != nil || rows == 0 || total <= from {
					continue
				}
				for _, c := range columns {
					c.chunk.announce(file)
				}
				if groups++; groups >= groupsAhead && !pause(struct{}{}) {
					return
				}
			}
			return
		}
	})
	return func() { step() }, stop
}

// announce gives the parts of a chunk in the order in which they are read. A large
// dictionary is read only once the first page of indices has shown what is wanted of it.
func (c chunk) announce(file columnar.Prefetcher) {
	const largeDictionary, firstIndices = 64 * budget.KiB, 64 * budget.KiB
	dictionary := c.data - c.start
	if dictionary < largeDictionary || dictionary >= c.size {
		file.Expect(c.start, c.size)
		return
	}
	first := min(firstIndices, c.size-dictionary)
	file.Expect(c.data, first)
	file.Expect(c.start, dictionary)
	file.Expect(c.data+first, c.size-dictionary-first)
}
