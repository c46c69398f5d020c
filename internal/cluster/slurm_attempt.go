package cluster

import (
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xlcs/xlcs/internal/base/units"
)

// mostRefusals is how often in a row sbatch may refuse for a reason that is not known to pass.
const mostRefusals = 3

// An attempt gets each unfinished task of a batch into the queue once, and follows it there.
//
// It submits only after it has listed the queue, and only tasks that have no job. That one rule
// adopts the jobs of an earlier submitter, finds those that sbatch queued before it failed,
// and fills the room that a limit leaves.
type attempt struct {
	*Slurm
	batch *Batch
	name  string         // of the jobs, before their base
	bases map[string]int // by the whole name
	token string

	held    map[string]bool // the jobs that Slurm held after a failure, and that we cancelled
	earlier map[string]bool // the arrays in the first listing
	queued  map[int]bool    // the tasks that have had a job of this attempt
	waiting []int           // the unfinished tasks that have not, and have no earlier job that is alive
	active  int             // jobs that count against a limit

	submitted time.Time // when the last array was taken, or the attempt began
	answered  time.Time // when the controller last did all that it was asked
	hopeless  time.Time // since when some job can never start; zero if none
	refusals  int       // in a row, that are not known to pass
	refused   error     // the last of them
}

func (s *Slurm) newAttempt(batch *Batch, name string) *attempt {
	a := &attempt{
		Slurm: s, batch: batch, name: name, bases: map[string]int{}, token: "claim-" + rand.Text()[:8],
		queued: map[int]bool{}, held: map[string]bool{}, submitted: time.Now(), answered: time.Now(),
	}
	for base := 0; base < batch.Tasks; base += s.limits.indexes {
		a.bases[a.jobName(base)] = base
	}
	return a
}

// jobName has the base in it, so that the queue says which task a job runs.
func (a *attempt) jobName(base int) string { return a.name + "-" + strconv.Itoa(base) }

func (a *attempt) taskOf(j job) int { return a.bases[j.name] + j.index }

// run returns when all tasks have finished or no job is left. Success shows in the step's
// folder, so the controller is asked ever more rarely, unless a task has made room for another.
func (a *attempt) run(ctx context.Context) error {
	p := a.polling
	var asked time.Time
	var pause time.Duration
	for left := 0; ; {
		tasks, err := a.batch.Unfinished()
		if err != nil || len(tasks) == 0 {
			return err
		}
		if len(tasks) < left && len(a.waiting) > 0 {
			pause = p.leastQueue
		}
		if left = len(tasks); time.Since(asked) >= pause {
			if over, err := a.poll(ctx); over || err != nil {
				return err
			}
			asked, pause = time.Now(), min(max(time.Since(a.submitted)/2, p.leastQueue), p.mostQueue)
		}
		if err := sleep(ctx, min(max(time.Since(a.submitted)/20, p.leastFiles), p.mostFiles)); err != nil {
			return err
		}
	}
}

// poll lists our jobs and submits what is missing. It reports whether the attempt is over.
func (a *attempt) poll(ctx context.Context) (over bool, err error) {
	jobs, err := a.queue(ctx, "--array", "--name="+strings.Join(slices.Sorted(maps.Keys(a.bases)), ","))
	if err != nil {
		return false, a.endure(err)
	}
	tasks, err := a.batch.Unfinished() // a job may have finished, and left the queue
	if err != nil {
		return false, err
	}
	alive := a.takeNote(ctx, jobs, tasks)
	if err := a.checkPending(alive); err != nil {
		return false, err
	}
	before, hasJob := len(a.waiting), maps.Clone(a.queued)
	for _, j := range alive {
		hasJob[a.taskOf(j)] = true
	}
	if a.waiting = slices.DeleteFunc(tasks, func(task int) bool { return hasJob[task] }); len(a.waiting) < before {
		a.answered, a.refusals = time.Now(), 0 // the sbatch that failed had queued its job
	}
	if len(a.waiting) == 0 {
		a.answered = time.Now()
		return len(alive) == 0, nil
	}
	if a.refusals == mostRefusals {
		return false, a.refused
	}
	if err = a.submitWaiting(ctx); err != nil && ctx.Err() == nil {
		return false, a.judge(ctx, err)
	}
	return false, err
}

// endure returns an error only once the controller has been out of reach for too long.
func (a *attempt) endure(err error) error {
	if time.Since(a.answered) <= a.polling.outage {
		return nil
	}
	return fmt.Errorf("the Slurm controller has stopped answering (%w); the same command picks up from here", err)
}

