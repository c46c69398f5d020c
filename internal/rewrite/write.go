package rewrite

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/durable"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/edit"
	"github.com/xlcs/xlcs/internal/source/pack"
	"github.com/xlcs/xlcs/internal/source/unpack"
	"github.com/xlcs/xlcs/spill"
)

const (
	purpose = "writing the output"
	// usualWindow is what the decoder of zstd or xz takes, as a rule.
	usualWindow = 6 * budget.MiB
	// largestRecordMemory holds nearly every record, which then needs no scratch space.
	largestRecordMemory = 32 * budget.MiB
	// filesAhead is how many files the workers may get ahead of a slow one.
	filesAhead = 256
)

// Totals describe a folder that has been written.
type Totals struct {
	FilesIn  int64 `json:"files_in"`
	FilesOut int64 `json:"files_out"`
	SizeIn   int64 `json:"size_in"`
	SizeOut  int64 `json:"size_out"`
	edit.Counts
	Kept int64 `json:"-"` // the files that an earlier run had written
}

// A team is the workers that write files, and what they share.
type team struct {
	ledger  *budget.Ledger
	pool    *unpack.Pool
	writers []*source.Rewriter
}

// newTeam divides some memory. Each worker has one block to compress, and spare blocks keep
// the threads busy when there are fewer files.
func (f *Folder) newTeam(memory int64, threads int, consumed func(int64)) (_ *team, err error) {
	block, window := budget.HeapCost(f.blockHeap), f.window
	each := f.Reading.RewriterSize(source.LeastRecordMemory) + block
	if each > memory {
		return nil, &budget.Error{What: purpose, Need: each + window, Limit: memory}
	}
	workers := max(1, min(int64(min(threads, source.DescriptorShare())), f.files.Len(), memory/(each+window)))
	// Half of what is left is for unusual windows.
	left, spares := max(0, memory-workers*(each+window))/2, int64(0)
	if f.hasPacked && threads > 1 {
		spares = min(int64(threads), left/2/block)
	}
	recordMemory := min(source.LeastRecordMemory+(left-spares*block)/workers/2, largestRecordMemory)
	if threads == 1 && window > 0 {
		recordMemory = source.LeastRecordMemory
	}

	t := &team{ledger: f.Ledger.Scope()}
	t.pool = unpack.NewPool(t.ledger, memory-workers*(f.Reading.RewriterSize(int(recordMemory))+block)-spares*block)
	_, err = t.ledger.Split(purpose, (workers+spares)*block)
	spare := make(chan *pack.Block, workers+spares)
	for range spares {
		spare <- new(pack.Block)
	}
	for range workers {
		reader, space := source.NewReader(f.Reading, f.inputs, t.pool, f.Scratch), &edit.Space{Ledger: t.ledger, Scratch: f.Scratch}
		reader.Consumed = consumed
		t.writers = append(t.writers, source.NewRewriter(reader, f.Rules, space, int(recordMemory), spare))
		err = cmp.Or(err, space.Err)
	}
	if err != nil {
		t.close()
		return nil, err
	}
	return t, nil
}

func (t *team) close() {
	t.writers = nil
	t.pool.Close()
	t.ledger.Close()
}

// checkFiles looks at the start of each file, with the memory that Write will have.
func (f *Folder) checkFiles(ctx context.Context) (err error) {
	defer func() {
		if short, ok := errors.AsType[*budget.Error](err); ok {
			// Of any more memory, the caller would hold its share.
			short.Need += (short.Need - short.Limit) * f.Ledger.Available() / (f.Ledger.Available() - f.Held) / 2
		}
	}()
	t, err := f.newTeam((f.Ledger.Available()-f.Held)*15/16, 1, nil)
	if err != nil {
		return err
	}
	defer t.close()
	for number := range f.files.Len() {
		in, err := f.input(number)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if in.target == "" {
			continue
		}
		if err := t.writers[0].Check(ctx, in.path, in.File); err != nil {
			return source.RewriteError(in.path, err)
		}
	}
	return nil
}

// Write writes the files with the edits that have been added, and then the manifest.
func (f *Folder) Write(ctx context.Context) (Totals, error) {
	for f.ends.Len() < f.files.Len() {
		if err := f.ends.Append(f.edits.Len()); err != nil {
			return Totals{}, err
		}
	}
	totals, err := f.write(ctx, f.Threads)
	if _, isShort := errors.AsType[*budget.Error](err); isShort && f.Threads > 1 {
		totals, err = f.write(ctx, 1) // which leaves the most memory for one file
	}
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		err = fmt.Errorf("%w; once there is room, the same command resumes", err)
	}
	return totals, err
}

// A task is the writing of one file.
type task struct {
	input
	firstEdit, endEdit int64
	entry              entry // at first, that of an earlier run
	kept               bool
}

