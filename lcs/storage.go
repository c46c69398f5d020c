package lcs

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/rewrite"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// storage is what a corpus keeps on disk.
type storage struct {
	folder  *rewrite.Folder // nil unless the inputs are written again
	scratch *spill.Scratch
	work    *work.Root // nil without a work folder
	// answered says that the checkpoints are those of a query that has ended.
	answered bool
}

func (o Options) checkStorage() error {
	if _, err := remote.ParseEndpoint(o.S3Endpoint); err != nil && o.S3Endpoint != "" {
		return usagef(OptionS3Endpoint, "%v", err)
	}
	switch {
	case remote.HasAnyScheme(o.WorkDir):
		return usagef(OptionWorkDir, "it must be a folder, and not a URL")
	case o.MaxDisk < 0:
		return usagef(OptionMaxDisk, "it cannot be negative")
	case o.CheckpointInterval < 0:
		return usagef(OptionCheckpointInterval, "it cannot be negative")
	case o.CheckpointInterval > 0 && o.WorkDir == "":
		return usagef(OptionCheckpointInterval, "checkpoints need a folder; give Options.WorkDir")
	}
	return nil
}

func openStorage(options Options, processCap int64) (storage, error) {
	if err := options.checkStorage(); err != nil {
		return storage{}, err
	}
	scratch := spill.Options{
		Dir: cmp.Or(options.WorkDir, options.TempDir), MaxDisk: options.MaxDisk,
		HugePages: budget.HugePages(processCap), Warn: options.Warn,
	}
	if options.WorkDir == "" {
		if err := checkTempDir(options.TempDir); err != nil {
			return storage{}, err
		}
		return storage{scratch: spill.NewScratch(scratch)}, nil
	}
	root, err := work.Open(work.Options{Scratch: scratch, Interval: options.CheckpointInterval, Note: options.Note})
	if err != nil {
		return storage{}, err
	}
	return storage{scratch: root.Scratch(), work: root}, nil
}

// checkTempDir fails now for a folder that would fail at the first spill.
func checkTempDir(dir string) error {
	if dir == "" {
		return nil
	}
	probe, err := os.MkdirTemp(dir, "xlcs-")
	if err != nil {
		return fmt.Errorf("cannot keep scratch data in %q: %w; choose another folder", dir, cmp.Or(errors.Unwrap(err), err))
	}
	return os.Remove(probe)
}

// useCheckpoints gives a run the checkpoints of its query. Patterns is a digest of those
// that it has. Memory and threads are no part of a query, so they may change.
func (s *storage) useCheckpoints(r *run, patterns []byte) error {
	if s.work == nil {
		return nil
	}
	if s.answered {
		if err := s.work.EndQuery(); err != nil {
			return err
		}
		s.answered = false
	}
	query, err := json.Marshal(r.job.Query)
	if err != nil {
		return err
	}
	identity := fmt.Sprintf("%s by %s %s", r.kind, r.method.name, query)
	if r.kind == KindLocate {
		identity = fmt.Sprintf("%s of %x, whole %t", r.kind, patterns, r.query.WholeSegments)
	}
	r.job.Work, r.job.Seed, err = s.work.Query(identity+r.identity+r.text.Revision(), r.job.Seed)
	return err
}

func (s *storage) close() error {
	s.folder.Close()
	if s.work != nil {
		return s.work.Close()
	}
	return s.scratch.Close()
}

// Finish is Close for a run that has succeeded. It also removes the checkpoints
// and the decoded inputs from [Options.WorkDir], so that the next run starts
// clean. Call it once the answer is safely stored.
func (c *Corpus) Finish() error {
	if c.closed {
		return fs.ErrClosed
	}
	return c.close(c.work.Finish)
}
