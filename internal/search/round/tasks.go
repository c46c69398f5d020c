package round

import (
	"context"
	"fmt"

	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/search/scan"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// The kinds of cluster task. A scan task saves the partitioned records of one stretch
// of the set. A reduce task takes some partitions from every scan task, and saves
// their survivors.
const (
	ScanKind   = "scan"
	ReduceKind = "reduce"
)

// These estimate the bytes that a step reads, to decide whether it is worth submitting.
const (
	seekCost    = 4 << 10 // for each excerpt, however short; a task reads from a shared disk
	usualRecord = 8
)

// A taskInput has what a task of either kind needs to make the same shuffle.
type taskInput struct {
	Options         scan.Options
	Repeats         engine.Repeats
	MinDocs, Width  int
	Length          int64
	Windows, Pieces int64
	Partitions      int
	Detailed        bool
	Scans           cluster.Step
}

// stretchesStep names the step that holds the spans of each scan task.
func stretchesStep(tasks int) string { return fmt.Sprint("stretches for ", tasks) }

// shortStretchesStep takes its place for up to fewSpans spans. It has them in its state, since
// to make a store and to open it in every task is much of the work of a small round.
func shortStretchesStep(tasks int) string { return "short " + stretchesStep(tasks) }

const fewSpans = 2048

// scanTasks returns the number of tasks for the scan, or 0 to run the round in place.
func (s *Shuffle) scanTasks() int {
	c, read := s.runner.Cluster, s.summary.Bytes+s.summary.ExcerptCount*seekCost
	shards := c.Shards(read)
	if shards == 0 || s.journal.Below().Has(stretchesStep(shards)) {
		return shards // a round that was begun keeps its tasks
	}
	// A scan has about half of the work on each record, and a reduce the rest.
	return c.Worth(shards, read+RecordCost/2*s.expectedRecords())
}

// distribute has a cluster scan and tally the set, and enters the survivors in
// the journal.
func (s *Shuffle) distribute(ctx context.Context, shards int) error {
	r, j, c := s.runner, s.journal, s.summary
	tallies := r.Cluster.Tasks(usualRecord * s.expectedRecords())
	scans := cluster.Step{Kind: ScanKind, Name: j.Name, Tasks: shards, Phase: s.phase("sieving"), Bytes: c.Windows}
	reduces := cluster.Step{Kind: ReduceKind, Name: j.Name, Tasks: min(tallies, len(j.DoneIn)), Phase: s.phase("tallying"), Bytes: c.Windows}
	input := taskInput{
		Options: r.options, Repeats: r.Repeats, MinDocs: c.MinDocs, Width: s.Scheme.Width, Length: c.Length,
		Windows: c.Windows, Pieces: c.ExcerptCount, Partitions: len(j.DoneIn), Detailed: j.detailed, Scans: scans,
	}
	if err := s.prepareScans(ctx, shards); err != nil {
		return err
	}
	for _, step := range []cluster.Step{scans, reduces} {
		if err := cluster.Run(ctx, r.Cluster, j.Below(), step, input); err != nil {
			return err
		}
	}
	if err := s.gather(reduces); err != nil {
		return err
	}
	outputs := make([]string, reduces.Tasks)
	for i := range outputs {
		outputs[i] = reduces.Output(i)
	}
	_ = j.Below().Keep(outputs...) // a duplicate task may still be writing; what is left goes when the round ends
	return nil
}

// prepareScans saves what scan tasks read. The filter is made here, by one
// process, so it is made only if that takes less time than a task does.
func (s *Shuffle) prepareScans(ctx context.Context, tasks int) error {
	folder := s.journal.Below()
	if saved, err := work.Load[int](folder, stretchesStep(tasks), nil); saved != nil || err != nil {
		return err
	}
	if saved, err := work.Load[[][]scan.Span](folder, shortStretchesStep(tasks), nil); saved != nil || err != nil {
		return err
	}
	defer s.dropFilter()
	if err := s.buildFilter(ctx, max(3, 2*int64(tasks))); err != nil {
		return err
	}
	save := s.journal.save
	if s.filter != nil {
		save = s.saveFilter
	}
	if err := save(); err != nil {
		return err
	}
	return s.saveStretches(ctx, folder, tasks)
}

func (s *Shuffle) saveStretches(ctx context.Context, folder *work.Folder, tasks int) error {
	stretch, stop := cutSpans(interruptible(ctx, s.summary.Spans()))
	defer stop()
	windows := s.summary.Windows/int64(tasks) + 1
	if s.hasFewSpans() {
		stretches := make([][]scan.Span, tasks)
		for i := range stretches {
			for span, err := range stretch(windows) {
				if stretches[i] = append(stretches[i], span); err != nil {
					return err
				}
			}
		}
		return work.Save(folder, shortStretchesStep(tasks), stretches)
	}
	store := s.runner.Scratch.NewStore()
	defer store.Close()
	stretches := make([]*spill.Blocks, tasks)
	for i := range stretches {
		stretches[i] = store.NewBlocks(true)
		if err := work.Pack(stretches[i], stretch(windows)); err != nil {
			return err
		}
	}
	return work.Save(folder, stretchesStep(tasks), tasks, stretches...)
}

func (s *Shuffle) hasFewSpans() bool {
	count := 0
	for _, err := range s.summary.Spans() {
		if count++; count > fewSpans || err != nil { // an error comes again when they are saved
			return false
		}
	}
	return true
}

// loadStretch returns the spans of a scan task.
func loadStretch(folder *work.Folder, task *cluster.Task) (spans, error) {
	if folder.Has(stretchesStep(task.Tasks)) {
		saved, err := require[int](folder, stretchesStep(task.Tasks))
		if err != nil {
			return nil, err
		}
		return work.Unpack[scan.Span](saved.Series[task.Index]), nil
	}
	saved, err := require[[][]scan.Span](folder, shortStretchesStep(task.Tasks))
	return func(yield func(scan.Span, error) bool) {
		for _, span := range saved.State[task.Index] {
			if !yield(span, nil) {
				return
			}
		}
	}, err
}

// gather joins the journals of the reduce tasks to the round's, and saves that.
func (s *Shuffle) gather(reduces cluster.Step) error {
	j := s.journal
	j.Records = 0
	for i := range reduces.Tasks {
		output, err := require[int64](j.Below(), reduces.Output(i))
		if err != nil {
			return err
		}
		j.blocks.Join(output.Series[0])
		j.Records += output.State
	}
	for partition, attempt := range j.DoneIn {
		if attempt == 0 {
			j.DoneIn[partition] = clusterAttempt
		}
	}
	s.Records = j.Records
	return j.save()
}

// require loads a step that another process has saved.
func require[S any](folder *work.Folder, name string) (*work.Step[S], error) {
	step, err := work.Load[S](folder, name, nil)
	if step == nil && err == nil {
		err = fmt.Errorf("reading the output of a task in %s: %w; run the command again to recompute it", folder.Path(), spill.ErrDamaged)
	}
	return step, err
}

// shuffleOfTask returns the shuffle that a task is part of. The job's folder is the
// one below the journal.
func shuffleOfTask(job engine.Job, task *cluster.Task) (*Shuffle, taskInput, error) {
	input, err := cluster.InputOf[taskInput](task)
	if err != nil {
		return nil, input, err
	}
	job.MinDocs, job.Repeats = input.MinDocs, input.Repeats
	summary := Summary{Set: Set{Length: input.Length}, MinDocs: input.MinDocs, Windows: input.Windows, ExcerptCount: input.Pieces}
	s := NewRunner(job, input.Options).newShuffle(summary, input.Width, "", input.Detailed)
	s.journal.tallied = tallied{DoneIn: make([]uint32, input.Partitions), Attempt: clusterAttempt}
	s.setFormat(input.Partitions)
	return s, input, nil
}

// RunScan runs a task of [ScanKind].
func RunScan(ctx context.Context, job engine.Job, task *cluster.Task) error {
	s, input, err := shuffleOfTask(job, task)
	if err != nil {
		return err
	}
	defer s.Close()
	stretch, err := loadStretch(job.Work, task)
	if err != nil {
		return err
	}
	s.filterScope = job.Ledger.Scope()
	if err := s.loadFilter(job.Work, job.Ledger.Available()/2); err != nil {
		return err
	}
	pages, size := s.pool()
	if s.sliceScan, err = s.newSliceScan(max(pages, 2*input.Partitions), size); err != nil {
		return err
	}
	for partition := range input.Partitions {
		if err := s.sliceScan.restart(partition); err != nil {
			return err
		}
	}
	if err := s.scanSlice(ctx, stretch); err != nil {
		return err
	}
	return s.sliceScan.save(job.Work, task.Output())
}

// RunReduce runs a task of [ReduceKind].
func RunReduce(ctx context.Context, job engine.Job, task *cluster.Task) error {
	s, input, err := shuffleOfTask(job, task)
	if err != nil {
		return err
	}
	defer s.Close()
	if s.sliceScan, err = s.newSliceScan(0, pageSize); err != nil {
		return err
	}
	s.sliceScan.Slice = slice{input.Partitions * task.Index / task.Tasks, input.Partitions * (task.Index + 1) / task.Tasks}
	if err := s.journal.memory.Reserve("the outputs of the scan", extentCost*int64(input.Scans.Tasks*s.sliceScan.Slice.len())); err != nil {
		return err
	}
	for i := range input.Scans.Tasks {
		output, err := require[scanned](job.Work, input.Scans.Output(i))
		if err != nil {
			return err
		}
		s.sliceScan.join(output, s.sliceScan.Slice)
	}
	if err := s.journal.prepare(); err != nil {
		return err
	}
	if err := s.tallyPass(ctx, func([]Survivor) error { return nil }); err != nil {
		return err
	}
	if err := s.journal.flush(); err != nil {
		return err
	}
	return work.Save(job.Work, task.Output(), s.sliceScan.written, s.journal.blocks)
}
