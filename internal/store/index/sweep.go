package index

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"
)

// sweep deletes the files that neither the manifest nor a snapshot in use names. It
// returns the size of those that only such snapshots name.
func (w *Writer) sweep() (held int64, err error) {
	entries, err := w.disk.List(w.dir)
	if err != nil {
		return 0, err
	}
	isCurrent := map[string]bool{}
	for _, name := range w.names() {
		isCurrent[name] = true
	}
	var snapshots, others []string
	for _, e := range entries {
		name := e.Name()
		if _, isOurs := numberOf(name); !isOurs && name != nextManifestName || isCurrent[strings.TrimSuffix(name, damagedExtension)] {
			continue
		}
		if filepath.Ext(name) == snapshotExtension {
			snapshots = append(snapshots, name)
		} else {
			others = append(others, name)
		}
	}
	if len(snapshots)+len(others) > 0 && !w.isSettled {
		if err := w.disk.SyncDir(w.dir); err != nil {
			return 0, err
		}
		w.isSettled = true
	}

	// The copies of the manifest go first, so that none ever names a file that is gone.
	inUse, removed := map[string]bool{}, false
	for _, name := range snapshots {
		if w.isLocked(name) {
			old := Index{dir: w.dir, disk: w.disk}
			if err := old.load(name); err != nil {
				return 0, err
			}
			for _, name := range old.names() {
				inUse[name] = true
			}
		} else if removed, err = true, w.removeIfThere(name); err != nil {
			return 0, err
		}
	}
	if removed && len(others) > 0 {
		if err := w.disk.SyncDir(w.dir); err != nil {
			return 0, err
		}
	}
	for _, name := range others {
		if !inUse[name] {
			err = w.removeIfThere(name)
		} else if info, err := w.disk.Stat(w.Path(name)); err == nil {
			held += info.Size()
		}
		if err != nil {
			return held, err
		}
	}
	return held, nil
}

// isLocked reports whether a reader may hold a snapshot that is no longer current. One that
// locks it later sees that, and moves on.
func (w *Writer) isLocked(name string) bool {
	// NFS grants the lock only on a file that is open for writing, which another user's is not.
	for _, flag := range []int{os.O_RDWR, os.O_RDONLY} {
		lock := flock.New(w.Path(name), flock.SetFlag(flag))
		isFree, err := lock.TryLock()
		if _ = lock.Close(); !errors.Is(err, fs.ErrPermission) {
			return !isFree && !errors.Is(err, fs.ErrNotExist)
		}
	}
	return true
}
