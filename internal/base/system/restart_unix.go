//go:build unix

package system

import (
	"os"
	"syscall"
)

// restart runs this program again in this process, with some variables put before the
// environment, where they take precedence. It returns only if that fails.
func restart(variables ...string) {
	if program, err := os.Executable(); err == nil {
		_ = syscall.Exec(program, os.Args, append(variables, os.Environ()...))
	}
}
