// Package scan gives each window of L bytes a 64-bit key that depends only on the
// window's bytes, so that equal windows get equal keys. Its sources are:
//
//	S. Schleimer, D. Wilkerson and A. Aiken, "Winnowing: local algorithms for
//	document fingerprinting", SIGMOD 2003.
//	M. Roberts, W. Hayes, B. Hunt, S. Mount and J. Yorke, "Reducing storage
//	requirements for biological sequence comparison", Bioinformatics 20(18), 2004.
//
// # Terms
//
// A k-mer is a string of k bytes. A window holds w consecutive k-mers, so it has
// L = w + k − 1 bytes; w is its width. The minimizer of a window is its smallest
// k-mer in a random order, and the rightmost if several tie. The order is that of
// a hash of the k-mer's first 16 bytes, so it costs the same for any k. A [Scheme]
// fixes k, w and the order.
//
// The key of a window is a fingerprint of its whole minimizer. Consecutive windows
// usually have the same minimizer, and one [Record] stands for all of them, as a
// super-k-mer does in a k-mer counter. A window is named by the position at which
// it starts, and a [Span] is a range of such positions.
//
// # Passes
//
// A [Scanner] takes a few thousand windows at a time, which it calls a tile, and
// makes four passes over them while they are in the processor's cache:
//
//  1. It hashes the prefix of every k-mer (kernels.go, runs.go).
//  2. It finds the minimizer of every window (minimizers.go, ties.go). For wide
//     windows, groups.go does these two in a faster way.
//  3. It fingerprints each minimizer (keys.go, field.go).
//  4. It merges consecutive windows with equal keys into records (output.go).
//
// # Cost
//
// In random text, n windows make about 2n/(w + 1) records. The expected time is
// linear in the bytes under the windows, and the memory is at most about 1 MiB,
// however large k is. The inner loops have AVX2 and AVX-512 versions, which
// internal/asm generates, and NEON versions.
package scan
