package rewrite

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/edit"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// WriteKind is the kind of the tasks that [RunWrite] runs.
const WriteKind = "write"

const (
	// listsStep holds the lists of files, paths, ends and previous results, and then the edits
	// of each task. The tasks save their results below it.
	listsStep   = "files to write"
	sharedLists = 4
	// runName holds the name of the run whose tasks may change the folder.
	runName = unfinishedName + "/run"
)

// A writeJob is the state of listsStep.
type writeJob struct {
	Dir, Run          string
	Base              string // where relative paths start, if there are any
	Rules             edit.Rules
	Reading           source.Options // without its client
	Client            []byte         // as JSON
	BlockHeap, Window int64
	HasPacked         bool
	// The number of each task's first file and first edit, and then how many there are.
	Files, Edits []int64
}

// divide cuts the files into at most so many slices of about equal size. It makes none if
// only this process can read some file.
func (f *Folder) divide(shards int) (job writeJob, err error) {
	const perFile = 4 * budget.KiB // the work of opening one
	job = writeJob{Dir: f.Dir, Run: f.run, Rules: f.Rules, Reading: f.Reading, BlockHeap: f.blockHeap, Window: f.window, HasPacked: f.hasPacked}
	job.Reading.Remote = nil
	if job.Client, err = json.Marshal(f.Reading.Remote); err != nil {
		return job, err
	}
	share, hasRelative := (f.size+f.files.Len()*perFile)/int64(shards)+1, isRelative(f.Dir)
	before, last := int64(0), int64(-1)
	for number := range f.files.Len() {
		t, err := f.task(number)
		if err != nil || !t.HasVersion() || f.Reading.Remote.IsPrivate(t.path) {
			return writeJob{}, err
		}
		if shard := (before + (t.Version.Size+perFile)/2) / share; shard > last {
			job.Files, job.Edits, last = append(job.Files, number), append(job.Edits, t.firstEdit), shard
		}
		before, hasRelative = before+t.Version.Size+perFile, hasRelative || isRelative(t.path)
	}
	if job.Files, job.Edits = append(job.Files, f.files.Len()), append(job.Edits, f.edits.Len()); hasRelative {
		job.Base, err = os.Getwd()
	}
	return job, err
}

func isRelative(path string) bool { return !filepath.IsAbs(path) && !remote.IsURL(path) }

// writeAll fills f.results, by tasks if the cluster thinks the files large enough.
func (f *Folder) writeAll(ctx context.Context, tasks *cluster.Cluster, steps *work.Folder) (err error) {
	// Any tasks that an earlier run has left must stop, whether or not this one has tasks.
	if err := f.to.note(ctx, runName, []byte(f.run)); err != nil {
		return f.failure(err)
	}
	var job writeJob
	if shards := tasks.Shards(f.size); shards > 0 {
		if job, err = f.divide(shards); err != nil {
			return err
		}
	}
	if len(job.Files) < 2 {
		return f.writeFiles(ctx, 0, f.files.Len(), f.results.Append)
	}
	// The folder may have changed since an earlier run, so its tasks count for nothing. Their
	// receipts keep the files that are still right.
	if err := cmp.Or(steps.Drop(listsStep), f.saveLists(steps, job)); err != nil {
		return err
	}
	step, below := cluster.Step{Kind: WriteKind, Name: "run " + f.run, Tasks: len(job.Files) - 1, Phase: "writing", Bytes: f.size}, steps.Below(listsStep)
	return cluster.RunAndLoad(ctx, tasks, below, step, steps.Ref(), func(task int) (bool, error) {
		output, err := work.Load[int](below, step.Output(task), nil)
		if output == nil {
			return false, err
		}
		return true, appendAll(work.Unpack[result](output.Series[0]), f.results.Append)
	})
}

