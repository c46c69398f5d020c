package system

import (
	"os"
	"runtime"
	"strconv"

	"github.com/xlcs/xlcs/internal/base/budget"
)

const (
	// roomyCap is the least cap whose reserve covers a few more MiB of pages.
	roomyCap = budget.GiB
	// capPerProcessor is how much of a cap there must be for each processor that the Go
	// runtime uses. Each has caches and a collector's thread outside the ledger.
	capPerProcessor = 8 * budget.MiB
	// reservePerProcessor is its part of the share that the ledger holds back. What the
	// processors leave of that share may hold garbage, up to mostGarbage.
	reservePerProcessor = capPerProcessor / budget.LargeShare
	mostGarbage         = 8 * budget.MiB
	// costOfProcessor is what the runtime takes for each before the program begins, and
	// never gives back.
	costOfProcessor = 32 * budget.KiB
	// processorsVariable tells a restarted process how many it had at first.
	processorsVariable = "XLCS_PROCESSORS"
)

// processors is the number that the runtime had before [Confine], if that lowered it.
var processors int

// Processors returns the number of processors that this process and its children may
// use together.
func Processors() int { return max(processors, runtime.GOMAXPROCS(0)) }

// Confine keeps the memory that the Go runtime and the kernel take for themselves
// small enough for a cap on the process. A command calls it once, before it reads or
// writes anything, because it may start the program again in the same process.
func Confine(processCap int64) {
	limitProcessors(processCap)
	if processCap < roomyCap {
		limitHugePages()
		releaseProgram()
	}
	allowGarbage(min(mostGarbage, processCap/budget.LargeShare-int64(runtime.GOMAXPROCS(0))*reservePerProcessor))
}

// ballast counts as live heap, but is never touched and so takes no memory.
var ballast []byte

// allowGarbage lets the heap hold so many more bytes of garbage. Badger makes a copy of
// all that it stores, and the heap is small, so otherwise each MiB of scratch data costs a
// collection.
func allowGarbage(size int64) {
	if size >= budget.MiB {
		ballast = make([]byte, size*100/(budget.GCPercent+15))
		releaseZeros(ballast)
	}
}

func limitProcessors(processCap int64) {
	if first, restarted := os.LookupEnv(processorsVariable); restarted {
		processors, _ = strconv.Atoi(first)
		_, _ = os.Unsetenv(processorsVariable), os.Unsetenv("GOMAXPROCS") // they are not for child processes
		return
	}
	have, allowed := runtime.GOMAXPROCS(0), int(max(2, processCap/capPerProcessor))
	if have <= allowed {
		return
	}
	if int64(have)*costOfProcessor > processCap/budget.LargeShare {
		restart("GOMAXPROCS="+strconv.Itoa(allowed), processorsVariable+"="+strconv.Itoa(have))
	}
	processors = runtime.GOMAXPROCS(allowed)
}
