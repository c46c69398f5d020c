package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strings"
	"text/tabwriter"

	"github.com/spf13/pflag"

	"github.com/xlcs/xlcs/internal/base/units"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/source/remote"
	"github.com/xlcs/xlcs/lcs"
)

// A screenRequest is the parsed flags of screen, and then its answer.
type screenRequest struct {
	*request
	query    lcs.ScreenQuery
	tests    []string
	failOver *percentage // nil without a gate
	html     string

	screening *lcs.Screening
}

func screenCommand() command {
	return command{
		name:    "screen",
		usage:   "--test INPUT... [flags] CORPUS...",
		summary: "Find which test items a corpus holds, and how much of each",
		about: "An item is a record of a test input, or a file that has no records. The corpus is read once. By default\n" +
			"a string is found if it has 50 bytes under --normalize letters; for FASTA and FASTQ, under none. It lists\n" +
			"the items that have a string found, and a summary of each test input; --json gives a line for every item.",
		examples: []string{
			"xlcs screen --test gsm8k.jsonl --test-field question train/",
			"xlcs screen --test tests/ --min-words 13 --fail-over 1% --json -o found.jsonl train/",
			"xlcs screen --test primers.fa --min-length 18 --revcomp genomes/",
		},
		define: func(flags *pflag.FlagSet) runner {
			r := &screenRequest{request: &request{}}
			r.define(flags, func(flags *pflag.FlagSet) {
				r.defineItems(flags)
				flags.StringVar(&r.query.CleanOut, "clean-out", "", "write the test inputs again into `DIR`, without the items that have a string found")
				flags.Var(parsedBy(&r.failOver, parsePercentage), "fail-over", "exit 4 if more than `P%` of any test input's items have a string found")
				flags.StringVar(&r.html, "html", "", "also write a report to `FILE`: one page, with the worst items beside their passages in the corpus")
			})
			section(flags, "Cluster", r.defineCluster)
			for _, name := range []string{"engine", "per", "seed"} {
				flags.Lookup(name).Hidden = true
			}
			return r.run
		},
	}
}

// defineItems declares the flags that screen and plan share.
func (r *screenRequest) defineItems(flags *pflag.FlagSet) {
	flags.StringArrayVar(&r.tests, "test", nil, "screen the items in `INPUT`; may be repeated")
	flags.StringArrayVar(&r.query.TestFields, "test-field", nil, "the text of an item is in the field `KEY`; may be repeated (default as --field)")
	choiceVar(flags, &r.query.TestFormat, "test-format", "read the test inputs as `FORMAT` (default as --format)", source.FormatNames()...)
	flags.Var(parsedBy(&r.query.MinLength, parseLength), "min-length", "a string must have at least `L` normalized bytes (default 50)")
	flags.Var(parsedBy(&r.query.MinWords, parsePositive[int]), "min-words", "a string must instead have at least `N` whole words")
}

// prepare checks what the library does not, and fills in the test inputs.
func (r *screenRequest) prepare() error {
	if len(r.tests) == 0 {
		return usagef("give the items to look for with --test")
	}
	if engine := r.request.query.Engine; engine != "" && engine != "auto" {
		return usagef("screen has one engine; leave out --engine")
	}
	r.query.Tests, r.alsoReads = (&inputFlags{}).inputs(r.tests), r.tests
	return nil
}

func (r *screenRequest) run(ctx context.Context, con *console, args []string) error {
	if err := r.prepare(); err != nil {
		return err
	}
	r.query.Passages, r.alsoWrites = r.html != "", append(r.alsoWrites, r.html)
	r.openWith = func(ctx context.Context, inputs []lcs.Input) (_ opened, err error) {
		if r.screening, err = lcs.Screen(ctx, inputs, r.query, r.options); err != nil {
			return nil, err
		}
		return r.screening, nil
	}
	err := r.serve(ctx, con, args, func(ctx context.Context, s *session) error {
		if err := r.writeHTML(ctx, s, args); err != nil {
			return err
		}
		return r.write(ctx, s)
	})
	if err == nil {
		err = con.stdout.Flush()
	}
	// A reader that leaves early must not open the gate.
	if r.screening != nil && (err == nil || isClosedPipe(err)) {
		return cmp.Or(r.gate(), err)
	}
	return err
}

