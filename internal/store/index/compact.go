package index

import (
	"context"
	"errors"
	"io"
	"slices"
)

// Rewrite copies the pack at an index in Packs, without the files for which drop holds.
// If none is left, the pack goes, and the later ones move up.
func (w *Writer) Rewrite(ctx context.Context, i int, drop func(*File) bool) error {
	return w.copyPacks(ctx, i, i+1, drop)
}

// Merge joins small neighbouring packs, so that their number does not depend on that of
// the additions. A pack is joined only with followers of at least half its size, so a byte
// is copied a logarithmic number of times.
func (w *Writer) Merge(ctx context.Context) error {
	type group struct{ packs, size, files, names int64 }
	var groups []group
	for _, p := range w.Packs {
		next := group{1, p.Size, p.Files, p.Names}
		for len(groups) > 0 {
			last := groups[len(groups)-1]
			sum := group{last.packs + next.packs, last.size + next.size, last.files + next.files, last.names + next.names}
			if last.size > 2*next.size || sum.size > w.PackSize || sum.files > w.PackFiles || sum.names > packNames {
				break
			}
			groups, next = groups[:len(groups)-1], sum
		}
		groups = append(groups, next)
	}
	for i, g := range groups {
		if g.packs > 1 {
			if err := w.copyPacks(ctx, i, i+int(g.packs), func(*File) bool { return false }); err != nil {
				return err
			}
		}
	}
	return nil
}

// copyPacks replaces some packs with one. The blocks keep their checksums, so any damage
// stays visible, and so does the suspicion of it.
func (w *Writer) copyPacks(ctx context.Context, first, end int, drop func(*File) bool) error {
	r, worst := w.NewReader(), Untouched
	defer r.Close()
	for i := first; i < end; i++ {
		p := &w.Packs[i]
		suspicion, err := w.PackSuspicion(p)
		if err != nil {
			return err
		}
		worst = max(worst, suspicion)
		files, err := r.Catalogue(p)
		for i := 0; i < len(files) && err == nil; i++ {
			if !drop(&files[i]) {
				err = w.copyFile(ctx, r, &files[i])
			}
		}
		if err != nil {
			return err
		}
	}
	var joined []Pack
	if w.pack != nil {
		p, err := w.pack.close()
		if err != nil {
			return w.WriteError(err)
		}
		if worst > Untouched {
			p.Modified = 0
		}
		joined = append(joined, p)
	}
	w.Packs = slices.Replace(w.Packs, first, end, joined...)
	return nil
}

// copyFile writes zeros for the bytes that a damaged pack has lost.
func (w *Writer) copyFile(ctx context.Context, r *Reader, f *File) error {
	if w.pack == nil {
		if err := w.openPack(); err != nil {
			return w.WriteError(err)
		}
	}
	out, opened := w.pack.out, r.open(f.pack)
	if opened != nil && !isDamage(opened) {
		return w.readError(opened)
	}
	for done := int64(0); done < f.Size; {
		if out.Available() == 0 {
			if err := out.Flush(); err != nil {
				return w.WriteError(err)
			}
		}
		chunk, n := out.AvailableBuffer()[:min(int64(out.Available()), f.Size-done)], 0
		err := ctx.Err()
		if err != nil {
			return err
		}
		if opened == nil {
			if n, err = r.stored.ReadAt(chunk, f.offset+done); err != nil && !errors.Is(err, io.EOF) {
				return w.readError(err)
			}
		}
		clear(chunk[n:])
		if _, err := out.Write(chunk); err != nil {
			return w.WriteError(err)
		}
		done += int64(len(chunk))
	}
	w.pack.enter(f)
	return nil
}
