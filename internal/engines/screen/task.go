package screen

import (
	"context"
	"errors"
	"fmt"

	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/store/paged"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// TaskKind is the kind of the tasks that [RunTask] runs. Each screens all the items against
// some consecutive files, in as many batches as it needs.
const TaskKind = "screen"

const (
	itemsStep = "items for tasks" // holds the test set
	tasksStep = "tasks"           // has their steps below it
)

// indexWork is about how many bytes of the corpus are screened in the time that it takes
// to index one byte of the items.
const indexWork = 16

// A taskInput is what a task needs beside the list of files and the test set.
type taskInput struct {
	Bounds          []int64 // the first file of each task, and then the number of files
	MinLength       int64
	MinWords        int
	Passages, Folds bool
	TestFormat      string
}

// A taskOutput is what a task has found.
type taskOutput struct {
	state    state
	outcomes paged.Table[numberedOutcome]
	covered  *paged.Table[coveredRange]
	text     *byteTable
}

// A numberedOutcome is that of an item that has a string found. Task 0 has one for every item.
type numberedOutcome struct {
	outcome
	item, task int64
}

func (o *taskOutput) tables() []paged.Storable {
	return []paged.Storable{&o.outcomes, o.covered, &o.text.Table}
}

func (t *testSet) tables() []paged.Storable {
	return []paged.Storable{&t.text.Table, &t.names.Table, &t.segments, &t.items}
}

// shards returns the most tasks that the corpus is worth, or 0 to screen it in place.
func (s *Run) shards() int {
	shards := s.Corpus.Cluster.ShardsAfter(indexWork*s.strands()*s.tests.text.Len(), s.files.LikelySize())
	if s.files.CanShare() {
		return shards
	}
	if s.Corpus.Cluster != nil && s.Corpus.Warn != nil {
		s.Corpus.Warn("no task can read a pipe or a reader of this process, so the whole corpus is screened here")
	}
	return 0
}

// screenInTasks has a cluster screen the files, in so many slices at most.
func (s *Run) screenInTasks(ctx context.Context, shards int) error {
	query, err := s.queryFolder()
	if err != nil {
		return err
	}
	input := taskInput{MinLength: s.MinLength, MinWords: s.MinWords, Passages: s.Passages, Folds: s.folds, TestFormat: s.Tests.Format}
	if input.Bounds, err = s.files.Share(shards); err != nil {
		return err
	}
	if err := work.ShareTables(query, itemsStep, true, s.tests.tables()); err != nil {
		return err
	}
	step := cluster.Step{
		Kind: TaskKind, Name: fmt.Sprintf("%d slices of the files", shards), Tasks: len(input.Bounds) - 1,
		Phase: "screening", Bytes: s.files.StoredSize(),
	}
	if err := query.Below(tasksStep).Supersede(step.Name); err != nil {
		return err
	}
	folder := query.Below(tasksStep).Below(step.Name)
	outputs := make([]taskOutput, step.Tasks)
	err = cluster.RunAndLoad(ctx, s.Corpus.Cluster, folder, step, input, func(task int) (bool, error) {
		o := &outputs[task]
		o.covered, o.text = &paged.Table[coveredRange]{}, &byteTable{}
		o.outcomes.Group, o.covered.Group, o.text.Group = s.group, s.group, s.group
		return work.LoadTables(folder, step.Output(task), s.ledger, func(saved state) []paged.Storable {
			o.state = saved
			return o.tables()
		})
	})
	if err != nil {
		return err
	}
	task, err := s.merge(ctx, outputs)
	if errors.Is(err, spill.ErrDamaged) && task >= 0 {
		_ = folder.Drop(step.Output(task)) // or else the next run tries
		return fmt.Errorf("reading the output of a task in %s: %w; run the command again to recompute it", folder.Path(), spill.ErrDamaged)
	}
	return err
}

// RunTask runs a task of [TaskKind], and returns the bytes of text that it has read. Of the
// options it uses only Ledger, Scratch, Meter and Threads.
func RunTask(ctx context.Context, root *work.Root, task *cluster.Task, options dataset.Options) (int64, error) {
	input, err := cluster.InputOf[taskInput](task)
	if err != nil {
		return 0, err
	}
	s := newRun(nil, Options{Corpus: options, MinLength: input.MinLength, MinWords: input.MinWords, Passages: input.Passages})
	defer s.Close()
	if err := s.makeTables(); err != nil {
		return 0, err
	}
	if s.files, err = dataset.ReopenFiles(root.InputsFolder(), options); err != nil {
		return 0, err
	}
	s.Corpus.Reading, s.Tests.Format, s.folds = s.files.Reading(), input.TestFormat, input.Folds
	s.mode, s.firstFile, s.endFile = s.Corpus.Normalization(), input.Bounds[task.Index], input.Bounds[task.Index+1]
	query := root.QueryFolder()
	found, err := work.LoadTables(query, itemsStep, s.ledger, func(bool) []paged.Storable { return s.tests.tables() })
	if err == nil && !found {
		err = spill.ErrDamaged
	}
	if err == nil {
		err = s.screenBatches(ctx)
	}
	if errors.Is(err, spill.ErrDamaged) {
		_ = query.Drop(itemsStep) // or else the next run tries
		return 0, fmt.Errorf("reading the items in %s: %w; run the command again to store them anew", query.Path(), err)
	} else if err != nil {
		return 0, err
	}
	return s.bytesRead, s.saveOutput(task.Folder(root), task)
}

func (s *Run) saveOutput(folder *work.Folder, task *cluster.Task) error {
	output := taskOutput{covered: &s.results.covered, text: &s.results.text}
	output.outcomes.Group = s.group
	var item int64
	for o, err := range s.results.outcomes.From(0) {
		if err == nil && (o.score != 0 || task.Index == 0) {
			err = output.outcomes.Append(numberedOutcome{o, item, int64(task.Index)})
		}
		if item++; err != nil {
			return err
		}
	}
	return work.SaveTables(folder, task.Output(), s.state, output.tables())
}
