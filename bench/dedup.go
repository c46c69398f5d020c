package main

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"hash"
	"io"
	"time"

	"github.com/xlcs/xlcs/internal/base/units"
)

// repeatsName is the reference solver for dedup, which has a whole suffix array.
const repeatsName = "reference-repeats"

// dedupRows list ranges in 256 MiB. The counts are those of the reference solver, and for
// regions those of the release.
func dedupRows() []row {
	web := func(name, query string, want coverage) row {
		return row{name: name, query: query, inputs: []string{"web/jsonl"}, memory: 256, want: want}
	}
	solver := func(keep string, length int) baseline {
		c := command{words: fmt.Sprintf("%s %s %d", repeatsName, keep, length), inputs: []string{"joined/web"}, manner: manner{patience: 10 * time.Minute}}
		return baseline{name: suffixArray, commands: []command{c}, solves: true}
	}
	var rows []row
	for _, c := range []struct {
		keep   string
		length int
		want   coverage
	}{
		{"first", 100, coverage{ranges: 218_938, bytes: 107_498_988}},
		{"first", 50, coverage{ranges: 405_540, bytes: 132_568_050}},
		{"first", 500, coverage{ranges: 30_694, bytes: 58_223_719}},
		{"none", 100, coverage{ranges: 217_802, bytes: 128_118_424}},
	} {
		r := web(fmt.Sprintf("dedup-%s-%d", c.keep, c.length), fmt.Sprintf("dedup --keep %s --min-length %d", c.keep, c.length), c.want)
		r.against = solver(c.keep, c.length)
		rows = append(rows, r)
	}
	usual := against("web", rows[0].command())

	for _, r := range []row{
		web("shared-50", "regions --min-length 50", coverage{ranges: 351_177, bytes: 135_302_640}),
		web("shared-100", "regions --min-length 100", coverage{ranges: 179_795, bytes: 113_665_494}),
		web("shared-500", "regions --min-length 500", coverage{ranges: 32_806, bytes: 70_053_389}),
	} {
		r.against = against("release", r.inRelease())
		rows = append(rows, r)
	}

	other := func(name, flags, input string, want coverage) row {
		return row{name: "dedup-" + name, query: "dedup" + flags, inputs: []string{input}, memory: 256, want: want, against: usual}
	}
	written := func(name, input string, rangeBytes int64) row {
		r := other(name, "", input, coverage{})
		r.under, r.want = "with-out", writtenFolder{rangeBytes}
		r.manner = manner{runs: 1, watchDisk: true, patience: 20 * time.Minute}
		return r
	}
	webOut, code := written("web-out", "web/zst", 107_498_988), written("code", "code/zst", 0)
	capped := code
	capped.name, capped.disk, capped.against = "dedup-code-512", 512, against("any disk", code.command())
	capped.want, capped.sameAs = nil, code.command()
	cold := other("cold", "", "web/jsonl", coverage{ranges: 218_938, bytes: 107_498_988})
	cold.cold, cold.under = true, "without-cache"
	rows = append(rows, webOut, code, capped, cold, other("chrX", " --revcomp", "human/chrX.fa.gz", coverage{}))
	for _, pair := range hostilePairs {
		rows = append(rows, other("hostile-"+pair.name, " --format raw", "hostile/"+pair.name+"-?", coverage{}))
	}
	return rows
}

// writtenFolder is the answer of dedup --out: its summary, and then its manifest.
type writtenFolder struct {
	rangeBytes int64 // 0 if that is unknown
}

func (want writtenFolder) check(output io.Reader, _ []string) (string, error) {
	var got struct {
		RangeBytes int64 `json:"range_bytes"`
		TextIn     int64 `json:"text_bytes_in"`
		TextOut    int64 `json:"text_bytes_out"`
	}
	err := json.NewDecoder(output).Decode(&got)
	switch {
	case err != nil:
	case got.RangeBytes == 0 || want.rangeBytes != 0 && got.RangeBytes != want.rangeBytes:
		err = fmt.Errorf("the ranges cover %d bytes, want %d", got.RangeBytes, want.rangeBytes)
	case got.TextIn-got.TextOut != got.RangeBytes:
		err = fmt.Errorf("%d bytes were removed, but the ranges cover %d", got.TextIn-got.TextOut, got.RangeBytes)
	}
	return units.Size(got.RangeBytes) + " removed", err
}

// coverage is the answer of dedup or regions. Fields that are not set are unknown.
type coverage struct {
	ranges, bytes int64
	digest        string // of the ranges, and of where each record's begin
}

// A coverageSum adds up ranges.
type coverageSum struct {
	coverage
	hash   hash.Hash
	record string
	end    int64
}

func (s *coverageSum) add(record string, start, end int64) error {
	if end <= start || record == s.record && start < s.end {
		return fmt.Errorf("the range from %d to %d of %s is empty, or not clear of the one before", start, end, record)
	}
	fmt.Fprintln(s.hash, record != s.record, start, end)
	s.ranges, s.bytes, s.record, s.end = s.ranges+1, s.bytes+end-start, record, end
	return nil
}

func (s *coverageSum) sum() coverage {
	return coverage{ranges: s.ranges, bytes: s.bytes, digest: string(s.hash.Sum(nil))}
}

func readCoverage(output io.Reader) (coverage, error) {
	type line struct {
		Path        string
		RecordIndex int64 `json:"record_index"`
		Start, End  int64
	}
	s := coverageSum{hash: sha256.New()}
	err := eachValue(output, func(l line) error { return s.add(fmt.Sprint(l.Path, " ", l.RecordIndex), l.Start, l.End) })
	return s.sum(), err
}

// solvedCoverage reads what the reference solver printed.
func solvedCoverage(output io.Reader) (coverage, error) {
	s := coverageSum{hash: sha256.New()}
	for lines := bufio.NewScanner(output); lines.Scan(); {
		var record string
		var start, end int64
		_, err := fmt.Sscan(lines.Text(), &record, &start, &end)
		if err = cmp.Or(err, s.add(record, start, end)); err != nil {
			return coverage{}, fmt.Errorf("read the reference's answer: %w", err)
		}
	}
	return s.sum(), nil
}

func (want coverage) check(output io.Reader, _ []string) (string, error) {
	got, err := readCoverage(output)
	switch {
	case err != nil:
	case got.ranges == 0 || want.ranges != 0 && (got.ranges != want.ranges || got.bytes != want.bytes):
		err = fmt.Errorf("%d ranges of %d bytes, want %d of %d", got.ranges, got.bytes, want.ranges, want.bytes)
	case want.digest != "" && got.digest != want.digest:
		err = fmt.Errorf("the %d ranges are at other places than they should be", got.ranges)
	}
	return units.Count(got.ranges, "range"), err
}
