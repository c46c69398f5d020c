// Package spill keeps on disk what does not fit in memory.
package spill

// A Scratch is the scratch space of one run.
type Scratch struct{}
