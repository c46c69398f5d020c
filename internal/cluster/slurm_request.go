package cluster

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xlcs/xlcs/internal/base/budget"
)

// batchScript is the only shell text, and is always the same. Its arguments are the program,
// the folder of the step, the first task of the array, and a token for the attempt.
//
// A job that sbatch reported as failed may turn up late, beside the one that replaced it. So
// the first job to start a task claims it for the attempt. The script opens the log itself,
// since Slurm would read % and \ in the path as a pattern.
const batchScript = `#!/bin/sh
task=$(($3 + SLURM_ARRAY_TASK_ID))
(set -C && echo "$SLURM_ARRAY_JOB_ID" >"$2/$task.$4") 2>/dev/null
read -r owner <"$2/$task.$4" && [ "$owner" = "$SLURM_ARRAY_JOB_ID" ] || exit 0
exec "$1" work "$2" "$task" >>"$2/$task.log" 2>&1
`

var secretVariables = []string{"AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"}

// CheckSlurmArg refuses an option of sbatch that would keep us from tracking our jobs, or
// that would show a credential to other users.
func CheckSlurmArg(arg string) error {
	long, _, _ := strings.Cut(arg, "=")
	is := func(short, name string) bool { return long == name || short != "" && strings.HasPrefix(arg, short) }
	for _, name := range secretVariables {
		if strings.Contains(arg, name+"=") {
			return fmt.Errorf("Slurm keeps the options of a job where others can read them; set %s in the environment, which tasks inherit", name)
		}
	}
	switch {
	case !strings.HasPrefix(arg, "-") || arg == "-" || arg == "--":
		return fmt.Errorf("%q is no option of sbatch; write each as one word, as in Cluster.SlurmArgs=--partition=short", arg)
	case is("-M", "--clusters"), is("", "--cluster"):
		return fmt.Errorf("%s would reach only sbatch; set SLURM_CLUSTERS instead", arg)
	case is("-a", "--array"), is("-J", "--job-name"), is("-W", "--wait"), is("", "--wrap"), is("", "--test-only"):
		return fmt.Errorf("%s would change how xlcs runs and finds its jobs; leave it out", arg)
	}
	return nil
}

// request returns the options of sbatch. Of two that clash the later wins, so our
// defaults come first, then the user's options, and last those that we depend on.
func (s *Slurm) request(threads int, name, indexes string) []string {
	defaults := []string{"--nodes=1", "--ntasks=1", "--cpus-per-task=" + strconv.Itoa(threads), "--output=/dev/null"}
	if !s.userSetsMemory() {
		defaults = append(defaults, fmt.Sprintf("--mem=%dM", (s.memory+budget.MiB-1)/budget.MiB))
	}
	return slices.Concat(defaults, s.args, exportOption(s.args, os.Environ()), []string{"--parsable", "--job-name=" + name, "--array=" + indexes})
}

func (s *Slurm) userSetsMemory() bool {
	return slices.ContainsFunc(s.args, func(arg string) bool {
		return strings.HasPrefix(arg, "--mem=") || strings.HasPrefix(arg, "--mem-per-")
	})
}

// exportOption returns the option, if one is needed, that gives tasks the AWS variables where
// the site or the user passes on less than the whole environment. It holds only their names.
func exportOption(args, environment []string) []string {
	exported, names := "ALL", []string(nil)
	for _, setting := range environment {
		switch name, value, _ := strings.Cut(setting, "="); {
		case name == "SBATCH_EXPORT":
			exported = value
		case strings.HasPrefix(name, "AWS_"):
			names = append(names, name)
		}
	}
	for _, arg := range args {
		if value, ok := strings.CutPrefix(arg, "--export="); ok {
			exported = value
		}
	}
	listed := strings.Split(exported, ",")
	if slices.ContainsFunc(listed, func(word string) bool { return strings.EqualFold(word, "ALL") }) {
		return nil
	}
	// SBATCH_EXPORT may give the keys itself, and must then not be copied to an option.
	if slices.ContainsFunc(secretVariables, func(name string) bool { return strings.Contains(exported, name+"=") }) {
		return nil
	}
	// A value that the user has given stays.
	names = slices.DeleteFunc(names, func(name string) bool { return strings.Contains(","+exported, ","+name+"=") })
	if len(names) == 0 {
		return nil
	}
	if !slices.Contains([]string{"", "NONE", "NIL"}, strings.ToUpper(exported)) {
		names = append(listed, names...)
	}
	return []string{"--export=" + strings.Join(names, ",")}
}

// arrayLimits are a site's bounds on one job array.
type arrayLimits struct {
	indexes int // MaxArraySize: every index is less
	tasks   int // max_array_tasks
}

// parseLimits reads the output of scontrol show config.
func parseLimits(config string) arrayLimits {
	const defaultSize = 1001
	setting := func(pattern string, absent int) int {
		if found := regexp.MustCompile(pattern).FindStringSubmatch(config); found != nil {
			if n, err := strconv.Atoi(found[1]); err == nil {
				return n
			}
		}
		return absent
	}
	size := setting(`(?m)^MaxArraySize\s*=\s*(\d+)`, defaultSize)
	return arrayLimits{indexes: size, tasks: min(size, setting(`max_array_tasks=([1-9]\d*)`, size))}
}

// An array holds the tasks base+i for each i in indexes, which is written as for
// sbatch --array.
type array struct {
	base, count int
	indexes     string
}

// first returns the largest array that holds the first of some tasks, which are in order.
// Its base is a multiple of MaxArraySize, so that a step has few bases.
func (l arrayLimits) first(tasks []int) array {
	base := tasks[0] / l.indexes * l.indexes
	count, _ := slices.BinarySearch(tasks, base+l.indexes)
	count = min(count, l.tasks)
	var ranges []string
	for first := 0; first < count; {
		last := first
		for last+1 < count && tasks[last+1] == tasks[last]+1 {
			last++
		}
		text := strconv.Itoa(tasks[first] - base)
		if last > first {
			text += "-" + strconv.Itoa(tasks[last]-base)
		}
		ranges, first = append(ranges, text), last+1
	}
	return array{base, count, strings.Join(ranges, ",")}
}
