package rewrite

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"syscall"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/edit"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// filesAhead is how many files the workers may get ahead of a slow one.
const filesAhead = 256

// Totals describe a folder that has been written.
type Totals struct {
	FilesIn  int64 `json:"files_in"`
	FilesOut int64 `json:"files_out"`
	SizeIn   int64 `json:"size_in"`
	SizeOut  int64 `json:"size_out"`
	edit.Counts
	Kept int64 `json:"-"` // the files that an earlier run had written
}

func (t *Totals) add(in input, r result) {
	t.FilesIn, t.SizeIn, t.SizeOut = t.FilesIn+1, t.SizeIn+in.Version.Size, t.SizeOut+r.Size
	if t.Add(r.Counts); !r.Omitted {
		t.FilesOut++
	}
	if r.Kept {
		t.Kept++
	}
}

// Write writes the files with the edits that have been added, and then the manifest.
func (f *Folder) Write(ctx context.Context) (Totals, error) { return f.WriteOn(ctx, nil, nil) }

// WriteOn is Write by the tasks of a cluster, which may be nil. They learn of their work from
// a step in the given folder.
func (f *Folder) WriteOn(ctx context.Context, tasks *cluster.Cluster, steps *work.Folder) (_ Totals, err error) {
	defer func() { err = adviseOnRoom(err) }()
	for f.ends.Len() < f.files.Len() {
		if err := f.ends.Append(f.edits.Len()); err != nil {
			return Totals{}, err
		}
	}
	f.Meter.Begin("writing", f.size)
	if err := f.begin(ctx); err != nil {
		return Totals{}, f.failure(err)
	}
	if err := f.writeAll(ctx, tasks, steps); err != nil {
		return Totals{}, err
	}
	totals, err := f.finish(ctx)
	return totals, f.failure(err)
}

func adviseOnRoom(err error) error {
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return fmt.Errorf("%w; once there is room, the same command resumes", err)
	}
	return err
}

// writeFiles writes the files with numbers in [first, end), and gives their results to done
// in order. Between begin and finish, several processes may each do so for other files.
func (f *Folder) writeFiles(ctx context.Context, first, end int64, done func(result) error) error {
	lastFolder := "."
	consume := func(t *task) error {
		if folder := path.Dir(t.target); folder != lastFolder {
			if err := f.to.sync(lastFolder); err != nil {
				return f.failure(err)
			}
			lastFolder = folder
		}
		if err := done(t.result); err != nil {
			return err
		}
		first++
		return nil
	}
	err := f.runTeam(ctx, f.Threads, first, end, consume)
	_, noMemory := errors.AsType[*budget.Error](err)
	if _, noDisk := errors.AsType[*spill.SpaceError](err); (noMemory || noDisk) && f.Threads > 1 {
		err = f.runTeam(ctx, 1, first, end, consume) // which leaves the most for one file
	}
	return cmp.Or(err, ctx.Err(), f.failure(f.to.sync(lastFolder)))
}

// A task is the writing of one file.
type task struct {
	input
	number             int64
	firstEdit, endEdit int64
	result             result // at first, that in the manifest of an earlier run
}

func (f *Folder) task(number int64) (*task, error) {
	t := &task{number: number}
	var errs [4]error
	t.input, errs[0] = f.input(number)
	t.result, errs[1] = f.previous.At(number)
	if t.endEdit, errs[2] = f.ends.At(number); number > 0 {
		t.firstEdit, errs[3] = f.ends.At(number - 1)
	}
	return t, cmp.Or(errs[:]...)
}

func (f *Folder) runTeam(ctx context.Context, threads int, first, end int64, consume func(*task) error) error {
	team, err := f.newTeam(f.Ledger.Available()*31/32, threads, f.Meter.Add)
	if err != nil {
		return err
	}
	defer team.close()
	return parallel.Pipeline[task]{
		Workers: len(team.writers),
		Window:  filesAhead,
		Produce: func(_ context.Context, submit func(*task) error) error {
			for number := first; number < end; number++ {
				t, err := f.task(number)
				if err == nil {
					err = submit(t)
				}
				if err != nil {
					return err
				}
			}
			return nil
		},
		Work: func(ctx context.Context, worker int, t *task) error {
			if t.target == "" {
				return nil
			} else if err := f.writeFile(ctx, team.writers[worker], t); err != nil {
				return source.RewriteError(t.path, err)
			}
			return nil
		},
		Consume: consume,
	}.Run(ctx)
}

// madeFrom returns the digest for [result.MadeFrom].
func (f *Folder) madeFrom(t *task) (digest, error) {
	hash := sha256.New()
	reading := f.Reading
	reading.Remote = nil                 // the way to an object does not change it
	settings, _ := json.Marshal(reading) // no field can fail
	fmt.Fprintf(hash, "%q %v %v %v %s\n", t.path, t.Version, t.Format, f.Rules, settings)
	var buffer []byte
	for e, err := range f.edits.Between(t.firstEdit, t.endEdit) {
		if err != nil {
			return digest{}, err
		}
		buffer = buffer[:0]
		for _, n := range [...]int64{e.Record, int64(e.Field), e.Start, e.End} {
			buffer = binary.LittleEndian.AppendUint64(buffer, uint64(n))
		}
		hash.Write(buffer)
	}
	return digest(hash.Sum(nil)), nil
}

// keep reports whether the folder holds the task's file already, and if so fills in its result.
func (f *Folder) keep(ctx context.Context, t *task, madeFrom digest) bool {
	if !t.HasVersion() {
		return false
	}
	found := f.readReceipt(ctx, t.number)
	if found.MadeFrom != madeFrom {
		found = receipt{result: t.result}
	}
	if found.MadeFrom != madeFrom || found.Omitted || !holds(ctx, f.to, t.target, found.SHA256) {
		return false
	}
	t.result = found.result
	t.result.Kept = found.Run != f.run
	return true
}

// writeFile fills in the task's result.
func (f *Folder) writeFile(ctx context.Context, w *source.Rewriter, t *task) error {
	madeFrom, err := f.madeFrom(t)
	if err != nil {
		return err
	}
	if f.keep(ctx, t, madeFrom) {
		f.Meter.Add(t.Version.Size)
		return f.Reading.Confirm(ctx, t.path, t.File)
	}
	out, err := f.to.create(ctx, t.target, t.input)
	if err != nil {
		return err
	}
	defer out.discard()
	r := &t.result
	*r = result{MadeFrom: madeFrom}
	if r.Counts, err = w.Rewrite(ctx, t.path, t.File, f.edits.Between(t.firstEdit, t.endEdit), out); err != nil {
		return err
	}
	if r.Omitted = !t.Format.HasRecords() && r.RecordsOut < r.RecordsIn; r.Omitted {
		return f.to.remove(ctx, t.target)
	}
	if r.Size, r.SHA256, err = out.checksum(); err != nil {
		return err
	}
	// The receipt goes first, since it counts only beside a file with its checksum.
	if err := f.writeReceipt(ctx, t.number, *r); err != nil {
		return err
	}
	return out.commit()
}

// EachWritten visits the input files in order, once Write has succeeded.
func (f *Folder) EachWritten(visit func(path string, counts edit.Counts) error) error {
	return f.eachResult(func(in input, r result) error { return visit(in.path, r.Counts) })
}

func (f *Folder) eachResult(visit func(input, result) error) error {
	for number := range f.files.Len() {
		in, err := f.input(number)
		r, other := f.results.At(number)
		if err = cmp.Or(err, other); err == nil && in.target != "" {
			err = visit(in, r)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
