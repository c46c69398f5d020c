package occur

import (
	"cmp"
	"context"
	"io"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/internal/engine"
	"github.com/xlcs/xlcs/internal/progress"
	"github.com/xlcs/xlcs/internal/text"
	"github.com/xlcs/xlcs/internal/window"
)

// extended is a text with a pattern after its end. No read spans the two.
type extended struct {
	text, pattern io.ReaderAt
	size          int64 // of the text
}

func (e extended) ReadAt(p []byte, position int64) (int, error) {
	if position < e.size {
		return e.text.ReadAt(p, position)
	}
	return e.pattern.ReadAt(p, position-e.size)
}

// Each visits, by rising position, every occurrence in the wanted segments of a
// pattern that is not part of the text. The pattern must not be empty. Each adds
// the bytes of all segments to the job's meter.
func Each(
	ctx context.Context, job engine.Job, pattern *io.SectionReader,
	wanted func(text.Segment) bool, visit func(segment text.Segment, position int64) error,
) error {
	buffer, err := budget.Make[byte](job.Ledger, windowsPerStrand*windowSize)
	if err != nil {
		return err
	}
	defer budget.Free(job.Ledger, buffer)
	size := job.Text.Shape().Size
	reader := window.NewReader(ctx, extended{job.Text, pattern, size}, buffer, windowsPerStrand)
	s := newScanner(reader, text.Range{Start: size, End: size + pattern.Size()})
	for segment, err := range job.Text.Segments(0) {
		if err := cmp.Or(err, s.Err, ctx.Err()); err != nil {
			return err
		}
		done := tracker{job.Meter, segment.Start}
		if wanted(segment) {
			s.enter(text.Range{Start: segment.Start, End: segment.End}, size)
		}
		for s.position != exhausted && s.Err == nil {
			position := s.position
			done.pass(position)
			if s.step() && s.Err == nil {
				s.Err = visit(segment, position)
			}
		}
		done.finish(segment.End)
	}
	return s.Err
}

// A tracker tells a meter how far a search has come, without doing so at each step.
type tracker struct {
	meter *progress.Meter
	told  int64
}

func (t *tracker) pass(position int64) {
	if position-t.told >= windowSize {
		t.finish(position)
	}
}

func (t *tracker) finish(position int64) {
	t.meter.Add(position - t.told)
	t.told = position
}
