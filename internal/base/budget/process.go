package budget

// Floor is the smallest cap on a process that can be kept.
const Floor = 32 * MiB

// fixedCost is what a process holds outside the ledger: the pages of the
// program, the runtime, small objects on the Go heap, and the open Badger
// stores with the pages that they have mapped.
const fixedCost = 23 * MiB

// LargeShare is the part of a cap, one in so many, that is held back for costs
// that grow with it: the caches and stacks of threads, garbage, and the ledger's own entries.
const LargeShare = 64

// hugePagesCost is what spilling takes beyond the fixed cost when it maps huge
// pages. It is held back by degrees, so that a larger cap never leaves less.
const (
	hugePagesCost = 4 * MiB
	hugePagesCap  = 2 * Floor
)

// HugePages reports whether a process with this cap may spill through huge pages.
func HugePages(processCap int64) bool { return processCap >= hugePagesCap }

// Working returns the ledger limit that keeps a process within the cap.
func Working(processCap int64) int64 {
	pages := hugePagesCost * (min(max(processCap, Floor), hugePagesCap) - Floor) / (hugePagesCap - Floor)
	return processCap - processCap/LargeShare - fixedCost - pages
}

// CapFor returns the smallest cap, in whole MiB and at least [Floor], whose
// ledger holds working bytes.
func CapFor(working int64) int64 {
	least := working + fixedCost
	least += least/(LargeShare-1) + 1
	least = max(Floor, (least+MiB-1)/MiB*MiB)
	for most := least + 2*hugePagesCost; least < most && Working(least) < working; {
		least += MiB
	}
	return least
}
