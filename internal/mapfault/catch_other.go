//go:build !linux || !amd64

package mapfault

// Catch does nothing on this platform.
func Catch() {}
