package lcs

import (
	"context"

	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/engines/repeats"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/store/work"
)

// runCut is a [taskFunc] that may read the inputs of [Query.Against] too.
func runCut(ctx context.Context, job engine.Job, task *cluster.Task) error {
	var against *dataset.Corpus
	defer func() {
		if against != nil {
			against.Close()
		}
	}()
	return repeats.RunCut(ctx, job, task, func(folder *work.Folder) (_ text.Text, err error) {
		against, err = dataset.Reopen(folder, dataset.Options{Ledger: job.Ledger, Scratch: job.Scratch, Threads: job.Threads})
		return against, err
	})
}

// queryFolder returns that of the last query's steps, or nil without a work folder.
func (s *storage) queryFolder() *work.Folder {
	if s.work == nil {
		return nil
	}
	return s.work.QueryFolder()
}
