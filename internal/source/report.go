package source

import (
	"errors"
	"fmt"
	"slices"

	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/source/remote"
)

// A Report is what the survey has to tell the user. Its size is bounded.
type Report struct {
	Inputs          int64 // with each path in a list counted as one
	Warnings, Notes []string
}

// A remark is a warning about one file. The zero value says nothing.
type remark struct {
	topic topic
	text  string // which follows the name of the file
}

// A topic groups warnings that are alike.
type topic string

const (
	fieldTopic      topic = "field"
	archiveTopic    topic = "archive"
	pointerTopic    topic = "pointer"
	emptyTopic      topic = "empty"
	strayTopic      topic = "stray"
	danglingTopic   topic = "dangling link"
	folderLinkTopic topic = "link to a folder"
	noFileTopic     topic = "no file"
	blobTopic       topic = "blob"
	pageTopic       topic = "web page"
	unframedTopic   topic = "no length"
	filterTopic     topic = "filter"
)

func (r remark) about(path string) string { return fmt.Sprintf("%q %s", remote.Name(path), r.text) }

// isUsualInTrees reports a remark that would be noise among source code.
func (r remark) isUsualInTrees() bool { return r.topic == fieldTopic || r.topic == archiveTopic }

// listedWarnings is the most warnings on one topic that are given in full.
const listedWarnings = 3

// warnings keeps the first few on each topic, and counts the others.
type warnings []warningGroup

type warningGroup struct {
	topic topic
	lines []string
	count int64
}

func (w *warnings) group(t topic) *warningGroup {
	i := slices.IndexFunc(*w, func(g warningGroup) bool { return g.topic == t })
	if i < 0 {
		i, *w = len(*w), append(*w, warningGroup{topic: t})
	}
	return &(*w)[i]
}

func (w *warnings) add(path string, r remark) {
	if r.topic == "" {
		return
	}
	g := w.group(r.topic)
	if g.count++; len(g.lines) < listedWarnings {
		g.lines = append(g.lines, r.about(path))
	}
}

// addNoFile warns of an input that yields no file, or returns that as an error if the
// input is a side of the comparison.
func (w *warnings) addNoFile(path, why string, isError bool) error {
	r := remark{noFileTopic, "yields no file, since " + why}
	if isError {
		return errors.New(r.about(path))
	}
	w.add(path, r)
	return nil
}

// firstNoFile returns the first such warning as an error, or nil.
func (w *warnings) firstNoFile() error {
	if lines := w.group(noFileTopic).lines; len(lines) > 0 {
		return errors.New(lines[0])
	}
	return nil
}

func (w *warnings) merge(others warnings) {
	for _, other := range others {
		g := w.group(other.topic)
		g.lines = append(g.lines, other.lines[:min(len(other.lines), listedWarnings-len(g.lines))]...)
		g.count += other.count
	}
}

func (w *warnings) lines() (lines []string) {
	for _, g := range *w {
		lines = append(lines, g.lines...)
		if more := g.count - int64(len(g.lines)); more > 0 {
			lines[len(lines)-1] += fmt.Sprintf(" (and %s like it)", units.Count(more, "more path"))
		}
	}
	return lines
}
