package budget

import "golang.org/x/sys/unix"

// preferHugePages spares large tables most of their page faults and TLB
// misses. The ledger has charged for the whole mapping already.
func preferHugePages(mapping []byte) {
	if len(mapping) >= 4*MiB {
		_ = unix.Madvise(mapping, unix.MADV_HUGEPAGE) // only a hint
	}
}
