package minimizers

import (
	"cmp"
	"context"
)

// FindSize bounds the heap that a call of [Find] holds.
const FindSize = cursorSize

// A Hit says that a block holds a window with some fingerprint. The block may have been removed.
type Hit struct {
	Block int64
	// Crosses says that the window may have parts in the blocks beside this one. Each of
	// those then has such a hit too.
	Crosses bool
}

// Find looks up fingerprints, which must ascend, and visits their hits run by run. A hit
// may come twice. When visit returns false, the run's other hits of that fingerprint are
// skipped, but for those that cross.
func Find(ctx context.Context, files Files, runs []Run, fingerprints []uint64, visit func(index int, hit Hit) bool) error {
	if len(fingerprints) == 0 {
		return nil
	}
	for _, r := range runs {
		if err := findIn(ctx, files, r, fingerprints, visit); err != nil {
			return err
		}
	}
	return nil
}

func findIn(ctx context.Context, files Files, r Run, fingerprints []uint64, visit func(int, Hit) bool) error {
	// Fingerprints are uniform, so their range tells how many pages they spread over.
	pages, share := 1, float64(fingerprints[len(fingerprints)-1]-fingerprints[0])/(1<<FingerprintBits)
	if len(fingerprints) > readAhead && float64(len(fingerprints)) > share*float64(r.pages()) {
		pages = readAhead
	}
	c, err := openCursor(files, r, pages)
	if err != nil {
		return err
	}
	defer c.close()
	for i, fingerprint := range fingerprints {
		if i%256 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		more := c.seek(fingerprint << 1)
		for more && c.ahead[0].key>>1 == fingerprint {
			if e := c.ahead[0]; visit(i, Hit{Block: e.block, Crosses: e.key&1 == 1}) || e.key&1 == 1 {
				c.ahead = c.ahead[1:]
				more = c.ready()
			} else {
				more = c.seek(e.key + 1)
			}
		}
		if !more {
			break
		}
	}
	return c.err
}

// Joined visits the blocks that start in the middle of a cluster of combining characters. Such
// a block and the one before it must be normalized together.
func Joined(ctx context.Context, files Files, runs []Run, visit func(block int64)) error {
	return Find(ctx, files, runs, []uint64{joinedFingerprint}, func(_ int, hit Hit) bool {
		visit(hit.Block)
		return true
	})
}

// Verify reads all of a run. It returns a [*DamageError] if that is not as it was written.
func Verify(ctx context.Context, files Files, r Run) error {
	c, err := openCursor(files, r, readAhead)
	if err != nil {
		return err
	}
	defer c.close()
	var entries int64
	for last := uint64(0); c.nextGroup(); {
		for _, e := range c.ahead {
			if e.key < last || e.key>>keyBits != 0 || e.block >= r.EndBlock {
				return r.damaged("page %d has an entry that is not valid", c.number)
			}
			last = e.key
		}
		if entries += int64(len(c.ahead)); ctx.Err() != nil {
			return ctx.Err()
		}
	}
	if entries != r.Entries {
		return cmp.Or(c.err, r.damaged("there are %d entries, and should be %d", entries, r.Entries))
	}
	return c.err
}
