package mapfault

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// An action is the kernel's struct sigaction.
type action struct {
	handler, flags, restorer uintptr
	mask                     uint64
}

// previous is the runtime's handler, which gets every other SIGBUS.
var previous uintptr //nolint:unused // the handler reads it

// handlerAddress returns the address of the handler, which has the C convention.
func handlerAddress() uintptr

// Catch installs the handler for the whole process. It is for a main function,
// which calls it once.
func Catch() {
	var a action
	if sigaction(nil, &a) {
		previous, a.handler = a.handler, handlerAddress()
		sigaction(&a, nil)
	}
}

func sigaction(next, current *action) bool {
	_, _, errno := unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(unix.SIGBUS),
		uintptr(unsafe.Pointer(next)), uintptr(unsafe.Pointer(current)), unsafe.Sizeof(action{}.mask), 0, 0)
	return errno == 0
}
