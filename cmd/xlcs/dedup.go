package main

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/xlcs/xlcs/lcs"
)

func dedupCommand() command {
	return command{
		name:    "dedup",
		usage:   "[flags] INPUT...",
		summary: "List repeated text, or write the inputs again without it",
		about: "A string of at least L bytes is a repeat if it also starts at an earlier place, even in the same\n" +
			"record, or if an --against input holds it. The ranges are written as by regions. With --out, the\n" +
			"files are written again in their own formats, and a summary takes the place of the ranges.",
		examples: []string{
			"xlcs dedup --min-length 100 --memory 256MiB --json shards/",
			"xlcs dedup --out clean/ --snap line --html report.html shards/",
			"xlcs dedup --keep all --against test.jsonl --against-field question shards/",
		},
		define: func(flags *pflag.FlagSet) runner {
			r := &request{kind: lcs.KindDedup}
			var out outFlags
			var html string
			r.define(flags, func(flags *pflag.FlagSet) {
				r.defineDedup(flags)
				out.define(flags)
				flags.StringVar(&html, "html", "", "also write a report to `FILE`: one page, with the lengths of the ranges, the most repeated passages, and each file's share")
			})
			section(flags, "Cluster", r.defineCluster)
			return func(ctx context.Context, con *console, args []string) error {
				r.query.Against = (&inputFlags{}).inputs(r.alsoReads)
				r.alsoWrites = append(r.alsoWrites, html)
				if out != (outFlags{}) || flags.Changed("out") {
					return out.serve(ctx, r, con, args, html)
				}
				return r.serve(ctx, con, args, func(ctx context.Context, s *session) error { return listRepeats(ctx, s, html) })
			}
		},
	}
}

func (r *request) defineDedup(flags *pflag.FlagSet) {
	flags.Var(parsedBy(&r.query.MinLength, parseLength), "min-length", "a repeat has at least `L` bytes (default 100)")
	choiceVar(flags, &r.query.Keep, "keep", "keep these `COPIES` of a string: first, none, or with --against all (default first)", "first", "none", "all")
	flags.StringArrayVar(&r.alsoReads, "against", nil, "a string that `INPUT` holds is a repeat too; may be repeated")
	flags.StringArrayVar(&r.query.AgainstFields, "against-field", nil, "as --field `KEY`, for the --against inputs (default the same)")
}

func listRepeats(ctx context.Context, s *session, html string) error {
	if html == "" {
		return listRanges(s, s.corpus.Dedup(ctx, s.query), "range")
	}
	page, err := s.create(ctx, html)
	if err != nil {
		return err
	}
	return listRanges(s, s.corpus.ReportDedup(ctx, s.query, page), "range")
}