func (f *Folder) write(ctx context.Context, threads int) (totals Totals, err error) {
	f.Meter.Begin("writing", f.size)
	t, err := f.newTeam(f.Ledger.Available()*31/32, threads, f.Meter.Add)
	if err != nil {
		return totals, err
	}
	defer t.close()
	if f.counts != nil {
		f.counts.Close()
	}
	if f.counts, err = spill.NewList[edit.Counts](f.store, f.lists, 16*budget.KiB); err != nil {
		return totals, err
	}
	var m manifest
	defer m.close()
	if err := m.begin(f.Dir, f.targets); err != nil {
		return totals, fmt.Errorf("cannot write to %q: %w", f.Dir, err)
	}
	lastFolder := "."
	err = parallel.Pipeline[task]{
		Workers: len(t.writers),
		Window:  filesAhead,
		Produce: func(_ context.Context, submit func(*task) error) error { return f.eachTask(&m, submit) },
		Work: func(ctx context.Context, worker int, next *task) error {
			if err := f.writeFile(ctx, m.root, t.writers[worker], worker, next); err != nil {
				return source.RewriteError(next.path, err)
			}
			return nil
		},
		Consume: func(done *task) error {
			totals.add(done)
			if folder := filepath.Dir(done.target); folder != lastFolder && !done.entry.Omitted {
				if err := f.syncFolders(lastFolder); err != nil {
					return err
				}
				lastFolder = folder
			}
			return cmp.Or(f.counts.Append(done.entry.Counts), m.add(done.entry))
		},
	}.Run(ctx)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return totals, err
	}
	if err := f.syncFolders(lastFolder); err != nil {
		return totals, err
	}
	return totals, m.finish(totals)
}

func (t *Totals) add(done *task) {
	t.FilesIn, t.SizeIn, t.SizeOut = t.FilesIn+1, t.SizeIn+done.Version.Size, t.SizeOut+done.entry.Size
	if t.Add(done.entry.Counts); !done.entry.Omitted {
		t.FilesOut++
	}
	if done.kept {
		t.Kept++
	}
}

// syncFolders sends the entries of a folder and of those above it to the disk.
func (f *Folder) syncFolders(folder string) error {
	for ; ; folder = filepath.Dir(folder) {
		if err := durable.SyncDir(filepath.Join(f.Dir, folder)); err != nil || folder == "." {
			return err
		}
	}
}

func (f *Folder) eachTask(m *manifest, submit func(*task) error) error {
	var firstEdit int64
	for number := range f.files.Len() {
		in, err := f.input(number)
		end, other := f.ends.At(number)
		if err = cmp.Or(err, other); err == nil && in.target != "" {
			err = submit(&task{input: in, firstEdit: firstEdit, endEdit: end, entry: m.nextPrevious()})
		}
		if firstEdit = end; err != nil {
			return err
		}
	}
	return nil
}

// madeFrom returns the digest for [entry.MadeFrom].
func (f *Folder) madeFrom(t *task) (string, error) {
	digest := sha256.New()
	settings, _ := json.Marshal(f.Reading) // no field can fail
	fmt.Fprintf(digest, "%q %v %v %v %s\n", t.path, t.Version, t.Format, f.Rules, settings)
	var buffer []byte
	for e, err := range f.edits.Between(t.firstEdit, t.endEdit) {
		if err != nil {
			return "", err
		}
		buffer = buffer[:0]
		for _, n := range [...]int64{e.Record, int64(e.Field), e.Start, e.End} {
			buffer = binary.LittleEndian.AppendUint64(buffer, uint64(n))
		}
		digest.Write(buffer)
	}
	return hex.EncodeToString(digest.Sum(nil)[:16]), nil
}

// checksum reads a file of the folder.
func checksum(root *os.Root, name string) (size int64, sum string, err error) {
	file, err := root.Open(name)
	if err != nil {
		return 0, "", err
	}
	defer file.Close()
	digest := sha256.New()
	size, err = io.Copy(digest, file)
	return size, hex.EncodeToString(digest.Sum(nil)), err
}

// writeFile fills in the task's entry.
func (f *Folder) writeFile(ctx context.Context, root *os.Root, w *source.Rewriter, worker int, t *task) error {
	madeFrom, err := f.madeFrom(t)
	if err != nil {
		return err
	}
	// Nothing tells whether a reader holds the same as before.
	if t.entry.MadeFrom == madeFrom && t.Origin == source.FromFile {
		if _, sum, err := checksum(root, t.target); err == nil && sum == t.entry.SHA256 {
			t.kept = true
			f.Meter.Add(t.Version.Size)
			return t.Version.Confirm(source.VersionAt(t.path))
		}
	}
	t.entry = entry{Path: filepath.ToSlash(t.target), MadeFrom: madeFrom}
	mode := os.FileMode(0o666)
	if info, err := os.Stat(t.path); err == nil && t.Origin == source.FromFile {
		mode = info.Mode().Perm() | 0o600 // a private file stays so
	}
	name := unfinishedName + "/" + strconv.Itoa(worker)
	_ = root.Remove(name) // what a killed run has left
	out, err := root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	defer root.Remove(name) //nolint:errcheck // it is gone if all went well
	if t.entry.Counts, err = w.Rewrite(ctx, t.path, t.File, f.edits.Between(t.firstEdit, t.endEdit), out); err == nil {
		err = out.Sync()
	}
	if err = cmp.Or(err, out.Close()); err != nil {
		return err
	}
	if t.entry.Omitted = !t.Format.HasRecords() && t.entry.RecordsOut < t.entry.RecordsIn; t.entry.Omitted {
		if err := root.Remove(t.target); !errors.Is(err, os.ErrNotExist) {
			return err
		}
		return nil
	}
	if t.entry.Size, t.entry.SHA256, err = checksum(root, name); err != nil {
		return err
	}
	if err := root.MkdirAll(filepath.Dir(t.target), 0o777); err != nil {
		return err
	}
	return root.Rename(name, t.target)
}

// EachWritten visits the input files in order, once Write has succeeded.
func (f *Folder) EachWritten(visit func(path string, counts edit.Counts) error) error {
	var written int64
	for number := range f.files.Len() {
		in, err := f.input(number)
		if err != nil {
			return err
		} else if in.target == "" {
			continue
		}
		counts, err := f.counts.At(written)
		if written++; err == nil {
			err = visit(in.path, counts)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
