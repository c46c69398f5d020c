package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/xlcs/xlcs/lcs"
)

func locateCommand() command {
	return command{
		name:    "locate",
		usage:   "(-e PATTERN | -f FILE | --pattern-file FILE)... [flags] INPUT...",
		summary: "List every occurrence of some patterns",
		about: "It writes name, start, end and pattern with tabs between; --revcomp adds a dot and the strand, as\n" +
			"in BED. Patterns are plain strings, numbered from 0 in the order given. Occurrences may overlap.",
		examples: []string{
			"xlcs locate -e 'All rights reserved' src/",
			"xlcs locate --pattern-file shared.bin --json backups/",
			"xlcs locate -x -f questions.txt train.jsonl.zst",
		},
		define: func(flags *pflag.FlagSet) runner {
			r := &request{kind: lcs.KindLocate}
			var files []*patternFile
			fromFile := func(lines bool) func(string) error {
				return func(path string) error {
					file := &patternFile{path: path}
					files, r.alsoReads = append(files, file), append(r.alsoReads, path)
					r.query.Patterns = append(r.query.Patterns, lcs.Pattern{Name: path, Text: file, Lines: lines})
					return nil
				}
			}
			r.define(flags, func(flags *pflag.FlagSet) {
				flags.FuncP("pattern", "e", "search for `PATTERN`", func(pattern string) error {
					if pattern == "" {
						return errors.New("a pattern cannot be empty")
					}
					r.query.Patterns = append(r.query.Patterns, lcs.Pattern{Text: strings.NewReader(pattern)})
					return nil
				})
				flags.FuncP("file", "f", "search for each line of `FILE`", fromFile(true))
				flags.Func("pattern-file", "search for the whole of `FILE`, however large", fromFile(false))
				flags.BoolVarP(&r.query.WholeSegments, "whole", "x", false, "match only whole files or records")
			})
			return func(ctx context.Context, con *console, args []string) error {
				if len(r.query.Patterns) == 0 {
					return usagef("give a pattern with -e, -f or --pattern-file")
				}
				for _, file := range files {
					if _, err := os.Stat(file.path); err != nil && file.path != "-" {
						return fmt.Errorf("cannot read the patterns in %q: %w", file.path, withoutPath(err))
					}
					file.ctx = ctx
				}
				var corpus *lcs.Corpus
				r.openWith = func(ctx context.Context, inputs []lcs.Input) (_ opened, err error) {
					if corpus, err = lcs.OpenToLocate(ctx, r.query, inputs, r.options); err != nil {
						return nil, err
					}
					return corpus, nil
				}
				return r.serve(ctx, con, args, func(ctx context.Context, s *session) error {
					s.corpus = corpus
					return listHits(ctx, s)
				})
			}
		},
	}
}

// A patternFile is open only while it is read, so there may be any number.
type patternFile struct {
	path string
	ctx  context.Context
	pipe *io.PipeReader
}

// Read goes through a pipe of our own, which a signal can break even while the
// file, itself a pipe, has nothing to give.
func (f *patternFile) Read(p []byte) (int, error) {
	if f.pipe == nil {
		var w *io.PipeWriter
		f.pipe, w = io.Pipe()
		context.AfterFunc(f.ctx, func() { w.CloseWithError(f.ctx.Err()) })
		go func() { w.CloseWithError(copyFile(w, f.path)) }()
	}
	return f.pipe.Read(p)
}

func copyFile(w io.Writer, path string) (err error) {
	file := os.Stdin
	if path != "-" {
		if file, err = os.Open(path); err != nil {
			return err
		}
		defer file.Close()
	}
	_, err = io.Copy(w, file)
	return err
}

// listHits formats a file's or record's name once for all the hits in it, since
// there may be billions.
func listHits(ctx context.Context, s *session) error {
	var source lcs.Place
	var line jsonLine
	names := newNamer(s.con)
	named := 0 // the bytes of line that name the source
	for hit, err := range s.corpus.Locate(ctx, s.query) {
		if err != nil {
			return err
		}
		at := hit.Place
		if named == 0 || at.Path != source.Path || at.Document != source.Document || at.RecordIndex != source.RecordIndex || at.Field != source.Field {
			source, line = at, jsonLine{bytes: line.bytes[:0]}
			if s.json {
				addSource(line.open('{'), at)
			} else {
				line.bytes = append(line.bytes, names.name(at)...)
			}
			named = len(line.bytes)
		}
		line.bytes = line.bytes[:named]
		if s.json {
			addOffset(&line, at).number("pattern", int64(hit.Pattern)).close('}')
		} else {
			line.bytes = appendColumns(line.bytes, hit)
		}
		line.bytes = append(line.bytes, '\n')
		if _, err := s.out.Write(line.bytes); err != nil {
			return err
		}
	}
	return nil
}

func appendColumns(line []byte, hit lcs.Hit) []byte {
	for _, column := range [...]int64{hit.Place.Offset, endOf(hit.Place, hit.Length), int64(hit.Pattern)} {
		line = strconv.AppendInt(append(line, '\t'), column, 10)
	}
	if hit.Place.Strand != "" {
		line = append(append(line, "\t.\t"...), hit.Place.Strand...)
	}
	return line
}
