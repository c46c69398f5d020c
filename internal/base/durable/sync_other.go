//go:build !linux

package durable

import "os"

// StartSync does nothing, since only Linux can start a sync without waiting for it.
func StartSync(*os.File, int64) error { return nil }
