// Package screen finds, for each item of a test set, the strings that a corpus has too.
// It indexes the items, and reads the corpus once, in order and on all cores.
//
// Every string that reaches the threshold holds a window of W bytes, and a window holds
// w = W − k + 1 k-mers. So it is enough to look up every wth k-mer of the corpus in a
// Bloom filter of all the items' k-mers. Around a hit, the minimizers of the windows
// (Roberts et al. 2004) are looked up among those of the items, and each such seed is
// extended by comparing bytes. No answer rests on a hash.
//
// A hit is passed over if the k-mers around it that pass the filter make up less than a
// window, or a text that has been searched before, as with indentation.
//
// Three things keep repeated text from taking quadratic time. Periodic text in an item is
// indexed for one period only. A long comparison is not made again a period later. And
// seeds that share a minimizer are extended together, in a trie.
//
// A test set that does not fit in memory is divided into batches, with a pass for each.
//
//	tests.go, batch.go     the items, and the normalized text of some of them
//	kmer.go, index.go      the filter and the seeds of a batch
//	plan.go                how memory is divided, and so the size of a batch
//	pass.go, holdback.go   one reading of the corpus
//	filler.go, block.go    its text, normalized a block at a time
//	scanner.go, trie.go    the search of a block
//	indexes.go             which blocks of an index on disk are read
//	span.go                the hits that need no search
//	tally.go, results.go   what has been found of a batch, and of each item in the end
//	checkpoint.go          what a work folder keeps
//	task.go, merge.go      screening slices of the corpus on a cluster
package screen

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/store/paged"
)

// Before they go to disk, the test set and the results take one part in tableShare of the
// memory beyond leastSearch.
const (
	tableShare  = 5
	leastSearch = 8 * budget.MiB
	leastTables = 1 * budget.MiB
)

// Options say what is screened, and with what.
type Options struct {
	// Corpus says how the corpus is read, and what the whole run may use.
	Corpus dataset.Options
	Tests  source.Options
	// KeepSequences makes the normalization none if all items are FASTA or FASTQ.
	KeepSequences bool

	// The threshold is MinWords if that is set. It needs the mode space or words.
	MinLength int64
	MinWords  int
	// Passages keeps the corpus text around each item's longest string.
	Passages bool

	// These are for tests, which lower them so that short texts meet every edge.
	chunk      int   // the most text that is normalized at once
	blockRoom  int   // the size of a block, beside what it repeats of the one before
	batchItems int64 // the most items in a batch
	trieMemory int64
	afterBlock func() // is called with a work folder
}

// A Run is a test set, a corpus, and in the end the results.
type Run struct {
	Options
	Meter  *progress.Meter
	ledger *budget.Ledger
	mode   normalize.Mode
	folds  bool // letter case

	pool    *paged.Pool
	group   *paged.Group
	tests   testSet
	results results
	// For reading the test set.
	original, output []byte

	inputs []source.Input
	files  *dataset.Files
	// The passes read the files from firstFile up to endFile, which in a task are not all.
	firstFile, endFile int64

	pipes map[int64]*byteTable // copies, by the number of the file, if there are several passes
	// leastWindow is the memory that a reader is known to need.
	leastWindow int64

	state     state
	bytesRead int64
	saver     saver
}

