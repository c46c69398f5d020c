// Package dedup writes the HTML report of the ranges that repeats cover.
//
// A passage is the whole text of a range, and its count is the number of ranges that hold
// just that text. The ranges are listed, read once more for their SHA-256, and sorted by
// that. Lists and sorting go through scratch space, so only the most repeated passages of
// each class of lengths are held in memory.
//
//	passages.go   the classes of lengths, and the count of passages
//	files.go      the share of each file
//	dedup.go      the page
package dedup

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"io"
	"slices"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/option"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/report/page"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/spill"
)

var (
	//go:embed dedup.html
	body page.HTML
	//go:embed dedup.css
	style string
	//go:embed dedup.js
	script string
)

const (
	// These keep the page small enough for a browser.
	passagesListed = 50 // of each class
	filesListed    = 50_000

	listMemory = 64 * budget.KiB
)

// A Report is a page in the making. Call Count, then Write, and at last Close.
type Report struct {
	To    io.Writer
	Facts []page.Fact // the settings, beside L

	ledger  *budget.Ledger
	store   *spill.Store
	classes []class
	ranges  *spill.List[listedRange]
	// The passages to show are kept as JSON, since the text may be closed before Write.
	passages *spill.List[byte]
	ends     []int64

	size, covered        int64 // of the text, on one strand
	stranded, normalized bool
	warnings             []string
}

// A listedRange is a range of positions, and its offset in its record or file.
type listedRange struct {
	text.Range
	offset int64
}

// Count runs a search, which adds its ranges in corpus order, and then reads them. On a nil
// Report it only runs the search.
func (r *Report) Count(ctx context.Context, job engine.Job, corpus *dataset.Corpus, search func(add func(covered text.Range, offset int64) error) error) (err error) {
	if r == nil {
		return search(func(text.Range, int64) error { return nil })
	}
	shape := corpus.Shape()
	r.ledger, r.store, r.classes = job.Ledger.Scope(), job.Scratch.NewStore(), newClasses(job.MinLength)
	if r.size, r.stranded, r.normalized = shape.Size, shape.Stranded, corpus.IsNormalized(); r.stranded {
		r.size /= 2
	}
	for _, warning := range corpus.Warnings() {
		r.warnings = append(r.warnings, option.AsFlags(warning))
	}
	if r.ranges, err = spill.NewList[listedRange](r.store, r.ledger, listMemory); err != nil {
		return err
	}
	if err := search(func(covered text.Range, offset int64) error {
		r.covered += covered.Len()
		return r.ranges.Append(listedRange{covered, offset})
	}); err != nil {
		return err
	}
	if err := r.countPassages(ctx, job, corpus); err != nil {
		return err
	}
	return r.keepPassages(ctx, corpus)
}

// Close returns the memory and scratch space. It does nothing on a nil Report.
func (r *Report) Close() {
	if r != nil && r.store != nil {
		r.store.Close()
		r.ledger.Close()
	}
}

// A row is what dedup.js takes. One field is set.
type row struct {
	Passage json.RawMessage `json:"passage,omitempty"`
	File    *File           `json:"file,omitempty"`
}

type summary struct {
	PassagesListed int `json:"passagesListed"`
}

var errStopped = errors.New("no more rows are wanted")

// Write writes the page.
func (r *Report) Write(ctx context.Context, files Files) error {
	ranked, err := r.rankFiles(ctx, files)
	if err != nil {
		return err
	}
	p := page.Page[summary, row]{
		Title: "Repeated text in the corpus", Facts: r.facts(files.Effect, ranked), Warnings: r.warnings,
		Summary: summary{passagesListed}, Body: r.html(files.Effect, ranked.sorter.Len()), Style: style, Script: script,
	}
	p.Rows = func(yield func(row, error) bool) {
		emit := func(next row) error {
			if !yield(next, nil) {
				return errStopped
			}
			return nil
		}
		err := r.eachPassage(emit)
		if err == nil {
			err = ranked.each(ctx, filesListed, emit)
		}
		if err != nil && !errors.Is(err, errStopped) {
			yield(row{}, err)
		}
	}
	return p.Write(r.To)
}

func (r *Report) facts(effect Effect, files *rankedFiles) []page.Fact {
	return slices.Concat([]page.Fact{
		{Name: "Text", Value: units.Size(files.text) + " in " + units.Count(files.sorter.Len(), "file")},
		{Name: string(effect), Value: units.Size(files.affected) + " (" + page.Share(files.affected, files.text) + ")"},
		{Name: "Least length, L", Value: units.Count(r.classes[0].least, "byte")},
	}, r.Facts)
}

const classRow page.HTML = `<tr>
<td class="number"><button class="link" value="{{class}}">{{lengths}}</button></td>
<td class="number">{{ranges}}</td><td class="number">{{passages}}</td><td class="number">{{bytes}}</td>
<td><svg class="length" viewBox="0 0 {{most}} 1" preserveAspectRatio="none" aria-hidden="true"><rect width="{{width}}" height="1"/></svg></td>
<td class="number">{{longer}}</td><td class="number">{{ofRanges}}</td><td class="number"><b>{{ofText}}</b></td>
</tr>
`

// html returns the body of the page.
func (r *Report) html(effect Effect, files int64) page.HTML {
	var most int64
	for _, c := range r.classes {
		most = max(most, c.bytes)
	}
	var classes, options page.HTML
	longer := r.covered
	for i, c := range r.classes {
		if longer == 0 {
			break
		}
		lengths := page.Number(c.least) + " or more"
		if i+1 < len(r.classes) {
			lengths = page.Number(c.least) + "–" + page.Number(r.classes[i+1].least-1)
		}
		options += `<option value="` + page.Digits(int64(i)) + `">` + lengths + " bytes</option>"
		classes += classRow.Fill(page.Values{
			"class": page.Digits(int64(i)), "lengths": lengths, "ranges": page.Number(c.ranges), "passages": page.Number(c.passages),
			"bytes": page.Number(c.bytes), "most": page.Digits(most), "width": page.Digits(c.bytes),
			"longer": page.Number(longer), "ofRanges": page.Text(page.Share(longer, r.covered)), "ofText": page.Text(page.Share(longer, r.size)),
		})
		longer -= c.bytes
	}
	values := page.Values{
		"classes": classes, "options": options, "listed": page.Digits(passagesListed), "effect": page.Text(string(effect)),
		"meaning": effect.meaning(), "palindromes": "", "strands": "", "normalized": "", "unlisted": "",
	}
	if r.covered == 0 {
		values["classes"] = `<tr><td colspan="8">There are no repeats.</td></tr>`
	}
	if r.stranded {
		values["palindromes"], values["strands"] = ", palindromes aside", " A passage and its reverse complement are counted apart."
	}
	if r.normalized {
		values["normalized"] = " Lengths and passages are those of the normalized text."
	}
	if files > filesListed {
		values["unlisted"] = " Of " + page.Number(files) + " files, the " + page.Number(filesListed) + " with the most such bytes are listed."
	}
	return body.Fill(values)
}
