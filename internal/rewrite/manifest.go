package rewrite

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"strconv"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/edit"
)

// ManifestName is the file that says that a folder is complete.
const ManifestName = source.ManifestName

// Until then there is a hidden folder. Beside these, it holds a receipt for each file.
const (
	unfinishedName = ".xlcs-unfinished"
	namesName      = unfinishedName + "/names"    // the first line of the manifest
	previousName   = unfinishedName + "/previous" // the manifest of an earlier run
	partsName      = unfinishedName + "/parts"    // the files that are being written
)

// A manifest is a JSON object that has this first line, and then each file on a line of
// its own. So it can be written and read a file at a time.
const firstLine = `{"version":1,"names_sha256":%q,"files":[`

// longestLine bounds an entry.
const longestLine = 64 * budget.KiB

// A digest is a SHA-256.
type digest [sha256.Size]byte

func (d *digest) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, d[:]), nil }

func (d *digest) UnmarshalText(text []byte) error {
	if len(text) != hex.EncodedLen(len(d)) {
		return hex.ErrLength
	}
	_, err := hex.Decode(d[:], text)
	return err
}

// A result describes one file of the output. It holds no pointer.
type result struct {
	// Omitted says that nothing was left of a file that has no records.
	Omitted bool   `json:"omitted,omitzero"`
	Size    int64  `json:"size"`
	SHA256  digest `json:"sha256,omitzero"`
	edit.Counts
	// MadeFrom is a digest of all that the file depends on: the input, the options and the edits.
	MadeFrom digest `json:"made_from"`
	Kept     bool   `json:"-"` // an earlier run wrote it
}

// An entry is a line of the manifest.
type entry struct {
	Path string `json:"path"`
	result
}

// A receipt is written with each file, so that a later run can keep that. Files are
// finished in any order, and by any process.
type receipt struct {
	Run string `json:"run"`
	result
}

func receiptName(number int64) string { return unfinishedName + "/" + strconv.FormatInt(number, 10) }

// readReceipt returns the zero value if there is none to be read.
func (f *Folder) readReceipt(ctx context.Context, number int64) (r receipt) {
	file, err := f.to.open(ctx, receiptName(number))
	if err != nil {
		return receipt{}
	}
	defer file.Close()
	if json.NewDecoder(io.LimitReader(file, longestLine)).Decode(&r) != nil {
		return receipt{}
	}
	return r
}

func (f *Folder) writeReceipt(ctx context.Context, number int64, r result) error {
	line, _ := json.Marshal(&receipt{f.run, r}) // no field can fail
	return f.to.note(ctx, receiptName(number), line)
}

// readTargets returns the digest of the names in a manifest, or "" if there is none.
func (f *Folder) readTargets(ctx context.Context, name string) (targets string, err error) {
	file, err := f.to.open(ctx, name)
	var head []byte
	if err == nil {
		defer file.Close()
		head, err = io.ReadAll(io.LimitReader(file, 256))
	}
	if isAbsent(err) {
		return "", nil
	}
	_, _ = fmt.Sscanf(string(head), firstLine, &targets) // it stays empty for any other file
	return targets, err
}

// begin marks the folder as unfinished, and loads the manifest of any earlier run.
func (f *Folder) begin(ctx context.Context) error {
	if err := f.to.begin(ctx); err != nil {
		return err
	}
	// Another run may have written to it during the search.
	if _, err := f.checkManifest(ctx); err != nil {
		return err
	}
	if err := writeWhole(ctx, f.to, namesName, func(w io.Writer) error {
		_, err := fmt.Fprintf(w, firstLine, f.targets)
		return err
	}); err != nil {
		return err
	}
	if err := f.to.sync(unfinishedName); err != nil {
		return err
	}
	if err := f.to.move(ctx, ManifestName, previousName); err != nil && !isAbsent(err) {
		return err
	}
	return cmp.Or(f.to.sync(unfinishedName), f.loadPrevious(ctx))
}

// loadPrevious takes what can be read. Files that it misses are only written again.
func (f *Folder) loadPrevious(ctx context.Context) error {
	var text io.Reader = bytes.NewReader(nil)
	if file, err := f.to.open(ctx, previousName); err == nil {
		defer file.Close()
		text = file
	}
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, longestLine)
	lines.Scan()
	for number := range f.files.Len() {
		in, err := f.input(number)
		var e entry
		if in.target != "" && lines.Scan() && json.Unmarshal(bytes.TrimSuffix(lines.Bytes(), []byte{','}), &e) != nil {
			e = entry{}
		}
		if err = cmp.Or(err, f.previous.Append(e.result)); err != nil {
			return err
		}
	}
	return nil
}

// finish marks the folder as complete, once each file has its result.
func (f *Folder) finish(ctx context.Context) (totals Totals, err error) {
	if err := writeWhole(ctx, f.to, ManifestName, func(out io.Writer) error {
		w, separator := bufio.NewWriter(out), "\n"
		fmt.Fprintf(w, firstLine, f.targets)
		if err := f.eachResult(func(in input, r result) error {
			totals.add(in, r)
			line, _ := json.Marshal(&entry{in.target, r}) // no field can fail
			_, err := fmt.Fprintf(w, "%s%s", separator, line)
			separator = ",\n"
			return cmp.Or(err, ctx.Err())
		}); err != nil {
			return err
		}
		line, _ := json.Marshal(totals) // no field can fail
		fmt.Fprintf(w, "\n],\"totals\":%s}\n", line)
		return w.Flush()
	}); err != nil {
		return totals, err
	}
	if err := f.to.sync("."); err != nil {
		return totals, err
	}
	return totals, f.to.end(ctx)
}
