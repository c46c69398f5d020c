package dataset

import (
	"strconv"
	"strings"

	"github.com/xlcs/xlcs/internal/store/work"
)

// CanShare reports whether other processes can read the files, which they cannot if one
// is a pipe, a reader or a URL with secrets.
func (f *Files) CanShare() bool { return !f.HasPipes() && !f.corpus.summary.hasReaders }

// Share saves the list for [ReopenFiles], and cuts it into at most so many runs of about
// equal size. It returns the number of the first file of each, and then the number of files.
func (f *Files) Share(shards int) ([]int64, error) {
	if err := f.corpus.shareFiles(); err != nil {
		return nil, err
	}
	return f.corpus.slice(shards, f.StoredSize(), f.Len(), func(file) bool { return true })
}

// ReopenFiles returns the list that another process has shared, given the folder of its
// inputs. Of the options it uses only Ledger, Scratch and Threads.
func ReopenFiles(folder *work.Folder, options Options) (*Files, error) {
	c := newCorpus(options)
	if err := c.loadFiles(folder); err != nil {
		c.Close()
		return nil, err
	}
	return &Files{c}, nil
}

// Reading returns the options with which the files were listed.
func (f *Files) Reading() Reading { return f.corpus.options.Reading }

// Relabel makes the findings of one file name it as the user did. A task reads it by its
// absolute path.
func (f *Files) Relabel(number int64, findings Findings) error {
	c := f.corpus
	if c.base == "" {
		return nil
	}
	one, err := c.files.At(number)
	if err != nil {
		return err
	}
	path, err := c.paths.Get(one.path)
	if err != nil || !isRelative(path) {
		return err
	}
	quoted := strings.TrimSuffix(strconv.Quote(c.base), `"`)
	for i := range findings {
		findings[i].Path = strings.TrimPrefix(findings[i].Path, c.base)
		findings[i].Warning = strings.ReplaceAll(findings[i].Warning, quoted, `"`)
	}
	return nil
}
