package durable

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// StartSync waits for the writes to a file that are under way, and starts those of its other
// bytes up to an offset. It does nothing where the system cannot.
func StartSync(file *os.File, end int64) error {
	err := unix.SyncFileRange(int(file.Fd()), 0, end, unix.SYNC_FILE_RANGE_WAIT_BEFORE|unix.SYNC_FILE_RANGE_WRITE)
	if errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}
