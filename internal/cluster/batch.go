package cluster

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"sync"

	"github.com/xlcs/xlcs/internal/base/progress"
)

// A Batch is a step as an [Executor] sees it. Task i is the command
//
//	Program work Dir i
//
// Its methods are safe for concurrent use.
type Batch struct {
	Resources
	Program string
	Dir     string
	Tasks   int

	step       Step
	meter      *progress.Meter
	warn, note func(message string)

	mu         sync.Mutex
	unfinished []int
	endings    map[int]string
}

// begin removes what the unfinished tasks reported to earlier submitters.
func (b *Batch) begin() error {
	b.endings = map[int]string{}
	for _, task := range b.unfinished {
		for _, ending := range []string{doneFile, failedFile} {
			if err := ignoreAbsent(os.Remove(taskFile(b.Dir, task, ending))); err != nil {
				return err
			}
		}
	}
	b.meter.Begin(b.step.Phase, b.step.Bytes)
	b.meter.Add(b.bytesDone())
	return nil
}

func (b *Batch) bytesDone() int64 {
	return b.step.Bytes - b.step.Bytes/int64(b.Tasks)*int64(len(b.unfinished))
}

// Log returns the file to which a task's standard output and error are appended.
func (b *Batch) Log(task int) string { return taskFile(b.Dir, task, logFile) }

// Unfinished returns, in order, the tasks that have not yet reported success.
func (b *Batch) Unfinished() ([]int, error) {
	// One listing costs less than a check for each task, and makes an NFS client
	// forget that a name was absent.
	entries, err := os.ReadDir(b.Dir)
	if err != nil {
		return nil, fmt.Errorf("looking for finished tasks: %w", err)
	}
	present := make(map[string]bool, len(entries))
	for _, entry := range entries {
		present[entry.Name()] = true
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	before := b.bytesDone()
	b.unfinished = slices.DeleteFunc(b.unfinished, func(task int) bool { return present[strconv.Itoa(task)+doneFile] })
	b.meter.Add(b.bytesDone() - before)
	return slices.Clone(b.unfinished), nil
}

// Ended records how the process of a task ended, for the error if it never
// succeeds.
func (b *Batch) Ended(task int, how string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.endings[task] = how
}

func (b *Batch) cost(tasks []int) StepCost {
	step := StepCost{Kind: b.step.Kind}
	for _, task := range tasks {
		if cost, err := readJSON[Cost](taskFile(b.Dir, task, doneFile)); err == nil {
			step.Tasks = append(step.Tasks, cost)
		}
	}
	return step
}
