//go:build !linux

package spill

// mediumOf assumes the kind of file system that calls for the most care.
func mediumOf(string) medium { return network }
