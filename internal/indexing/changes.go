package indexing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/store/index"
	"github.com/xlcs/xlcs/spill"
)

// A decision is made for each input that is not new.
type decision struct {
	input int64
	order int64 // that of the file which it replaces, or leaveOut
}

const leaveOut = -1

// decide finds the inputs that are not new, and the files that they replace.
func (a *addition) decide(ctx context.Context) (err error) {
	if a.decisions, err = spill.NewSorter(a.store, a.Ledger, a.listMemory(2*a.inputs.Len(), 16), func(a, b decision) int {
		return cmp.Or(cmp.Compare(a.input, b.input), cmp.Compare(b.order, a.order))
	}); err != nil {
		return err
	}
	if a.replaced, err = spill.NewList[int64](a.store, a.Ledger, a.listMemory(2*a.inputs.Len(), 8)); err != nil {
		return err
	}
	matches, err := a.match(ctx, a.store, a.Index, a.inputs)
	if err != nil {
		return err
	}
	defer matches.Close()
	c := checker{addition: a, reader: a.NewReader()}
	defer c.reader.Close()
	last := int64(repeated)
	for m, err := range matches.Sorted(ctx) {
		order := int64(leaveOut)
		if err == nil && m.first != last {
			order, err = c.judge(ctx, m)
		}
		if last = m.first; err == nil {
			err = a.decisions.Add(decision{m.input, order})
		}
		if err != nil {
			return err
		}
	}
	return c.finish(ctx)
}

// A checker compares stored files with the inputs, pack by pack. It reads a pack only if
// that is suspect, and holds an input.
type checker struct {
	*addition
	reader *index.Reader
	next   int // the first pack that it has not come to

	damaged  map[int64]string // the names of such files in the pack in hand, by their first blocks
	left     int64            // the damaged files of earlier packs that no input repairs
	leftName string
}

// judge returns the order of a decision.
func (c *checker) judge(ctx context.Context, m match) (int64, error) {
	for c.next == 0 || c.Packs[c.next-1].End <= m.first {
		if err := c.nextPack(ctx, m.first < c.Packs[c.next].End); err != nil {
			return 0, err
		}
	}
	stored, err := c.reader.File(m.first)
	_, given, failure := c.inputs.at(m.input)
	if err = cmp.Or(err, failure); err != nil {
		return 0, err
	}
	_, isDamaged := c.damaged[m.first]
	delete(c.damaged, m.first)
	switch c.isAddedAgain = true; {
	case !isSame(stored, &given):
		return 0, &source.UsageError{Reason: fmt.Sprintf(
			"the index holds another file under the name %q, from the folder %q; give a path that tells the two apart, or remove that one first", given.Name, stored.Base)}
	case (stored.Stamp != given.Stamp || given.Stamp == [3]int64{}) && c.reading.Remote.IsAmbiguous(given.Name):
		return 0, &source.UsageError{Reason: fmt.Sprintf(
			"the index may hold another file under the name %q, since it keeps no parameter that could be a secret; end the URL with a new number, such as #2, or remove that file first", given.Name)}
	case stored.Stamp != given.Stamp || given.Stamp == [3]int64{} || c.reading.ReadsOtherwise(c.Index, stored) != "":
		c.change.Replaced++
	case isDamaged:
		if option := c.reading.LeavesOut(stored); option != "" {
			return 0, &source.UsageError{Reason: fmt.Sprintf("%q was added with %s, so its repair needs the same", given.Name, option)}
		}
		c.change.Repaired++
	default:
		c.change.Unchanged++
		return leaveOut, nil
	}
	return stored.Order, c.replaced.Append(m.first)
}

// nextPack moves on by one pack, and looks for damage in it if there is reason to.
func (c *checker) nextPack(ctx context.Context, holdsInput bool) (err error) {
	c.leavePack()
	p := &c.Packs[c.next]
	c.next++
	suspicion := index.Untouched
	if c.IsMarked(p) || c.Repair {
		suspicion = index.Reported
	} else if holdsInput {
		if suspicion, err = c.PackSuspicion(p); err != nil {
			return err
		}
	}
	if suspicion == index.Untouched {
		return nil
	}
	files, err := c.reader.Catalogue(p)
	for i := 0; i < len(files) && err == nil; i++ {
		if err = c.reader.Check(ctx, &files[i]); isDamage(err) {
			c.damaged[files[i].First], err = files[i].Name, nil
		}
	}
	if err != nil {
		return err
	}
	switch err := c.reader.CheckCopies(p); {
	case isDamage(err):
		c.relisted = append(c.relisted, p.First)
		return nil
	case err != nil || len(c.damaged) > 0:
		return err
	}
	return c.TrustPack(p)
}

func (c *checker) leavePack() {
	for _, name := range c.damaged {
		c.left, c.leftName = c.left+1, min(cmp.Or(c.leftName, name), name)
	}
	c.damaged = map[int64]string{}
}

func (c *checker) finish(ctx context.Context) error {
	for c.next < len(c.Packs) {
		if err := c.nextPack(ctx, false); err != nil {
			return err
		}
	}
	if c.leavePack(); c.left > 0 {
		tell(c.Warn, fmt.Sprintf("the index still has damage in %s, such as %q; add such a file again, or remove it", units.Count(c.left, "file"), c.leftName))
	}
	return nil
}

func isDamage(err error) bool {
	_, is := errors.AsType[*index.DamageError](err)
	return is
}

// relist copies the packs that have lost one copy of their catalogue.
func (a *addition) relist(ctx context.Context) error {
	for i := range a.Packs {
		if _, found := slices.BinarySearch(a.relisted, a.Packs[i].First); found {
			if err := a.Rewrite(ctx, i, func(*index.File) bool { return false }); err != nil {
				return err
			}
		}
	}
	return nil
}
