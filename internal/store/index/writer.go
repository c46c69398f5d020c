package index

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/gofrs/flock"

	"github.com/xlcs/xlcs/internal/source/normalize"
)

// DefaultMinLength is that of a new index.
const DefaultMinLength = 100

// A Writer is one transaction on an index. Its Index is the state so far, which no other
// process sees before [Writer.Commit]. It belongs to one goroutine.
type Writer struct {
	*Index
	// PackSize and PackFiles are when a pack is full. Only tests lower them.
	PackSize, PackFiles int64
	// Recovered names the snapshot that has replaced a damaged manifest, if any.
	Recovered string

	lock      *flock.Flock
	committed Manifest
	// isSettled says that no power cut can bring back an earlier manifest.
	isSettled  bool
	lastNumber atomic.Int64
	marked     map[string]bool // the files in which a reader has found damage

	pack *packWriter // nil unless one is open
}

// Begin starts a transaction, and fails at once if another is under way. With create it
// makes an empty index in a folder that is empty or missing.
func Begin(dir string, disk Disk, create bool) (*Writer, error) {
	w := &Writer{Index: &Index{dir: dir, disk: disk}, PackSize: packSize, PackFiles: packFiles, marked: map[string]bool{}}
	// Neither a newer format nor another kind of folder gets even a lock file.
	err := w.load(manifestName)
	if _, isAbsent := errors.AsType[notAnIndexError](err); isAbsent && create {
		err = w.makeFolder()
	} else if _, isDamaged := errors.AsType[*DamageError](err); isDamaged {
		err = nil
	}
	if err != nil {
		return nil, err
	}
	w.lock = flock.New(w.Path(lockName), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	if locked, err := w.lock.TryLock(); err != nil {
		return nil, w.WriteError(err)
	} else if !locked {
		return nil, fmt.Errorf("another process is writing to the index %q; wait for that, and run again", dir)
	}
	if err := w.takeOver(); err != nil {
		_ = w.lock.Close() // err says more
		return nil, err
	}
	return w, nil
}

// WriteError names the index in a failure of its disk.
func (w *Writer) WriteError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write to the index %q: %w", w.dir, err)
}

func (w *Writer) makeFolder() error {
	entries, err := w.disk.List(w.dir)
	if errors.Is(err, fs.ErrNotExist) {
		return w.WriteError(w.mkdirAll(filepath.Clean(w.dir)))
	}
	isForeign := func(e fs.DirEntry) bool { return e.Name() != "lost+found" }
	if i := slices.IndexFunc(entries, isForeign); i >= 0 && !Is(w.dir) {
		return fmt.Errorf("%q is no index, and is not empty: it holds %q; name a new folder, before the inputs", w.dir, entries[i].Name())
	}
	return w.WriteError(err)
}

