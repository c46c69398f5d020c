//go:build !purego

package vector

import _ "embed"

// The go command does not notice a change to a header outside a package's own folder.
// Embedding it here makes such a change rebuild the packages that import this one.
// The linker drops the copy.
//
//go:embed neon.h
var _ string
