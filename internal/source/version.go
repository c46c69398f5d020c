package source

import "github.com/xlcs/xlcs/internal/source/remote"

// A Version tells one state of a file from another. The time of modification
// alone would not, since tools that copy files set it back.
type Version struct {
	Size     int64
	Modified int64
	Touched  int64 // when the inode last changed; 0 where there is no such time
}

// ErrChanged reports a file that is no longer as the survey found it.
var ErrChanged = remote.ErrChanged

// Confirm takes the result of a new look at the file.
func (v Version) Confirm(now Version, err error) error {
	if err == nil && now != v {
		return ErrChanged
	}
	return err
}
