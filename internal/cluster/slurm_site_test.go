package cluster

import (
	"bytes"
	"context"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// These tests meet the limits that .ci/with-slurm has set up.

// runOnSlurm runs a step, and returns what the user was told and the number of its jobs.
func runOnSlurm(t *testing.T, f folder, s *Slurm, tasks int, plan attemptPlan) (told string, jobs int, err error) {
	t.Helper()
	c := newCluster(t, s)
	defer c.Close()
	c.options.Warn = func(message string) { told += message + "\n" }
	c.options.Note = c.options.Warn
	err = Run(t.Context(), c, f.Folder, stepOf(tasks), plan)
	prefix, _ := s.readPrefix()
	listed, _ := s.queue(t.Context(), "--array")
	return told, len(slices.DeleteFunc(listed, func(j job) bool { return !strings.HasPrefix(j.name, prefix) })), err
}

func wantEachOnce(t *testing.T, tasks int, wantTold string, args ...string) {
	t.Helper()
	f := newFolder(t)
	told, jobs, err := runOnSlurm(t, f, privateSlurm(t, f, args...), tasks, attemptPlan{})
	if err != nil || jobs != tasks || !strings.Contains(told, wantTold) {
		t.Errorf("%d tasks took %d jobs, with the notes %q: %v", tasks, jobs, told, err)
	}
	wantStarts(t, f, slices.Repeat([]int{1}, tasks)...)
}

func slurmCommand(t *testing.T, program string, args ...string) string {
	t.Helper()
	said, err := call(t.Context(), callTimeout, "", program, args...)
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(said)
}

func TestSlurmWavesUnderAQOS(t *testing.T) {
	t.Parallel()
	wantEachOnce(t, 8, "QOSMaxSubmitJobPerUserLimit", "--qos=three")
}

// The user's other jobs first hold all of the allowance, and then half.
func TestSlurmWavesBesideOtherJobs(t *testing.T) {
	t.Parallel()
	needSlurm(t)
	other := func(seconds string) string {
		return slurmCommand(t, "sbatch", "--parsable", "--account=two", "--output=/dev/null", "--wrap=sleep "+seconds)
	}
	defer slurmCommand(t, "scancel", other("600"))
	other("4")
	wantEachOnce(t, 3, "AssocMaxSubmitJobLimit", "--account=two")
}

// Jobs count against MaxJobCount until MinJobAge after their end.
func TestSlurmWavesUnderMaxJobCount(t *testing.T) {
	needSlurm(t) // and not in parallel, since it changes the controller
	path := os.Getenv("SLURM_CONF")
	config, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	configure := func(more string) {
		if err := os.WriteFile(path, append(slices.Clip(config), more...), 0o600); err != nil {
			t.Fatal(err)
		}
		slurmCommand(t, "scontrol", "reconfigure")
	}
	configure("MaxJobCount=5\nMinJobAge=2\n")
	defer configure("")
	f := newFolder(t)
	if told, _, err := runOnSlurm(t, f, privateSlurm(t, f), 6, attemptPlan{}); err != nil || !strings.Contains(told, "(MaxJobCount)") {
		t.Errorf("the notes are %q: %v", told, err)
	}
	wantStarts(t, f, 1, 1, 1, 1, 1, 1)
}

func TestSlurmLimitOfNoJobs(t *testing.T) {
	needSlurm(t) // and not in parallel, since the user must have no jobs
	_, err := NewSlurm(t.Context(), t.TempDir(), testResources, []string{"--qos=none"})
	wantError(t, err, "allows none (QOSMaxSubmitJobPerUserLimit)")
}

func TestSlurmStopsAtAFinalReason(t *testing.T) {
	t.Parallel()
	for reason, arg := range map[string]string{"PartitionTimeLimit": "--partition=short", "QOSMaxWallDurationPerJobLimit": "--qos=brief"} {
		t.Run(reason, func(t *testing.T) {
			t.Parallel()
			f := newFolder(t)
			s := privateSlurm(t, f, arg, "--time=5")
			s.polling.patience = 0
			_, _, err := runOnSlurm(t, f, s, 2, attemptPlan{})
			wantError(t, err, "can never start", reason)
		})
	}
}

// The partition is closed to the job's QOS once the job is queued.
func TestSlurmStopsAtAReasonInWords(t *testing.T) {
	needSlurm(t) // and not in parallel, since it changes the controller
	slurmCommand(t, "scontrol", "create", "partition=closed", "nodes=node", "state=down")
	f := newFolder(t)
	s := privateSlurm(t, f, "--partition=closed")
	s.polling.patience = 0
	s.call = func(ctx context.Context, timeout time.Duration, stdin, program string, args ...string) (string, error) {
		if program == "sbatch" {
			defer slurmCommand(t, "scontrol", "update", "partition=closed", "allowqos=brief", "state=up")
		}
		return call(ctx, timeout, stdin, program, args...)
	}
	_, _, err := runOnSlurm(t, f, s, 1, attemptPlan{})
	wantError(t, err, "can never start", "QOS not permitted")
}

func TestSlurmShowsAPassingReason(t *testing.T) {
	t.Parallel()
	f := newFolder(t)
	s := privateSlurm(t, f, "--begin=now+6")
	s.polling.patience = 0
	if told, _, err := runOnSlurm(t, f, s, 1, attemptPlan{}); err != nil || !strings.Contains(told, "is PENDING (BeginTime)") {
		t.Errorf("the notes are %q: %v", told, err)
	}
}

// The first sbatch fails before it reaches the controller, and the second after.
func TestSlurmSurvivesFailuresOfSbatch(t *testing.T) {
	needSlurm(t)
	sbatch, err := exec.LookPath("sbatch")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	writeScript(t, dir, "sbatch", `fail() { echo '`+timeoutError+`' >&2; exit 1; }
case "$*" in *--test-only*) fail;; esac
mkdir "$0.1" 2>/dev/null && fail
"$REAL_SBATCH" "$@" || exit
mkdir "$0.2" 2>/dev/null && fail
exit 0`)
	t.Setenv("REAL_SBATCH", sbatch)
	t.Setenv("PATH", dir+string(filepath.ListSeparator)+os.Getenv("PATH"))
	wantEachOnce(t, 8, "trying again: sbatch")
}

func TestSlurmPassesCredentialsOnlyInTheEnvironment(t *testing.T) {
	t.Setenv("AWS_SECRET_ACCESS_KEY", testSecret)
	for _, export := range []string{"ALL", "NONE"} {
		t.Setenv("SBATCH_EXPORT", export)
		f := newFolder(t)
		s := privateSlurm(t, f)
		// A step that fails keeps its folder.
		_, _, err := runOnSlurm(t, f, s, 1, attemptPlan{0: {"credentials"}})
		wantError(t, err, "has the credentials")
		err = filepath.WalkDir(f.Dir(), func(path string, _ fs.DirEntry, err error) error {
			if data, _ := os.ReadFile(path); bytes.Contains(data, []byte(testSecret)) {
				t.Errorf("%s has the secret", path)
			}
			return err
		})
		if request := strings.Join(s.request(1, "", ""), " "); err != nil || strings.Contains(request, testSecret) {
			t.Errorf("the options are %q: %v", request, err)
		}
	}
}
