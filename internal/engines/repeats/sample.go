package repeats

import (
	"hash/maphash"
	"slices"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/search/scan"
)

// HasBegun reports whether the job's work folder holds checkpoints of this engine.
func HasBegun(job engine.Job) bool { return job.Work.Has(marksStep) }

const (
	// The sample is so many pieces of the text.
	samplePieces, samplePiece = 16, 256 * budget.KiB
	// Text counts as full of repeats if one in so many runs of the sample is shared. Far
	// more are in the whole text, where each has more chances.
	sharedShare = 50
	// Narrower windows make runs that carry many times their text.
	narrowest = 8
)

// IsMostlyShared guesses from a sample whether job.MinDocs documents share so much of the
// text that [Regions] is faster than an engine that compares candidates where they lie.
// It says no to a short text, and to a periodic one.
func IsMostlyShared(job engine.Job) (bool, error) {
	s := &search{Job: job, length: int(min(job.MinLength, samplePiece)), stranded: job.Text.Shape().Stranded}
	size, width := job.Text.Shape().Size, s.bestWidth()
	if size < samplePieces*samplePiece || width > scan.MaxWidth || width < narrowest {
		return false, nil
	}
	s.state.Width = width
	arrays := budget.Batch{Ledger: job.Ledger.Scope()}
	defer arrays.Ledger.Close()
	// Each run is the hash of its text, above its document.
	runs := budget.Take[uint64](&arrays, int(min(2*s.runsIn(samplePieces*samplePiece), job.Ledger.Available()/16)))[:0]
	buffer, cutter := budget.Take[byte](&arrays, samplePiece+scan.Padding), scan.NewCutter(&arrays, width)
	if arrays.Err != nil {
		return false, arrays.Err
	}
	scheme, seed := scan.NewFamily(scan.Options{Seed: job.Seed}).Scheme(job.MinLength, width, 0), maphash.MakeSeed()
	step := size / samplePieces
	if !text.AtHand(job.Text) { // only its start is cheap to read
		step = samplePiece
	}
	for start := int64(0); start < samplePieces*step; start += step {
		if err := text.Read(job.Text, buffer[:samplePiece], start); err != nil {
			return false, err
		}
		for segment, err := range job.Text.Segments(start) {
			if err != nil {
				return false, err
			}
			from, to := int(max(0, segment.Start-start)), int(min(samplePiece, segment.End-start))
			for from+s.length <= to {
				starts, _ := cutter.Cut(scheme, buffer[from:], to-from-s.length+1)
				for i, next := range starts[1:] {
					if len(runs) == cap(runs) {
						// Either the text is periodic, or memory is short and the sample so far must do.
						return int64(len(runs)) < 2*s.runsIn((start/step+1)*samplePiece) && areMostlyShared(runs, job.MinDocs), nil
					}
					hash := maphash.Bytes(seed, buffer[from+int(starts[i]):from+int(next)-1+s.length])
					runs = append(runs, hash<<documentBits|uint64(segment.Document)&(1<<documentBits-1))
				}
				from += int(starts[len(starts)-1])
			}
			if to == samplePiece {
				break
			}
		}
	}
	return areMostlyShared(runs, job.MinDocs), nil
}

func areMostlyShared(runs []uint64, documents int) bool {
	return sharedRuns(runs, documents)*sharedShare > len(runs)
}

const documentBits = 24

// sharedRuns counts the runs that so many documents have, once for each document.
func sharedRuns(runs []uint64, documents int) (shared int) {
	slices.Sort(runs)
	for runs = slices.Compact(runs); len(runs) > 0; {
		n := 1
		for n < len(runs) && runs[n]>>documentBits == runs[0]>>documentBits {
			n++
		}
		if runs = runs[n:]; n >= documents {
			shared += n
		}
	}
	return shared
}
