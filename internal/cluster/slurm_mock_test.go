package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// What sbatch 22.05 says.
const (
	policyError  = " sbatch: error: Batch job submission failed: Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"
	timeoutError = "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation"
)

// A mockSlurm stands in for Slurm's commands. Each listing of our jobs moves it on by a step.
type mockSlurm struct {
	limit       int    // on jobs that have not ended, if there is a limitError
	limitError  string // what sbatch then says
	others      int    // jobs of the user's; one ends at each step
	mostMemory  int    // in MiB, if set
	failures    []mockFailure
	silentCalls int // of squeue and scontrol
	// fate returns the state and the reason of a job of an age in steps. By default it runs for one.
	fate       func(age int) (state, reason string)
	partitions string

	jobs            []*mockJob
	sbatch, squeue  int // calls
	memory, refused int
	told            []string
}

type mockFailure struct {
	message string
	taken   bool // the job is queued all the same
}

type mockJob struct {
	job
	dir       string
	task, age int
}

func (m *mockSlurm) call(_ context.Context, _ time.Duration, _, program string, args ...string) (string, error) {
	switch {
	case program == "sbatch":
		return "", m.submit(args)
	case m.silentCalls > 0:
		m.silentCalls--
		return "", errors.New(program + ": Unable to contact slurm controller (connect failure)")
	case program == "squeue":
		return m.list(option(args, "--name=") != ""), nil
	case program == "scancel":
		for _, j := range m.jobs {
			if slices.Contains(args, j.array) || slices.Contains(args, j.id()) {
				j.state, j.reason = "CANCELLED", "None"
			}
		}
	}
	return "MaxArraySize = 16\n", nil
}

func option(args []string, name string) (value string) {
	for _, arg := range args {
		if after, ok := strings.CutPrefix(arg, name); ok {
			value = after
		}
	}
	return value
}

func (m *mockSlurm) active() int {
	return m.others + len(slices.DeleteFunc(slices.Clone(m.jobs), (*mockJob).ended))
}

func (m *mockSlurm) submit(args []string) error {
	var indexes []int
	for text := range strings.SplitSeq(option(args, "--array="), ",") {
		from, to, _ := strings.Cut(text, "-")
		first, _ := strconv.Atoi(from)
		last, _ := strconv.Atoi(cmp.Or(to, from))
		for ; first <= last; first++ {
			indexes = append(indexes, first)
		}
	}
	m.memory, _ = strconv.Atoi(strings.TrimSuffix(option(args, "--mem="), "M"))
	switch {
	case m.mostMemory > 0 && m.memory > m.mostMemory:
		return errors.New("sbatch: error: Memory specification can not be satisfied")
	case m.limitError != "" && m.active()+len(indexes) > m.limit:
		m.refused++
		return errors.New(m.limitError)
	case slices.Contains(args, "--test-only"):
		return nil
	}
	var err error
	if m.sbatch++; len(m.failures) > 0 {
		failure := m.failures[0]
		if m.failures, err = m.failures[1:], errors.New(failure.message); !failure.taken {
			return err
		}
	}
	base, _ := strconv.Atoi(args[len(args)-2])
	for _, index := range indexes {
		queued := job{array: strconv.Itoa(m.sbatch), index: index, state: "PENDING", name: option(args, "--job-name=")}
		m.jobs = append(m.jobs, &mockJob{job: queued, dir: args[len(args)-3], task: base + index})
	}
	return err
}

func (m *mockSlurm) list(onlyOurs bool) string {
	var listing strings.Builder
	if onlyOurs {
		m.squeue, m.others = m.squeue+1, max(0, m.others-1)
	} else {
		listing.WriteString(strings.Repeat("99|N/A|RUNNING|None|main|other\n", m.others))
	}
	for _, j := range m.jobs {
		if onlyOurs && !j.ended() {
			m.advance(j)
		}
		if j.state != "" {
			fmt.Fprintf(&listing, "%s|%d|%s|%s|%s|%s\n", j.array, j.index, j.state, j.reason, m.partitions, j.name)
		}
	}
	return listing.String()
}

func (m *mockSlurm) advance(j *mockJob) {
	if j.state, j.reason = "RUNNING", "None"; m.fate != nil {
		j.state, j.reason = m.fate(j.age)
	} else if j.age > 0 {
		j.state = "COMPLETED"
	}
	if j.age++; j.state == "COMPLETED" {
		_ = os.WriteFile(taskFile(j.dir, j.task, doneFile), nil, 0o600) // or else the step fails
	}
}