func (f *Folder) saveLists(steps *work.Folder, job writeJob) error {
	store := f.Scratch.NewStore()
	defer store.Close()
	var series []*spill.Blocks
	next := func() *spill.Blocks {
		series = append(series, store.NewBlocks(true))
		return series[len(series)-1]
	}
	err := cmp.Or(work.Pack(next(), f.files.All()), work.Pack(next(), f.paths.All()), work.Pack(next(), f.ends.All()), work.Pack(next(), f.previous.All()))
	for task := 0; task+1 < len(job.Edits) && err == nil; task++ {
		err = work.Pack(next(), f.edits.Between(job.Edits[task], job.Edits[task+1]))
	}
	if err != nil {
		return err
	}
	return work.Save(steps, listsStep, job, series...)
}

func appendAll[T comparable](records iter.Seq2[T, error], add func(T) error) error {
	for record, err := range records {
		if err == nil {
			err = add(record)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// RunWrite runs a task of [WriteKind]. If there are relative paths, it changes the working
// directory of the process to that of the submitter.
func RunWrite(ctx context.Context, root *work.Root, task *cluster.Task, env source.Environment) error {
	steps, err := cluster.InputOf[string](task)
	if err != nil {
		return err
	}
	lists, err := work.Load[writeJob](root.At(steps), listsStep, nil)
	if lists == nil {
		return cmp.Or(err, fmt.Errorf("the list of files to write in %s is missing or damaged; run the same command again", root.Dir()))
	}
	job := lists.State
	if job.Base != "" {
		if err := os.Chdir(job.Base); err != nil {
			return err
		}
	}
	job.Reading.Remote = new(remote.Client)
	if err := json.Unmarshal(job.Client, job.Reading.Remote); err != nil {
		return err
	}
	f := &Folder{
		Options: Options{Dir: job.Dir, Rules: job.Rules, Reading: job.Reading, Environment: env},
		run:     job.Run, blockHeap: job.BlockHeap, window: job.Window, hasPacked: job.HasPacked,
		store: env.Scratch.NewStore(), lists: env.Ledger.Scope(),
	}
	defer f.Close()
	if err := f.makeLists(); err != nil {
		return err
	}
	if err := cmp.Or(
		f.failure(f.to.attach()),
		appendAll(work.Unpack[file](lists.Series[0]), f.files.Append),
		appendAll(work.Unpack[byte](lists.Series[1]), f.paths.Append),
		appendAll(work.Unpack[int64](lists.Series[2]), func(end int64) error { return f.ends.Append(end - job.Edits[task.Index]) }),
		appendAll(work.Unpack[result](lists.Series[3]), f.previous.Append),
		appendAll(work.Unpack[edit.Edit](lists.Series[sharedLists+task.Index]), f.edits.Append),
	); err != nil {
		return err
	}
	first, end := job.Files[task.Index], job.Files[task.Index+1]
	for number := first; number < end; number++ {
		in, err := f.input(number)
		if err = cmp.Or(err, f.to.checkInput(in.path, in.File)); err != nil { // a bucket learns the sizes from this
			return err
		}
	}
	f.to = whileCurrent{f.to, f.run}
	if err := f.writeFiles(ctx, first, end, f.results.Append); err != nil {
		return adviseOnRoom(err)
	}
	return work.SaveRecords(task.Folder(root), task.Output(), task.Index, f.results.All())
}

// whileCurrent keeps a task that has outlived its run from changing the files of a later
// one. Each file is committed right after its receipt is noted.
type whileCurrent struct {
	destination
	run string
}

var errOutlived = errors.New("the run that started this task is over")

func (d whileCurrent) check(ctx context.Context) error {
	file, err := d.open(ctx, runName)
	if errors.Is(err, fs.ErrNotExist) {
		return errOutlived
	} else if err != nil {
		return err
	}
	defer file.Close()
	run, err := io.ReadAll(io.LimitReader(file, longestLine))
	if err == nil && string(run) != d.run {
		return errOutlived
	}
	return err
}

func (d whileCurrent) note(ctx context.Context, name string, data []byte) error {
	if err := d.check(ctx); err != nil {
		return err
	}
	return d.destination.note(ctx, name, data)
}

func (d whileCurrent) remove(ctx context.Context, name string) error {
	if err := d.check(ctx); err != nil {
		return err
	}
	return d.destination.remove(ctx, name)
}
