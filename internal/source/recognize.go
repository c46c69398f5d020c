package source

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/xlcs/xlcs/internal/base/fault"
	"github.com/xlcs/xlcs/internal/source/charset"
	"github.com/xlcs/xlcs/internal/source/parse"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/internal/source/unpack"
)

// A fileName is what the name of a file says of its format.
type fileName struct {
	extension  string // in lower case, before those of compressors
	compressed bool
	codec      unpack.Codec // of the last extension
	format     Format
}

func parseName(path string) (n fileName) {
	for path = remote.WithoutQuery(path); ; {
		extension := filepath.Ext(path)
		if n.extension = strings.ToLower(extension); !unpack.IsExtension(n.extension) {
			break
		}
		path, n.compressed, n.codec = strings.TrimSuffix(path, extension), true, cmp.Or(n.codec, unpack.ByExtension(n.extension))
	}
	n.format = formatByExtension[n.extension]
	return n
}

// promisesRecords reports whether the name alone says that the file holds records.
func (n fileName) promisesRecords() bool { return n.format != Bytes && formats[n.format].glance == nil }

func (n fileName) promisesData() bool {
	return n.compressed || n.format != Bytes || containerByExtension(n.extension) != noContainer ||
		slices.Contains(unsupportedExtensions, n.extension)
}

// A sample is what there is to recognise a file by.
type sample struct {
	name       fileName
	compressed bool
	head       []byte // [charset.HeadSize] unpacked bytes, or all that there are
}

// A glancer applies a function to the unpacked file, from its start.
type glancer func(func(*parse.Parser, io.Reader) parse.Glance) parse.Glance

// A verdict says how a file is read, unless it is in a source tree.
type verdict struct {
	format    Format
	container container
	// released is the format in which the first release read it.
	released Format
	// refusal is set if the file lacks the data that its name promises.
	refusal error
	// asked says that the user named a field, and that the file has it.
	asked  bool
	remark remark
}

var (
	errEmpty   = fault.Format.Errorf("it is empty, though its name promises data; fetch it again, or leave it out")
	errPointer = fault.Format.Errorf("it is a Git LFS pointer, and not the data; fetch that with git lfs pull")
)

// byName returns what can be said of a file without opening it.
func (o *Options) byName(name fileName) verdict {
	if !o.isAuto() {
		format := findFormat(func(row *formatRow) bool { return row.name == o.Format })
		return verdict{format: format, released: format}
	}
	var v verdict
	if name.promisesRecords() {
		v.format = name.format
	}
	if v.format <= FASTQ {
		v.released = v.format
	}
	return v
}

// recognize judges a file by its magic bytes, then by its name, then by its content.
func (o *Options) recognize(s *sample, look glancer) verdict {
	v := o.byName(s.name)
	switch {
	case o.Format == rawName:
		return v
	case len(s.head) == 0:
		if s.name.promisesData() && !s.compressed {
			v.format, v.refusal = v.released, errEmpty
		}
		return v
	case isLFSPointer(s.head):
		if v.remark = (remark{pointerTopic, "is a Git LFS pointer, and not the data; fetch that with git lfs pull"}); s.name.promisesData() {
			v.refusal = errPointer
		}
		return v
	}

	archive, unsupported := containerByMagic(s.head), findUnsupported(s.head, s.name.extension)
	byMagic := findFormat(func(row *formatRow) bool { return row.hasMagic != nil && row.hasMagic(s.head) })
	if archive == noContainer && o.Unpack && unsupported == nil {
		archive = containerByExtension(s.name.extension)
	}
	switch {
	case archive != noContainer && o.Unpack:
		v.container = archive
	case archive != noContainer:
		v.remark = remark{archiveTopic, fmt.Sprintf("is a %s archive, and is compared as it is; Options.Unpack reads its members", containers[archive].name)}
	case byMagic != Bytes && o.isAuto():
		v.format = byMagic
	case unsupported != nil:
		v.remark = remark{topic(unsupported.name), fmt.Sprintf(
			"is in the %s format, which is not supported, so it is compared as it is; %s", unsupported.name, unsupported.advice)}
	case !o.isAuto() || v.format != Bytes:
	case s.name.format != Bytes:
		o.judgeByFields(s, look, &v)
	default:
		o.judgeByContent(s, look, &v)
	}
	return v
}

