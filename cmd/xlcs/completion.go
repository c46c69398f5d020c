package main

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/pflag"
)

func completionCommand() command {
	return command{
		name:    "completion",
		usage:   "bash|zsh|fish",
		summary: "Print a script that completes commands and flags in a shell",
		examples: []string{
			"source <(xlcs completion bash)",
			`xlcs completion zsh > "${fpath[1]}/_xlcs"`,
			"xlcs completion fish > ~/.config/fish/completions/xlcs.fish",
		},
		define: func(*pflag.FlagSet) runner { return runCompletion },
	}
}

func runCompletion(_ context.Context, con *console, args []string) error {
	switch strings.Join(args, " ") {
	case "bash":
		completeBash(con.stdout)
	case "zsh":
		completeZsh(con.stdout)
	case "fish":
		completeFish(con.stdout)
	default:
		return usagef("name a shell: bash, zsh or fish")
	}
	return nil
}

// operands returns the words that a command takes, or "" if it takes paths.
func (c command) operands() string {
	switch c.name {
	case "help":
		return strings.Join(commandNames(nil), " ") + " engines"
	case "completion":
		return "bash zsh fish"
	}
	return ""
}

// A flagHint is what a shell shows of a flag.
type flagHint struct {
	long, short string
	about       string // free of the characters that any of the shells reads
	takesValue  bool
	choices     string
}

func (c command) flagHints() []flagHint {
	plain := strings.NewReplacer("'", "", `\`, "", "[", "(", "]", ")", ":", ",")
	var hints []flagHint
	flags, _ := c.flags()
	flags.VisitAll(func(f *pflag.Flag) {
		_, usage := pflag.UnquoteUsage(f)
		hints = append(hints, flagHint{
			long: f.Name, short: f.Shorthand, about: plain.Replace(usage),
			takesValue: f.NoOptDefVal == "", choices: strings.Join(f.Annotations[choicesKey], " "),
		})
	})
	return hints
}

func completeBash(w io.Writer) {
	fmt.Fprintf(w, `_xlcs() {
	local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD-1]} words=
	if [[ $word == = ]]; then word=; elif [[ $previous == = ]]; then previous=${COMP_WORDS[COMP_CWORD-2]}; fi
	case $COMP_CWORD:${COMP_WORDS[1]}:$previous:$word in
	1:*) words='%s' ;;
`, strings.Join(commandNames(nil), " "))
	for _, c := range commands() {
		var names []string
		for _, f := range c.flagHints() {
			names = append(names, "--"+f.long)
			if f.choices != "" {
				fmt.Fprintf(w, "\t*:%s:--%s:*) words='%s' ;;\n", c.name, f.long, f.choices)
			}
		}
		fmt.Fprintf(w, "\t*:%s:*:-*) words='%s' ;;\n", c.name, strings.Join(append(names, "--help"), " "))
		if c.operands() != "" {
			fmt.Fprintf(w, "\t2:%s:*) words='%s' ;;\n", c.name, c.operands())
		}
	}
	fmt.Fprint(w, `	esac
	COMPREPLY=($(compgen -W "$words" -- "$word"))
}
complete -o default -F _xlcs xlcs
`)
}

func completeZsh(w io.Writer) {
	fmt.Fprint(w, "#compdef xlcs\n_xlcs() {\n\tif (( CURRENT == 2 )); then\n\t\tlocal -a verbs=(\n")
	for _, c := range commands() {
		fmt.Fprintf(w, "\t\t\t%q\n", c.name+":"+c.summary)
	}
	fmt.Fprint(w, "\t\t)\n\t\t_describe command verbs\n\t\treturn\n\tfi\n\tshift words\n\t(( CURRENT-- ))\n\tcase $words[1] in\n")
	for _, c := range commands() {
		fmt.Fprintf(w, "\t%s) _arguments -s \\\n", c.name)
		for _, f := range c.flagHints() {
			equals, value := "", ""
			switch {
			case f.choices != "":
				equals, value = "=", ":value:("+f.choices+")"
			case f.takesValue:
				equals, value = "=", ":value:_files"
			}
			fmt.Fprintf(w, "\t\t'*--%s%s[%s]%s' \\\n", f.long, equals, f.about, value)
			if f.short != "" {
				fmt.Fprintf(w, "\t\t'*-%s[%s]%s' \\\n", f.short, f.about, value)
			}
		}
		if c.operands() != "" {
			fmt.Fprintf(w, "\t\t'1:word:(%s)' ;;\n", c.operands())
		} else {
			fmt.Fprint(w, "\t\t'*:input:_files' ;;\n")
		}
	}
	fmt.Fprint(w, "\tesac\n}\nif [[ $funcstack[1] == _xlcs ]]; then _xlcs \"$@\"; else compdef _xlcs xlcs; fi\n")
}

func completeFish(w io.Writer) {
	for _, c := range commands() {
		fmt.Fprintf(w, "complete -c xlcs -n __fish_use_subcommand -f -a %s -d %q\n", c.name, c.summary)
		within := "complete -c xlcs -n '__fish_seen_subcommand_from " + c.name + "'"
		if c.operands() != "" {
			fmt.Fprintf(w, "%s -f -a '%s'\n", within, c.operands())
		}
		for _, f := range c.flagHints() {
			line := within + " -l " + f.long
			if f.short != "" {
				line += " -s " + f.short
			}
			switch {
			case f.choices != "":
				line += " -x -a '" + f.choices + "'"
			case f.takesValue:
				line += " -r"
			}
			fmt.Fprintf(w, "%s -d '%s'\n", line, f.about)
		}
	}
}
