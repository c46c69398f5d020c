package lcs

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/system"
	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/engines/inmemory"
)

// maxThreads is far above any machine's cores, and keeps a typing mistake
// from starting millions of workers.
const maxThreads = 4096

// resources are the memory, threads and random seed that queries may use.
type resources struct {
	cap           int64 // on the process
	defaultCap    bool  // the caller set no cap, so it may grow for a fixed ε
	corpusSpilled bool  // the corpus would take its share of a larger cap
	ledger        *budget.Ledger
	threads       int
	seed          uint64
}

func newResources(options Options) (resources, error) {
	r := resources{
		cap: options.Memory, defaultCap: options.Memory == 0,
		threads: cmp.Or(options.Threads, runtime.GOMAXPROCS(0)),
		seed:    cmp.Or(options.Seed, rand.Uint64()),
	}
	if r.defaultCap {
		r.cap = system.DefaultCap()
	}
	if r.threads < 1 || r.threads > maxThreads {
		return r, usagef(OptionThreads, "%d is out of range; choose from 1 to %d", r.threads, maxThreads)
	}
	if r.cap < budget.Floor {
		return r, &MemoryError{What: "the smallest run", Need: budget.Floor, Limit: r.cap}
	}
	r.ledger = budget.New(budget.Working(r.cap))
	return r, nil
}

// grownTo returns resources with a larger cap. Their ledger is a new one, which
// leaves room for what this one has handed out.
func (r resources) grownTo(processCap int64) resources {
	if processCap > r.cap {
		r.ledger = budget.New(r.ledger.Available() + budget.Working(processCap) - budget.Working(r.cap))
		r.cap = processCap
	}
	return r
}

// memoryError restates a lack of memory in terms of the cap on the
// process. It returns nil for any other error.
func (r resources) memoryError(err error) *MemoryError {
	if large, ok := errors.AsType[*inmemory.SizeError](err); ok {
		what := fmt.Sprintf("the %s engine takes at most %s, so an input of %s", large.Engine, units.Size(large.MaxSize), units.Size(large.Size))
		return &MemoryError{What: what, Limit: r.cap}
	}
	short, ok := errors.AsType[*budget.Error](err)
	if !ok {
		return nil
	}
	need := r.capWith(short.Need - short.Limit)
	return &MemoryError{What: cmp.Or(short.What, "this run"), Need: need, Limit: r.cap}
}

// capWith returns a cap that leaves so many more bytes free.
func (r resources) capWith(more int64) int64 {
	if r.corpusSpilled {
		more += more/4 + budget.MiB // the corpus takes a fifth, in steps
	}
	return budget.CapFor(budget.Working(r.cap) + more)
}
