package dcsa

import (
	"fmt"
	"math"
	"math/big"
	"slices"
)

// A Cover is a difference cover modulo a period τ. The positions that are
// congruent to its members are the samples, numbered from 0 in order.
type Cover struct {
	period  int64
	members []int64
	spans   []span
}

// A progression is the marks first, first + step, … first + steps·step.
type progression struct{ first, step, steps int64 }

// A span is a progression of the ruler, and one that is not before it.
type span struct {
	lower, upper progression
	inverse      int64 // of upper.step, modulo lower.step
}

// NewCover returns the cover of Colbourn and Ling, which has at most
// √(1.5τ) + 6 members, in O(√τ) time and space. It panics if period < 1.
func NewCover(period int64) *Cover {
	if period < 1 {
		panic(fmt.Sprintf("dcsa: period %d is not positive", period))
	}
	c := &Cover{period: period, members: members(period)}
	marks := ruler(rulerOrder(period))
	for i, lower := range marks {
		for _, upper := range marks[i:] {
			// Steps that differ are coprime. Equal ones leave the inverse 0.
			var inverse big.Int
			inverse.ModInverse(big.NewInt(upper.step), big.NewInt(lower.step))
			c.spans = append(c.spans, span{lower, upper, inverse.Int64()})
		}
	}
	return c
}

// ruler returns 6r + 4 marks, some two of which lie any given distance apart,
// up to 12r² + 18r + 6. They cover every period up to twice that, plus 1.
func ruler(r int64) [5]progression {
	marks := [5]progression{
		{0, 1, r}, {2*r + 1, 2*r + 1, r}, {0, 4*r + 3, 2*r + 1}, {0, 2*r + 2, r + 1}, {0, 1, r},
	}
	for i := 2; i < len(marks); i++ {
		marks[i].first = marks[i-1].first + marks[i-1].step*marks[i-1].steps
	}
	return marks
}

// rulerOrder returns the least r whose ruler covers the period.
func rulerOrder(period int64) int64 {
	r := max(0, int64(math.Sqrt(float64(period)/24))-1)
	for 24*r*r+36*r+13 < period {
		r++
	}
	return r
}

func members(period int64) []int64 {
	var all []int64
	for _, marks := range ruler(rulerOrder(period)) {
		for i := range marks.steps + 1 {
			all = append(all, (marks.first+i*marks.step)%period)
		}
	}
	slices.Sort(all) // in order already, unless the ruler wraps round a small period
	return slices.Compact(all)
}

// memberCount returns len(members(period)) in constant time.
func memberCount(period int64) int64 {
	const shorterThanItsPeriods = 3 // from this order on, no ruler wraps
	if r := rulerOrder(period); r >= shorterThanItsPeriods {
		return 6*r + 4
	}
	return int64(len(members(period)))
}

// Period returns τ.
func (c *Cover) Period() int64 { return c.period }

// Members returns the residues in the cover, in increasing order.
func (c *Cover) Members() []int64 { return slices.Clone(c.members) }

// Position returns the position of a sample.
func (c *Cover) Position(sample int) int64 {
	return int64(sample/len(c.members))*c.period + c.members[sample%len(c.members)]
}

// Sample returns the first sample at or after a position, which is also the
// number of samples before it.
func (c *Cover) Sample(position int64) int {
	within, _ := slices.BinarySearch(c.members, position%c.period)
	return int(position/c.period)*len(c.members) + within
}

// Offset returns an i below τ such that the positions p + i and q + i are both
// sampled (Lemma 2). It takes constant time, and no table of τ entries.
func (c *Cover) Offset(p, q int64) int64 {
	distance := modulo(q-p, c.period)
	if distance > c.period/2 {
		p, distance = q, c.period-distance
	}
	for i := range c.spans {
		if mark, ok := c.spans[i].measure(distance); ok {
			return modulo(mark-p, c.period)
		}
	}
	panic("dcsa: the ruler misses a distance")
}

// measure looks for a lower mark that has an upper one the distance after it.
// It solves j·upper.step − i·lower.step = gap for the least i, j ≥ 0.
func (s *span) measure(distance int64) (mark int64, ok bool) {
	lower, upper := &s.lower, &s.upper
	gap := distance + lower.first - upper.first
	if gap > upper.step*upper.steps || -gap > lower.step*lower.steps {
		return 0, false
	}
	j := (max(gap, 0) + upper.step - 1) / upper.step
	if upper.step != lower.step {
		j += modulo(gap%lower.step*s.inverse-j, lower.step)
	}
	along := j*upper.step - gap
	return lower.first + along, j <= upper.steps && along <= lower.step*lower.steps && along%lower.step == 0
}

func modulo(x, m int64) int64 {
	if x %= m; x < 0 {
		return x + m
	}
	return x
}
