package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// Slurm runs tasks as job arrays.
//
// A job's name is that of its step's folder, after a random token that stays in
// the work folder. So the queue itself says which jobs are ours, even if a
// submitter was killed before it learned their numbers.
type Slurm struct {
	workDir string
	args    []string
	memory  int64 // that a job asks for
	limits  arrayLimits
	polling polling
	call    caller

	capacity int             // the jobs that we had when a limit was last met
	told     map[string]bool // the topics that the user has been told of
}

// memoryFactor is a job's memory over the cap of its process. A job's cgroup is charged for the
// page cache too, and one with no room for that reads and writes slowly.
const memoryFactor = 2

// polling sets how often to check on the tasks. Both intervals grow with the time
// waited.
type polling struct {
	leastFiles, mostFiles time.Duration // between two listings of the step's folder
	leastQueue, mostQueue time.Duration // between two calls of squeue
	outage                time.Duration // how long the controller may stay silent
	patience              time.Duration // how long a job is pending before its reason counts
}

var defaultPolling = polling{
	leastFiles: 100 * time.Millisecond, mostFiles: 5 * time.Second,
	leastQueue: 2 * time.Second, mostQueue: time.Minute,
	outage: 15 * time.Minute, patience: 10 * time.Second,
}

// NewSlurm returns an executor that passes args on to sbatch. Within a minute it
// fails unless Slurm answers and would accept a task. It submits nothing.
func NewSlurm(ctx context.Context, workDir string, resources Resources, args []string) (*Slurm, error) {
	if err := findSlurm(); err != nil {
		return nil, err
	}
	workDir, err := filepath.Abs(workDir)
	if err != nil {
		return nil, err
	}
	s := newSlurm(workDir, args, defaultPolling, call)
	return s, s.check(ctx, resources)
}

func newSlurm(workDir string, args []string, p polling, call caller) *Slurm {
	return &Slurm{workDir: workDir, args: args, polling: p, call: call, told: map[string]bool{}}
}

// check reads the site's limits, and settles what a job asks for.
func (s *Slurm) check(ctx context.Context, resources Resources) error {
	config, err := s.readConfig(ctx)
	if err != nil {
		return cmp.Or(ctx.Err(), fmt.Errorf("no Slurm controller answers (%w); try sinfo, or use Cluster.Executor local", err))
	}
	if s.limits = parseLimits(config); s.limits.tasks == 0 {
		return errors.New("this Slurm allows no job arrays (MaxArraySize is 0); use Cluster.Executor script")
	}
	limited, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	// try passes over a failure that may be gone by the time that there is work to submit.
	try := func(memory int64) error {
		s.memory = memory
		trial := append(s.request(resources.Threads, "xlcs", "0"), "--test-only", "/dev/stdin")
		_, err := s.call(limited, checkTimeout, batchScript, "sbatch", trial...)
		if err == nil || limited.Err() != nil {
			return ctx.Err()
		} else if kind := refusalOf(err); kind == otherRefusal || kind == userLimit && !s.userHasJobs(limited) {
			return err
		}
		return nil
	}
	// The second try is for a failure that passes at once, and the third for nodes with little memory.
	for _, factor := range []int64{memoryFactor, memoryFactor, 1} {
		if err = try(factor * resources.Memory); err == nil || ctx.Err() != nil {
			return ctx.Err()
		}
	}
	if refusalOf(err) == userLimit {
		return noJobsError(err)
	}
	return fmt.Errorf("a task would be refused (%w); check Cluster.SlurmArgs, Options.Memory and Options.Threads", err)
}

// readConfig asks again if the controller is out of reach.
func (s *Slurm) readConfig(ctx context.Context) (string, error) {
	deadline := time.Now().Add(checkTimeout)
	for tries := 1; ; tries++ {
		config, err := s.call(ctx, time.Until(deadline).Round(time.Second), "", "scontrol", "show", "config")
		if err == nil || refusalOf(err) != unreachable || tries == mostRefusals || time.Until(deadline) < 2*s.polling.leastQueue {
			return config, err
		}
		if err := sleep(ctx, s.polling.leastQueue); err != nil {
			return "", err
		}
	}
}

func noJobsError(err error) error {
	return fmt.Errorf("your limit on submitted jobs allows none (%s); choose another account or QOS with Cluster.SlurmArgs", limitName(err))
}

// Run implements [Executor]. Jobs that an earlier submitter left for this step
// keep their place in the queue.
func (s *Slurm) Run(ctx context.Context, batch *Batch) error {
	prefix, err := s.ownPrefix()
	if err != nil {
		return fmt.Errorf("naming the jobs: %w", err)
	}
	if s.memory < memoryFactor*batch.Memory && !s.userSetsMemory() {
		s.once("memory", batch.warn, "Slurm refuses a job with twice Options.Memory, so tasks get no room for the page cache, and may be slow")
	}
	return s.newAttempt(batch, prefix+filepath.Base(batch.Dir)).run(ctx)
}

// Stop implements [Executor].
func (s *Slurm) Stop() error {
	prefix, err := s.readPrefix()
	if err != nil {
		return ignoreAbsent(err) // nothing was ever submitted
	}
	ctx := context.Background()
	jobs, err := s.queue(ctx)
	var ours []string
	for _, job := range jobs {
		if strings.HasPrefix(job.name, prefix) && !job.ended() && !slices.Contains(ours, job.array) {
			ours = append(ours, job.array)
		}
	}
	if len(ours) > 0 {
		err = s.cancel(ctx, ours)
	}
	if err != nil {
		return fmt.Errorf("jobs named %s* may be left (%w); end them with scancel", prefix, err)
	}
	return ignoreAbsent(os.Remove(s.tokenPath()))
}

func (s *Slurm) tokenPath() string { return filepath.Join(s.workDir, "xlcs-jobs.json") }

// readPrefix mixes the path in, so that a copy of the work folder has jobs of its own.
func (s *Slurm) readPrefix() (string, error) {
	token, err := readJSON[string](s.tokenPath())
	if err != nil {
		return "", err
	}
	dir, err := filepath.EvalSymlinks(s.workDir)
	sum := sha256.Sum256([]byte(token + dir))
	return fmt.Sprintf("xlcs-%x-", sum[:6]), err
}

// ownPrefix returns the start of the names of our jobs, and chooses it if need be.
func (s *Slurm) ownPrefix() (string, error) {
	if prefix, err := s.readPrefix(); err == nil {
		return prefix, nil
	}
	if err := writeJSON(s.tokenPath(), rand.Text()); err != nil {
		return "", err
	}
	return s.readPrefix()
}
