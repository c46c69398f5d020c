package indexing

import (
	"bytes"
	"context"

	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/charset"
	"github.com/xlcs/xlcs/internal/source/parse"
	"github.com/xlcs/xlcs/internal/source/record"
	"github.com/xlcs/xlcs/internal/source/unpack"
	"github.com/xlcs/xlcs/internal/store/index"
)

// A sink turns what a reader gives into blocks, and fills in the entry of each file.
type sink struct {
	*addition
	reader   *source.Reader
	encoder  index.Encoder
	holdback holdback

	entry  *index.File
	member source.Member
}

// readFiles submits the blocks of all files, from a number on. The tasks take turns.
func (s *sink) readFiles(ctx context.Context, next int64, tasks []blockTask, submit func(*blockTask) error) error {
	var begins, ends bool
	var likelySize int64
	s.encoder.Size = s.BlockSize
	s.encoder.Emit = func(b *index.Block) error {
		task := &tasks[next%int64(len(tasks))]
		task.payload, task.block = b.Payload(task.payload)
		task.block.Number, task.begins, task.likelySize, task.entry = next, begins, likelySize, nil
		if s.entry.Text += int64(len(b.Text)); ends {
			s.change.Records, s.change.Text = s.change.Records+s.entry.Records, s.change.Text+s.entry.Text
			task.entry = s.entry
		}
		next, begins = next+1, false
		return submit(task)
	}
	return s.eachToRead(ctx, func(f source.File, entry index.File) error {
		o := &s.reading
		if entry.Reading = (index.Reading{Format: o.Format, Encoding: o.Encoding, Records: o.Records}); o.MaskLowercase {
			entry.Traits |= index.MasksLowercase
		}
		s.entry, begins, ends, likelySize = &entry, true, false, f.Version.Size
		if f.IsArchive() {
			entry.Traits |= index.IsArchive
		}
		if err := s.reader.Read(ctx, entry.Name, f, record.Position{}, s); err != nil {
			return err
		}
		ends = true
		return s.encoder.EndFile()
	})
}

func (s *sink) note(trait index.Traits, holds bool) {
	if holds {
		s.entry.Traits |= trait
	}
}

// Begin implements [source.Sink].
func (s *sink) Begin(m source.Member) error {
	s.member = m
	stored, original := index.MemberFormat{Number: uint8(m.Format), HasRecords: m.Format.HasRecords()}, m.Format
	if m.Format == source.Text && s.reading.Format != source.Text.String() {
		original, stored.WasBytes, stored.HadMark = source.Bytes, true, bytes.HasPrefix(s.reader.Head(), []byte(charset.Mark))
	}
	s.entry.Formats |= 1 << original
	s.note(index.IsArchive, m.Name != "")
	s.note(index.IsCompressed, m.Codec != unpack.None)
	s.note(index.IsUnopenedArchive, m.Name == "" && !stored.HasRecords && source.LooksLikeArchive(s.entry.Name, s.reader.Head()))
	if err := s.encoder.BeginMember(m.Start.Member, m.Name, stored); err != nil || stored.HasRecords {
		return err
	}
	// Its one record has no name and is never dropped, so it need not be held back.
	return s.encoder.BeginRecord(0, nil, 0)
}

// Finish implements [source.Sink].
func (s *sink) Finish(summary source.Summary) error {
	s.findings.Add(dataset.MemberPath(s.entry.Name, s.member.Name), s.member.Format, summary)
	s.note(index.HasNucleotides, summary.Alphabet == parse.Nucleotides)
	s.note(index.HasProteins, summary.Alphabet == parse.AminoAcids)
	s.note(index.HasThymine, summary.HasT)
	s.note(index.HasUracil, summary.HasU)
	s.note(index.IsTranscoded, !summary.Encoding.IsUTF8())
	stored := index.Summary{
		Alphabet: uint8(summary.Alphabet), HasT: summary.HasT, HasU: summary.HasU, Cut: summary.Cut, Style: summary.Style.Numbers(),
		Encoding: summary.Encoding.String(), Warning: summary.Warning, Skipped: summary.Skipped,
	}
	if bad := summary.FirstSkipped; bad != nil {
		stored.Line, stored.After, stored.Reason = bad.Line, bad.After, bad.Reason
	}
	s.encoder.EndMember(stored)
	return nil
}

// Text implements [record.Sink].
func (s *sink) Text(p []byte) error {
	if !s.member.Format.HasRecords() {
		return s.encoder.Text(p)
	}
	return s.holdback.text(p)
}

// Mask implements [record.Sink].
func (s *sink) Mask(n int) error { return s.holdback.add(index.AddMask, n, nil) }

// Field implements [record.Sink].
func (s *sink) Field(path []byte) error { return s.holdback.add(index.BeginField, len(path), path) }

// Drop implements [record.Sink].
func (s *sink) Drop() error {
	s.holdback.clear()
	return nil
}

// End implements [record.Sink].
func (s *sink) End(r *record.Record) error {
	if s.entry.Records++; s.member.Format.HasRecords() {
		if err := s.encoder.BeginRecord(r.Index, r.Name, s.holdback.size); err != nil {
			return err
		}
		if err := s.holdback.release(&s.encoder); err != nil {
			return err
		}
	}
	s.encoder.EndRecord()
	return nil
}
