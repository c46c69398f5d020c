package index

import (
	"errors"
	"io/fs"
)

// A Suspicion says how likely a stored file is to be damaged. A writer reads only those
// that it suspects, so that an addition costs what is new.
type Suspicion uint8

// The degrees.
const (
	Untouched Suspicion = iota
	Touched             // its time of modification has changed, as it also does in a copy
	Reported            // a reader has found damage in it, or it has the wrong size
)

func (w *Writer) suspicion(name string, size, modified int64) (Suspicion, error) {
	info, err := w.disk.Stat(w.Path(name))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return Reported, nil
	case err != nil:
		return Reported, w.readError(err)
	case info.Size() != size || w.marked[name]:
		return Reported, nil
	case info.ModTime().UnixNano() != modified:
		return Touched, nil
	}
	return Untouched, nil
}

// IsMarked reports whether a reader has found damage in a pack. It makes no system call.
func (w *Writer) IsMarked(p *Pack) bool { return w.marked[p.textName()] }

// PackSuspicion is that of a pack's text.
func (w *Writer) PackSuspicion(p *Pack) (Suspicion, error) {
	return w.suspicion(p.textName(), p.Size+p.CatalogueSize, p.Modified)
}

// RunSuspicion is that of one of the runs.
func (w *Writer) RunSuspicion(run int) (Suspicion, error) {
	name := w.Runs[run].Name
	return w.suspicion(name, w.Runs[run].Size, w.Modified[name])
}

// trust removes any mark from a file that was found sound, and returns its time.
func (w *Writer) trust(name string) (int64, error) {
	info, err := w.disk.Stat(w.Path(name))
	if err != nil {
		return 0, w.readError(err)
	}
	delete(w.marked, name)
	return info.ModTime().UnixNano(), w.WriteError(w.removeIfThere(name + damagedExtension))
}

// TrustPack ends the suspicion of a pack that was read and found sound.
func (w *Writer) TrustPack(p *Pack) (err error) {
	p.Modified, err = w.trust(p.textName())
	return err
}

// TrustRun is TrustPack for one of the runs.
func (w *Writer) TrustRun(run int) (err error) {
	name := w.Runs[run].Name
	w.Modified[name], err = w.trust(name)
	return err
}
