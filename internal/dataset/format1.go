package dataset

import (
	"bytes"
	"cmp"
	"context"

	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/charset"
	"github.com/xlcs/xlcs/internal/source/parse"
	"github.com/xlcs/xlcs/internal/store/paged"
	"github.com/xlcs/xlcs/internal/store/work"
)

// This file converts the decoded files that the first release left in a work folder.
// It kept all their text, and stored the first four tables of an output as we do.

const format1Step = "decoded files"

type format1Parts struct {
	Lanes []int // the number of outputs in each part, as format 1 spelled it
	Next  int64
}

type format1Outcome struct {
	firstRecord, records int64
	firstSegment         int64
	skipped              int64
	firstSkipped         int64
	output               int32
	format, _            source.Format
	alphabet             parse.Alphabet
	style                charset.Style
	isLegacy, isCut      bool
}

// convertFormat1 adds the parts of that step, and returns the first file that is in
// none. The step stays, since it owns the blocks.
func (c *Corpus) convertFormat1(ctx context.Context) (next int64, err error) {
	var outcomes []paged.Table[format1Outcome]
	found, err := work.LoadTables(c.folder, format1Step, c.ledger, func(state format1Parts) (tables []paged.Storable) {
		next, outcomes = state.Next, make([]paged.Table[format1Outcome], len(state.Lanes))
		for i, outputs := range state.Lanes {
			outcomes[i].Group, tables = c.decoded, append(tables, &outcomes[i])
			for _, o := range c.addPart(outputs).outputs {
				tables = append(tables, o.tables()[:4]...)
			}
		}
		return tables
	})
	if !found {
		return 0, err
	}
	for i := range outcomes {
		for old, err := range outcomes[i].From(0) {
			if err != nil {
				return 0, err
			}
			if old.skipped > 0 && old.format == source.JSONL { // it skipped nulls, which are records now
				c.parts, c.outputs = nil, nil
				return 0, c.folder.Redo(format1Step)
			}
		}
	}
	files := c.files.Cursor(0)
	for i, p := range c.parts {
		for old, err := range outcomes[i].From(0) {
			for f := (file{File: source.File{InPlace: true}}); f.InPlace && err == nil; {
				f, err = files.Next()
			}
			if err == nil {
				err = p.convert(ctx, files.Index()-1, old)
			}
			if err != nil {
				return 0, err
			}
		}
	}
	return next, nil
}

func (p *part) convert(ctx context.Context, file int64, old format1Outcome) (err error) {
	out := p.outputs[old.output]
	m := member{
		records: old.records, skipped: old.skipped, name: noName, firstSkipped: noName, warning: noName,
		format: old.format, alphabet: old.alphabet, style: old.style, isLegacy: old.isLegacy, isCut: old.isCut,
	}
	if old.skipped > 0 {
		m.firstSkipped = old.firstSkipped
	}
	if old.alphabet == parse.Nucleotides {
		if m.hasT, m.hasU, err = out.findLetters(ctx, old); err != nil {
			return err
		}
	}
	// Offsets are places in the output's text, so one range serves all its files.
	return cmp.Or(out.members.Append(m), p.outcomes.Append(outcome{
		file: file, offsets: text.Range{End: out.text.Len()}, kept: out.text.Len(),
		firstRecord: old.firstRecord, firstSegment: old.firstSegment, output: old.output,
		members: text.Range{Start: out.members.Len() - 1, End: out.members.Len()},
	}))
}

// findLetters reports whether the text of a file has T, and whether it has U.
func (o *output) findLetters(ctx context.Context, file format1Outcome) (hasT, hasU bool, err error) {
	end, err := o.segments.Search(file.firstSegment, o.segments.Len(), func(s storedSegment) bool { return s.record >= file.firstRecord+file.records })
	if err != nil || end == file.firstSegment {
		return false, false, err
	}
	first, err := o.segments.At(file.firstSegment)
	last, lastErr := o.segments.At(end - 1)
	err = cmp.Or(err, lastErr)
	buffer := make([]byte, paged.PageSize)
	for at := first.start; at < last.start+last.length && err == nil; at += paged.PageSize {
		chunk := buffer[:min(paged.PageSize, last.start+last.length-at)]
		err = cmp.Or(o.text.Read(at, chunk), ctx.Err())
		hasT, hasU = hasT || bytes.ContainsAny(chunk, "Tt"), hasU || bytes.ContainsAny(chunk, "Uu")
	}
	return hasT, hasU, err
}
