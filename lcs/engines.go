package lcs

import (
	"slices"
	"strconv"
	"strings"

	"github.com/xlcs/xlcs/internal/engines/baseline"
	"github.com/xlcs/xlcs/internal/engines/dawg"
	"github.com/xlcs/xlcs/internal/engines/overlap"
	"github.com/xlcs/xlcs/internal/engines/rabinkarp"
	"github.com/xlcs/xlcs/internal/engines/sieve"
	"github.com/xlcs/xlcs/internal/engines/sublinear"
	"github.com/xlcs/xlcs/internal/engines/suffixarray"
	"github.com/xlcs/xlcs/internal/engines/suffixlca"
	"github.com/xlcs/xlcs/internal/engines/suffixtree"
	"github.com/xlcs/xlcs/internal/engines/tradeoff"
	"github.com/xlcs/xlcs/internal/search/engine"
)

// An Engine is one method of answering queries.
type Engine struct {
	Name   string
	Method string // in a line
	// Offers lists each [Kind] of query that it answers, and then which it has of [OptionTies],
	// [OptionRepeats], [OptionEpsilon], [OptionMonteCarlo] and [OptionWorkDir].
	Offers []string
}

// Engines returns all the engines, with the default first.
func Engines() []Engine {
	var engines []Engine
	for _, m := range methods() {
		engines = append(engines, Engine{Name: m.name, Method: m.about, Offers: m.offers()})
	}
	return engines
}

// A method is an engine as this package runs it. A query that it lacks is nil.
type method struct {
	name, about string

	plan    engine.PlanFunc
	find    engine.FindFunc
	table   engine.TableFunc
	matches engine.MatchesFunc
	regions engine.RegionsFunc
	// tableTies is set if the engine finds the ties of all rows in one search.
	tableTies engine.FindFunc

	dedups                             bool
	locates, ties, repeats, monteCarlo bool
	resumes                            bool // from checkpoints
	prepares                           bool // it says which text it will read, so only that is decoded again
	onlyPairs                          bool // it takes only d = m = 2

	// The ranges of ε for d = m = 2 and for the rest.
	pairEpsilons, epsilons epsilonRange
}

func methods() []method {
	standard := method{
		name: EngineSieve, about: "Rounds of minimizers, spilled to disk; any size",
		plan: sieve.Plan, find: sieve.Find, table: sieve.Table, matches: overlap.Matches, regions: overlap.Regions,
		locates: true, dedups: true, ties: true, repeats: true, resumes: true, prepares: true,
	}
	automatic := standard
	automatic.name, automatic.about = EngineAuto, "The default: sieve, or tradeoff if ε or no pruning is asked for"
	return []method{
		automatic,
		standard,
		{
			name: EngineTradeoff, about: "Starikovskaya and Vildhøj, Theorem 1: sparse suffix arrays and small suffix trees",
			plan: tradeoff.Plan, find: tradeoff.Find,
			resumes: true, pairEpsilons: upTo(3), epsilons: below(3),
		},
		{
			name: EngineRabinKarp, about: "Starikovskaya and Vildhøj, section 1.1: fingerprints, a batch at a time",
			plan: rabinkarp.Plan, find: rabinkarp.Find,
			monteCarlo: true, resumes: true, pairEpsilons: upTo(1), epsilons: upTo(1),
		},
		{
			name: EngineSublinear, about: "After Kociumaka, Starikovskaya and Vildhøj: deterministic, in any space",
			plan: sublinear.Plan, find: sublinear.Find,
			resumes: true, pairEpsilons: upTo(1), epsilons: upTo(1),
		},
		{
			name: EngineNaive, about: "Their Table 1: compares every pair of positions. Two documents; at least quadratic",
			plan: baseline.Naive().Plan, find: baseline.Naive().Find, onlyPairs: true,
		},
		{
			name: EngineLCE, about: "As naive, with the deterministic extensions of Bille et al.",
			plan: baseline.LCE().Plan, find: baseline.LCE().Find, onlyPairs: true,
			pairEpsilons: upTo(2), epsilons: upTo(2),
		},
		{
			name: EngineLCERandom, about: "As naive, with the randomized extensions of Bille et al.",
			plan: baseline.LCERandom().Plan, find: baseline.LCERandom().Find, onlyPairs: true,
			pairEpsilons: upTo(1), epsilons: upTo(1),
		},
		{
			name: EngineSuffixArray, about: "Babenko and Starikovskaya; Arnold and Ohlebusch. In memory",
			plan: suffixarray.Plan, find: suffixarray.Find, table: suffixarray.Table, tableTies: suffixarray.TableTies,
			ties: true, repeats: true,
		},
		{
			name: EngineSuffixTree, about: "Crochemore et al., on a suffix tree. In memory",
			plan: suffixtree.Plan, find: suffixtree.Find, table: suffixtree.Table,
		},
		{
			name: EngineDAWG, about: "After Crochemore et al., on the suffix links of a directed acyclic word graph. In memory",
			plan: dawg.Plan, find: dawg.Find, table: dawg.Table,
		},
		{
			name: EngineCDAWG, about: "Crochemore et al., section 3, on the edges of the compact word graph. In memory",
			plan: dawg.Compact().Plan, find: dawg.Compact().Find, table: dawg.Compact().Table,
		},
		{
			name: EngineSuffixTreeLCA, about: "Hui's counting with lowest common ancestors. In memory",
			plan: suffixlca.Plan, find: suffixlca.Find, table: suffixlca.Table,
		},
	}
}

