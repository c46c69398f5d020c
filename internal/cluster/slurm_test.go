package cluster

import (
	"context"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"
)

func needSlurm(t *testing.T) {
	t.Helper()
	if os.Getenv("XLCS_TEST_SLURM") == "" {
		t.Skip("make slurm runs this")
	}
}

// privateSlurm returns an executor on the cluster that .ci/with-slurm has started.
func privateSlurm(t *testing.T, f folder, args ...string) *Slurm {
	t.Helper()
	needSlurm(t)
	s, err := NewSlurm(t.Context(), f.Dir(), testResources, args)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// jobsOf returns a field of squeue for each job of s that is queued or running.
func jobsOf(t *testing.T, s *Slurm, format string) []string {
	t.Helper()
	prefix, err := s.readPrefix()
	if err != nil {
		t.Fatal(err)
	}
	listing, err := call(t.Context(), callTimeout, "", "squeue", "--noheader", "--array", "--format=%j "+format)
	if err != nil {
		t.Fatal(err)
	}
	var fields []string
	for line := range strings.Lines(listing) {
		if name, field, _ := strings.Cut(strings.TrimSpace(line), " "); strings.HasPrefix(name, prefix) {
			fields = append(fields, field)
		}
	}
	return fields
}

// A waiting is a step whose one task runs until it is let go.
type waiting struct {
	slurm  *Slurm
	folder folder
	cancel context.CancelFunc
	ended  chan error
}

func startWaiting(t *testing.T, f folder, args ...string) waiting {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	w := waiting{privateSlurm(t, f, args...), f, cancel, make(chan error, 1)}
	c := newCluster(t, w.slurm)
	t.Cleanup(c.Close)
	go func() { w.ended <- Run(ctx, c, f.Folder, stepOf(1), attemptPlan{0: {"wait", "wait"}}) }()
	until(t, "the task starts", func() bool { return f.starts(0) > 0 })
	return w
}

// abandon ends the submitter and leaves its job, as a kill does.
func (w waiting) abandon(t *testing.T) {
	t.Helper()
	w.cancel()
	wantError(t, <-w.ended, context.Canceled.Error())
}

func (w waiting) finish(t *testing.T) {
	t.Helper()
	if err := w.folder.save("go on"); err != nil {
		t.Fatal(err)
	}
	if err := <-w.ended; err != nil {
		t.Fatal(err)
	}
}

func TestSlurmExecutor(t *testing.T) {
	t.Parallel()
	testExecutor(t, "is FAILED", func(t *testing.T, f folder) Executor { return privateSlurm(t, f) })
}

func TestSlurmRequest(t *testing.T) {
	t.Parallel()
	w := startWaiting(t, newFolder(t), "--time=7", "--comment=$(a b)")
	if got, want := jobsOf(t, w.slurm, "%m %C %l %k"), []string{"201M 1 7:00 $(a b)"}; !slices.Equal(got, want) {
		t.Errorf("the jobs ask for %q; want %q", got, want)
	}
	w.finish(t)
	privateSlurm(t, w.folder, "--mem-per-cpu=200M") // which sbatch refuses beside --mem
	_, err := NewSlurm(t.Context(), w.folder.Dir(), testResources, []string{"--partition=absent"})
	wantError(t, err, "invalid partition", "Cluster.SlurmArgs")
	_, err = NewSlurm(t.Context(), w.folder.Dir(), Resources{Memory: 1 << 50, Threads: 1}, nil)
	wantError(t, err, "would be refused", "Options.Memory")
}

func TestSlurmStopsOnlyItsOwn(t *testing.T) {
	t.Parallel()
	ours, other := startWaiting(t, newFolder(t)), startWaiting(t, newFolder(t))
	ours.abandon(t)
	ids := jobsOf(t, ours.slurm, "%i")
	if err := ours.slurm.Stop(); err != nil {
		t.Fatal(err)
	}
	until(t, "our job is gone", func() bool {
		state, _ := call(t.Context(), callTimeout, "", "squeue", "--noheader", "--states=all", "--format=%T", "--jobs="+ids[0])
		return state == "CANCELLED\n"
	})
	other.finish(t)
	wantStarts(t, other.folder, 1)
	if ours.folder.Has(stepOf(1).Output(0)) {
		t.Error("our task ran to its end")
	}
}

func TestSlurmAdoptsJobs(t *testing.T) {
	t.Parallel()
	first := startWaiting(t, newFolder(t))
	first.abandon(t)
	before := jobsOf(t, first.slurm, "%i")
	second := startWaiting(t, first.folder)
	time.Sleep(2 * defaultPolling.leastQueue) // time enough to submit, if it were going to
	if after := jobsOf(t, second.slurm, "%i"); len(before) != 1 || !slices.Equal(before, after) {
		t.Errorf("the jobs were %q, and are %q", before, after)
	}
	second.finish(t)
	wantStarts(t, first.folder, 1)
}

func TestSlurmRetriesCancelledJob(t *testing.T) {
	t.Parallel()
	w := startWaiting(t, newFolder(t))
	if _, err := call(t.Context(), callTimeout, "", "scancel", jobsOf(t, w.slurm, "%i")...); err != nil {
		t.Fatal(err)
	}
	until(t, "the task starts again", func() bool { return w.folder.starts(0) == 2 })
	w.finish(t)
}

// fakeCommands puts scripts, and nothing else, on the PATH.
func fakeCommands(t *testing.T, scripts map[string]string) {
	t.Helper()
	dir := t.TempDir()
	for _, name := range []string{"sbatch", "squeue", "scancel", "scontrol"} {
		writeScript(t, dir, name, scripts[name])
	}
	t.Setenv("PATH", dir)
}

func TestRefusalsBeforeWork(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	_, err := NewSlurm(t.Context(), "", testResources, nil)
	wantError(t, err, "no sbatch on the PATH")

	fakeCommands(t, map[string]string{"scontrol": "echo 'Unable to\ncontact' >&2; exit 1"})
	_, err = NewSlurm(t.Context(), "", testResources, nil)
	wantError(t, err, "no Slurm controller answers (scontrol: Unable to contact)")

	fakeCommands(t, map[string]string{"scontrol": "echo 'MaxArraySize    = 0'", "squeue": "while :; do :; done"})
	_, err = NewSlurm(t.Context(), "", testResources, nil)
	wantError(t, err, "no job arrays")
	_, err = call(t.Context(), 10*time.Millisecond, "", "squeue")
	wantError(t, err, "squeue: no answer in 10ms")
}

func TestCallsOfSlurm(t *testing.T) {
	fakeCommands(t, map[string]string{
		"squeue": `[ -z "$SQUEUE_STATES" ]`,
		"sbatch": "echo 'sbatch: error: Slurm temporarily unable to accept job, sleeping and retrying' >&2; while :; do :; done",
	})
	t.Setenv("SQUEUE_STATES", "RUNNING")
	if _, err := call(t.Context(), callTimeout, "", "squeue"); err != nil {
		t.Errorf("squeue got a filter from the environment: %v", err)
	}
	if _, err := call(t.Context(), callTimeout, "", "sbatch"); err == nil || refusalOf(err) != sharedLimit {
		t.Errorf("an sbatch that went to sleep gave %v", err)
	}
}

func TestOneJobRunsATaskInEachAttempt(t *testing.T) {
	dir := t.TempDir()
	script, program := writeScript(t, dir, "batch", batchScript), writeScript(t, dir, "program", `echo "$SLURM_ARRAY_JOB_ID ran $3"`)
	// Job 7 is requeued, job 8 is its late twin, and job 9 is of the next attempt.
	for _, c := range [][2]string{{"7", "a"}, {"8", "a"}, {"7", "a"}, {"9", "b"}} {
		job := exec.CommandContext(t.Context(), script, program, dir, "10", c[1])
		job.Env = []string{"SLURM_ARRAY_TASK_ID=2", "SLURM_ARRAY_JOB_ID=" + c[0]}
		if said, err := job.CombinedOutput(); err != nil || len(said) > 0 {
			t.Fatalf("%v: %s", err, said)
		}
	}
	if log, _ := os.ReadFile(taskFile(dir, 12, logFile)); string(log) != "7 ran 12\n7 ran 12\n9 ran 12\n" {
		t.Errorf("the log is %q", log)
	}
}

func TestTasksGetTheAWSVariablesByName(t *testing.T) {
	for _, c := range []struct{ site, arg, want string }{
		{"ALL", "", ""},
		{"NONE", "", "--export=AWS_REGION,AWS_SECRET_ACCESS_KEY"},
		{"NONE", "--export=all,A=1", ""},
		{"A,AWS_SECRET_ACCESS_KEY=secret", "", ""},
		{"ALL", "--export=NIL", "--export=AWS_REGION,AWS_SECRET_ACCESS_KEY"},
		{"NONE", "--export=A,AWS_REGION=b", "--export=A,AWS_REGION=b,AWS_SECRET_ACCESS_KEY"},
	} {
		environment := []string{"HOME=/", "AWS_REGION=a", "AWS_SECRET_ACCESS_KEY=secret", "SBATCH_EXPORT=" + c.site}
		if got := strings.Join(exportOption([]string{c.arg}, environment), " "); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
	if err := CheckSlurmArg("--export=ALL,AWS_SECRET_ACCESS_KEY=hidden"); err == nil || strings.Contains(err.Error(), "hidden") {
		t.Errorf("a secret in an option gave %v", err)
	}
}

func TestArrays(t *testing.T) {
	for _, c := range []struct {
		config string
		tasks  []int
		want   []array
	}{
		{"", []int{0, 1, 2, 1000, 1001}, []array{{0, 4, "0-2,1000"}, {1001, 1, "0"}}},
		{"MaxArraySize  = 3\n", []int{0, 1, 2, 3, 5, 6, 40}, []array{{0, 3, "0-2"}, {3, 2, "0,2"}, {6, 1, "0"}, {39, 1, "1"}}},
		{"MaxArraySize = 99\nSchedulerParameters = a,max_array_tasks=2\n", []int{4, 9, 10, 11}, []array{{0, 2, "4,9"}, {0, 2, "10-11"}}},
	} {
		var got []array
		for tasks := c.tasks; len(tasks) > 0; tasks = tasks[got[len(got)-1].count:] {
			got = append(got, parseLimits(c.config).first(tasks))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%q splits %v into %v; want %v", c.config, c.tasks, got, c.want)
		}
	}
}

func TestCheckArg(t *testing.T) {
	for arg, allowed := range map[string]bool{
		"--partition=a": true, "-Alab": true, "--wait-all-nodes=1": true, "--cluster-constraint=a": true,
		"short": false, "": false, "--": false, "--array=1-2": false, "-Jname": false, "--wait": false, "-Mother": false,
	} {
		if err := CheckSlurmArg(arg); (err == nil) != allowed {
			t.Errorf("%q: %v", arg, err)
		}
	}
}
