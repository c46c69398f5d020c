package work

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"

	"github.com/xlcs/xlcs/internal/base/durable"
	"github.com/xlcs/xlcs/spill"
)

// DefaultInterval is the time between checkpoints within a long pass.
const DefaultInterval = time.Minute

// Options configure a work folder.
type Options struct {
	// Scratch configures the scratch space. Its Dir is the work folder. Its Warn is also
	// called when a run starts afresh or recomputes something.
	Scratch spill.Options
	// Note is called when a run resumes. The default is Scratch.Warn.
	Note     func(message string)
	Interval time.Duration // 0 for [DefaultInterval]
	// Program names the build, and ends with its GOARCH. A task must have that
	// of the process that runs the query. The default is the running build.
	Program string
}

// A Root is an open work folder. A nil Root stands for a run without one: its
// folders are nil.
type Root struct {
	options Options
	dir     string
	scratch *spill.Scratch
	lock    *flock.Flock // nil in a task
	opened  time.Time
	due     atomic.Int64 // when the next checkpoint is, as time since opened
	redoing sync.Once    // tells the user that the method of a step has changed

	mu      sync.Mutex
	record  record
	earlier map[string]bool // the steps found on opening and not saved since, by path
	resumed bool
}

func newRoot(options Options) (*Root, error) {
	options.Interval = cmp.Or(options.Interval, DefaultInterval)
	options.Program = cmp.Or(options.Program, thisProgram())
	if options.Scratch.Warn == nil {
		options.Scratch.Warn = func(string) {}
	}
	if options.Note == nil {
		options.Note = options.Scratch.Warn
	}
	if options.Scratch.Fault == nil {
		options.Scratch.Fault = func(string) error { return nil }
	}
	dir, err := filepath.Abs(options.Scratch.Dir)
	options.Scratch.Dir, options.Scratch.Durable = dir, true
	r := &Root{options: options, dir: dir, opened: time.Now(), earlier: map[string]bool{}}
	r.due.Store(int64(options.Interval))
	return r, err
}

func thisProgram() string {
	version := "(unknown)"
	if info, ok := debug.ReadBuildInfo(); ok {
		version = info.Main.Version
		for _, module := range info.Deps {
			if filepath.Base(module.Path) == "xlcs" {
				version = module.Version
			}
		}
	}
	return "xlcs " + version + " " + runtime.GOARCH
}

// memoryLayout returns a name that two programs share if they lay out records
// alike, which depends on the byte order and the size of a word.
func memoryLayout(program string) string {
	switch arch := program[strings.LastIndex(program, " ")+1:]; arch {
	case "amd64", "arm64", "loong64", "mips64le", "ppc64le", "riscv64":
		return "64-bit little-endian"
	default:
		return arch
	}
}

// Open makes the work folder if need be, and takes it for this process. It
// refuses one that is in use or has a newer format.
func Open(options Options) (*Root, error) {
	r, err := newRoot(options)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(r.dir, 0o700); err != nil {
		return nil, r.explain("making", err)
	}
	// A newer format is left untouched, without even a lock file.
	if _, err := r.readRecord(); err != nil {
		return nil, err
	}
	r.lock = flock.New(filepath.Join(r.dir, lockName), flock.SetFlag(os.O_CREATE|os.O_RDWR))
	if locked, err := r.lock.TryLock(); err != nil {
		return nil, r.explain("locking", err)
	} else if !locked {
		return nil, fmt.Errorf("the work folder %s is in use by another process; wait for that, or choose another folder", r.dir)
	}
	r.scratch = spill.NewScratch(r.options.Scratch)
	if err := r.takeOver(); err != nil {
		_ = r.Close() // err says more
		return nil, err
	}
	return r, nil
}

// Join opens a work folder for a task of the process that holds it. It takes no
// lock and tidies nothing, and a checkpoint is never due.
func Join(options Options) (*Root, error) {
	r, err := newRoot(options)
	if err != nil {
		return nil, err
	}
	if _, err := r.readRecord(); err != nil {
		return nil, err
	}
	if r.record.Inputs.Folder == "" {
		return nil, fmt.Errorf("the work folder %s holds no run that is under way", r.dir)
	}
	if r.record.Program != r.options.Program {
		return nil, fmt.Errorf("the run in %s is by %s, and this is %s; every node must run the same build", r.dir, r.record.Program, r.options.Program)
	}
	// There the scratch data of a killed task goes when the run ends.
	r.options.Scratch.Dir = filepath.Join(r.dir, r.record.Inputs.Folder)
	r.scratch = spill.NewScratch(r.options.Scratch)
	return r, nil
}

// readRecord leaves the record empty if there is none that this version can use.
func (r *Root) readRecord() (unusable bool, err error) {
	data, err := r.readFile(filepath.Join(r.dir, recordName))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	version, record, ok := decodeRecord(data)
	if version > Version {
		return false, fmt.Errorf("the work folder %s has format %d, and this xlcs reads format %d; use a newer xlcs, or choose another folder", r.dir, version, Version)
	}
	r.record = record
	return !ok, nil
}