// run runs a step, with no pause between polls.
func (m *mockSlurm) run(t *testing.T, tasks int) error {
	t.Helper()
	return m.runWith(t.Context(), t, tasks, polling{outage: time.Hour})
}

func (m *mockSlurm) runWith(ctx context.Context, t *testing.T, tasks int, p polling) error {
	t.Helper()
	f := newFolder(t)
	s := newSlurm(f.Dir(), nil, p, m.call)
	if err := s.check(ctx, testResources); err != nil {
		return err
	}
	c := New(Options{Resources: testResources, Executor: s, Warn: func(message string) { m.told = append(m.told, message) }})
	defer c.Close()
	return Run(ctx, c, f.Folder, stepOf(tasks), attemptPlan{})
}

// wantEachOnce runs a step, and checks that each task had one job and what the user was told.
func (m *mockSlurm) wantEachOnce(t *testing.T, tasks int, told ...string) {
	t.Helper()
	if err := m.run(t, tasks); err != nil || len(m.jobs) != tasks {
		t.Fatalf("%d tasks took %d jobs: %v", tasks, len(m.jobs), err)
	}
	if !slices.EqualFunc(m.told, told, strings.Contains) {
		t.Errorf("the user was told %q; want %q", m.told, told)
	}
}

func TestWavesUnderALimit(t *testing.T) {
	for name, message := range map[string]string{
		"AssocMaxSubmitJobLimit": "", "QOSMaxSubmitJobPerUserLimit": "", "AssocGrpSubmitJobsLimit": "", "QOSGrpSubmitJobsLimit": "", "MaxSubmitJobsPerAccount": "",
		"MaxJobCount": "sbatch: error: Slurm temporarily unable to accept job, sleeping and retrying",
	} {
		for _, others := range []int{0, 3, 20} {
			m := &mockSlurm{limit: 7, others: others, limitError: cmp.Or(message, "sbatch: error: "+name+policyError)}
			m.wantEachOnce(t, 70, "("+name+")")
			// Ten waves of two steps each, after the other jobs have made room.
			if m.squeue > 22+others || m.refused > m.squeue+8 {
				t.Errorf("%s beside %d other jobs: %d listings and %d refusals", name, others, m.squeue, m.refused)
			}
		}
	}
}

func TestALimitOfNoJobs(t *testing.T) {
	for _, others := range []int{0, 5} {
		m := &mockSlurm{others: others, limitError: "sbatch: error: AssocMaxSubmitJobLimit" + policyError}
		wantError(t, m.run(t, 3), "allows none (AssocMaxSubmitJobLimit)")
		if m.others > 0 || others == 0 && m.squeue > 0 {
			t.Errorf("of %d other jobs, %d were left when the run ended, after %d listings", others, m.others, m.squeue)
		}
	}
}

func TestFailuresOfSbatch(t *testing.T) {
	lost, taken := mockFailure{message: timeoutError}, mockFailure{message: timeoutError, taken: true}
	unknown := mockFailure{message: "sbatch: signal: killed"}
	(&mockSlurm{failures: slices.Repeat([]mockFailure{lost}, 9)}).wantEachOnce(t, 20, "trying again: sbatch")
	(&mockSlurm{failures: []mockFailure{taken, lost, taken}}).wantEachOnce(t, 40, "Socket timed out")
	(&mockSlurm{failures: []mockFailure{unknown, unknown, {unknown.message, true}}}).wantEachOnce(t, 20)
	(&mockSlurm{silentCalls: 2}).wantEachOnce(t, 1)

	wantError(t, (&mockSlurm{failures: slices.Repeat([]mockFailure{unknown}, 3)}).run(t, 1), "cannot submit tasks (sbatch: signal: killed)")
	wantError(t, (&mockSlurm{silentCalls: 3}).run(t, 1), "no Slurm controller answers")
	m := &mockSlurm{failures: slices.Repeat([]mockFailure{lost}, 100_000)}
	wantError(t, m.runWith(t.Context(), t, 1, polling{leastFiles: time.Millisecond, mostFiles: time.Millisecond, outage: time.Millisecond}), "stopped answering", "Socket timed out")
}

