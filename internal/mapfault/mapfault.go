// Package mapfault turns a fault on a mapped file into a flag.
//
// Badger writes its tables through mappings, in goroutines of its own. If another
// process takes the last of the disk just then, the write raises SIGBUS where
// nothing can recover from it. Once [Catch] has been called, such a page is
// replaced by plain memory and the write goes on. What it wrote is lost, so no
// mapped file may be trusted after [Seen] reports true.
package mapfault

import "sync/atomic"

var faults uint32 // set by the handler

// Seen reports whether a fault has been caught.
func Seen() bool { return atomic.LoadUint32(&faults) != 0 }
