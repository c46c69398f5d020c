// Package option relates the fields of lcs.Options, lcs.Query and lcs.Cluster to the
// flags of the command.
//
// An error, warning or note of the library names an option as a Go caller sets it:
// "compare its bytes with Options.Format raw". The command passes all that it says
// through [AsFlags]. Messages thus stay plain strings, which checkpoints and tasks can store.
package option

import (
	"regexp"
)

// Flags has the name of the flag for each field that a message may name.
var Flags = map[string]string{
	"Cluster.Executor":           "executor",
	"Cluster.Script":             "script",
	"Cluster.Shards":             "shards",
	"Cluster.SlurmArgs":          "slurm-arg",
	"Options.Alphabet":           "alphabet",
	"Options.CheckpointInterval": "checkpoint-interval",
	"Options.Encoding":           "encoding",
	"Options.Exclude":            "exclude",
	"Options.Field":              "field",
	"Options.Format":             "format",
	"Options.IgnoreCase":         "ignore-case",
	"Options.Include":            "include",
	"Options.Links":              "links",
	"Options.MaskLowercase":      "mask-lowercase",
	"Options.MaxDisk":            "max-disk",
	"Options.Memory":             "memory",
	"Options.Normalize":          "normalize",
	"Options.Per":                "per",
	"Options.Records":            "records",
	"Options.ReverseComplement":  "revcomp",
	"Options.S3Endpoint":         "s3-endpoint",
	"Options.S3InstanceRole":     "s3-instance-role",
	"Options.SkipBadRecords":     "skip-bad-records",
	"Options.TempDir":            "temp-dir",
	"Options.Threads":            "threads",
	"Options.Unpack":             "unpack",
	"Options.WorkDir":            "work-dir",
	"Query.Engine":               "engine",
	"Query.Epsilon":              "epsilon",
	"Query.MinDocs":              "min-docs",
	"Output.Action":              "action",
	"Query.Against":              "against",
	"Query.MinLength":            "min-length",
	"Query.NoPruning":            "no-pruning",
	"Query.Patterns":             "pattern",
	"Query.Repeats":              "repeats",
	"Query.Ties":                 "ties",
	"Query.Top":                  "top",
	"Query.WholeSegments":        "whole",
	"ScreenQuery.MinWords":       "min-words",
	"ScreenQuery.TestFields":     "test-field",
	"ScreenQuery.TestFormat":     "test-format",
	"ScreenQuery.Tests":          "test",
}

// Field returns the field that a flag sets, or else the name of the flag.
func Field(flag string) string {
	for field, name := range Flags {
		if name == flag {
			return field
		}
	}
	return flag
}

// AsFlags replaces the fields in a message with their flags. It leaves quoted text
// and longer words alone, since those may be the user's paths and data.
func AsFlags(message string) string {
	quotedOrWord := regexp.MustCompile(`"(?:[^"\\]|\\.)*"|[^\s(),;:=]+`)
	return quotedOrWord.ReplaceAllStringFunc(message, func(word string) string {
		if flag, ok := Flags[word]; ok {
			return "--" + flag
		}
		return word
	})
}
