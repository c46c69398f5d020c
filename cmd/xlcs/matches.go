package main

import (
	"context"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/xlcs/xlcs/lcs"
)

func matchesCommand() command {
	return command{
		name:    "matches",
		usage:   "(--min-length L | --top K) [flags] INPUT...",
		summary: "List the shared strings that cannot be extended, longest first",
		about:   "A string is listed once if d documents hold it, and no extension of it, left or right, is in d.",
		examples: []string{
			"xlcs matches --top 10 src/",
			"xlcs matches --min-length 500 -d 5 --json genomes/",
		},
		define: func(flags *pflag.FlagSet) runner {
			r := &request{kind: lcs.KindMatches}
			r.define(flags, func(flags *pflag.FlagSet) {
				r.defineMinLength(flags)
				flags.Var(parsedBy(&r.query.Top, parsePositive[int64]), "top", "stop after the `K` longest")
			})
			section(flags, "Cluster", r.defineCluster)
			return func(ctx context.Context, con *console, args []string) error {
				return r.serve(ctx, con, args, listMatches)
			}
		},
	}
}

func listMatches(ctx context.Context, s *session) error {
	var line jsonLine
	found := false
	for match, err := range s.corpus.Matches(ctx, s.query) {
		switch {
		case err != nil:
		case s.json:
			if err = s.writeMatchJSON(ctx, &line, match); err == nil {
				err = line.end(s.out)
			}
		default:
			if found {
				fmt.Fprintln(s.out)
			}
			err = s.writeMatchText(ctx, match)
		}
		if err != nil {
			return err
		}
		found = true
	}
	if !found && !s.json {
		s.notes = append(s.notes, "no matches; 'xlcs table' shows how long the shared strings are")
	}
	return nil
}
