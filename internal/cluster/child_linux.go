package cluster

import (
	"os/exec"
	"syscall"
)

// endWithParent has the child stopped if this process is killed.
func endWithParent(child *exec.Cmd) {
	child.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
}
