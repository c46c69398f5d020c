package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/xlcs/xlcs/internal/base/system"
	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/lcs"
)

// An indexRequest is the parsed flags of xlcs index.
type indexRequest struct {
	request
	addition lcs.Addition
	dir      string
}

// An indexAction is one of the words that follow xlcs index.
type indexAction struct {
	name string
	// run gets the arguments after the folder, if the action takes any.
	run      func(*indexRequest, context.Context, *session, []string) error
	hasPaths bool
}

var indexActions = []indexAction{
	{"add", (*indexRequest).add, true},
	{"list", (*indexRequest).list, false},
	{"remove", (*indexRequest).remove, true},
	{"verify", (*indexRequest).verify, false},
}

// The flags of a query that mean nothing to an index.
var notForIndex = []string{"engine", "work-dir", "checkpoint-interval", "per", "ignore-case", "revcomp"}

func indexCommand() command {
	return command{
		name:    "index",
		usage:   "add DIR [INPUT...] | list DIR | remove DIR PATH... | verify DIR",
		summary: "Keep the text of files in a folder that is quick to query and to add to",
		about: "An index is an input to every command, and gives the answers of the files that went into it.\n" +
			"add reads only the files that are new, changed, or damaged in the index; its first call fixes\n" +
			"--min-length, --normalize and --field. A crash leaves the index as it was before, or after.\n" +
			"list shows the settings and the files, remove forgets files, and verify reads everything.",
		examples: []string{
			"xlcs index add corpus.idx shards/",
			"xlcs dedup --against corpus.idx --out clean/ tonight/ && xlcs index add corpus.idx tonight/",
			"xlcs index list --json corpus.idx",
		},
		define: func(flags *pflag.FlagSet) runner {
			r := &indexRequest{}
			r.define(flags)
			return func(ctx context.Context, con *console, args []string) error { return r.run(ctx, con, flags, args) }
		},
	}
}

func (r *indexRequest) define(flags *pflag.FlagSet) {
	all := &pflag.FlagSet{}
	section(all, "Adding", func(flags *pflag.FlagSet) {
		flags.Var(parsedBy(&r.addition.MinLength, parseLength), "min-length", "queries can look up strings of at least `L` bytes (default 100)")
		flags.BoolVar(&r.addition.Repair, "repair", false, "read all of the index, to find damage that no query and no verify has reported")
	})
	section(all, "Output", r.defineOutput)
	section(all, "Resources", r.defineResources)
	r.inputFlags.define(all)
	all.Lookup("verbose").Usage = "add the cost of the run"
	all.Lookup("max-disk").Usage = "cap the scratch data at `SIZE` (default the free space)"
	all.Lookup("normalize").Usage = "queries can look up text in `MODE`: none, space, words or letters; screen's default is letters (default none)"
	all.VisitAll(func(f *pflag.Flag) {
		if !slices.Contains(notForIndex, f.Name) {
			flags.AddFlag(f)
		}
	})
}

func (r *indexRequest) run(ctx context.Context, con *console, flags *pflag.FlagSet, args []string) (err error) {
	i := slices.IndexFunc(indexActions, func(a indexAction) bool { return len(args) > 0 && a.name == args[0] })
	if i < 0 {
		return usagef("say what to do with the index: add, list, remove or verify, as in 'xlcs index add DIR INPUT...'")
	}
	action := indexActions[i]
	switch {
	case len(args) < 2 || args[1] == "":
		return usagef("give the folder of the index, as in 'xlcs index %s DIR'", action.name)
	case len(args) > 2 && !action.hasPaths:
		return usagef("index %s takes one folder, and %q follows it", action.name, args[2])
	}
	flags.Visit(func(f *pflag.Flag) {
		if title := sectionOf(f); action.name != "add" && (title == "Adding" || title == "Inputs") {
			err = usagef("index %s has no --%s; that is a flag of index add", action.name, f.Name)
		}
	})
	if err != nil {
		return err
	}
	r.dir, args = args[1], args[2:]
	s := r.newSession(con)
	defer s.discard()
	if action.name == "add" && len(args)+len(r.lists) > 0 {
		err = s.check(args)
	} else {
		_, err = checkOutputs([]string{r.output}, nil)
	}
	if err != nil {
		return err
	}
	s.connect()
	if err := action.run(r, ctx, s, args); err != nil {
		return err
	}
	con.drawBar("")
	seconds, peak := time.Since(s.began).Seconds(), system.PeakResident()
	if con.detailf("took %s; peak memory %s", units.Duration(seconds), units.Size(peak)); con.logJSON {
		var line jsonLine
		line.open('{').key("stats").open('{').number("peak_rss", peak).seconds("seconds", seconds)
		con.println(string(line.close('}').close('}').bytes))
	}
	return nil
}