// Open reads the test inputs, and lists the corpus.
func Open(ctx context.Context, tests, corpus []source.Input, o Options) (*Run, error) {
	s := newRun(corpus, o)
	if err := s.open(ctx, tests); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func newRun(corpus []source.Input, o Options) *Run {
	return &Run{Options: o, Meter: o.Corpus.Meter, ledger: o.Corpus.Ledger.Scope(), inputs: corpus, pipes: map[int64]*byteTable{}}
}

// makeTables gives memory to the test set and the results.
func (s *Run) makeTables() error {
	memory := s.ledger.Available()
	if s.chunk == 0 {
		s.chunk, s.blockRoom = chunkSize, int(min(memory/64, budget.MiB))
	}
	share := max(leastTables, (memory-leastSearch)/tableShare)
	tables, err := s.ledger.Split("the test set", share)
	if err != nil {
		return err
	}
	// The pool may run over by the last page of each table.
	s.pool = paged.NewPool(tables, share*3/4, s.Corpus.Scratch, s.Corpus.Threads)
	s.group = s.pool.NewGroup(100)
	s.tests.init(s.group)
	s.results.init(s.group)
	s.original, s.output = make([]byte, chunkSize), make([]byte, 0, normalize.MaxOutput(chunkSize))
	return s.ledger.Reserve("the test set", int64(cap(s.original)+cap(s.output)))
}

func (s *Run) open(ctx context.Context, tests []source.Input) error {
	err := s.makeTables()
	if err != nil {
		return err
	}
	s.Corpus.UracilAsT, s.Tests.UracilAsT = true, true
	if err := s.readTests(ctx, tests); err != nil {
		return err
	}
	if s.KeepSequences && !s.tests.hasOthers {
		s.Corpus.Normalize = normalize.None
	}
	if s.files, err = dataset.List(ctx, s.inputs, s.Corpus); err != nil {
		return err
	}
	s.mode, s.endFile = s.Corpus.Normalization(), s.files.Len()
	s.folds = s.Corpus.IgnoreCase && !s.Corpus.ReverseComplement && (s.tests.hasOthers || s.files.HasNonSequences())
	return nil
}

func (s *Run) strands() int64 {
	if s.Corpus.ReverseComplement {
		return 2
	}
	return 1
}

// Screen reads the corpus once for each batch, or has the tasks of a cluster do so. It resumes
// from the work folder, if any.
func (s *Run) Screen(ctx context.Context) (err error) {
	if shards := s.shards(); shards > 0 {
		err = s.screenInTasks(ctx, shards)
	} else if err = s.resume(ctx); err == nil {
		err = s.screenBatches(ctx)
	}
	if err != nil {
		return err
	}
	if s.state.Totals.Text == 0 {
		return fmt.Errorf("the corpus holds no text, so no item can be judged%s", reasons(s.Warnings()))
	}
	return s.files.Check(ctx)
}

func (s *Run) screenBatches(ctx context.Context) error {
	for s.results.outcomes.Len() < s.tests.items.Len() {
		err := s.screenBatch(ctx)
		// A smaller batch may leave the memory that a file needs.
		if short, ok := errors.AsType[*windowError](err); ok && short.need > s.leastWindow && !s.files.HasPipes() {
			s.leastWindow = short.need
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (s *Run) screenBatch(ctx context.Context) error {
	ledger := s.ledger.Scope()
	defer ledger.Close()
	s.Meter.Begin("indexing the items", 0)
	p, err := s.newPass(ctx, ledger)
	if err != nil {
		return err
	}
	if err := p.run(ctx); err != nil {
		return err
	}
	if err := s.results.addBatch(p.index, p.tally); err != nil {
		return err
	}
	s.state = state{Totals: s.state.Totals, Findings: s.state.Findings}
	if s.results.outcomes.Len() == s.tests.items.Len() {
		return nil
	}
	return s.save(nil)
}

// reasons returns the first warning as the end of a message, since it may say why an
// input is empty.
func reasons(warnings []string) string {
	if len(warnings) == 0 {
		return ""
	}
	return ": " + warnings[0]
}

// Mode returns the normalization in force.
func (s *Run) Mode() normalize.Mode { return s.mode }

func (s *Run) findings() dataset.Findings {
	all := slices.Clone(s.tests.findings)
	all.Merge(s.state.Findings)
	return all
}

// Warnings returns what may be wrong with the inputs, a line each.
func (s *Run) Warnings() []string {
	return slices.Concat(s.tests.report.Warnings, s.files.Report().Warnings, s.findings().Warnings(&s.Corpus.Options))
}

// Notes returns what else the user should know of the inputs, a line each.
func (s *Run) Notes() []string {
	return slices.Concat(s.tests.report.Notes, s.files.Report().Notes, s.indexNotes())
}

// Totals returns the records of the corpus and the bytes of their text, and the bad
// records that were skipped on both sides.
func (s *Run) Totals() (records, text, skipped int64) {
	return s.state.Totals.Records, s.state.Totals.Text, s.findings().Skipped()
}

// BytesRead returns the bytes of text that the passes of this run have read.
func (s *Run) BytesRead() int64 { return s.bytesRead }

// Close returns the memory and the scratch space of the run.
func (s *Run) Close() {
	if s.files != nil {
		s.files.Close()
	}
	if s.group != nil {
		s.group.Close()
	}
	s.saver.close()
	s.ledger.Close()
}