// judgeByFields is for JSON, CSV and TSV, which are as often settings as they are data.
func (o *Options) judgeByFields(s *sample, look glancer, v *verdict) {
	format := s.name.format
	if format == JSON && s.compressed && hasObjectPerLine(s.head) {
		if v.released = JSONL; o.Records == "" {
			v.format = JSONL
			return
		}
	}
	glance := look(formats[format].glance)
	named := len(o.Fields) > 0 || o.Records != "" && format == JSON
	if v.asked = named && glance.HasField; named || glance.HasField {
		v.format = format
	} else {
		v.remark = o.lacksField(glance, "Options.Field reads its records")
	}
}

// judgeByContent is for a file whose name says nothing.
func (o *Options) judgeByContent(s *sample, look glancer, v *verdict) {
	start := trimSpace(s.head)
	if len(start) == 0 {
		return
	}
	v.format = findFormat(func(row *formatRow) bool {
		return row.resembles != nil && strings.IndexByte(row.firstBytes, start[0]) >= 0 && row.resembles(s.head)
	})
	if v.format != Bytes || start[0] != '[' && start[0] != '{' {
		return
	}
	isArray := start[0] == '[' && bytes.HasPrefix(trimSpace(start[1:]), []byte{'{'})
	if !isArray && !hasObjectPerLine(s.head) {
		return
	}
	switch glance := look(formats[JSON].glance); {
	case glance.HasField && glance.ObjectPerLine:
		v.format, v.asked = JSONL, len(o.Fields) > 0
	case glance.HasField:
		v.remark = remark{fieldTopic, "looks like JSON, but is compared as bytes; Options.Format json reads its records"}
	case glance.Valid && isArray:
		v.remark = o.lacksField(glance, "Options.Format json and Options.Field read its records")
	case glance.Valid:
		v.remark = o.lacksField(glance, "Options.Format jsonl and Options.Field read its records")
	}
}

func (o *Options) lacksField(glance parse.Glance, advice string) remark {
	if len(glance.Present) == 0 {
		return remark{fieldTopic, "is compared as bytes, since it does not start with a record that has text"}
	}
	return remark{fieldTopic, fmt.Sprintf("is compared as bytes, since it has no field %s, only %s; %s",
		record.List(o.fields()), record.List(glance.Present), advice)}
}

func trimSpace(head []byte) []byte {
	return bytes.TrimSpace(bytes.TrimPrefix(head, []byte(charset.Mark)))
}

// hasObjectPerLine is the test by which the first release told JSON Lines from JSON.
func hasObjectPerLine(head []byte) bool {
	start := trimSpace(head)
	if !bytes.HasPrefix(start, []byte{'{'}) {
		return false
	}
	line, _, ended := bytes.Cut(start, []byte{'\n'})
	return !ended && len(head) == charset.HeadSize || json.Valid(line)
}

// holdsRecords counts a file whose data is missing as one that would.
func (v *verdict) holdsRecords() bool { return v.format.HasRecords() || v.refusal != nil }

// dependsOnFolder reports whether the file is read differently in a source tree.
func (v *verdict) dependsOnFolder() bool {
	return v.refusal != nil || v.format != v.released && !v.asked
}

// asStray makes a file in a source tree be read as the first release read it.
func (v *verdict) asStray() {
	if v.refusal != nil {
		v.tolerate()
		return
	}
	v.remark = remark{strayTopic, fmt.Sprintf(
		"is compared as bytes and not as %v, since it lies among files that hold no records; name it as an input to have it read so", v.format)}
	v.format = v.released
}

// tolerate turns a refusal into a warning.
func (v *verdict) tolerate() {
	if errors.Is(v.refusal, errEmpty) {
		v.remark = remark{emptyTopic, "is empty, though its name promises data"}
	} else if v.format != Text && v.format != Lines {
		v.format = Bytes
	}
	v.refusal = nil
}

// settle returns the error for a file that is refused.
func (o *Options) settle(v *verdict) error {
	if o.SkipBadRecords && errors.Is(v.refusal, errEmpty) {
		v.tolerate()
	}
	return v.refusal
}
