package rewrite

import (
	"cmp"
	"context"
	"errors"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/columnar"
	"github.com/xlcs/xlcs/internal/source/edit"
	"github.com/xlcs/xlcs/internal/source/pack"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/source/unpack"
)

const (
	purpose = "writing the output"
	// usualWindow is what the decoder of zstd or xz takes, as a rule.
	usualWindow = 6 * budget.MiB
	// largestRecordMemory holds nearly every record, which then needs no scratch space.
	largestRecordMemory = 32 * budget.MiB
)

// A team is the workers that write files, and what they share.
type team struct {
	ledger  *budget.Ledger
	pool    *unpack.Pool
	writers []*source.Rewriter
}

// newTeam divides some memory. Each worker has one block to compress, and spare blocks keep
// the threads busy when there are fewer files.
func (f *Folder) newTeam(memory int64, threads int, consumed func(int64)) (_ *team, err error) {
	heap, disk := f.to.cost()
	if disk > 0 {
		threads = int(max(1, min(int64(threads), f.Scratch.Room()/disk)))
	}
	if f.window == columnar.WriterLease { // which only Parquet and Arrow ask for
		heap += columnar.WriterSize
	}
	block, window := budget.HeapCost(f.blockHeap+heap), f.window
	each := f.Reading.RewriterSize(source.LeastRecordMemory) + block
	var network int64
	if !f.clientIsHeld && (remote.IsS3(f.Dir) || !f.Reading.Remote.IsZero()) {
		network = budget.HeapCost(remote.ClientHeap)
	}
	if memory -= network; each > memory {
		return nil, &budget.Error{What: purpose, Need: network + each + window, Limit: network + memory}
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
	_, err = t.ledger.Split(purpose, network+(workers+spares)*block)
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
