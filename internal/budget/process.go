package budget

// Floor is the smallest cap on a process that can be kept.
const Floor = 32 * MiB

// fixedCost is what a process holds outside the ledger: the pages of the
// program, the runtime, small objects on the Go heap, and the open Badger
// stores with the pages that they have mapped.
const fixedCost = 21 * MiB

// largeShare is the part of a cap, one in so many, that is held back for costs
// that grow with it: page tables, thread stacks and the ledger's own entries.
const largeShare = 64

// Working returns the ledger limit that keeps a process within the cap.
func Working(processCap int64) int64 {
	return processCap - processCap/largeShare - fixedCost
}

// CapFor returns the smallest cap, in whole MiB and at least [Floor], whose
// ledger holds working bytes.
func CapFor(working int64) int64 {
	least := working + fixedCost
	least += least/(largeShare-1) + 1
	return max(Floor, (least+MiB-1)/MiB*MiB)
}
