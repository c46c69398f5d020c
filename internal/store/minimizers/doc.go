// Package minimizers says which blocks of an index may hold a given string. It stores a
// sample of the text's k-mers, chosen so that each window of L bytes has one.
//
// The sample is that of mod-minimizers:
//
//	R. Groot Koerkamp and G. E. Pibiri, "The mod-minimizer: a simple and efficient
//	sampling algorithm for long k-mers", WABI 2024.
//
// The smallest t-mer of a window, for a small t, selects a k-mer of over half the window.
// About 3 in L positions are sampled. Plain minimizers of that length would take 4 in L,
// and shorter ones lead to many more blocks that lack the window.
//
// An entry is the fingerprint of such a k-mer and the number of a block. A run is a file
// of sorted entries. docs/index-format.md specifies both, and neither may change.
//
//	scheme.go    the sample and its fingerprints
//	sampler.go   the fingerprints of the windows in one block
//	crossing.go  those of the windows that cross from one block into the next
//	builder.go   gathers entries; buckets.go sorts them into runs
//	merge.go     merges runs in tiers; stream.go their entries
//	page.go      the layout of a run; writer.go and cursor.go write and read it
//	find.go      looks up fingerprints, and verifies a run
package minimizers
