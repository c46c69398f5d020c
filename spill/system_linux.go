package spill

import "golang.org/x/sys/unix"

// adviseNoReadahead keeps a page fault from mapping megabytes that were read ahead.
func adviseNoReadahead(pages []byte) { _ = unix.Madvise(pages, unix.MADV_RANDOM) }

// releasePages unmaps pages, which must be those of a shared mapping of a file.
func releasePages(pages []byte) { _ = unix.Madvise(pages, unix.MADV_DONTNEED) }

// fileSystemOf reports whether a folder is known to be local to this host, and
// whether it is kept in memory.
func fileSystemOf(dir string) (local, ramDisk bool) {
	const zfsMagic = 0x2fc12fc1
	var stat unix.Statfs_t
	_ = unix.Statfs(dir, &stat) // the type 0 is unknown
	switch uint32(stat.Type) {
	case unix.TMPFS_MAGIC, unix.RAMFS_MAGIC:
		return true, true
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.F2FS_SUPER_MAGIC, unix.OVERLAYFS_SUPER_MAGIC, zfsMagic:
		return true, false
	}
	return false, false
}
