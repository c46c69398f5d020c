package main

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// A command is one verb of xlcs. Help, completion and the flag reference are made from it.
type command struct {
	name     string
	usage    string // what follows the name
	summary  string
	about    string
	examples []string
	// words returns the arguments that a shell may offer. It is nil if they are paths.
	words func() []string
	// define declares the flags, and returns what runs once they are parsed.
	define func(*pflag.FlagSet) runner
}

type runner func(ctx context.Context, con *console, args []string) error

// commands returns every command, in the order of the help.
func commands() []command {
	return []command{
		findCommand(),
		tableCommand(),
		matchesCommand(),
		regionsCommand(),
		dedupCommand(),
		locateCommand(),
		screenCommand(),
		indexCommand(),
		planCommand(),
		sweepCommand(),
		workCommand(),
		helpCommand(),
		versionCommand(),
		completionCommand(),
	}
}

func commandNames() []string {
	var names []string
	for _, c := range commands() {
		names = append(names, c.name)
	}
	return names
}

func noSuchCommand(name string) error {
	return usagef("there is no command %q; start with one of %s", name, join(commandNames()))
}

// newRoot returns xlcs and its commands as cobra runs them.
func newRoot(con *console) *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{Use: "xlcs", Long: overview, Example: indent(overviewExamples), SilenceErrors: true, SilenceUsage: true}
	root.SetOut(con.stdout)
	root.SetFlagErrorFunc(explainFlag)
	for _, c := range commands() {
		sub := c.forCobra(con)
		if root.AddCommand(sub); c.name == "help" {
			root.SetHelpCommand(sub)
		}
	}
	return root
}

func (c command) forCobra(con *console) *cobra.Command {
	sub := &cobra.Command{
		Use: strings.TrimSpace(c.name + " " + c.usage), DisableFlagsInUseLine: true,
		Short: c.summary, Long: c.summary + ".\n\n" + c.about, Example: indent(c.examples),
	}
	if c.words != nil {
		sub.ValidArgs = c.words()
	}
	sub.SetUsageFunc(writeUsage)
	sub.Flags().SortFlags = false
	run := c.define(sub.Flags())
	sub.RunE = func(cmd *cobra.Command, args []string) error {
		if memory := cmd.Flags().Lookup("memory"); memory != nil {
			if size, isOne := memory.Value.(*parsed[int64]); isOne { // sweep has a list, for its children
				con.confine(*size.into)
			}
		}
		return run(cmd.Context(), con, args)
	}
	sub.Flags().VisitAll(func(f *pflag.Flag) {
		if choices := f.Annotations[choicesKey]; choices != nil {
			// It fails only for a flag that is unknown or registered already.
			_ = sub.RegisterFlagCompletionFunc(f.Name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
		}
	})
	return sub
}

// dispatch runs the command that args name. It checks the first word itself,
// since cobra would accept flags before it.
func dispatch(ctx context.Context, con *console, args []string) error {
	if len(args) == 0 {
		return usagef("give a command, as in 'xlcs find a.txt b.txt'; 'xlcs help' lists them")
	}
	name := args[0]
	switch name {
	case "-h", "--help":
		name = "help"
	case "-V", "--version":
		name = "version"
	}
	if !slices.Contains(commandNames(), name) && name != cobra.ShellCompRequestCmd {
		if _, missing := os.Stat(name); missing == nil || strings.HasPrefix(name, "-") {
			return usagef("the command comes before flags and inputs, as in 'xlcs find %s ...'; 'xlcs help' lists them", escapeName(name))
		}
		return noSuchCommand(name)
	}
	root := newRoot(con)
	root.SetArgs(append([]string{name}, args[1:]...))
	return root.ExecuteContext(ctx)
}

// explainFlag rewords a parse error, and points to the commands that have a
// flag which this one lacks.
func explainFlag(cmd *cobra.Command, err error) error {
	if cmd.Flags().Changed("help") {
		return pflag.ErrHelp // whatever follows it
	}
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return usagef("--%s %q: %v", invalid.GetFlag().Name, invalid.GetValue(), invalid.Unwrap())
	}
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		name := unknown.GetSpecifiedName()
		var owners []string
		for _, other := range cmd.Root().Commands() {
			if other.Flags().Lookup(name) != nil {
				owners = append(owners, other.Name())
			}
		}
		if len(owners) > 0 {
			return usagef("%s has no --%s; that is a flag of %s", cmd.Name(), name, join(owners))
		}
	}
	return usagef("%v; see 'xlcs help %s'", err, cmd.Name())
}