func (w *Writer) mkdirAll(dir string) error {
	parent := filepath.Dir(dir)
	err := w.disk.Mkdir(dir)
	if errors.Is(err, fs.ErrNotExist) && parent != dir {
		if err = w.mkdirAll(parent); err == nil {
			err = w.disk.Mkdir(dir)
		}
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return w.disk.SyncDir(parent)
}

// takeOver reads the manifest under the lock, and clears what a killed writer has left.
func (w *Writer) takeOver() error {
	entries, err := w.disk.List(w.dir)
	if err != nil {
		return w.readError(err)
	}
	var snapshots []int64
	hasData := false
	for _, e := range entries {
		number, isOurs := numberOf(e.Name())
		if !isOurs {
			continue
		}
		// No name is used twice, so a number also passes a leftover that cannot be deleted.
		w.lastNumber.Store(max(w.lastNumber.Load(), number))
		if name, isMark := strings.CutSuffix(e.Name(), damagedExtension); isMark {
			w.marked[name] = true
		} else if hasData = hasData || number > 0; filepath.Ext(name) == snapshotExtension {
			snapshots = append(snapshots, number)
		}
	}
	err = w.load(manifestName)
	if _, isDamaged := errors.AsType[*DamageError](err); isDamaged {
		err = w.restore(snapshots, hasData)
	}
	if err != nil {
		return err
	}
	w.lastNumber.Store(max(w.lastNumber.Load(), w.Generation))
	w.committed = w.clone()
	_, err = w.sweep()
	return w.WriteError(err)
}

// restore replaces a manifest that is damaged or missing with the newest sound copy of one.
// A copy is written only once all that it names is on the disk, so it is a state before
// or after some transaction. Without any data, the index is a new one.
func (w *Writer) restore(snapshots []int64, hasData bool) error {
	if slices.Sort(snapshots); hasData {
		for _, generation := range slices.Backward(snapshots) {
			name := numbered(generation, snapshotExtension)
			err := w.load(name)
			if _, isDamaged := errors.AsType[*DamageError](err); isDamaged {
				continue
			}
			if w.Recovered = name; err != nil {
				return err
			}
			return w.WriteError(w.replaceManifest())
		}
		return &DamageError{Dir: w.dir, What: manifestName + " and its copies are lost", Remedy: "restore it from a backup, or build it anew"}
	}
	w.Manifest = Manifest{ID: rand.Int64N(1 << 53), Settings: Settings{MinLength: DefaultMinLength, Normalize: normalize.None.String()}}
	if err := w.removeIfThere(numbered(0, snapshotExtension)); err != nil {
		return w.WriteError(err)
	}
	return w.WriteError(w.publish())
}

func (m *Manifest) clone() Manifest {
	c := *m
	c.Packs, c.Runs, c.Modified = slices.Clone(m.Packs), slices.Clone(m.Runs), maps.Clone(m.Modified)
	return c
}

func (w *Writer) newNumber() int64 { return w.lastNumber.Add(1) }

// Commit makes the transaction last, if it has changed anything. Its packs must be complete.
func (w *Writer) Commit() error {
	if w.Generation > 0 && bytes.Equal(w.encode(), w.committed.encode()) && w.CheckSnapshot() == nil {
		return nil
	}
	modified := map[string]int64{}
	for _, run := range w.Runs {
		var isKnown bool
		if modified[run.Name], isKnown = w.Modified[run.Name]; isKnown {
			continue
		}
		info, err := w.disk.Stat(w.Path(run.Name))
		if err != nil {
			return w.WriteError(err)
		}
		modified[run.Name] = info.ModTime().UnixNano()
	}
	for _, name := range w.names()[1:] {
		if number, _ := numberOf(name); number > w.committed.Generation {
			if err := w.disk.Sync(w.Path(name)); err != nil {
				return w.WriteError(err)
			}
		}
	}
	w.Modified, w.Generation = modified, w.newNumber()
	return w.WriteError(w.publish())
}

// publish makes the manifest the current one. The files that it names must be synced.
func (w *Writer) publish() error {
	if err := w.disk.SyncDir(w.dir); err != nil {
		return err
	}
	if err := w.writeSynced(numbered(w.Generation, snapshotExtension)); err != nil {
		return err
	}
	if err := w.disk.SyncDir(w.dir); err != nil {
		return err
	}
	return w.replaceManifest()
}

func (w *Writer) replaceManifest() error {
	if err := w.removeIfThere(nextManifestName); err != nil {
		return err
	}
	if err := w.writeSynced(nextManifestName); err != nil {
		return err
	}
	// A rename that reports a failure may have happened, as on a network. Then Close
	// reads the manifest again before it deletes anything.
	w.isSettled = false
	if err := w.disk.Rename(w.Path(nextManifestName), w.Path(manifestName)); err != nil {
		return err
	}
	err := w.disk.SyncDir(w.dir)
	w.isSettled = err == nil
	return err
}

func (w *Writer) writeSynced(name string) error {
	if err := writeFile(w.disk, w.Path(name), w.encode()); err != nil {
		return err
	}
	return w.disk.Sync(w.Path(name))
}

func (w *Writer) removeIfThere(name string) error {
	if err := w.disk.Remove(w.Path(name)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// Close ends the transaction, committed or not, and deletes the files that are not needed.
// It returns the bytes that stay only because readers still use them. After an error the
// index is sound, and the next writer deletes the rest.
func (w *Writer) Close() (held int64, err error) {
	if w.pack != nil {
		w.pack.abandon()
	}
	if err = w.load(manifestName); err == nil {
		held, err = w.sweep()
		err = w.WriteError(err)
	}
	return held, cmp.Or(err, w.lock.Close())
}
