// Package engine holds what all engines have in common: the job that they are
// given and the answers that they give. Each method is a package in internal/engines.
package engine

import (
	"context"
	"iter"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/progress"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

// A Job is one query on one text, with the resources to answer it. An engine
// returns all that it took from Ledger and Scratch before it returns.
type Job struct {
	Query
	Text    text.Text
	Ledger  *budget.Ledger
	Scratch *spill.Scratch
	Work    *work.Folder     // the query's checkpoints; nil without a work folder
	Cluster *cluster.Cluster // nil when every step runs in place
	Meter   *progress.Meter
	Threads int // at least 1; an engine uses fewer where memory is short
	Seed    uint64
}

// A Query says what is asked. The caller has checked it against the text and
// against what the engine offers.
type Query struct {
	MinDocs    int // d; for a table, the first row
	Repeats    Repeats
	Ties       bool
	MinLength  int64    // for matches and regions
	Top        int64    // for matches; 0 means all
	Epsilon    *float64 // nil lets the budget choose
	MonteCarlo bool
	// NoPruning makes the engine take no short cut that its paper lacks. It changes
	// no checkpoint, so it is left out of the identity of a query.
	NoPruning bool `json:"-"`
}

// Repeats says how often each document must hold a string to count. It is
// empty for once, or has one number for all documents, or one for each.
type Repeats []int

// Of returns the number of occurrences that a document needs.
func (r Repeats) Of(document int) int {
	switch len(r) {
	case 0:
		return 1
	case 1:
		return r[0]
	}
	return r[document]
}

// A Match is one string of an answer, given by where it stands in the text.
type Match struct {
	Start, Length int64
	// Documents is the number of documents that count, and Occurrences yields
	// the positions of the first occurrences that each of them needs, in corpus
	// order. Start is the first of those. Occurrences may be run more than once,
	// until the function that was handed the match returns.
	//
	// An engine that knows only one occurrence leaves Occurrences nil, and the
	// caller searches the text for the rest.
	Documents   int
	Occurrences iter.Seq2[int64, error]
	// Text is the string, if the engine has read it to spare the caller a read at a random place.
	Text string
}

// A Row is the longest string in MinDocs documents. Start is an occurrence in a
// document that counts, and means nothing when Length is 0.
type Row struct {
	MinDocs       int
	Start, Length int64
}

// A Plan is what an engine expects a find to cost.
type Plan struct {
	Memory    int64 // peak bytes from the ledger
	Disk      int64
	Seconds   float64
	Quadratic bool // the time is at least quadratic in n

	// Passes is the bytes read over n, or 0 if the engine does not say.
	Passes float64
	// Short is set by an engine whose cost depends on the answer. It is the plan
	// for text that shares only what chance gives it, and the other fields are
	// then for a long answer; or, if Long is set too, a guess between the two.
	Short, Long *Plan

	Epsilon *float64 // nil for an engine without the trade-off
	Tau     int64
	// Reason says, for people, why the engine chose as it did. It may be empty.
	Reason string
	// ErrorBound bounds the chance of a wrong answer; 0 for an exact one.
	ErrorBound float64
}

// Limits are the resources that a plan may count on.
type Limits struct {
	Memory  int64 // bytes available in the ledger
	Threads int
}

// The functions that an engine package may export, under these names.
type (
	// PlanFunc predicts a run without reading the text; the run makes the same
	// choices. Where nothing fits, the error is a *budget.Error whose Need is
	// the least Limits.Memory that would do.
	PlanFunc func(shape text.Shape, query Query, limits Limits) (Plan, error)
	// FindFunc emits the longest string, or every tie in corpus order. It emits
	// nothing when no byte is shared.
	FindFunc func(ctx context.Context, job Job, emit func(Match) error) error
	// TableFunc emits a row for each d from MinDocs to m, in that order.
	TableFunc func(ctx context.Context, job Job, emit func(Row) error) error
	// MatchesFunc emits the maximal strings, longest first, then in corpus order.
	MatchesFunc func(ctx context.Context, job Job, emit func(Match) error) error
	// RegionsFunc emits the covered ranges of forward segments in corpus order.
	RegionsFunc func(ctx context.Context, job Job, emit func(text.Range) error) error
)

// Limits returns the resources that the job has now.
func (j Job) Limits() Limits {
	return Limits{Memory: j.Ledger.Available(), Threads: j.Threads}
}