// pendingFor returns the fate of a job that waits for ten steps.
func pendingFor(reason string) func(int) (string, string) {
	return func(age int) (string, string) {
		if age < 10 {
			return "PENDING", reason
		}
		return "COMPLETED", "None"
	}
}

func TestReasonsOfPendingJobs(t *testing.T) {
	for _, reason := range []string{
		"Priority", "JobHeldAdmin", "PartitionDown", "PartitionNodeLimit", "QOSMaxJobsPerUserLimit", "QOSMaxNodePerUserLimit",
		"AssocMaxJobsLimit", "AssocGrpCPUMinutesLimit", "ReqNodeNotAvail, Reserved for maintenance",
	} {
		(&mockSlurm{fate: pendingFor(reason)}).wantEachOnce(t, 2, "Slurm job 1_0 is PENDING ("+reason+")")
	}
	(&mockSlurm{fate: pendingFor("PartitionTimeLimit"), partitions: "short,long"}).wantEachOnce(t, 2, "PartitionTimeLimit")
	for _, reason := range []string{
		"PartitionTimeLimit", "DependencyNeverSatisfied", "BadConstraints", "QOSMaxWallDurationPerJobLimit", "AssocMaxMemPerNode", "QOSMinGRES",
		"Reservation r was deleted", "Job's QOS not permitted to use this partition (main allows normal not three)",
		"Job's account not permitted to use this partition (main allows root not two)",
	} {
		m := &mockSlurm{fate: pendingFor(reason)}
		wantError(t, m.run(t, 2), "job 1_0 can never start", reason)
		if len(m.jobs) != 2 || m.jobs[1].state != "CANCELLED" {
			t.Errorf("%s left %d jobs, and the last is %s", reason, len(m.jobs), m.jobs[1].state)
		}
	}
}

func TestAJobWhoseReservationIsGoneIsNotAwaited(t *testing.T) {
	m := &mockSlurm{fate: func(age int) (string, string) {
		state, reason := pendingFor("Reservation r was deleted")(age)
		return strings.Replace(state, "PENDING", "RESV_DEL_HOLD", 1), reason
	}}
	wantError(t, m.run(t, 1), "can never start", "Reservation r was deleted")
}

func TestJobsThatEndBadly(t *testing.T) {
	for _, c := range [][3]string{
		{"TIMEOUT", "TimeLimit", "failed 3 times: Slurm job 3_0 is TIMEOUT (TimeLimit)"},
		{"PENDING", "launch failed requeued held", "failed 3 times: Slurm job 3_0 is PENDING (launch failed requeued held)"},
		{"", "", "failed 3 times: it ended without a result"},
	} {
		m := &mockSlurm{fate: func(int) (string, string) { return c[0], c[1] }}
		if c[0] != "" { // a held job must not keep the only place
			m.limit, m.limitError = 1, "AssocMaxSubmitJobLimit"
		}
		wantError(t, m.run(t, 1), c[2], "wrote no log")
	}
}

func TestAnOutageOfSqueue(t *testing.T) {
	m := &mockSlurm{}
	m.fate = func(int) (string, string) {
		m.silentCalls = 1 << 30
		return "RUNNING", "None"
	}
	wantError(t, m.runWith(t.Context(), t, 1, polling{outage: time.Millisecond}), "stopped answering (squeue: Unable")
}

func TestAJobAsksForTwiceTheCapIfItCan(t *testing.T) {
	roomy, tight := &mockSlurm{}, &mockSlurm{mostMemory: 150}
	roomy.wantEachOnce(t, 1)
	if tight.wantEachOnce(t, 1, "page cache"); roomy.memory != 201 || tight.memory != 101 {
		t.Errorf("the jobs asked for %d and %d MiB", roomy.memory, tight.memory)
	}
	wantError(t, (&mockSlurm{mostMemory: 100}).run(t, 1), "would be refused", "Memory specification")
}

func TestQueueIsPolledGently(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 3*defaultPolling.leastFiles)
	defer cancel()
	m := &mockSlurm{}
	if err := m.runWith(ctx, t, 1, defaultPolling); m.squeue > 1 || m.sbatch > 1 {
		t.Errorf("%d calls of squeue and %d of sbatch (%v); want one of each", m.squeue, m.sbatch, err)
	}
}
