package lcs

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"iter"
	"math"

	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/report/dedup"
	"github.com/xlcs/xlcs/internal/report/page"
	"github.com/xlcs/xlcs/internal/rewrite"
	"github.com/xlcs/xlcs/internal/source/edit"
)

// ReportDedup is [Corpus.Dedup], and after the last range writes one HTML page to html.
// That shows the lengths of the ranges, the passages that most ranges hold, and the share
// of each file that they cover. For this the text of the ranges is read once more.
func (c *Corpus) ReportDedup(ctx context.Context, query Query, html io.Writer) iter.Seq2[Region, error] {
	return stream(func(emit func(Region) error) error {
		report := c.newDedupReport(query, html)
		defer report.Close()
		if err := each(c.dedup(ctx, query, report), emit); err != nil || report == nil {
			return err
		}
		return c.resources.exported(report.Write(ctx, report.Covered(c.text)))
	})
}

// dedup yields the ranges, and has any report count them.
func (c *Corpus) dedup(ctx context.Context, query Query, report *dedup.Report) iter.Seq2[Region, error] {
	return ask(ctx, c, KindDedup, query, func(r *run, emit func(Region) error) error {
		search := func(found func(text.Range, int) error) error {
			return c.findRepeats(ctx, r, func(covered text.Range) error { return found(covered, 0) })
		}
		return report.Count(ctx, r.job, c.text, func(add func(covered text.Range, offset int64) error) error {
			return r.addPlaces(ctx, search, func(covered text.Range, _ int, place Place) error {
				if err := add(covered, place.Offset); err != nil {
					return err
				}
				return emit(Region{Place: place, Length: covered.Len()})
			})
		})
	})
}

// newDedupReport returns nil if there is no writer.
func (c *Corpus) newDedupReport(query Query, html io.Writer) *dedup.Report {
	if html == nil {
		return nil
	}
	report := &dedup.Report{To: html, Facts: []page.Fact{{Name: "Copies kept", Value: string(query.keep())}}}
	if len(query.Against) > 0 {
		report.Facts = append(report.Facts, page.Fact{Name: "Against", Value: page.Inputs(query.Against[0].Path, len(query.Against))})
	}
	if c.normalizes {
		report.Facts = append(report.Facts, page.Fact{Name: "Normalization", Value: string(c.options.Normalize)})
	}
	return report
}

// writeReport writes the page for a folder that is complete.
func (o Output) writeReport(ctx context.Context, report *dedup.Report, folder *rewrite.Folder) error {
	action := string(cmp.Or(o.Action, ActionCut))
	if o.Action == ActionDrop {
		action += fmt.Sprintf(" from %.6g%%", 100*folder.Rules.DropOver)
		if folder.Rules.DropOver == math.SmallestNonzeroFloat64 {
			action = "drop for any range"
		}
	}
	if o.SnapLines {
		action += ", whole lines"
	}
	if o.MinKeep > 0 {
		action += ", joining ranges under " + units.Count(o.MinKeep, "byte") + " apart"
	}
	report.Facts = append(report.Facts, page.Fact{Name: "Action", Value: action})
	files := dedup.Files{Effect: dedup.Removed}
	if o.Action == ActionMark {
		files.Effect = dedup.Marked
	}
	files.Each = func(visit func(dedup.File) error) error {
		return folder.EachWritten(func(path string, counts edit.Counts) error {
			if o.Action == ActionDrop {
				counts.Covered = counts.TextIn - counts.TextOut
			}
			return visit(dedup.File{Path: path, Text: counts.TextIn, Affected: counts.Covered})
		})
	}
	return report.Write(ctx, files)
}
