package system

import (
	"os"
	"runtime"
	"strconv"
)

const (
	// roomyCap is the least cap whose reserve covers a few more MiB of pages.
	roomyCap = 1 << 30
	// capPerProcessor is how much of a cap there must be for each processor that the Go
	// runtime uses. Each has caches and a collector's thread outside the ledger.
	capPerProcessor = 8 << 20
	// costOfProcessor is what the runtime takes for each before the program begins, and
	// never gives back.
	costOfProcessor = 32 << 10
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
	if int64(have)*costOfProcessor > processCap/64 {
		restart("GOMAXPROCS="+strconv.Itoa(allowed), processorsVariable+"="+strconv.Itoa(have))
	}
	processors = runtime.GOMAXPROCS(allowed)
}
