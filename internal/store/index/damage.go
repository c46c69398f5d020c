package index

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"

	"github.com/xlcs/xlcs/internal/base/fault"
	"github.com/xlcs/xlcs/internal/store/minimizers"
)

// A DamageError reports stored bytes that are not as they were written.
type DamageError struct {
	Dir    string
	File   string // the name of the file whose text is lost, if any
	What   string // a sentence
	Remedy string
}

func (e *DamageError) Error() string {
	return fmt.Sprintf("the index %q is damaged: %s; %s", e.Dir, e.What, e.Remedy)
}

// Is gives the error its kind.
func (*DamageError) Is(target error) bool { return target == fault.Format }

const anyAddition = "the next addition repairs that, even one with no inputs"

func isDamage(err error) bool {
	_, is := errors.AsType[damage](err)
	return is
}

func manifestDamage(dir, how string) error {
	return &DamageError{Dir: dir, What: manifestName + " " + how, Remedy: anyAddition}
}

func (x *Index) readError(err error) error {
	return fmt.Errorf("cannot read the index %q: %w", x.dir, err)
}

// isOutdated reports that a writer has deleted the snapshot, which no lock kept.
func (x *Index) isOutdated() bool {
	now := Index{dir: x.dir, disk: x.disk}
	_, err := x.disk.Stat(x.Path(numbered(x.Generation, snapshotExtension)))
	return errors.Is(err, fs.ErrNotExist) && now.load(manifestName) == nil && now.Generation > x.Generation
}

// damageError is for a failure to read a file of the snapshot.
func (x *Index) damageError(name string, cause error, report DamageError) error {
	switch {
	case !isDamage(cause):
		return x.readError(cause)
	case errors.Is(cause, errMissing) && x.isOutdated():
		return fault.Changed.Errorf("the index %q changed during the run, and its file system has no locks that would keep the old state; run again", x.dir)
	}
	x.MarkDamaged(name)
	report.Dir, report.What = x.dir, report.What+" "+cause.Error()
	return &report
}

func (x *Index) blockError(f *File, number int64, cause error) error {
	report := DamageError{
		File: f.Name, Remedy: "add that file again to repair it",
		What: fmt.Sprintf("block %d of the %d of %q, in %s,", number-f.First+1, f.Blocks, f.Name, f.pack.textName()),
	}
	if f.Traits.Has(IsStream) {
		report.Remedy = "it came from a pipe, so remove it and add its text again"
	}
	return x.damageError(f.pack.textName(), cause, report)
}

func (x *Index) catalogueError(p *Pack, cause error) error {
	return x.damageError(p.textName(), cause, DamageError{
		What:   fmt.Sprintf("%s cannot be read, and the copy of its list of files in %s", p.catalogueName(), p.textName()),
		Remedy: "restore either from a backup, or build the index anew",
	})
}

// RunError returns what a failure of package minimizers means for the index.
func (x *Index) RunError(err error) error {
	run, isDamaged := errors.AsType[*minimizers.DamageError](err)
	if !isDamaged {
		return err
	}
	cause := errChecksum
	if _, err := x.disk.Stat(x.Path(run.Run)); errors.Is(err, fs.ErrNotExist) {
		cause = errMissing
	}
	return x.damageError(run.Run, cause, DamageError{What: "the run of minimizers " + run.Run, Remedy: anyAddition})
}

// MarkDamaged leaves a note that makes the next addition check a file of the index. It
// does nothing where it may not write.
func (x *Index) MarkDamaged(name string) {
	_ = writeFile(x.disk, x.Path(name+damagedExtension), nil)
}

// CheckCopies tests the two copies of a pack's catalogue, of which readers need only one.
func (r *Reader) CheckCopies(p *Pack) error {
	for name, offset := range map[string]int64{p.catalogueName(): 0, p.textName(): p.Size} {
		if _, err := r.readCatalogue(p, name, offset); err != nil {
			return r.index.damageError(p.textName(), err, DamageError{What: "the list of files in " + name, Remedy: anyAddition})
		}
	}
	return nil
}

// CheckSnapshot tests the copy of the manifest.
func (x *Index) CheckSnapshot() error {
	name := numbered(x.Generation, snapshotExtension)
	data, err := readFile(x.disk, x.Path(name))
	if err = missingIfAbsent(err); err == nil {
		if copied, malformed := parseManifest(x.dir, data); malformed == nil && bytes.Equal(copied.encode(), x.encode()) {
			return nil
		}
		err = errChecksum
	}
	return x.damageError(name, err, DamageError{What: name + ", the copy of the manifest,", Remedy: anyAddition})
}
