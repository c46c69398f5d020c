package source

import (
	"context"
	"slices"
	"sync"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/parallel"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/source/unpack"
	"github.com/xlcs/xlcs/spill"
)

// An Environment is what a survey may use. Any of it may be missing.
type Environment struct {
	Ledger  *budget.Ledger
	Scratch *spill.Scratch // whose folder is no part of any input
	Meter   *progress.Meter
	Threads int
	// Indexes gets those among the inputs. Without it they are refused.
	Indexes *Indexes
}

// surveyBatch is the number of files that are handed to a thread at once.
const surveyBatch = 64

// A survey is the state of one call of [Survey].
type survey struct {
	Environment
	inputs    []Input
	options   *Options
	selection *Selection
	store     *spill.Store // for listings that do not fit in memory
	windows   *unpack.Pool

	// These belong to the goroutine that walks.
	lasting    *budget.Ledger // for what outlives the survey
	clientSize int64          // which has been entered there

	// The rest belongs to the goroutine that enters the files.
	enter     func(path string, f File) error
	outputs   map[string]Version
	inspector inspector
	lister    lister
	folder    *folder // of the last file
	warnings  warnings
	leftOut   leftOut
	hasFiles  bool // an archive without members does not count
}

// Survey calls enter for each file of the inputs, in corpus order. The options and the
// selection must be valid.
func Survey(ctx context.Context, inputs []Input, o Options, selection Selection, e Environment, enter func(path string, f File) error) (Report, error) {
	e.Meter.Begin("listing", 0)
	lasting, o := e.Ledger, o.withRemote()
	e.Ledger = e.Ledger.Scope()
	defer e.Ledger.Close()
	s := &survey{Environment: e, inputs: inputs, options: &o, selection: &selection, lasting: lasting, enter: enter, outputs: existing(selection.Outputs)}
	if e.Scratch != nil {
		s.store = e.Scratch.NewStore()
		defer s.store.Close()
	}
	// A quarter of the memory is for the threads, and half for their windows.
	free := e.Ledger.Available()
	s.windows = unpack.NewPool(e.Ledger, free/2)
	defer s.windows.Close()
	threads, each := min(e.Threads, 8), int64(inspectorSize)
	if slices.ContainsFunc(inputs, func(in Input) bool { return in.List || remote.IsURL(in.Path) }) {
		threads, each = remoteInspectors, each+remote.LeastMemory // which mostly wait
	}
	inspectors := make([]inspector, max(1, min(int64(min(threads, DescriptorShare())), free/4/budget.HeapCost(each)-1)))
	for i := range inspectors {
		inspectors[i].survey = s
	}
	s.inspector.survey, s.lister = s, lister{store: s.store, ledger: e.Ledger}

	w := s.newWalker(&lister{store: s.store, ledger: e.Ledger})
	// Batches are used again, since the collector runs often under a memory cap.
	batches := sync.Pool{New: func() any { return new(make([]inspected, 0, surveyBatch)) }}
	err := parallel.Pipeline[[]inspected]{
		Workers: len(inspectors),
		Window:  2 * len(inspectors),
		Produce: func(ctx context.Context, submit func(*[]inspected) error) error {
			batch := batches.Get().(*[]inspected)
			w.emit = func(f found) error {
				needsRequest := f.file.Origin == FromRemote && !o.trustsName(f.path, f.file)
				if *batch = append(*batch, inspected{found: f}); len(*batch) < surveyBatch && !needsRequest {
					return nil
				}
				full := batch
				batch = batches.Get().(*[]inspected)
				return submit(full)
			}
			if err := w.walk(ctx, inputs); err != nil {
				return err
			}
			return submit(batch)
		},
		Work: func(ctx context.Context, worker int, batch *[]inspected) error {
			for i := range *batch {
				inspectors[worker].inspect(ctx, &(*batch)[i])
			}
			return ctx.Err()
		},
		Consume: func(batch *[]inspected) error {
			err := s.admitAll(ctx, *batch)
			*batch = (*batch)[:0]
			batches.Put(batch)
			return err
		},
	}.Run(ctx)
	s.changeFolder(nil)
	if w.warnings.merge(s.warnings); err == nil && !s.hasFiles {
		err = w.warnings.firstNoFile()
	}
	lines := w.warnings.lines()
	if o.Unpack && o.Format == rawName {
		lines = append(lines, "Options.Unpack has no effect, since Options.Format raw compares the bytes as they are")
	}
	return Report{Inputs: w.inputs, Warnings: lines, Notes: s.leftOut.notes()}, err
}

func (s *survey) newWalker(l *lister) *walker {
	return &walker{
		options: s.options, indexes: s.Indexes, selection: s.selection, scratch: s.Scratch, ledger: s.Ledger, lasting: s.lasting, lister: l,
		client: s.options.Remote, remember: s.remember,
	}
}

// existing returns the versions of those paths that exist.
func existing(paths []string) map[string]Version {
	versions := map[string]Version{}
	for _, path := range paths {
		if v, err := VersionAt(path); err == nil {
			versions[path] = v
		}
	}
	return versions
}
