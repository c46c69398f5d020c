package cluster

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// checkTimeout lets the two checks before a run end within a minute.
	checkTimeout = 25 * time.Second
	callTimeout  = 2 * time.Minute

	noAnswer = "no answer in"
)

func findSlurm() error {
	for _, program := range []string{"sbatch", "squeue", "scancel", "scontrol"} {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("there is no %s on the PATH; run this on a login node of the cluster, or use Cluster.Executor local", program)
		}
	}
	return nil
}

// A caller is [call], or a stand-in for it in a test.
type caller func(ctx context.Context, timeout time.Duration, stdin, program string, args ...string) (string, error)

// A complaints holds the standard error of a command, and stops an sbatch that goes to sleep.
type complaints struct {
	text []byte
	stop func()
}

func (c *complaints) Write(p []byte) (int, error) {
	if c.text = append(c.text, p...); bytes.Contains(c.text, []byte(sbatchSleeps)) {
		c.stop()
	}
	return len(p), nil
}

// call runs one of Slurm's commands and returns its output. The error has what
// it said, on one line.
func call(ctx context.Context, timeout time.Duration, stdin, program string, args ...string) (string, error) {
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	stderr := complaints{stop: cancel}
	cmd := exec.CommandContext(limited, program, args...)
	cmd.Stdin, cmd.Stderr, cmd.WaitDelay = strings.NewReader(stdin), &stderr, time.Second
	cmd.Env = slices.DeleteFunc(os.Environ(), hidesJobs)
	output, err := cmd.Output()
	switch {
	case err == nil:
		return string(output), nil
	case ctx.Err() != nil:
		return "", ctx.Err()
	case errors.Is(limited.Err(), context.DeadlineExceeded):
		return "", fmt.Errorf("%s: %s %v", program, noAnswer, timeout)
	}
	said := cmp.Or(strings.Join(strings.Fields(string(stderr.text)), " "), err.Error())
	return "", fmt.Errorf("%s: %s", program, strings.TrimPrefix(said, program+": "))
}

// hidesJobs reports a setting in the environment that would filter what squeue
// and scancel see, or make sbatch wait or turn to another cluster than they do.
func hidesJobs(setting string) bool {
	return slices.ContainsFunc([]string{"SQUEUE_", "SCANCEL_", "SBATCH_WAIT=", "SBATCH_CLUSTERS="}, func(start string) bool {
		return strings.HasPrefix(setting, start)
	})
}

// A job is a line of squeue.
type job struct {
	array                           string
	index                           int
	state, reason, partitions, name string
}

// queue lists the user's jobs, also those in hidden partitions and those that
// ended a short while ago.
func (s *Slurm) queue(ctx context.Context, filters ...string) ([]job, error) {
	args := append([]string{"--noheader", "--me", "--all", "--states=all", "--format=%F|%K|%T|%r|%P|%j"}, filters...)
	listing, err := s.call(ctx, callTimeout, "", "squeue", args...)
	var jobs []job
	for line := range strings.Lines(listing) {
		if fields := strings.SplitN(strings.TrimSpace(line), "|", 6); len(fields) == 6 {
			index, _ := strconv.Atoi(fields[1]) // a range, unless --array is given
			jobs = append(jobs, job{array: fields[0], index: index, state: fields[2], reason: fields[3], partitions: fields[4], name: fields[5]})
		}
	}
	return jobs, err
}

// userHasJobs reports whether the user has a job of any name that has not ended, or may have.
func (s *Slurm) userHasJobs(ctx context.Context) bool {
	jobs, err := s.queue(ctx)
	return err != nil || slices.ContainsFunc(jobs, func(j job) bool { return !j.ended() })
}

func (s *Slurm) cancel(ctx context.Context, ids []string) error {
	_, err := s.call(ctx, callTimeout, "", "scancel", append([]string{"--quiet"}, ids...)...)
	return err
}

func (j job) id() string { return j.array + "_" + strconv.Itoa(j.index) }

func (j job) ended() bool {
	switch j.state {
	case "BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "TIMEOUT":
		return true
	}
	return false
}

// stuck reports a job that Slurm has put on hold after a failure, until someone
// releases it.
func (j job) stuck() bool {
	return j.state == "SPECIAL_EXIT" || j.reason == "JobHoldMaxRequeue" || strings.HasSuffix(strings.ReplaceAll(j.reason, "_", " "), "requeued held")
}

func (j job) String() string {
	text := fmt.Sprintf("Slurm job %s is %s", j.id(), j.state)
	if j.reason != "None" {
		text += " (" + j.reason + ")"
	}
	return text
}
