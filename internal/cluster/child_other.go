//go:build !linux

package cluster

import "os/exec"

// endWithParent does nothing here: an orphan finishes its task, which is harmless.
func endWithParent(*exec.Cmd) {}
