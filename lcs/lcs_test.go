package lcs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/system"
	"github.com/xlcs/xlcs/internal/engines/enginetest"
)

func open(t *testing.T, options Options, documents ...string) *Corpus {
	t.Helper()
	var inputs []Input
	for i, document := range documents {
		inputs = append(inputs, Reader(fmt.Sprint(i), strings.NewReader(document), int64(len(document))))
	}
	c, err := Open(t.Context(), inputs, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := c.Close(); err != nil {
			t.Error(err)
		}
	})
	return c
}

func collect[T any](values iter.Seq2[T, error]) (all []T, err error) {
	err = each(values, func(value T) error {
		all = append(all, value)
		return nil
	})
	return all, err
}

// describe spells a match and its places.
func describe(t *testing.T, match Match) string {
	t.Helper()
	text, textErr := io.ReadAll(match.Text())
	places, err := collect(match.Occurrences(t.Context()))
	if err := errors.Join(textErr, err); err != nil {
		t.Fatal(err)
	}
	for _, place := range places {
		text = fmt.Appendf(text, " %s@%d", place.Path, place.Offset)
	}
	return string(text)
}

func TestMatchesOutliveTheirLoop(t *testing.T) {
	c := open(t, Options{}, "abcxyz", "xyzabc")
	ties, err := collect(c.Find(t.Context(), Query{Ties: true}))
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, match := range ties {
		got = append(got, describe(t, match))
	}
	if want := []string{"abc 0@0 1@3", "xyz 0@3 1@0"}; !slices.Equal(got, want) {
		t.Errorf("got %q; want %q", got, want)
	}
}

func TestLeavingALoopReturnsItsMemory(t *testing.T) {
	c := open(t, Options{}, "abc-xyz", "xyz+abc", "abc=xyz")
	before := c.resources.ledger.Available()
	ctx := t.Context()
	for kind, leave := range map[Kind]func() error{
		KindFind:    func() error { return first(c.Find(ctx, Query{Ties: true})) },
		KindTable:   func() error { return first(c.Table(ctx, Query{})) },
		KindMatches: func() error { return first(c.Matches(ctx, Query{MinLength: 2})) },
		KindRegions: func() error { return first(c.Regions(ctx, Query{MinLength: 2})) },
		KindLocate: func() error {
			return first(c.Locate(ctx, Query{Patterns: []Pattern{{Text: strings.NewReader("abc")}}}))
		},
	} {
		if err := leave(); err != nil {
			t.Errorf("%s: %v", kind, err)
		}
		if kept := before - c.resources.ledger.Available(); kept != 0 {
			t.Fatalf("%s kept %d bytes", kind, kept)
		}
	}
}

func first[T any](values iter.Seq2[T, error]) error {
	for _, err := range values {
		return err
	}
	return errors.New("nothing was yielded")
}

func TestSeedsAndThreadsKeepTheAnswer(t *testing.T) {
	r := enginetest.Rand(1)
	a, b := enginetest.Random(r, enginetest.DNA, 40), enginetest.Random(r, enginetest.DNA, 40)
	// Twenty strings of three letters are bound to tie.
	var tied [2]string
	for i := range 20 {
		tied[0] += a[i:i+2] + string(rune('a'+i)) + "-"
		tied[1] = a[i:i+2] + string(rune('a'+i)) + "+" + tied[1]
	}
	for _, e := range Engines() {
		for _, documents := range [][2]string{{a, b}, tied} {
			answers := map[string]bool{}
			for seed := range 6 {
				c := open(t, Options{Seed: uint64(seed), Threads: 1 + seed%3}, documents[:]...)
				matches, err := collect(c.Find(t.Context(), Query{Engine: e.Name}))
				if err != nil {
					t.Fatal(err)
				}
				answers[describe(t, matches[0])] = true
			}
			if len(answers) != 1 {
				t.Errorf("%s gave %v", e.Name, answers)
			}
		}
	}
}