// write writes the items and the summaries.
func (r *screenRequest) write(ctx context.Context, s *session) error {
	var line jsonLine
	names := newNamer(s.con)
	for item, err := range r.screening.Items(ctx) {
		switch {
		case err != nil:
		case s.json:
			err = writeItemJSON(s, &line, item)
		case item.Longest > 0:
			err = writeItemText(s, names.name(item.Place), item)
		}
		if err != nil {
			return err
		}
	}
	if w := r.screening.Cleaned(); r.query.CleanOut != "" {
		s.notes = append(s.notes, fmt.Sprintf("wrote %s of %s to %q", units.Number(w.RecordsOut), units.Count(w.RecordsIn, "item"), r.query.CleanOut))
	}
	summaries := r.screening.Summaries()
	for i, t := range summaries {
		if t.TooShort == t.Items {
			s.con.warnf("every item of %q is too short to judge; lower the threshold", remote.Name(r.tests[i]))
		}
	}
	if s.json {
		for i, t := range summaries {
			s.notes = append(s.notes, fmt.Sprintf("%q has %s: %s clean, %s partly covered, %s mostly covered, %s too short", remote.Name(r.tests[i]),
				units.Count(t.Items, "item"), units.Number(t.Clean), units.Number(t.Partly), units.Number(t.Mostly), units.Number(t.TooShort)))
		}
		return nil
	}
	table := tabwriter.NewWriter(s.out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "items\tclean\tpartly\tmostly\ttoo short\t  test input")
	for i, t := range summaries {
		for _, n := range [...]int64{t.Items, t.Clean, t.Partly, t.Mostly, t.TooShort} {
			fmt.Fprint(table, units.Number(n), "\t")
		}
		fmt.Fprintln(table, " ", escapeName(remote.Name(r.tests[i])))
	}
	return table.Flush()
}

func writeItemJSON(s *session, line *jsonLine, item lcs.Item) error {
	start, err := head(item.Text())
	if err != nil {
		return err
	}
	addSource(line.open('{'), item.Place).number("length", item.Length).number("covered", item.Covered).number("longest", item.Longest)
	if line.data("text", start); item.Longest > jsonText {
		line.boolean("truncated", true)
	}
	if item.Longest > 0 {
		addPlace(line.key("occurrence").open('{'), item.Occurrence).close('}')
	} else {
		line.null("occurrence")
	}
	if item.TooShort {
		line.boolean("too_short", true)
	}
	return line.close('}').end(s.out)
}

func writeItemText(s *session, name string, item lcs.Item) error {
	quoted, err := excerpt(item.Text(), matchWidth/2)
	if err == nil {
		_, err = fmt.Fprintf(s.out, "%s: %d%% of %s covered; the longest string has %s\n  %s\n  %s\n\n", name, 100*item.Covered/item.Length,
			units.Count(item.Length, "byte"), units.Number(item.Longest), quoted, describePlace(item.Occurrence))
	}
	return err
}

// A percentage is exact, so that 7 of 100 items are not more than 7%.
type percentage struct {
	text  string
	value *big.Rat
}

func parsePercentage(text string) (*percentage, error) {
	if regexp.MustCompile(`^(\d+\.?\d*|\.\d+)%$`).MatchString(text) {
		if value, ok := new(big.Rat).SetString(strings.TrimSuffix(text, "%")); ok && value.Cmp(big.NewRat(100, 1)) <= 0 {
			return &percentage{text, value}, nil
		}
	}
	return nil, errors.New("write a percentage from 0% to 100%")
}

// A gateError reports a test input with more items found than --fail-over allows.
type gateError struct{ error }

func (r *screenRequest) gate() error {
	for i, t := range r.screening.Summaries() {
		if found := t.Partly + t.Mostly; r.failOver != nil && big.NewRat(100*found, t.Items).Cmp(r.failOver.value) > 0 {
			return gateError{fmt.Errorf("a string was found in %s of the %s of %q, which is over %s",
				units.Number(found), units.Count(t.Items, "item"), remote.Name(r.tests[i]), r.failOver.text)}
		}
	}
	return nil
}

// plan is the command of that name, given --test.
func (r *screenRequest) plan(ctx context.Context, con *console, args []string) error {
	if err := r.prepare(); err != nil {
		return err
	}
	s := r.newSession(con)
	defer s.discard()
	if err := s.check(args); err != nil {
		return err
	}
	s.connect()
	p, err := lcs.PlanScreen(ctx, s.inputs(args), r.query, r.options)
	if err != nil {
		return err
	}
	return s.write(ctx, func(context.Context, *session) error {
		if s.json {
			var line jsonLine
			line.open('{').number("schema", jsonSchema).number("items", p.Items).number("item_bytes", p.ItemBytes).number("memory_budget", p.MemoryBudget)
			return addCost(&line, p.Cost).boolean("copies_pipes", p.CopiesPipes).close('}').end(s.out)
		}
		fmt.Fprintf(s.out, "items   %s in %s\nbudget  %s\n", units.Size(p.ItemBytes), units.Count(p.Items, "item"), units.Size(p.MemoryBudget))
		if writeCosts(s.out, lcs.Plan{Cost: p.Cost}); p.Passes > 1 {
			fmt.Fprintln(s.out, "note    the items do not fit in memory at once, so the corpus is read once for each batch of them")
		}
		if p.CopiesPipes {
			fmt.Fprintln(s.out, "note    a pipe is copied to scratch space; neither the disk nor the time above counts it")
		}
		return nil
	})
}
