package index

import (
	"bytes"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/xlcs/xlcs/internal/base/fault"
	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/store/minimizers"
)

// Format is the version of the format that this package writes, and the newest that it
// reads. Raise it for any change that an earlier release would misread, and keep reading
// the old one: internal/checks/compat holds an index of each.
const Format = 1

const heading = "xlcs index format "

// The names of the files in an index. The others are a number with an extension.
const (
	manifestName     = "xlcs-index.manifest"
	nextManifestName = "xlcs-index.next"
	lockName         = "xlcs-index.lock"

	snapshotExtension  = ".snapshot"
	textExtension      = ".text"
	catalogueExtension = ".files"
	runExtension       = ".run"
	// damagedExtension follows the whole name of a file in which damage was found.
	damagedExtension = ".damaged"
)

func numbered(number int64, extension string) string { return fmt.Sprintf("%08d%s", number, extension) }

// numberOf returns the number in the name of one of our files, and false for any other name.
func numberOf(name string) (int64, bool) {
	name = strings.TrimSuffix(name, damagedExtension)
	switch extension := filepath.Ext(name); extension {
	case snapshotExtension, textExtension, catalogueExtension, runExtension:
		number, err := strconv.ParseInt(strings.TrimSuffix(name, extension), 10, 64)
		return number, err == nil && name == numbered(number, extension)
	}
	return 0, false
}

// Settings are what the first addition fixes.
type Settings struct {
	// MinLength and Normalize are those of the minimizers. The text is stored as it was.
	MinLength int64
	Normalize string
	Fields    []string `json:",omitempty"` // none for the default
}

// Mode returns the normalization.
func (s *Settings) Mode() normalize.Mode {
	mode, _ := normalize.Parse(s.Normalize) // parseManifest has checked it
	return mode
}

// A Manifest describes one snapshot. It is stored as JSON, so the fields keep their names.
type Manifest struct {
	// ID is random, and a copy of the folder has the same. Within one folder, it and the number
	// of a block name that block's content for ever.
	ID int64
	// Generation numbers the snapshot, and is above the numbers of all its files. It is 0
	// until the first addition has succeeded.
	Generation int64
	NextBlock  int64
	Settings
	// Tables names the version of Unicode under which the minimizers were computed.
	Tables string `json:",omitempty"`
	// Base is the working folder of all the files that have relative names, unless
	// SeveralBases is set.
	Base         []byte `json:",omitempty"`
	SeveralBases bool   `json:",omitzero"`

	Packs []Pack // in the order of their blocks
	Runs  []minimizers.Run
	// Modified has the time at which each run was written, or was last found sound.
	Modified map[string]int64 `json:",omitempty"`
}

// A Pack holds some files whose blocks have neighbouring numbers.
type Pack struct {
	Number     int64
	First, End int64 // the numbers of its blocks lie between
	Totals
	CatalogueSize int64
	Names         int64 // the sum of the lengths of the files' names
	// Least and Greatest bound the keys of its files, so that a search can pass over it.
	Least, Greatest []byte
	// Modified is as for a run. It is 0 for a pack that was copied from a suspect one.
	Modified int64
}

// Totals are sums over files.
type Totals struct {
	Files, Blocks, Records int64
	Replaced               int64 `json:",omitzero"` // the files that took the place of another
	Text, Size             int64 // bytes of text, and of the blocks and their tables
}

func (t *Totals) add(u Totals) {
	t.Files, t.Blocks, t.Records = t.Files+u.Files, t.Blocks+u.Blocks, t.Records+u.Records
	t.Replaced, t.Text, t.Size = t.Replaced+u.Replaced, t.Text+u.Text, t.Size+u.Size
}

// Totals returns the sums over all files.
func (m *Manifest) Totals() (t Totals) {
	for i := range m.Packs {
		t.add(m.Packs[i].Totals)
	}
	return t
}

// Sizes returns the bytes that the packs take on disk, and those of the runs.
func (m *Manifest) Sizes() (packs, runs int64) {
	for i := range m.Packs {
		packs += m.Packs[i].Size + 2*m.Packs[i].CatalogueSize
	}
	for _, run := range m.Runs {
		runs += run.Size
	}
	return packs, runs
}

// MayHold reports whether the pack may have a file with a key in a closed range.
func (p *Pack) MayHold(least, greatest string) bool {
	return string(p.Least) <= greatest && least <= string(p.Greatest)
}

func (p *Pack) textName() string      { return numbered(p.Number, textExtension) }
func (p *Pack) catalogueName() string { return numbered(p.Number, catalogueExtension) }

// names returns those of the files that the snapshot needs.
func (m *Manifest) names() []string {
	names := []string{numbered(m.Generation, snapshotExtension)}
	for i := range m.Packs {
		names = append(names, m.Packs[i].textName(), m.Packs[i].catalogueName())
	}
	for _, run := range m.Runs {
		names = append(names, run.Name)
	}
	return names
}

func (m *Manifest) encode() []byte {
	body, _ := json.Marshal(m) // no field can fail
	data := fmt.Appendf(nil, "%s%d\n%s\n", heading, Format, body)
	return append(data, checksumLine(data)...)
}

func checksumLine(data []byte) string {
	return fmt.Sprintf("%08x\n", crc32.Checksum(data, castagnoli()))
}

type newerError struct{ error }

func (e newerError) Unwrap() error { return e.error }

func parseManifest(dir string, data []byte) (m Manifest, err error) {
	first, body, _ := bytes.Cut(data, []byte{'\n'})
	number, isOurs := strings.CutPrefix(string(first), heading)
	if format, err := strconv.Atoi(number); isOurs && err == nil && format > Format {
		return m, newerError{fault.Format.Errorf(
			"the index %q has format %d, and this version of xlcs reads only up to format %d; use a newer one", dir, format, Format)}
	}
	body, checksum, _ := bytes.Cut(body, []byte{'\n'})
	if !isOurs || string(checksum) != checksumLine(data[:len(data)-len(checksum)]) {
		return m, manifestDamage(dir, "fails its checksum")
	}
	if err := json.Unmarshal(body, &m); err != nil || !m.isValid() {
		return Manifest{}, manifestDamage(dir, "is malformed")
	}
	return m, nil
}

func (m *Manifest) isValid() bool {
	var end int64
	for _, p := range m.Packs {
		if p.First < end || p.End <= p.First || p.CatalogueSize < checksumSize || p.CatalogueSize > largestFrame {
			return false
		}
		end = p.End
	}
	for _, run := range m.Runs {
		if _, isOurs := numberOf(run.Name); !isOurs {
			return false
		}
	}
	_, isMode := normalize.Parse(m.Normalize)
	return isMode && m.MinLength > 0 && end <= m.NextBlock
}
