package dedup

import (
	"cmp"
	"context"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/report/page"
	"github.com/xlcs/xlcs/spill"
)

// An Effect is what became of some bytes of a file, as the page calls it.
type Effect string

// The effects.
const (
	inRanges Effect = "In ranges"
	Removed  Effect = "Removed"
	Marked   Effect = "Marked"
)

func (e Effect) meaning() page.HTML {
	switch e {
	case Removed:
		return "The bytes of each file's original text that the action removed or masked."
	case Marked:
		return "The bytes of each file's original text that were marked."
	}
	return "The bytes of each file's text that lie in ranges, and that a cut would remove. Files without text are left out."
}

// A File says how many bytes of its text had an [Effect].
type File struct {
	Path     string `json:"path"`
	Text     int64  `json:"text"`
	Affected int64  `json:"affected"`
	Number   int64  `json:"number"` // in corpus order; the report sets it
}

// Files are those of the corpus, in order.
type Files struct {
	Effect Effect
	Each   func(visit func(File) error) error
}

// Covered returns the files of the corpus that was counted, with the bytes in their ranges.
func (r *Report) Covered(corpus *dataset.Corpus) Files {
	return Files{inRanges, func(visit func(File) error) error {
		var index int64
		return corpus.EachMember(func(path string, positions text.Range) error {
			f := File{Path: path, Text: positions.Len()}
			if r.stranded {
				f.Text /= 2
			}
			for ; index < r.ranges.Len(); index++ {
				one, err := r.ranges.At(index)
				if err != nil {
					return err
				} else if one.Start >= positions.End {
					break
				}
				f.Affected += one.Len()
			}
			return visit(f)
		})
	}}
}

// rankedFiles are the files from the one with the most bytes affected.
type rankedFiles struct {
	sorter         *spill.Sorter[storedFile]
	labels         *spill.List[byte]
	text, affected int64 // in all
}

type storedFile struct {
	text, affected, number int64
	label                  text.Range
}

func (r *Report) rankFiles(ctx context.Context, files Files) (_ *rankedFiles, err error) {
	ranked := &rankedFiles{}
	memory := min(r.ledger.Available()/4, 4*budget.MiB)
	if ranked.labels, err = spill.NewList[byte](r.store, r.ledger, memory); err != nil {
		return nil, err
	}
	if ranked.sorter, err = spill.NewSorter(r.store, r.ledger, memory, func(a, b storedFile) int {
		return cmp.Or(cmp.Compare(b.affected, a.affected), cmp.Compare(a.number, b.number))
	}); err != nil {
		return nil, err
	}
	return ranked, files.Each(func(f File) error {
		ranked.text, ranked.affected = ranked.text+f.Text, ranked.affected+f.Affected
		start := ranked.labels.Len()
		err := ranked.labels.AppendAll([]byte(page.Label(f.Path, page.NameLimit)))
		stored := storedFile{f.Text, f.Affected, ranked.sorter.Len(), text.Range{Start: start, End: ranked.labels.Len()}}
		return cmp.Or(err, ranked.sorter.Add(stored), ctx.Err())
	})
}

// each emits the first files.
func (f *rankedFiles) each(ctx context.Context, most int64, emit func(row) error) error {
	for one, err := range f.sorter.Sorted(ctx) {
		if most--; err != nil || most < 0 {
			return err
		}
		label := make([]byte, one.label.Len())
		if err := f.labels.Read(one.label.Start, label); err != nil {
			return err
		}
		if err := emit(row{File: &File{string(label), one.text, one.affected, one.number}}); err != nil {
			return err
		}
	}
	return nil
}
