package main

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

// A command is one verb of xlcs. Help and completion are made from it.
type command struct {
	name     string
	usage    string // what follows the name
	summary  string
	about    string
	examples []string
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
		locateCommand(),
		planCommand(),
		sweepCommand(),
		workCommand(),
		helpCommand(),
		versionCommand(),
		completionCommand(),
	}
}

func commandNames(has func(command) bool) []string {
	var names []string
	for _, c := range commands() {
		if has == nil || has(c) {
			names = append(names, c.name)
		}
	}
	return names
}

func lookupCommand(name string) (command, error) {
	all := commands()
	i := slices.IndexFunc(all, func(c command) bool { return c.name == name })
	if i < 0 {
		return command{}, usagef("there is no command %q; start with one of %s", name, strings.Join(commandNames(nil), ", "))
	}
	return all[i], nil
}

func (c command) flags() (*pflag.FlagSet, runner) {
	flags := pflag.NewFlagSet(c.name, pflag.ContinueOnError)
	flags.SortFlags = false
	flags.SetOutput(io.Discard)
	return flags, c.define(flags)
}

// dispatch runs the command that args name.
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
	c, err := lookupCommand(name)
	if err != nil {
		if _, missing := os.Stat(name); missing == nil || strings.HasPrefix(name, "-") {
			return usagef("the command comes before flags and inputs, as in 'xlcs find %s ...'; 'xlcs help' lists them", escapeName(name))
		}
		return err
	}
	flags, run := c.flags()
	switch err := flags.Parse(args[1:]); {
	case errors.Is(err, pflag.ErrHelp):
		c.writeHelp(con.stdout)
		return nil
	case err != nil:
		return c.explainFlag(err)
	}
	return run(ctx, con, flags.Args())
}

// explainFlag rewords a parse error, and points to the commands that have a
// flag which this one lacks.
func (c command) explainFlag(err error) error {
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return usagef("--%s %q: %v", invalid.GetFlag().Name, invalid.GetValue(), invalid.Unwrap())
	}
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		name := unknown.GetSpecifiedName()
		owners := commandNames(func(other command) bool {
			flags, _ := other.flags()
			return flags.Lookup(name) != nil
		})
		if len(owners) > 0 {
			return usagef("%s has no --%s; that is a flag of %s", c.name, name, strings.Join(owners, ", "))
		}
	}
	return usagef("%v; see 'xlcs help %s'", err, c.name)
}
