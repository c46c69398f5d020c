// Package lcs finds the longest string that at least d of m documents share,
// and answers the related questions: that length for every d, all the maximal
// shared strings, the ranges that they cover, and where given patterns occur.
// The answers are exact, and the work stays within a cap on memory however large
// the documents are.
//
// [Open] makes a [Corpus] of files or of any [io.ReaderAt]. Each query is a
// method of it that returns an iterator. The work runs inside the loop, so no
// answer has to fit in memory, and leaving the loop stops it. An error is the
// last thing that an iterator yields.
//
// A segment is a run of bytes that a match may not leave, such as a file or a
// record. A document is a set of segments that counts once toward d. Corpus
// order is the order of the inputs, then of the paths in a directory, then of
// records, then of offsets.
package lcs
