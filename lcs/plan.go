package lcs

import (
	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/system"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/dataset"
	"github.com/xlcs/xlcs/internal/search/engine"
)

// A Plan is how [Corpus.Find] will answer a query, and what it expects that to
// cost.
type Plan struct {
	Engine  string // never "auto"
	MinDocs int

	// Epsilon is the ε that the engine will use, or nil if it has none. Tau is
	// the τ that follows from it.
	Epsilon *float64
	Tau     int64
	// Reason says, for people, why the engine chose as it did. It may be empty.
	Reason string

	// Exact is false for a Monte Carlo run. ErrorBound then bounds the chance
	// of a wrong answer.
	Exact      bool
	ErrorBound float64

	MemoryBudget int64 // the cap in force
	Quadratic    bool  // the time grows at least as the square of the input

	Cost
	// Short is set if the cost depends on the answer. It is that of inputs which
	// share only short strings, and Cost is then that of a long answer.
	Short *Cost
	// Long is set, with Short, by an engine for which a long answer is not the
	// usual case. Cost is then a guess between the two.
	Long *Cost
}

// A Cost is a forecast of what a run takes.
type Cost struct {
	Memory  int64   // the peak resident size of the process
	Disk    int64   // scratch data, in bytes
	Passes  float64 // over the input; 0 if the engine does not say
	Seconds float64 // a rough guide, with any decoding
	// Decodes is how many times over the inputs that need decoding are decoded,
	// counting the time in Open. It is 0 if there are none.
	Decodes float64
}

// Plan returns the plan of Find for a query, without the work. It fails where
// Find would refuse to start.
func (c *Corpus) Plan(query Query) (Plan, error) {
	if err := c.choice.admit(KindFind, &query); err != nil {
		return Plan{}, err
	}
	query.resumable = c.work != nil
	plan, err := c.resources.plan(c.text.Shape(), query)
	decoding := c.text.DecodeStats()
	if err != nil || decoding.Decoded == 0 {
		return plan, err
	}
	plan.addDecoding(decoding, decoding.Observed > 0 && query.streams(KindFind))
	for _, cost := range []*Cost{plan.Short, plan.Long} {
		if cost != nil {
			cost.addDecoding(decoding, false)
		}
	}
	return plan, nil
}

// addDecoding adds what it takes to decode the inputs. A query that streams reads only
// a few places after its first pass, and any other reads all the text.
func (c *Cost) addDecoding(d dataset.DecodeStats, streams bool) {
	// Comparing the longest candidates and then listing the occurrences each decode
	// half of a piece, on average, in two places or more.
	const piecesDecodedAgain = 3
	notKept := float64(d.NotKept) / float64(d.Decoded)
	c.Decodes, c.Disk = 1, c.Disk+d.Disk
	switch {
	case streams:
		c.Decodes += notKept * min(2, piecesDecodedAgain*float64(d.Piece)/float64(d.Decoded))
	case d.Fits:
		c.Decodes, c.Disk = c.Decodes+notKept, c.Disk+d.DiskToKeep
	default:
		c.Decodes += notKept * max(1, c.Passes)
	}
	c.Seconds += c.Decodes * d.Seconds
}

// Estimate is [Corpus.Plan] for a corpus that is not at hand: so many
// documents, of size bytes in all. It uses Memory and Threads of the options.
func Estimate(size int64, documents int, query Query, options Options) (Plan, error) {
	if size < 0 {
		return Plan{}, usagef(OptionSize, "it cannot be negative")
	}
	resources, err := newResources(options)
	if err != nil {
		return Plan{}, err
	}
	return resources.plan(text.Shape{Size: size, Documents: documents, Segments: min(size, int64(documents))}, query)
}

func (r resources) plan(shape text.Shape, query Query) (Plan, error) {
	chosen, resolved, err := query.resolve(KindFind, shape)
	if err != nil {
		return Plan{}, err
	}
	expected, err := chosen.plan(shape, resolved, r.limits())
	if short := r.memoryError(err); short != nil && r.defaultCap && query.Epsilon != nil {
		// A fixed ε with no cap takes what it needs, if the machine has it.
		r = r.grownTo(min(short.Need, system.Memory()))
		expected, err = chosen.plan(shape, resolved, r.limits())
	}
	if err != nil {
		return Plan{}, r.explain(err, KindFind, shape, query, chosen)
	}
	plan := Plan{
		Engine: chosen.name, MinDocs: resolved.MinDocs, Epsilon: expected.Epsilon, Tau: expected.Tau, Reason: expected.Reason,
		Exact: !query.MonteCarlo, ErrorBound: expected.ErrorBound,
		MemoryBudget: r.cap, Quadratic: expected.Quadratic, Cost: r.cost(expected),
	}
	if expected.Short != nil {
		plan.Short = new(r.cost(*expected.Short))
	}
	if expected.Long != nil {
		plan.Long = new(r.cost(*expected.Long))
	}
	return plan, nil
}

// explain adds to an engine's lack of memory the engines that would fit. It returns any
// other error unchanged.
func (r resources) explain(err error, kind Kind, shape text.Shape, query Query, failed method) error {
	short := r.memoryError(err)
	if short == nil {
		return err
	}
	if short.Need > 0 {
		short.What = "the " + failed.name + " engine"
	}
	query.Epsilon, query.MonteCarlo, query.NoPruning = nil, false, false
	for _, other := range methods() {
		query.Engine = other.name
		chosen, resolved, err := query.resolve(kind, shape)
		if err != nil || chosen.name == failed.name {
			continue
		}
		if _, err := chosen.plan(shape, resolved, r.limits()); err == nil {
			short.Engines = append(short.Engines, other.name)
		}
	}
	return short
}

// limits returns what an engine will find when it starts.
func (r resources) limits() engine.Limits {
	return engine.Limits{Memory: r.ledger.Available() - deferredMemory, Threads: r.threads}
}

// reserved returns the working memory that the engine cannot use.
func (r resources) reserved() int64 {
	return budget.Working(r.cap) - r.limits().Memory
}

// What a process holds outside the ledger, as measured on Linux: the program
// and its runtime, and then Badger once anything has spilled.
const (
	idleMemory    = 15 * budget.MiB
	scratchMemory = 3 * budget.MiB
)

// startSeconds is what a process takes that has nothing to do.
const startSeconds = 0.015

// cost forecasts the likely peak of the process. The cap allows for the worst case, so it is higher.
func (r resources) cost(expected engine.Plan) Cost {
	peak := idleMemory + r.reserved() + expected.Memory
	if expected.Disk > 0 || r.corpusSpilled {
		peak += scratchMemory
	}
	return Cost{Memory: min(r.cap, peak), Disk: expected.Disk, Passes: expected.Passes, Seconds: startSeconds + expected.Seconds}
}
