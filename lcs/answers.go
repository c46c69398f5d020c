package lcs

import (
	"context"
	"errors"
	"io"
	"iter"
	"strings"

	"github.com/xlcs/xlcs/corpus"
	"github.com/xlcs/xlcs/internal/search/engine"
	"github.com/xlcs/xlcs/internal/search/occur"
)

// A Place is where a string occurs: its file, its record if it has one, and its
// offset in bytes from 0.
type Place = corpus.Place

// A Match is a shared string. Its methods work until the corpus is closed.
type Match struct {
	Length int64
	// Documents is the number of documents that hold the string; with
	// [Query.Repeats], the number that hold it often enough.
	Documents int

	run    *run
	start  int64
	held   string                   // the string, if it was read with the others
	places *iter.Seq2[Place, error] // which is nil once the loop has moved on
}

// Text returns a reader of the string, which may be larger than memory.
func (m Match) Text() *io.SectionReader {
	if m.held != "" {
		return io.NewSectionReader(strings.NewReader(m.held), 0, m.Length)
	}
	return io.NewSectionReader(m.run.answerText(), m.start, m.Length)
}

// Occurrences yields the first occurrence in each document that counts, or with
// [Query.Repeats] the first so many, in corpus order. They are known while the
// loop is on this match; later, each call searches the corpus for them.
func (m Match) Occurrences(ctx context.Context) iter.Seq2[Place, error] {
	return stream(func(emit func(Place) error) error {
		if *m.places != nil {
			return each(*m.places, emit)
		}
		return m.run.explain(m.run.emitMatches(ctx, func(found func(engine.Match) error) error {
			return occur.Complete(ctx, m.run.job, engine.Match{Start: m.start, Length: m.Length}, nil, found)
		}, func(complete Match) error { return each(*complete.places, emit) }))
	})
}

// A Row is the longest string that MinDocs documents hold. With a Length of 0
// there is none, and Place means nothing.
type Row struct {
	MinDocs int
	Length  int64
	Place   Place // one occurrence

	text  io.ReaderAt
	start int64
}

// Text returns a reader of the string, which works until the corpus is closed.
func (r Row) Text() *io.SectionReader {
	return io.NewSectionReader(r.text, r.start, r.Length)
}

// A Region is the Length bytes from a place. With [Options.Normalize] they are normalized
// bytes, and the region ends at Place.End.
type Region struct {
	Place  Place
	Length int64
}

// errStopped ends a query whose caller has left the loop.
var errStopped = errors.New("the caller has left the loop")

// stream turns a function that emits values into an iterator.
func stream[T any](produce func(emit func(T) error) error) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		left := false
		err := produce(func(value T) error {
			if left = left || !yield(value, nil); left {
				return errStopped
			}
			return nil
		})
		if err != nil && !left {
			var none T
			yield(none, err)
		}
	}
}

// each is the inverse of stream.
func each[T any](values iter.Seq2[T, error], emit func(T) error) error {
	for value, err := range values {
		if err == nil {
			err = emit(value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
