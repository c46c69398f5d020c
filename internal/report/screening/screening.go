// Package screening writes the HTML report of a [lcs.Screening].
//
// It reads the items twice: to count them and choose the worst, and to write them. It
// holds no more than the ranks of the worst, and the text of one item.
package screening

import (
	"cmp"
	"context"
	_ "embed"
	"io"
	"slices"

	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/report/page"
	"github.com/xlcs/xlcs/lcs"
)

var (
	//go:embed screening.html
	body page.HTML
	//go:embed screening.css
	style string
	//go:embed screening.js
	script string
)

const (
	bins       = 10 // of the histogram
	labelLimit = page.NameLimit
)

// limits keep the page small enough for a browser.
type limits struct {
	listed   int64 // items, beside those with passages
	passages int   // for all test sets together
}

// A Report is a screening with what the page says about it.
type Report struct {
	// Screening must have been made with [lcs.ScreenQuery.Passages].
	Screening *lcs.Screening
	Query     lcs.ScreenQuery
	Corpus    []lcs.Input
	Warnings  []string
	// Describe spells where an occurrence is.
	Describe func(lcs.Place) string
}

// A testSet is a row of the summary.
type testSet struct {
	lcs.TestSummary `json:"-"`
	Name            string      `json:"name"`
	Histogram       [bins]int64 `json:"histogram"` // of the items that have a string found
}

type summary struct {
	Sets []testSet `json:"sets"`
	// Of all items, so many have a string found, have their passages shown, and are not listed.
	Found, Shown, Unlisted int64 `json:"-"`
}

// Write writes the page.
func (r *Report) Write(ctx context.Context, w io.Writer) error {
	return r.write(ctx, w, limits{listed: 200_000, passages: 2000})
}

func (r *Report) write(ctx context.Context, w io.Writer, most limits) error {
	s, worst, err := r.summarize(ctx, most)
	if err != nil {
		return err
	}
	p := page.Page[summary, row]{
		Title: "Test items found in the corpus", Facts: r.facts(), Warnings: r.Warnings,
		Summary: s, Body: s.html(), Style: style, Script: script,
		Rows: r.rows(ctx, worst, s.Found-s.Shown, most.listed),
	}
	return p.Write(w)
}

const setRow page.HTML = `<tr>
<td class="name">{{name}}</td><td class="number">{{items}}</td><td class="number"><b>{{share}}</b></td>
<td><svg class="shares" viewBox="0 0 {{width}} 1" preserveAspectRatio="none" aria-hidden="true">{{bars}}</svg></td>
<td class="number">{{mostly}}</td><td class="number">{{partly}}</td><td class="number">{{clean}}</td><td class="number">{{short}}</td>
</tr>
`

// html returns the body of the page.
func (s *summary) html() page.HTML {
	bar := func(class page.HTML, width int64) page.HTML {
		return `<rect class="` + class + `" width="` + page.Digits(width) + `" height="1"/>`
	}
	var sets, options, limits page.HTML
	for i, set := range s.Sets {
		found := set.Mostly + set.Partly
		options += `<option value="` + page.Digits(int64(i)) + `">` + page.Text(set.Name) + "</option>"
		sets += setRow.Fill(page.Values{
			"name": page.Text(set.Name), "items": page.Number(set.Items), "share": page.Text(page.Share(found, set.Items)), "width": page.Digits(set.Items),
			"bars":   bar("short", set.Items) + bar("clean", set.Clean+found) + bar("partly", found) + bar("mostly", set.Mostly),
			"mostly": page.Number(set.Mostly), "partly": page.Number(set.Partly), "clean": page.Number(set.Clean), "short": page.Number(set.TooShort),
		})
	}
	if s.Shown < s.Found {
		limits += " Passages are included for the worst " + page.Number(s.Shown) + " of the " + page.Number(s.Found) + " items with a string found."
	}
	if s.Unlisted > 0 {
		limits += " Items not listed: " + page.Number(s.Unlisted) + ". They are counted above, and the JSON output lists them all."
	}
	return body.Fill(page.Values{"sets": sets, "options": options, "limits": limits})
}

func (r *Report) facts() []page.Fact {
	stats, corpus := r.Screening.Stats(), ""
	if len(r.Corpus) > 0 {
		corpus = page.Inputs(r.Corpus[0].Path, len(r.Corpus))
	}
	threshold := units.Count(cmp.Or(r.Query.MinLength, lcs.DefaultScreenLength), "byte")
	if r.Query.MinWords > 0 {
		threshold = units.Count(r.Query.MinWords, "word")
	}
	return []page.Fact{
		{Name: "Corpus", Value: corpus},
		{Name: "Text", Value: units.Size(stats.InputBytes) + " in " + units.Count(stats.Documents, "record")},
		{Name: "Threshold", Value: threshold},
		{Name: "Normalization", Value: string(r.Screening.Normalization())},
	}
}

// A rank orders items from the worst: by the share covered, then by the longest string.
type rank struct {
	share           float64
	longest, number int64
}

func worstOf(ranks []rank, n int) []rank {
	slices.SortFunc(ranks, func(a, b rank) int {
		return cmp.Or(cmp.Compare(b.share, a.share), cmp.Compare(b.longest, a.longest), cmp.Compare(a.number, b.number))
	})
	return ranks[:min(n, len(ranks))]
}

// summarize also returns the numbers of the worst items, in order. The test sets that
// have any share them equally.
func (r *Report) summarize(ctx context.Context, most limits) (s summary, worst []int64, err error) {
	var items, setsWithFinds int64
	for i, t := range r.Screening.Summaries() {
		s.Sets = append(s.Sets, testSet{TestSummary: t, Name: page.Inputs(r.Query.Tests[i].Path, 1)})
		items, s.Found, setsWithFinds = items+t.Items, s.Found+t.Partly+t.Mostly, setsWithFinds+min(1, t.Partly+t.Mostly)
	}
	each, ranks := max(1, most.passages/int(max(1, setsWithFinds))), make([][]rank, len(s.Sets))
	number := int64(-1)
	for item, err := range r.Screening.Items(ctx) {
		if number++; err != nil {
			return s, nil, err
		}
		if item.Covered == 0 {
			continue
		}
		s.Sets[item.Test].Histogram[min(bins*item.Covered/item.Length, bins-1)]++
		if len(ranks[item.Test]) == 2*each {
			ranks[item.Test] = worstOf(ranks[item.Test], each)
		}
		ranks[item.Test] = append(ranks[item.Test], rank{float64(item.Covered) / float64(item.Length), item.Longest, number})
	}
	for _, candidates := range ranks {
		for _, one := range worstOf(candidates, each) {
			worst = append(worst, one.number)
		}
	}
	slices.Sort(worst)
	s.Shown = int64(len(worst))
	s.Unlisted = max(0, items-s.Shown-most.listed)
	return s, worst, nil
}