func (r *indexRequest) add(ctx context.Context, s *session, args []string) error {
	change, err := lcs.AddToIndex(ctx, r.dir, r.inputs(args), r.addition, r.options)
	if err != nil {
		return err
	}
	return r.writeChange(ctx, s, change)
}

func (r *indexRequest) remove(ctx context.Context, s *session, paths []string) error {
	if len(paths) == 0 {
		return usagef("give the files to remove, as 'xlcs index list' names them, or their folders")
	}
	change, err := lcs.RemoveFromIndex(ctx, r.dir, paths, r.options)
	if err != nil {
		return err
	}
	return r.writeChange(ctx, s, change)
}

// writeChange reports a change that is complete, and so pays no heed to a signal.
func (r *indexRequest) writeChange(ctx context.Context, s *session, c lcs.IndexChange) error {
	counts := []struct {
		word  string
		files int64
	}{{"added", c.Added}, {"replaced", c.Replaced}, {"repaired", c.Repaired}, {"removed", c.Removed}, {"unchanged", c.Unchanged}}
	return s.write(context.WithoutCancel(ctx), func(ctx context.Context, s *session) error {
		var line jsonLine
		var parts []string
		line.open('{')
		for _, count := range counts {
			if line.number(count.word, count.files); count.files > 0 {
				parts = append(parts, units.Count(count.files, "file")+" "+count.word)
			}
		}
		if line.number("records", c.Records).number("text_bytes", c.TextBytes); s.options.SkipBadRecords {
			line.number("skipped_records", c.SkippedRecords)
		}
		if s.json {
			info, err := lcs.ListIndex(ctx, r.dir, nil, r.options)
			if err != nil {
				return err
			}
			line.key("index").open('{').number("files", info.Files).number("records", info.Records).number("text_bytes", info.TextBytes)
			return line.number("size", info.BlockBytes+info.MinimizerBytes).close('}').close('}').end(s.out)
		}
		summary := cmp.Or(strings.Join(parts, ", "), "no files added")
		if c.Added+c.Replaced+c.Repaired > 0 {
			summary += fmt.Sprintf("; read %s of text in %s", units.Size(c.TextBytes), units.Count(c.Records, "record"))
		}
		_, err := fmt.Fprintln(s.out, summary)
		return err
	})
}

func (r *indexRequest) list(ctx context.Context, s *session, _ []string) error {
	return s.write(ctx, func(ctx context.Context, s *session) error {
		const row = "%14s  %18s  %s\n"
		var line jsonLine
		hasHeading := false
		info, err := lcs.ListIndex(ctx, r.dir, func(f lcs.IndexedFile) (err error) {
			if s.json {
				return line.open('{').data("path", f.Path).number("records", f.Records).number("text_bytes", f.TextBytes).close('}').end(s.out)
			}
			if !hasHeading {
				hasHeading = true
				fmt.Fprintf(s.out, row, "records", "bytes of text", "path")
			}
			_, err = fmt.Fprintf(s.out, row, units.Number(f.Records), units.Number(f.TextBytes), escapeName(f.Path))
			return err
		}, r.options)
		if err != nil || s.json {
			return err
		}
		settings := []string{fmt.Sprintf("--min-length %d --normalize %s", info.MinLength, info.Normalize)}
		for _, field := range info.Fields {
			settings = append(settings, escapeName(field))
		}
		_, err = fmt.Fprintf(s.out, "%s\nformat %d, %s\n", describeSizes(info), info.Format, strings.Join(settings, " --field "))
		return err
	})
}

func describeSizes(info lcs.IndexInfo) string {
	return fmt.Sprintf("%s with %s of text in %s, stored as %s of blocks and %s of minimizers", units.Count(info.Files, "file"),
		units.Size(info.TextBytes), units.Count(info.Records, "record"), units.Size(info.BlockBytes), units.Size(info.MinimizerBytes))
}

// verify lists the damage even though it then fails.
func (r *indexRequest) verify(ctx context.Context, s *session, _ []string) error {
	var damaged error
	err := s.write(ctx, func(ctx context.Context, s *session) error {
		var line jsonLine
		var failure error
		found := false
		info, err := lcs.VerifyIndex(ctx, r.dir, func(path string, damage error) {
			if found = true; !s.json {
				_, err := fmt.Fprintln(s.out, escapeLine(damage.Error()))
				failure = cmp.Or(failure, err)
				return
			}
			if line.open('{'); path != "" {
				line.data("path", path)
			}
			failure = cmp.Or(failure, line.text("damage", damage.Error()).close('}').end(s.out))
		}, r.options)
		switch {
		case found && errors.Is(err, lcs.ErrFormat):
			damaged = err
			return failure
		case err != nil || s.json:
			return err
		}
		_, err = fmt.Fprintf(s.out, "no damage in %s\n", describeSizes(info))
		return err
	})
	return cmp.Or(damaged, err)
}
