package dataset

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"hash"
	"os"
	"path/filepath"

	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/store/work"
)

// An identity is a digest of the files that the text is made of. A nil one ignores
// what it is told.
//
// Work folders hold identities, so the same text must keep the same one from release
// to release.
type identity struct {
	digest      hash.Hash
	hasRelative bool // some path is
}

func newIdentity() *identity { return &identity{digest: sha256.New()} }

func (i *identity) add(path string, f source.File) {
	if i == nil {
		return
	}
	fmt.Fprintf(i.digest, "%s\x00%d %d %d %d %t\n", path, f.Input, f.Version.Size, f.Version.Modified, f.Version.Touched, !f.InPlace)
	if f.Revised {
		fmt.Fprintln(i.digest, f.Format)
	}
	if !f.HasVersion() && f.Origin != source.FromIndex { // nothing tells whether it will hold the same again
		fmt.Fprintln(i.digest, rand.Text())
	}
	i.hasRelative = i.hasRelative || isRelative(path)
}

// seed returns a seed that follows from the files, or without an identity the given one.
func (i *identity) seed(otherwise uint64) uint64 {
	if i == nil {
		return otherwise
	}
	return binary.LittleEndian.Uint64(i.digest.Sum(nil))
}

// base returns the directory that relative paths start from, with a separator.
func (i *identity) base() (string, error) {
	if !i.hasRelative {
		return "", nil
	}
	dir, err := os.Getwd()
	return dir + string(filepath.Separator), err
}

// identity keeps the old spelling of the options that format 1 knew, so that its folders
// resume. It adds any others that are set.
func (r Reading) identity() string {
	var field string
	if len(r.Fields) == 1 {
		field, r.Fields = r.Fields[0], nil
	}
	known := fmt.Sprintf("corpus.reading{Format:%q, Per:%q, Encoding:%q, Field:%q, Alphabet:%q, "+
		"IgnoreCase:%t, MaskLowercase:%t, ReverseComplement:%t, SkipBadRecords:%t}",
		cmp.Or(r.Format, "auto"), r.Per, r.Encoding, field, r.Alphabet, r.IgnoreCase, r.MaskLowercase, r.ReverseComplement, r.SkipBadRecords)
	r.Format, r.Encoding, r.Alphabet = "", "", ""
	r.IgnoreCase, r.MaskLowercase, r.ReverseComplement, r.SkipBadRecords = false, false, false, false
	others, _ := json.Marshal(r.Options) // no field can fail, and those that are not set are left out
	if string(others) == "{}" {
		return known
	}
	return known + string(others)
}

// enterFolder takes the folder of the surveyed inputs. If they are not those of
// the last run, it is empty.
func (c *Corpus) enterFolder(inputs int64) error {
	if c.options.Work == nil {
		return nil
	}
	base, err := c.identity.base()
	if err != nil {
		return err
	}
	identity := fmt.Sprintf("%x %q %d %s", c.identity.digest.Sum(nil), base, inputs, c.options.identity())
	if c.options.Secondary {
		c.folder = c.options.Work.InputsFolder().Below("other inputs " + identity)
		return nil
	}
	c.folder, err = c.options.Work.Inputs(identity)
	return err
}

// Folder returns the folder that [Reopen] takes.
func (c *Corpus) Folder() *work.Folder { return c.folder }

// Identity says which files were read, and how. It needs [Options.Identify].
func (c *Corpus) Identity() string {
	return fmt.Sprintf("%x %s%s", c.identity.digest.Sum(nil), c.options.identity(), c.Revision())
}

// Revision is part of the identity of a query. It is empty unless decoding has shown
// that the text is not what format 1 made of the same files.
func (c *Corpus) Revision() string {
	var revision string
	if c.summary.mixesUAndT() {
		revision += ", with U as T"
	}
	if c.options.SkipBadRecords && c.summary.hasEmptyRecords {
		revision += ", with nulls as records"
	}
	return revision
}
