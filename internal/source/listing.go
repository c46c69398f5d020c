package source

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/spill"
)

const (
	listingShare   = 16 // listings may hold one part in so many of the ledger
	largestListing = 64 * budget.MiB
	sortedWindow   = 32 * budget.KiB // memory for a listing on disk
	nameOverhead   = 48              // heap bytes that a name in a growing slice costs beyond its own
)

var errTooMany = errors.New("too many names to sort in memory")

// A lister sorts the entries of directories. A directory's name gets a final
// slash, so that the order of names is the bytewise order of whole paths.
type lister struct {
	store  *spill.Store
	ledger *budget.Ledger // a scope that ends with the walk
	memory int64          // for the listings from the root down; 0 until the first
	held   int64
}

// linkMark ends the listed name of a link. No name holds it, and it changes no order.
const linkMark = "\x00\x01"

// A sortedName is a name padded with NUL, with room for the slash and the mark.
type sortedName [maxEntryName + 1 + len(linkMark)]byte

// reserve takes the memory for listings, unless the lister has it.
func (l *lister) reserve() error {
	if l.memory > 0 {
		return nil
	}
	l.memory = min(l.ledger.Available()/listingShare+1, largestListing)
	return l.ledger.Reserve("listing directories", l.memory)
}

// each calls visit for the regular files, the directories and the links in a directory.
func (l *lister) each(ctx context.Context, dir string, visit func(name string) error) error {
	if err := l.reserve(); err != nil {
		return err
	}

	var names []string
	var size int64
	err := readNames(ctx, dir, func(name string) error {
		names = append(names, name)
		// Half of what is free is left for the directories below.
		if size += int64(len(name)) + nameOverhead; size > (l.memory-l.held)/2 && l.store != nil {
			return errTooMany
		}
		return nil
	})
	if errors.Is(err, errTooMany) {
		return l.eachOfMany(ctx, dir, visit)
	}
	if err != nil {
		return err
	}
	l.held += size
	defer func() { l.held -= size }()
	slices.Sort(names)
	for _, name := range names {
		if err := visit(name); err != nil {
			return err
		}
	}
	return nil
}

// eachOfMany is each for a listing that does not fit in memory.
func (l *lister) eachOfMany(ctx context.Context, dir string, visit func(name string) error) error {
	sorted, err := l.sortOnDisk(ctx, dir)
	if err != nil {
		return err
	}
	defer sorted.Close()
	for name, err := range sorted.All() {
		if err == nil {
			err = visit(string(bytes.TrimRight(name[:], "\x00")))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// sortOnDisk returns a list that holds little memory, since the walk may meet
// more large directories before it is done with this one.
func (l *lister) sortOnDisk(ctx context.Context, dir string) (*spill.List[sortedName], error) {
	sorter, err := spill.NewSorter(l.store, l.ledger, 4*l.memory, func(a, b sortedName) int {
		return bytes.Compare(a[:], b[:])
	})
	if err != nil {
		return nil, err
	}
	defer sorter.Close()
	err = readNames(ctx, dir, func(name string) error {
		var padded sortedName
		if copy(padded[:], name) < len(name) {
			return ReadError(dir+name, fmt.Errorf("its name is over %d bytes, in a directory too large to list within Options.Memory", maxEntryName))
		}
		return sorter.Add(padded)
	})
	if err != nil {
		return nil, err
	}
	sorted, err := spill.NewList[sortedName](l.store, l.ledger, sortedWindow)
	if err != nil {
		return nil, err
	}
	for name, err := range sorter.Sorted(ctx) {
		if err == nil {
			err = sorted.Append(name)
		}
		if err != nil {
			return nil, err
		}
	}
	return sorted, nil
}

// readNames passes over special files. It needs no stat on a file
// system that records types in the directory.
func readNames(ctx context.Context, dir string, add func(name string) error) error {
	d, err := os.Open(dir)
	if err != nil {
		return ReadError(dir, err)
	}
	defer d.Close()
	for ctx.Err() == nil {
		entries, err := d.ReadDir(256)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return ReadError(dir, err)
		}
		for _, entry := range entries {
			switch {
			case entry.IsDir():
				err = add(entry.Name() + "/")
			case entry.Type().IsRegular():
				err = add(entry.Name())
			case entry.Type()&fs.ModeSymlink != 0:
				name := entry.Name()
				if target, err := os.Stat(dir + name); err == nil && target.IsDir() {
					name += "/"
				}
				err = add(name + linkMark)
			}
			if err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}
