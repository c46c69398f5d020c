//go:build unix

package spill

import (
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

var diskFull = []error{unix.ENOSPC, unix.EDQUOT}

func freeSpace(dir string) (int64, error) {
	var stat unix.Statfs_t
	if err := unix.Statfs(dir, &stat); err != nil {
		return 0, err
	}
	if stat.Blocks == 0 {
		return 0, unix.ENOTSUP // ramfs, and some in user space, report nothing
	}
	return int64(stat.Bavail) * int64(stat.Bsize), nil //nolint:unconvert // the types vary by system
}

// isOurs reports whether a file belongs to the user of this process.
func isOurs(info fs.FileInfo) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && int(stat.Uid) == os.Geteuid()
}
