package repeats

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// The kinds of cluster task. A cut task saves the partitioned runs of one stretch of the
// text, for all keys. A match task settles some partitions of every cut task. Both save marks.
//
// Which copies a cut task marks itself, and which it leaves to the match tasks, varies from
// one run of it to the next. So the match tasks count only with the very outputs that they read.
const (
	CutKind   = "cut"
	MatchKind = "match"
)

// A SharedText is one that tasks can open again, given its folder. On a cluster, the text
// that is only read must be one.
type SharedText interface {
	text.Text
	Folder() *work.Folder
}

// A taskInput has what a task of either kind needs to make the same search.
type taskInput struct {
	Length     int64
	Keep       Keep
	Width      int
	Slice      slice
	Compresses bool
	Start      int64  // the size of the text that is only read
	Against    string // the Ref of its folder, if there is one
	Cuts       cluster.Step
	CutIDs     []string // of the outputs whose marks the submitter has taken
}

// A taskOutput is the state of what a task saves. Its series are the stripes of the marks,
// and then any partitions.
type taskOutput struct {
	ID       string // tells it from the output of another run of the task
	Contents []contents
}

var errReplaced = errors.New("a second run of a cut task has replaced its output; run the command again")

// taskCost is the work of either step for a byte of text, where that of scanning it is 1.
const taskCost = 12

// markInTasks has a cluster find the marks.
func (s *search) markInTasks(ctx context.Context, store *spill.Store, shards int) (err error) {
	s.Cluster.UseSeed(s.Seed)
	s.state.Width = s.chooseWidth()
	bytes := s.runBytes()
	shards = s.Cluster.Worth(shards, taskCost*s.size)
	// Each task should fill a good page for each partition.
	partitions := max(bytes/max(cachedPartition, int64(shards)*goodPage), 4*int64(shards), leastFanOut)
	input := taskInput{
		Length: s.MinLength, Keep: s.keep, Width: s.state.Width, Start: s.start,
		Slice: newSlice(0, keySpace, int(min(partitions, mostPartitions))), Compresses: bytes > s.allowance(),
	}
	if s.start > 0 {
		shared, ok := s.inputs[0].Text.(SharedText)
		if !ok || shared.Folder() == nil {
			return errors.New("tasks cannot read the text to compare with")
		}
		input.Against = shared.Folder().Ref()
	}
	name := fmt.Sprintf("repeats of width %d in %d partitions", input.Width, input.Slice.partitions())
	input.Cuts = cluster.Step{Kind: CutKind, Name: name, Tasks: shards, Phase: "cutting into runs", Bytes: s.size}
	matches := cluster.Step{Kind: MatchKind, Name: name, Tasks: min(s.Cluster.Tasks(bytes), shards, input.Slice.partitions()), Phase: "comparing runs", Bytes: bytes}

	if s.marks, err = s.newMarks(store, nil); err != nil {
		return err
	}
	if err := s.Ledger.Reserve("the outputs of the tasks", extentCost*int64((shards+matches.Tasks)*len(s.marks.stripes))); err != nil {
		return err
	}
	if input.CutIDs, err = s.takeMarks(ctx, input.Cuts, input); err != nil {
		return err
	}
	digest := sha256.Sum256([]byte(strings.Join(input.CutIDs, " ")))
	matches.Name += fmt.Sprintf(" after the cuts %x", digest[:16])
	_, err = s.takeMarks(ctx, matches, input)
	return err
}

// takeMarks runs a step, adds the marks of its tasks, and returns the IDs of their outputs.
func (s *search) takeMarks(ctx context.Context, step cluster.Step, input taskInput) (ids []string, err error) {
	err = cluster.RunAndLoad(ctx, s.Cluster, s.Work, step, input, func(task int) (bool, error) {
		output, err := work.Load[taskOutput](s.Work, step.Output(task), nil)
		if output == nil {
			return false, err
		}
		for i, stripe := range s.marks.stripes {
			stripe.join(output.Series[i], contents{})
		}
		ids = append(ids, output.State.ID)
		return true, nil
	})
	return ids, err
}

