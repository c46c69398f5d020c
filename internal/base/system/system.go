// Package system asks the operating system about memory and processor time, and fits
// the Go runtime to a cap on memory.
package system

import (
	"math"
	"os"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// assumedMemory stands in where the system will not say.
const assumedMemory = 2 << 30

// Memory returns the bytes that this process may have: the machine's memory, or
// a limit of its cgroup (v1 or v2) or of one above it, whichever is least.
func Memory() int64 {
	return least(memlimit.FromSystem, memlimit.FromCgroup, func() (uint64, error) { return memoryHigh(os.DirFS("/")), nil })
}

// DefaultCap returns the cap on memory of a run that names none.
func DefaultCap() int64 { return defaultCap(Memory()) }

func defaultCap(machine int64) int64 { return min(1<<30, machine/2) }

func least(limits ...func() (uint64, error)) int64 {
	size := uint64(math.MaxInt64)
	for _, read := range limits {
		if limit, err := read(); err == nil && limit > 0 {
			size = min(size, limit)
		}
	}
	if size == math.MaxInt64 {
		return assumedMemory
	}
	return int64(size)
}
