//go:build !linux

package spill

// These do their work only on Linux.

func adviseNoReadahead([]byte)                  {}
func releasePages([]byte)                       {}
func fileSystemOf(string) (local, ramDisk bool) { return false, false }