func (m method) offers() []string {
	var offers []string
	for _, offer := range []struct {
		name string
		has  bool
	}{
		{string(KindFind), m.find != nil},
		{string(KindTable), m.table != nil},
		{string(KindMatches), m.matches != nil},
		{string(KindRegions), m.regions != nil},
		{string(KindLocate), m.locates},
		{string(KindDedup), m.dedups},
		{OptionTies, m.ties},
		{OptionRepeats, m.repeats},
		{OptionEpsilon, m.pairEpsilons != epsilonRange{}},
		{OptionMonteCarlo, m.monteCarlo},
		{OptionWorkDir, m.resumes},
	} {
		if offer.has {
			offers = append(offers, offer.name)
		}
	}
	return offers
}

func (m method) offersAll(needs ...string) bool {
	offers := m.offers()
	return !slices.ContainsFunc(needs, func(need string) bool { return !slices.Contains(offers, need) })
}

// names lists, for a message, the engines that pass a test.
func names(test func(method) bool) string {
	var passed []string
	for _, m := range methods() {
		if test(m) {
			passed = append(passed, m.name)
		}
	}
	return strings.Join(passed, ", ")
}

func enginesThat(needs []string) string {
	return names(func(m method) bool { return m.offersAll(needs...) })
}

// An epsilonRange runs from 0 to 1/denominator.
type epsilonRange struct {
	denominator int
	open        bool // it leaves out its upper end
}

func upTo(denominator int) epsilonRange { return epsilonRange{denominator: denominator} }

func below(denominator int) epsilonRange { return epsilonRange{denominator: denominator, open: true} }

func (m method) checkEpsilon(value *float64, pair bool) error {
	if value == nil {
		return nil
	}
	allowed, when := m.pairEpsilons, ""
	if !pair && m.epsilons != allowed {
		allowed, when = m.epsilons, " on more than 2 documents"
	}
	top := 1 / float64(allowed.denominator)
	if 0 <= *value && (*value < top || *value == top && !allowed.open) {
		return nil
	}
	relation, end := "≤", "1"
	if allowed.open {
		relation = "<"
	}
	if allowed.denominator > 1 {
		end += "/" + strconv.Itoa(allowed.denominator)
	}
	return usagef(OptionEpsilon, "%g is out of range; %s%s takes 0 ≤ ε %s %s", *value, m.name, when, relation, end)
}
