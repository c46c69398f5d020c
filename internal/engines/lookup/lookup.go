// Package lookup answers queries from the minimizers of an index, and so reads few of its blocks.
//
// A query samples its own text as the index has sampled the corpus, and looks up all the
// fingerprints in one sorted batch. A window of the query can occur only in a block that
// has a hit for its fingerprint. Those blocks are read in order, each once, and their
// bytes are compared. A block is passed over if the windows that lead to it are settled
// by then, so a licence header costs one block and not all that have it.
//
//	table.go       the samples of a query, by fingerprint
//	candidates.go  the blocks that they lead to
//	patterns.go    chooses the blocks that locate reads; windows.go those that screen reads
//	whole.go       lets screen pass over the common parts of an item that has a whole copy
//	probe.go       searches one block for such a copy
//	cover.go       finds the ranges of a text that an index covers, for dedup
//	compare.go     compares that text with the blocks; frequent.go for its frequent k-mers
//	prefilter.go   finds the parts of a block that are worth comparing
package lookup

import (
	"fmt"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/internal/store/minimizers"
)

func schemeOf(x *index.Index) *minimizers.Scheme { return minimizers.NewScheme(x.MinLength, x.Mode()) }

// Obstacle says why the minimizers of an index cannot find the strings of at least some
// length, in text that is read with some options. It returns "" if they can. What names that length.
func Obstacle(x *index.Index, o *source.Options, what string, length int64) string {
	switch scheme := schemeOf(x); {
	case o.Normalization() != scheme.Mode:
		return fmt.Sprintf("it was built with Options.Normalize %s, and the query has %s", scheme.Mode, o.Normalization())
	case o.IgnoreCase && !o.ReverseComplement:
		return "its minimizers do not allow for Options.IgnoreCase"
	case length < int64(scheme.Window):
		return fmt.Sprintf("it was built for strings of at least %d bytes, and %s is %d", x.MinLength, what, length)
	case scheme.Window == 1:
		return "its windows of one byte do not show where a string crosses from block to block"
	case x.Tables != scheme.Tables():
		return "it was built with another version of Unicode, which the next addition repairs"
	}
	return ""
}

// ScanNote tells the user that an obstacle makes a query read all of an index.
func ScanNote(dir, obstacle string) string {
	return fmt.Sprintf("scanning all the text of the index %q, since %s", dir, obstacle)
}

// LeastMemory is the least that a query of an index works with.
const LeastMemory = 1536 * budget.KiB

// reserve enters the heap that sampling and looking up take, and returns what that leaves of so
// much memory.
func reserve(ledger *budget.Ledger, memory int64) (left int64, err error) {
	const heap, rounding = minimizers.PickerSize + mostFinders*minimizers.FindSize + 12*findBatch, 64 * budget.KiB
	return max(memory, LeastMemory) - budget.HeapCost(heap) - rounding, ledger.Reserve("looking up minimizers", heap)
}
