package main

import (
	"fmt"
	"io"
	"time"

	"github.com/xlcs/xlcs/internal/base/units"
)

// matchesRows list the matches of text that is mostly repeats. The totals are those that seed
// and extend finds.
func matchesRows() []row {
	web := func(length int, want matchTotals) row {
		r := row{
			name: fmt.Sprintf("web-matches-%d", length), query: fmt.Sprintf("matches --min-length %d", length),
			inputs: []string{"web/jsonl"}, memory: 256, want: want, manner: manner{patience: 10 * time.Minute},
		}
		r.against = against("release", r.inRelease())
		return r
	}
	usual := web(100, matchTotals{count: 149_382, bytes: 62_332_155, occurrences: 307_460})
	capped := usual
	capped.name, capped.inputs, capped.disk, capped.against = "web-capped-matches", []string{"web/zst"}, 32, against("any disk", usual.command())
	regions := row{
		name: "web-capped-regions", query: "regions --min-length 600", inputs: capped.inputs, memory: 256, disk: 8,
		want: coverage{ranges: 28_841, bytes: 67_273_058},
	}
	uncapped := regions
	uncapped.disk = 0
	regions.against = against("any disk", uncapped.command())
	return []row{
		web(50, matchTotals{count: 279_107, bytes: 71_590_419, occurrences: 578_946}), usual,
		web(500, matchTotals{count: 16_781, bytes: 36_374_365, occurrences: 34_562}), capped, regions,
	}
}

// matchTotals is the answer of matches, summed up.
type matchTotals struct{ count, bytes, occurrences int64 }

func (want matchTotals) check(output io.Reader, _ []string) (string, error) {
	var got matchTotals
	err := eachValue(output, func(m match) error {
		got = matchTotals{got.count + 1, got.bytes + m.Length, got.occurrences + int64(len(m.Occurrences))}
		return nil
	})
	if err == nil && got != want {
		err = fmt.Errorf("the matches add up to %+v, want %+v", got, want)
	}
	return units.Count(got.count, "line"), err
}