// takeNote records which tasks have jobs, and how those ended. It returns the jobs that may
// still finish one of the unfinished tasks.
func (a *attempt) takeNote(ctx context.Context, jobs []job, unfinished []int) (alive []job) {
	if a.earlier == nil {
		a.earlier = map[string]bool{}
		for _, j := range jobs {
			a.earlier[j.array] = true
		}
	}
	a.active = 0
	var stuck []string
	for _, j := range jobs {
		task := a.taskOf(j)
		a.queued[task] = a.queued[task] || !a.earlier[j.array]
		_, isNeeded := slices.BinarySearch(unfinished, task)
		if !j.ended() && !j.stuck() {
			if a.active++; isNeeded {
				alive = append(alive, j)
			}
			continue
		}
		if !a.earlier[j.array] && !a.held[j.id()] {
			a.batch.Ended(task, j.String())
		}
		if !j.ended() {
			stuck, a.held[j.id()] = append(stuck, j.id()), true
		}
	}
	// A held job would keep its place under a limit for ever.
	if len(stuck) > 0 {
		_ = a.cancel(ctx, stuck) // the next listing has them again
	}
	return alive
}

// checkPending tells the user why jobs wait, and fails if one can never start. It gives Slurm
// some time, since a reason may be a passing one just after a change.
func (a *attempt) checkPending(alive []job) error {
	if i := slices.IndexFunc(alive, job.neverStarts); i < 0 {
		a.hopeless = time.Time{}
	} else if a.hopeless.IsZero() {
		a.hopeless = time.Now()
	} else if time.Since(a.hopeless) >= a.polling.patience {
		return fmt.Errorf("the Slurm job %s can never start, for the reason %s; change Cluster.SlurmArgs, Options.Memory or Options.Threads, and run the command again",
			alive[i].id(), alive[i].reason)
	}
	for _, j := range alive {
		if j.state == "PENDING" && j.reason != "None" && time.Since(a.submitted) >= a.polling.patience {
			code, _, _ := strings.Cut(j.reason, ",") // a list of nodes may follow
			a.once(code, a.batch.note, j.String())
		}
	}
	return nil
}

// submitWaiting submits tasks until none waits or sbatch refuses a single one. Slurm takes an array
// whole or not at all, and does not say how much room there is. So the first array fills the room that
// there was last time, larger and larger ones follow, and one that is over a limit is halved.
func (a *attempt) submitWaiting(ctx context.Context) error {
	size, next := len(a.waiting), 1
	if a.capacity > 0 {
		size = max(1, a.capacity-a.active)
	}
	for len(a.waiting) > 0 {
		array := a.limits.first(a.waiting[:min(size, len(a.waiting))])
		args := append(a.request(a.batch.Threads, a.jobName(array.base), array.indexes),
			"/dev/stdin", a.batch.Program, a.batch.Dir, strconv.Itoa(array.base), a.token)
		// An interrupted sbatch might queue its job after Stop has listed the queue.
		_, err := a.call(context.WithoutCancel(ctx), callTimeout, batchScript, "sbatch", args...)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err == nil:
			for _, task := range a.waiting[:array.count] {
				a.queued[task] = true
			}
			a.waiting, a.active = a.waiting[array.count:], a.active+array.count
			a.submitted, a.answered, a.refusals = time.Now(), time.Now(), 0
			if size -= array.count; size == 0 {
				size, next = next, 2*next
			}
		case refusalOf(err).isLimit() && array.count > 1:
			size, next = array.count/2, 1
		default:
			return err
		}
	}
	return nil
}

// judge takes note of a failure of sbatch. Whether it left a job shows in the next listing.
func (a *attempt) judge(ctx context.Context, err error) error {
	kind := refusalOf(err)
	if kind == unreachable {
		a.once("unreachable", a.batch.warn, fmt.Sprintf("trying again: %v", err))
		return a.endure(err)
	}
	if a.answered = time.Now(); kind.isLimit() {
		if a.capacity = max(1, a.active); a.active > 0 || kind == sharedLimit || a.userHasJobs(ctx) {
			a.refusals = 0
			a.once(limitName(err), a.batch.note, fmt.Sprintf("Slurm takes no more jobs for now (%s), so %s will be submitted as there is room",
				limitName(err), units.Count(len(a.waiting), "task")))
			return nil
		}
	}
	a.refusals, a.refused = a.refusals+1, fmt.Errorf("cannot submit tasks (%w); the same command picks up from here", err)
	if kind == userLimit {
		a.refused = noJobsError(err)
	}
	return nil
}

// once tells the user of a topic, unless that has been done in this run.
func (s *Slurm) once(topic string, tell func(string), message string) {
	if !s.told[topic] {
		s.told[topic] = true
		tell(message)
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
