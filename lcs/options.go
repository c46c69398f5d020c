package lcs

import (
	"io"
	"time"

	"github.com/xlcs/xlcs/corpus"
	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/remote"
)

// An Input is a file, a directory, a pipe, an [io.ReaderAt] or a stream. [Path]
// and [Reader] make the usual ones.
type Input = corpus.Input

// Path returns the input at a path: a file, a pipe, or a directory with all the
// files below it. It may also be a URL: s3://bucket/key, s3://bucket/prefix, or the
// https:// or http:// address of a file.
func Path(path string) Input {
	return Input{Path: path}
}

// Reader returns an input of size bytes, which answers call by name. It must
// allow concurrent reads, and stay the same until the corpus is closed.
func Reader(name string, r io.ReaderAt, size int64) Input {
	return Input{Path: name, Reader: r, Size: size}
}

// Options say how a corpus is read and what its queries may use. The zero value
// is a good default. Only the fields that say how to read can change an answer.
type Options struct {
	// Memory caps the peak resident size of a process that does nothing else and
	// has called debug.SetGCPercent(GCPercent). It is at least 32 MiB. The default
	// is the smaller of 1 GiB and half of what the cgroup or the machine has, and
	// grows to what a [Query.Epsilon] needs.
	Memory int64
	// Threads defaults to the number of cores.
	Threads int
	// Seed fixes the random choices, and so the time. The default is a new one.
	Seed uint64
	// TempDir is where scratch data goes. The default is [os.TempDir].
	TempDir string
	// WorkDir takes the place of TempDir, and holds checkpoints too: the same query
	// on the same inputs resumes from them. It is made if need be, and serves one
	// corpus at a time. See [Corpus.Finish].
	WorkDir string
	// CheckpointInterval is the time between checkpoints within a long pass. The
	// default is a minute.
	CheckpointInterval time.Duration
	// MaxDisk caps the bytes in TempDir or WorkDir. The default is the free space.
	MaxDisk int64
	// Cluster has the heavy steps run as other processes, here or under a scheduler.
	Cluster Cluster

	// Warn is told at once, from any goroutine, of what may cost time or memory:
	// checkpoints that cannot be used, or scratch data on a RAM disk.
	Warn func(message string)
	// Note is told in the same way when a run resumes, and of side files that are
	// left out. The default is Warn.
	Note func(message string)
	// Progress is called about ten times a second from Open until Close, one call
	// at a time.
	Progress func(Progress)

	// The remaining fields say how to read, as in [corpus.Options].

	Format           corpus.Format
	Per              corpus.Unit
	Encoding         string
	Field            string
	Alphabet         corpus.Alphabet
	Include, Exclude []string
	// Omit names files and directories to pass over inside directories.
	Omit []string
	// Outputs names files that the caller will replace. Open fails if one of them
	// is an input.
	Outputs []string

	IgnoreCase        bool
	MaskLowercase     bool
	ReverseComplement bool
	SkipBadRecords    bool

	// Fields are further paths, after any Field. In a path, * stands for every
	// element of a list. Each string that is found is a segment of its record.
	Fields []string
	// Records is the path of the array of records inside a JSON object.
	Records string
	// Unpack makes each member of a tar or zip archive a file.
	Unpack bool
	Links  Links
	// Normalize defaults to [NormalizeNone].
	Normalize Normalization

	// S3Endpoint is the URL of the service that holds the s3:// inputs. The default is
	// AWS_ENDPOINT_URL, or else AWS itself. Credentials and the region come from the
	// AWS_* variables and from ~/.aws; with none, requests are anonymous.
	S3Endpoint string
	// S3InstanceRole asks the instance metadata service, if there are no other credentials.
	S3InstanceRole bool
}

// Links says which symbolic links inside a directory are followed. By default it is
// those to files outside that directory.
type Links string

// The other choices.
const (
	FollowLinks Links = "follow" // all, and each file is read once
	SkipLinks   Links = "skip"
)

// reading returns the options that say what is read, and how.
func (o *Options) reading() dataset.Options {
	return dataset.Options{
		Reading: dataset.Reading{Per: dataset.Unit(o.Per), Options: source.Options{
			Format: string(o.Format), Encoding: o.Encoding, Alphabet: string(o.Alphabet),
			Fields: dataset.Fields(o.Field, o.Fields), Records: o.Records, Unpack: o.Unpack, Normalize: o.Normalize.mode(),
			IgnoreCase: o.IgnoreCase, MaskLowercase: o.MaskLowercase,
			ReverseComplement: o.ReverseComplement, SkipBadRecords: o.SkipBadRecords,
			Remote: remote.NewClient(remote.Settings{Endpoint: o.S3Endpoint, InstanceRole: o.S3InstanceRole}),
		}},
		Selection: source.Selection{Include: o.Include, Exclude: o.Exclude, Omit: o.Omit, Outputs: o.Outputs, Links: string(o.Links)},
		Warn:      o.Warn,
	}
}

func (o *Options) noteFunc() func(message string) {
	if o.Note != nil {
		return o.Note
	}
	return o.Warn
}

// GCPercent is the setting of the collector that [Options.Memory] counts on.
const GCPercent = budget.GCPercent

// Progress is the state of the work at one moment.
type Progress struct {
	Phase       string        // for people; the names may change
	Done, Total int64         // bytes of this phase; Total is 0 if it is not known
	Elapsed     time.Duration // in this phase
	Best        int64         // the longest length that has been verified
}
