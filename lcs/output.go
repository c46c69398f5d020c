package lcs

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/rewrite"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/edit"
)

// An Action says what [WriteDedup] does with the ranges.
type Action string

// The actions.
const (
	// ActionCut removes them, and drops a record whose text is all removed. In FASTA and
	// FASTQ it masks them with N, or in proteins with X. It is the default.
	ActionCut Action = "cut"
	// ActionDrop drops the records that they cover enough of, and changes no other.
	ActionDrop Action = "drop"
	// ActionMark lists them in the field or column xlcs_repeats, and changes no text.
	ActionMark Action = "mark"
)

const defaultDropOver = 0.5

// An Output says where and how [WriteDedup] writes.
type Output struct {
	// Dir gets each file at its path relative to its input, or if it is an input itself, under
	// its base name. The folder must be new, empty, or that of an earlier run on the same files.
	// It may be s3://BUCKET/PREFIX.
	Dir    string
	Action Action
	// DropOver is the share of a record's text, up to 1, that ranges must cover for
	// [ActionDrop] to drop it. The default is 0.5.
	DropOver float64
	// SnapLines shrinks each range to whole lines.
	SnapLines bool
	// MinKeep joins two ranges that have fewer bytes between them, after any snapping.
	MinKeep int64
	// StepCosts, if not nil, gets those of [Corpus.StepCosts].
	StepCosts *[]StepCost
	// HTML, if set, gets the page of [Corpus.ReportDedup] once the folder is complete. It
	// then shows what the action did to each file.
	HTML io.Writer
}

func (o Output) rules() (edit.Rules, error) {
	action, isKnown := map[Action]edit.Action{"": edit.Cut, ActionCut: edit.Cut, ActionDrop: edit.Drop, ActionMark: edit.Mark}[o.Action]
	var err error
	switch {
	case o.Dir == "":
		err = usagef(OptionOut, "name the output folder")
	case !isKnown:
		err = usagef(OptionAction, "%q is not one of cut, drop, mark", o.Action)
	case o.DropOver != 0 && action != edit.Drop:
		err = usagef(OptionDropOver, "it needs Output.Action drop")
	case !(o.DropOver >= 0 && o.DropOver <= 1):
		err = usagef(OptionDropOver, "%v is not a share from 0 to 1", o.DropOver)
	case o.MinKeep < 0:
		err = usagef(OptionMinKeep, "it cannot be negative")
	}
	return edit.Rules{Action: action, DropOver: cmp.Or(o.DropOver, defaultDropOver), SnapLines: o.SnapLines, MinKeep: o.MinKeep}, err
}

// Written compares the files that were read with those that were written. A file without
// records counts as one record, and is not written if nothing is left of it.
type Written struct {
	FilesIn, FilesOut     int64
	RecordsIn, RecordsOut int64
	TextIn, TextOut       int64 // bytes of decoded text
	SizeIn, SizeOut       int64 // bytes as stored
	RangeBytes            int64 // of text that the ranges cover
	// FilesKept counts the files that an earlier run had written already.
	FilesKept int64
}

// WriteDedup writes the inputs again without the ranges that [Corpus.Dedup] yields, each
// file in its own format, compression and encoding. All other fields stay as they are.
//
// What cannot be written is refused before the search, and the warnings about the inputs
// go to [Options.Warn]. A file appears whole or not at all. The file .xlcs-manifest.json
// comes last, and says that the folder is complete. After a failure, the same call keeps
// the files that are done; with [Options.WorkDir] the search resumes too.
func WriteDedup(ctx context.Context, inputs []Input, query Query, output Output, options Options) (Written, Stats, error) {
	rules, err := output.rules()
	if err = cmp.Or(query.Check(KindDedup, options), err); err != nil {
		return Written{}, Stats{}, err
	}
	if err := query.findAgainst(); err != nil {
		return Written{}, Stats{}, err
	}
	c, err := openCorpus(ctx, inputs, options, KindDedup, query, func(c *Corpus) (err error) {
		reading := options.reading()
		c.folder, err = c.openFolder(ctx, inputs, c.resources, c.meter, rewrite.Options{
			Dir: output.Dir, Rules: rules, Reading: reading.Options, Selection: reading.Selection, AlsoRead: sourceInputs(query.Against),
		})
		return err
	})
	if err != nil {
		return Written{}, Stats{}, err
	}
	tell(options.Warn, c.Warnings())
	var written Written
	report := c.newDedupReport(query, output.HTML)
	err = each(c.dedup(ctx, query, report), func(r Region) error {
		p := r.Place // which has an end of its own in a normalized text
		return c.folder.Add(p.Path, edit.Edit{
			Record: p.RecordIndex, Field: edit.FieldKey([]byte(p.Field)), Range: text.Range{Start: p.Offset, End: cmp.Or(p.End, p.Offset+r.Length)},
		})
	})
	if err == nil {
		c.closeText()
		c.resources.corpusSpilled = false
		written, err = exportTotals(c.folder.WriteOn(ctx, c.cluster, c.queryFolder()))
	}
	if err == nil && report != nil {
		err = output.writeReport(ctx, report, c.folder)
	}
	if report.Close(); err != nil {
		_ = c.Close() // err says more
		return Written{}, Stats{}, c.resources.exported(err)
	}
	if err := c.Finish(); err != nil {
		tell(options.Warn, []string{err.Error()}) // the output is complete all the same
	}
	if output.StepCosts != nil {
		*output.StepCosts = c.StepCosts()
	}
	stats := c.Stats()
	if written.FilesKept == 0 { // or else it is not known how much was read again
		stats.BytesRead += written.TextIn
	}
	stats.Resumed = stats.Resumed || written.FilesKept > 0
	return written, stats, nil
}

// openFolder checks an output folder, and the inputs that are to go there.
func (s *storage) openFolder(ctx context.Context, inputs []Input, r resources, meter *progress.Meter, o rewrite.Options) (*rewrite.Folder, error) {
	o.Environment = source.Environment{Ledger: r.ledger, Scratch: s.scratch, Meter: meter, Threads: r.threads}
	if s.work != nil {
		o.Selection.Omit = append(slices.Clip(o.Selection.Omit), s.work.Dir())
	}
	return rewrite.Open(ctx, sourceInputs(inputs), o)
}

func exportTotals(t rewrite.Totals, err error) (Written, error) {
	return Written{
		FilesIn: t.FilesIn, FilesOut: t.FilesOut, RecordsIn: t.RecordsIn, RecordsOut: t.RecordsOut, TextIn: t.TextIn, TextOut: t.TextOut,
		SizeIn: t.SizeIn, SizeOut: t.SizeOut, RangeBytes: t.Covered, FilesKept: t.Kept,
	}, err
}

// Cleaned describes what was written to [ScreenQuery.CleanOut].
func (s *Screening) Cleaned() Written { return s.cleaned }

// writeClean writes the test sets without the items that have a string found.
func (s *Screening) writeClean(ctx context.Context) (err error) {
	err = each(s.Items(ctx), func(item Item) error {
		if item.Longest == 0 {
			return nil
		}
		return s.folder.Add(item.File, edit.Removal(item.Place.RecordIndex))
	})
	if err == nil {
		s.cleaned, err = exportTotals(s.folder.Write(ctx))
	}
	return err
}