// takeOver keeps what an earlier run left that can be resumed, and removes the rest.
func (r *Root) takeOver() error {
	unusable, err := r.readRecord()
	switch {
	case err != nil:
		return err
	case unusable:
		r.notify("the record in %s is damaged or of an older format; starting afresh")
	case !r.record.Finished.IsZero():
		r.record = record{}
	case r.record.Inputs.Folder != "" && memoryLayout(r.record.Program) != memoryLayout(r.options.Program):
		r.notify("the checkpoints in %s were made on a processor with another byte order or word size; starting afresh")
		r.record = record{}
	}
	if err := r.commit(); err != nil {
		return err
	}
	for _, s := range []scope{r.record.Inputs, r.record.Query} {
		if s.Folder != "" {
			r.survey(filepath.Join(r.dir, s.Folder))
			r.scratch.Count(filepath.Join(r.dir, s.Folder))
		}
	}
	return nil
}

// commit stores the record, and then removes what it no longer names.
func (r *Root) commit() error {
	r.record.Format, r.record.Program = Version, r.options.Program
	if r.record.Inputs.Folder == "" {
		r.tidy() // first, in case these fill the disk
	}
	if err := r.writeFile(filepath.Join(r.dir, recordName), r.record.encode()); err != nil {
		return err
	}
	r.tidy()
	return nil
}

// tidy leaves to the next run what it cannot remove. A task of an earlier run
// may still be writing there.
func (r *Root) tidy() {
	entries, _ := os.ReadDir(r.dir)
	for _, entry := range entries {
		name := entry.Name()
		stale := stepsName.MatchString(name) && name != r.record.Inputs.Folder && name != r.record.Query.Folder
		if stale || strings.HasPrefix(name, recordName+durable.Unfinished) {
			// The stored record may still name it, so a kill must not leave half of it.
			path, aside := filepath.Join(r.dir, name), filepath.Join(r.dir, newScope("").Folder)
			_ = os.Rename(path, aside)
			_, _ = r.scratch.Remove(path), r.scratch.Remove(aside)
		}
	}
}

// Inputs returns the folder for steps that depend only on the inputs. Identity
// must change whenever their decoded text may have. If it has, the whole work
// folder starts afresh.
func (r *Root) Inputs(identity string) (*Folder, error) {
	if r == nil {
		return nil, nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if identity = digest(identity); r.record.Inputs.Identity != identity {
		if r.record.Inputs.Folder != "" {
			r.notify("the inputs have changed since the checkpoints in %s were made; starting afresh")
		}
		r.record, r.resumed = record{Inputs: newScope(identity)}, false
	}
	return r.enter(r.record.Inputs)
}

// Query returns the folder for the steps of a query, and the seed that they are
// to use: the one given, unless the query resumes. The steps of any other query
// are removed. It must come after Inputs.
func (r *Root) Query(identity string, seed uint64) (*Folder, uint64, error) {
	if r == nil {
		return nil, seed, nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if identity = strings.ToValidUTF8(identity, "?"); len(identity) > 1000 {
		identity = digest(identity)
	}
	if r.record.Query.Identity != identity {
		if r.record.Query.Folder != "" {
			r.notify("the query has changed since the checkpoints in %s were made; starting it afresh")
			r.resumed = false
		}
		r.record.Query, r.record.Seed = newScope(identity), seed
	}
	folder, err := r.enter(r.record.Query)
	return folder, r.record.Seed, err
}

func newScope(identity string) scope {
	return scope{Identity: identity, Folder: fmt.Sprintf("xlcs-steps-%016x", rand.Uint64())}
}

func (r *Root) enter(s scope) (*Folder, error) {
	folder := r.At(s.Folder)
	if err := os.MkdirAll(folder.Path(), 0o700); err != nil {
		return nil, r.explain("writing to", err)
	}
	return folder, r.commit()
}

// At returns the folder that a [Folder.Ref] names.
func (r *Root) At(ref string) *Folder { return &Folder{root: r, ref: ref} }

// InputsFolder returns the folder that [Root.Inputs] gave to the process that runs the query.
func (r *Root) InputsFolder() *Folder { return r.At(r.record.Inputs.Folder) }

// QueryFolder returns the folder that [Root.Query] gave to the process that runs the query.
func (r *Root) QueryFolder() *Folder { return r.At(r.record.Query.Folder) }

// Dir returns the absolute path of the work folder.
func (r *Root) Dir() string { return r.dir }

// Scratch returns the scratch space, whose blocks steps can hold.
func (r *Root) Scratch() *spill.Scratch { return r.scratch }

// Resumed reports whether the run has taken a step of an earlier one.
func (r *Root) Resumed() bool {
	if r == nil {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.resumed
}

// EndQuery removes the steps of a query that has been answered, so that another
// may follow on the same inputs.
func (r *Root) EndQuery() error {
	if r == nil {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.record.Query = scope{}
	return r.commit()
}

// Finish removes all steps, and records that the run is over. Their blocks
// cannot be read after it.
func (r *Root) Finish() error {
	if r == nil {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.record.Inputs.Folder, r.record.Query.Folder = "", ""
	r.record.Finished = time.Now().UTC().Truncate(time.Second)
	return r.commit()
}

// Close removes the scratch data and lets go of the folder. The steps stay,
// unless the run was finished.
func (r *Root) Close() error {
	if r == nil {
		return nil
	}
	err := r.scratch.Close()
	if r.lock != nil {
		err = cmp.Or(err, r.lock.Close())
	}
	return err
}

// notify tells the user something about the folder, whose path fills the format.
func (r *Root) notify(format string) { r.options.Scratch.Warn(fmt.Sprintf(format, r.dir)) }