func TestTheSuggestedCapIsEnough(t *testing.T) {
	const size = 100 << 20
	refused := 0
	for _, e := range Engines() {
		query := Query{Engine: e.Name}
		if slices.Contains(e.Offers, OptionEpsilon) {
			query.Epsilon = new(0.05)
		}
		_, err := Estimate(size, 2, query, Options{Memory: budget.Floor})
		short, ok := errors.AsType[*MemoryError](err)
		if !ok {
			continue
		}
		refused++
		if !slices.Contains(short.Engines, EngineAuto) || slices.Contains(short.Engines, e.Name) {
			t.Errorf("%s: the engines that fit are %v", e.Name, short.Engines)
		}
		if _, err := Estimate(size, 2, query, Options{Memory: short.Need}); err != nil {
			t.Errorf("%s asked for %d, and then: %v", e.Name, short.Need, err)
		}
		if _, err := Estimate(size, 2, query, Options{Memory: short.Need - 2*budget.MiB}); err == nil {
			t.Errorf("%s asked for %d, and less would do", e.Name, short.Need)
		}
	}
	if refused == 0 {
		t.Error("no engine refused")
	}
}

func TestEpsilonAloneTakesWhatItNeeds(t *testing.T) {
	m, err := newResources(Options{Memory: budget.Floor})
	if err != nil {
		t.Fatal(err)
	}
	c := open(t, Options{}, strings.Repeat("ab", 400_000), strings.Repeat("cb", 400_000))
	c.resources.cap, c.resources.ledger = m.cap, m.ledger // the default of a small machine
	query := Query{Engine: "rabin-karp", Epsilon: new(0.0)}
	plan, err := c.Plan(query)
	if err != nil || plan.MemoryBudget <= budget.Floor || plan.MemoryBudget > system.Memory() {
		t.Fatalf("the plan is %+v, %v", plan, err)
	}
	if matches, err := collect(c.Find(t.Context(), query)); err != nil || matches[0].Length != 1 {
		t.Errorf("got %v, %v; want one byte", matches, err)
	}
	c.resources.defaultCap = false
	if err := first(c.Find(t.Context(), query)); !errors.As(err, new(*MemoryError)) {
		t.Errorf("under a cap, got %v", err)
	}
}

func TestFieldsThatAQueryDoesNotTake(t *testing.T) {
	for _, c := range []struct {
		kind   Kind
		query  Query
		option string
	}{
		{KindMatches, Query{Ties: true}, "ties"},
		{KindFind, Query{MinLength: 3}, "min-length"},
		{KindFind, Query{Repeats: []int{0}}, "repeats"},
		{KindRegions, Query{MinLength: 3, Top: 1}, "top"},
		{KindMatches, Query{Top: -1}, "top"},
		{KindMatches, Query{MinLength: 3, Repeats: []int{2}}, "repeats"},
		{KindLocate, Query{MinDocs: 2}, "min-docs"},
		{KindFind, Query{Engine: "quick"}, "engine"},
	} {
		if usage, ok := errors.AsType[*UsageError](c.query.Check(c.kind, Options{})); !ok || usage.Option != c.option {
			t.Errorf("%s %+v: got %v; want an error in %s", c.kind, c.query, usage, c.option)
		}
	}
}

func TestQueriesFailOnceTheyCannotBeTrusted(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a")
	if err := os.WriteFile(path, []byte("shared"), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := Open(t.Context(), []Input{Path(path), Path(path)}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if err := first(c.Find(cancelled, Query{})); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
	if err := os.WriteFile(path, []byte("replaced"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := collect(c.Find(t.Context(), Query{})); err == nil || !strings.Contains(err.Error(), "changed") {
		t.Errorf("a changed file: got %v", err)
	}
	if err := c.Close(); err != nil {
		t.Fatal(err)
	}
	if err := first(c.Find(t.Context(), Query{})); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("closed: got %v", err)
	}
}
