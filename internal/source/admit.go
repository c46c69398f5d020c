package source

import (
	"context"
	"errors"
	"path/filepath"
	"strings"

	"github.com/xlcs/xlcs/internal/source/normalize"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/source/unpack"
)

// A folder is an input that is one. How a file in it is read may depend on all the
// others, so they are counted in a walk of their own when the first such file is met.
type folder struct {
	path string

	counts    *fileCounts // nil unless all files have been counted
	hasOthers bool        // some file is no side file and holds no records

	// Remarks that are held back until it is clear that this is no source tree.
	doubts       warnings
	plain, other int64 // the files that hold no records and raise no doubt, and the rest
}

func (s *survey) admitAll(ctx context.Context, batch []inspected) error {
	// This mostly spares a source tree the count of its files that its README would start.
	for i := range batch {
		if next := &batch[i]; next.folder != nil && next.sideName == "" && !next.holdsRecords() {
			next.folder.hasOthers = true
		}
	}
	for i := range batch {
		if err := s.admit(ctx, &batch[i]); err != nil {
			return err
		}
	}
	return nil
}

// admit enters a file, unless it is left out.
func (s *survey) admit(ctx context.Context, i *inspected) error {
	s.changeFolder(i.folder)
	if i.sideName != "" || i.standsIn {
		switch isDataSet, err := s.isDataSet(ctx, i.folder); {
		case err != nil:
			return err
		case isDataSet && i.sideName != "":
			s.leftOut.add(1, i.sideName)
			return nil
		case !isDataSet && i.standsIn:
			return nil
		}
	}
	for output, v := range s.outputs {
		if i.file.Origin == FromFile && i.file.Version == v && sameFile(output, i.path) {
			return usagef("the output %q is the input %q; write it elsewhere", output, i.path)
		}
	}
	if err := s.decide(ctx, i); err != nil {
		return err
	}
	if err := s.report(i); err != nil {
		return err
	}
	f := i.file
	f.Format, f.container = i.format, i.container
	f.Revised = f.Format != i.released || f.IsArchive() || f.undecided
	// A query reads such text at random, which of an object would take a request each time.
	f.InPlace = f.Origin != FromRemote && f.Origin != FromIndex && f.Format == Bytes && f.Codec == unpack.None && !f.IsArchive() && !f.undecided &&
		!s.options.IgnoreCase && s.options.Normalize == normalize.None
	s.Meter.Add(f.Version.Size)
	return s.enter(i.path, f)
}

// decide revises the verdict on a file in view of those around it, or refuses the file.
func (s *survey) decide(ctx context.Context, i *inspected) error {
	if i.err != nil {
		return ReadError(i.path, i.err)
	}
	if i.folder != nil && i.dependsOnFolder() {
		if err := s.count(ctx, i.folder, false); err != nil {
			return err
		}
		if i.folder.counts.makeup() == sourceTree || i.sideName != "" {
			if err := s.judgeStray(ctx, i); err != nil {
				return ReadError(i.path, err)
			}
		}
	}
	// A list is often that of a source tree, where an empty JSON file is no mishap.
	if i.listed && errors.Is(i.refusal, errEmpty) && formats[parseName(i.path).format].glance != nil {
		i.tolerate()
	}
	// A file of output is empty if all its records were dropped.
	if i.folder != nil && errors.Is(i.refusal, errEmpty) && s.hasManifest(ctx, i.folder) {
		i.tolerate()
	}
	if err := s.options.settle(&i.verdict); err != nil {
		return ReadError(i.path, err)
	}
	return nil
}

// judgeStray is for a file of records among others.
func (s *survey) judgeStray(ctx context.Context, i *inspected) error {
	if s.options.trustsName(i.path, i.file) {
		i.mustLook, i.file.undecided = true, false
		if s.inspector.inspect(ctx, i); i.err != nil || !i.dependsOnFolder() {
			return i.err
		}
	}
	hasColumn, err := s.inspector.readsAsColumns(ctx, i)
	if !hasColumn {
		i.asStray()
	}
	return err
}

func (s *survey) hasManifest(ctx context.Context, f *folder) bool {
	var err error
	if remote.IsS3(f.path) {
		_, err = s.options.Remote.Stat(ctx, strings.TrimSuffix(f.path, "/")+"/"+ManifestName)
	} else {
		_, err = VersionAt(filepath.Join(f.path, ManifestName))
	}
	return err == nil
}

// report takes note of what the user should know of a file.
func (s *survey) report(i *inspected) error {
	if i.lacksMembers {
		return s.warnings.addNoFile(i.path, "it is an archive that holds none", i.folder == nil && s.selection.EachInputCounts)
	}
	s.hasFiles = true
	if i.container != noContainer && len(s.selection.Include)+len(s.selection.Exclude) > 0 {
		s.warnings.add(i.path, remark{filterTopic, "is read whole, since Options.Include and Options.Exclude do not apply to the members of an archive"})
	}
	if side := &i.sideMembers; i.file.omitsSide {
		s.leftOut.add(side.count, side.names...)
		s.leftOut.partial = s.leftOut.partial || side.partial
	}
	f := i.folder
	if f != nil && i.remark.isUsualInTrees() {
		f.doubts.add(i.path, i.remark)
	} else {
		s.warnings.add(i.path, i.remark)
	}
	switch {
	case f == nil || i.sideName != "":
	case i.remark.isUsualInTrees() || i.holdsRecords():
		f.other++
	default:
		if f.plain++; s.options.isAuto() {
			s.warnings.add(i.path, unnamedBlob(i.path))
		}
	}
	return nil
}

func (s *survey) changeFolder(next *folder) {
	if last := s.folder; last != nil && last != next && last.other > last.plain {
		s.warnings.merge(last.doubts)
	}
	s.folder = next
}

func (s *survey) isDataSet(ctx context.Context, f *folder) (bool, error) {
	if f.hasOthers {
		return false, nil
	}
	err := s.count(ctx, f, true)
	return f.counts != nil && f.counts.makeup() == dataSet, err
}

// errSeenEnough ends a walk or a reading that has shown what it was for.
var errSeenEnough = errors.New("no more needs to be seen")

// count counts the files of a folder. With mayStop it gives up at the first file
// which shows that this is no data set.
func (s *survey) count(ctx context.Context, f *folder, mayStop bool) error {
	if f.counts != nil {
		return nil
	}
	var c fileCounts
	w := s.newWalker(&s.lister)
	w.skipsSideFolders = true
	w.emit = func(next found) (err error) {
		holdsRecords := false
		if next.sideName == "" {
			if holdsRecords, err = s.inspector.holdsRecords(ctx, next); err != nil {
				return err
			}
		}
		if c.add(next.sideName != "", holdsRecords); c.others > 0 && mayStop {
			f.hasOthers = true
			return errSeenEnough
		}
		return ctx.Err()
	}
	var err error
	if remote.IsS3(f.path) {
		_, err = w.prefix(ctx, f)
	} else {
		err = w.folder(ctx, f)
	}
	if errors.Is(err, errSeenEnough) {
		return nil
	}
	f.counts = &c
	return err
}
