package main

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"

	"github.com/spf13/pflag"

	"github.com/xlcs/xlcs/lcs"
)

const helpWidth = 100

func helpCommand() command {
	return command{
		name:     "help",
		usage:    "[COMMAND | engines]",
		summary:  "Explain a command, or list the engines",
		examples: []string{"xlcs help find", "xlcs help engines"},
		define:   func(*pflag.FlagSet) runner { return runHelp },
	}
}

func runHelp(_ context.Context, con *console, args []string) error {
	switch {
	case len(args) == 0:
		writeOverview(con.stdout)
	case args[0] == "engines":
		for _, e := range lcs.Engines() {
			fmt.Fprintf(con.stdout, "%-17s%s\n%17soffers: %s\n", e.Name, e.Method, "", join(e.Offers))
		}
	default:
		c, err := lookupCommand(args[0])
		if err != nil {
			return err
		}
		c.writeHelp(con.stdout)
	}
	return nil
}

func writeOverview(w io.Writer) {
	fmt.Fprint(w, `xlcs finds the longest string that documents share: exactly, and within a cap on memory.

Usage:
  xlcs COMMAND [flags] INPUT...

Commands:
`)
	for _, c := range commands() {
		fmt.Fprintf(w, "  %-12s%s\n", c.name, c.summary)
	}
	fmt.Fprint(w, `
Examples:
  xlcs find a.txt b.txt
  xlcs find --memory 64MiB linux.tar gcc.tar
  xlcs matches --top 10 src/
  xlcs regions --min-length 200 --per input train/ test/

Exit codes:
  0 answered, 1 an input or I/O failed, 2 wrong usage, 3 not enough memory or disk,
  130 and 143 stopped by SIGINT and SIGTERM

'xlcs help COMMAND' lists a command's flags.
`)
}

func (c command) writeHelp(w io.Writer) {
	fmt.Fprintf(w, "%s.\n\nUsage:\n  xlcs %s %s\n", c.summary, c.name, c.usage)
	if c.about != "" {
		fmt.Fprintf(w, "\n%s\n", c.about)
	}
	if len(c.examples) > 0 {
		fmt.Fprint(w, "\nExamples:\n")
		for _, example := range c.examples {
			fmt.Fprintf(w, "  %s\n", example)
		}
	}

	var titles []string
	sections := map[string]*pflag.FlagSet{}
	flags, _ := c.flags()
	flags.VisitAll(func(f *pflag.Flag) {
		title := "Flags"
		if section := f.Annotations[sectionKey]; section != nil {
			title = section[0]
		}
		if sections[title] == nil {
			titles = append(titles, title)
			sections[title] = &pflag.FlagSet{}
		}
		if f.NoOptDefVal != "" {
			f.Value, f.NoOptDefVal = switchValue{f.Value}, ""
		}
		sections[title].AddFlag(f)
	})
	for _, title := range titles {
		fmt.Fprintf(w, "\n%s:\n%s", title, sections[title].FlagUsagesWrapped(helpWidth))
	}
}

// A switchValue keeps pflag from listing "[=true|false]" after a switch.
type switchValue struct{ pflag.Value }

func (switchValue) Type() string { return "" }

func versionCommand() command {
	return command{
		name:    "version",
		summary: "Print the version",
		define:  func(*pflag.FlagSet) runner { return runVersion },
	}
}

func runVersion(_ context.Context, con *console, _ []string) error {
	version := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		version = info.Main.Version
	}
	fmt.Fprintf(con.stdout, "xlcs %s %s %s/%s\n", version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return nil
}
