//go:build !unix

package vectortest

import "testing"

// guarded returns ordinary memory here, so the tests check only the results.
func guarded(_ *testing.T, size int) []byte { return make([]byte, size) }