// runTask makes the search of a task, has fill run its pass, and saves the marks with the
// partitions that fill returns.
func runTask(job engine.Job, task *cluster.Task, input taskInput, against text.Text, fill func(*search, *pass) ([]*series, error)) (err error) {
	folder, t := job.Work, standard
	job.MinLength, job.Work, t.onDisk = input.Length, nil, true // a task is saved whole or not at all
	s := t.newSearch(job, rule{keep: input.Keep}, job.Text.Shape())
	defer s.Ledger.Close()
	s.addInputs(against)
	s.state.Width, s.share = input.Width, s.size/int64(task.Tasks)+1
	s.makeSchemes()
	p := s.newPass(nil, math.MaxInt64)
	defer p.store.Close()
	p.slice, p.compresses = input.Slice, input.Compresses
	if s.marks, err = s.newMarks(p.store, nil); err != nil {
		return err
	}
	partitions, err := fill(s, p)
	if err != nil || folder.Has(task.Output()) { // that of another run may be in use by now
		return err
	}
	return work.Save(folder, task.Output(), taskOutput{rand.Text(), contentsOf(partitions)}, blocksOf(slices.Concat(s.marks.stripes, partitions))...)
}

// RunCut runs a task of [CutKind]. Reopen returns the [SharedText] of a folder.
func RunCut(ctx context.Context, job engine.Job, task *cluster.Task, reopen func(*work.Folder) (text.Text, error)) error {
	input, err := cluster.InputOf[taskInput](task)
	if err != nil {
		return err
	}
	var against text.Text
	if input.Against != "" {
		if against, err = reopen(job.Work.Root().At(input.Against)); err != nil {
			return err
		}
	}
	return runTask(job, task, input, against, func(s *search, p *pass) ([]*series, error) {
		if err := s.Ledger.Reserve("the partitions", int64(p.slice.partitions())*s.seriesCost()); err != nil {
			return nil, err
		}
		first := s.share * int64(task.Index)
		p.series, p.left = newSeries(p.slice.partitions(), p.store, nil), s.divideAmongInputs(text.Range{Start: first, End: first + s.share})
		return p.series, s.withWorkers(func([]byte) error {
			if err := s.cutAll(ctx, p, 1); err != nil {
				return err
			}
			return s.saveMarks()
		})
	})
}

// RunMatch runs a task of [MatchKind].
func RunMatch(ctx context.Context, job engine.Job, task *cluster.Task) error {
	input, err := cluster.InputOf[taskInput](task)
	if err != nil {
		return err
	}
	return runTask(job, task, input, unread{size: input.Start}, func(s *search, p *pass) ([]*series, error) {
		first, end := p.slice.partitions()*task.Index/task.Tasks, p.slice.partitions()*(task.Index+1)/task.Tasks
		p.slice = slice{First: p.firstKey(first), End: p.firstKey(end), Shift: p.Shift}
		p.series, s.state.Settled = newSeries(end-first, p.store, nil), p.First
		volumes := int64(input.Cuts.Tasks) + s.runBytes()*int64(task.Tasks)/budget.GiB
		if err := s.Ledger.Reserve("the outputs of the cut tasks", extentCost*volumes*int64(len(p.series))); err != nil {
			return nil, err
		}
		for cut := range input.Cuts.Tasks {
			output, err := work.Load[taskOutput](job.Work, input.Cuts.Output(cut), nil)
			if output == nil {
				return nil, cmp.Or(err, fmt.Errorf("reading the output of a task in %s: %w; run the command again to recompute it", job.Work.Path(), spill.ErrDamaged))
			}
			if output.State.ID != input.CutIDs[cut] {
				return nil, errReplaced
			}
			for i, one := range p.series {
				one.join(output.Series[len(s.marks.stripes)+first+i], output.State.Contents[first+i])
			}
		}
		return nil, s.withWorkers(func([]byte) error { return s.settleAll(ctx, p) })
	})
}

// unread stands for a text of which only the size is needed.
type unread struct {
	text.Text
	size int64
}

func (u unread) Shape() text.Shape { return text.Shape{Size: u.size} }
