// Package trie holds indexes of strings that are walked a byte at a time: the
// generalized suffix tree, the DAWG, the dictionary trie, and the automata of
// Aho–Corasick and Knuth–Morris–Pratt.
//
// All 256 byte values are ordinary text. A constructor that takes a ledger draws
// its arrays from it; pass nil to allocate on the Go heap with no cap.
package trie
