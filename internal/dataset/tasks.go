package dataset

import (
	"cmp"
	"context"
	"fmt"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/store/paged"
	"github.com/xlcs/xlcs/internal/store/work"
)

// DecodeKind is the kind of the tasks that [RunDecode] runs.
const DecodeKind = "decode"

// The steps from which tasks learn of the corpus.
var (
	filesStep  = work.Method("files", 2)
	layoutStep = work.Method("layout", 2)
)

// A listed is the state of filesStep.
type listed struct {
	Reading         Reading
	Base            string
	HasNonSequences bool
	Snapshots       []source.Snapshot
}

// A laidOut is the state of layoutStep. That step names the stores of the parts
// itself, since a second run of a task may replace a part with another.
type laidOut struct {
	Base            string
	Shape           text.Shape
	Spans, Segments paged.Guide
	Parts           savedParts
	MixesUAndT      bool
	Pages           int64 // of the catalogue
}

// decodeInTasks has a cluster decode the files, in so many slices at most.
func (c *Corpus) decodeInTasks(ctx context.Context, shards int) error {
	shards = c.options.Cluster.Worth(shards, cluster.DecodeCost*c.summary.likelyDecoded)
	bounds, err := c.slice(shards, c.summary.sizeToDecode, c.summary.toDecode, func(f file) bool { return !f.InPlace })
	if err != nil {
		return err
	}
	if err := c.shareFiles(); err != nil {
		return err
	}
	step := cluster.Step{
		Kind: DecodeKind, Name: work.Method(fmt.Sprintf("%d slices of the files", shards), 2), Tasks: len(bounds) - 1,
		Phase: "decoding", Bytes: c.summary.sizeToDecode,
	}
	return cluster.RunAndLoad(ctx, c.options.Cluster, c.folder, step, bounds, func(task int) (bool, error) {
		next, err := c.loadParts(step.Output(task))
		return next > 0, err
	})
}

// shareFiles saves the list of files for tasks.
func (c *Corpus) shareFiles() (err error) {
	state := listed{Reading: c.options.Reading, HasNonSequences: c.summary.hasNonSequences}
	if state.Base, err = c.identity.base(); err != nil {
		return err
	}
	if state.Snapshots, err = c.indexes.Snapshots(); err != nil {
		return err
	}
	return work.ShareTables(c.folder, filesStep, state, []paged.Storable{&c.files, &c.paths})
}

// loadFiles takes the list that shareFiles saved.
func (c *Corpus) loadFiles(folder *work.Folder) error {
	c.folder = folder
	var snapshots []source.Snapshot
	err := mustLoad(c, filesStep, func(state listed) []paged.Storable {
		c.options.Reading, snapshots = state.Reading, state.Snapshots
		c.base, c.summary.hasNonSequences = state.Base, state.HasNonSequences
		return []paged.Storable{&c.files, &c.paths}
	})
	return cmp.Or(err, c.indexes.Join(snapshots, c.ledger), c.options.Remote.Reserve(c.ledger, c.options.Threads))
}

// slice cuts the files into runs with about equal work, and returns the number of the
// first file of each, and then the number of files. The size and the count are of the
// files that need work.
func (c *Corpus) slice(shards int, size, count int64, needsWork func(file) bool) ([]int64, error) {
	const perFile = 4 * budget.KiB // the work of opening one
	share := (size+count*perFile)/int64(shards) + 1
	var bounds []int64
	var number, before int64
	last := int64(-1)
	for f, err := range c.files.From(0) {
		if err != nil {
			return nil, err
		}
		if needsWork(f) {
			if shard := (before + (f.Version.Size+perFile)/2) / share; shard > last {
				bounds, last = append(bounds, number), shard
			}
			before += f.Version.Size + perFile
		}
		number++
	}
	return append(bounds, number), nil
}

// RunDecode runs a task of [DecodeKind] in the folder of the inputs. Of the
// options it uses only Ledger, Scratch, Meter and Threads.
func RunDecode(ctx context.Context, task *cluster.Task, folder *work.Folder, options Options) error {
	bounds, err := cluster.InputOf[[]int64](task)
	if err != nil {
		return err
	}
	c := newCorpus(options)
	defer c.Close()
	if err := c.loadFiles(folder); err != nil {
		return err
	}
	first, end := bounds[task.Index], bounds[task.Index+1]
	if err := c.decode(ctx, first, end, end-first, true); err != nil {
		return err
	}
	return c.saveParts(task.Output(), end)
}

// share saves what [Reopen] needs, if there is a cluster.
func (c *Corpus) share() (err error) {
	if c.options.Cluster == nil {
		return nil
	}
	state := laidOut{
		Shape: c.shape, MixesUAndT: c.summary.mixesUAndT(),
		Spans: c.spans.Guide, Segments: c.segments.Guide, Parts: c.savedParts(c.files.Len()),
		Pages: c.files.Pages() + c.paths.Pages() + c.outcomes.Pages() + c.spans.Pages() + c.segments.Pages(),
	}
	if state.Base, err = c.identity.base(); err != nil {
		return err
	}
	return work.ShareTables(c.folder, layoutStep, state, append(c.catalogueTables(), tablesOf(c.parts)...))
}

func (c *Corpus) catalogueTables() []paged.Storable {
	return []paged.Storable{&c.files, &c.paths, &c.outcomes, &c.spans, &c.segments}
}

// Reopen returns the text that another process opened with a cluster, given the
// folder of its inputs. It looks at no input until that is read. Of the options
// it uses only Ledger, Scratch and Threads.
func Reopen(folder *work.Folder, options Options) (*Corpus, error) {
	c := newCorpus(options)
	c.folder = folder
	err := mustLoad(c, layoutStep, func(state laidOut) []paged.Storable {
		c.base, c.shape, c.spans.Guide, c.segments.Guide = state.Base, state.Shape, state.Spans, state.Segments
		c.summary.hasT, c.summary.hasU = state.MixesUAndT, state.MixesUAndT
		c.pool.CacheOnly(state.Pages)
		return append(c.catalogueTables(), c.addParts(state.Parts)...)
	})
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func mustLoad[S any](c *Corpus, name string, prepare func(S) []paged.Storable) error {
	found, err := work.LoadTables(c.folder, name, c.ledger, prepare)
	if err == nil && !found {
		return fmt.Errorf("the list of inputs in %s is missing or damaged; run the same command again", c.folder.Path())
	}
	return err
}
