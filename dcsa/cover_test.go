package dcsa

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestEveryPeriodHasASmallCover(t *testing.T) {
	covered := make([]int64, 10_000)
	for period := int64(1); period <= 10_000; period++ {
		if testing.Short() && period > 500 && period%50 != 0 {
			continue
		}
		members := NewCover(period).Members()
		if float64(len(members)) > math.Sqrt(1.5*float64(period))+6 || int64(len(members)) != memberCount(period) {
			t.Fatalf("period %d has %d members; memberCount says %d", period, len(members), memberCount(period))
		}
		for i, a := range members {
			for _, b := range members[i+1:] {
				covered[b-a], covered[period-b+a] = period, period
			}
		}
		if miss := slices.IndexFunc(covered[1:period], func(by int64) bool { return by != period }); miss >= 0 {
			t.Fatalf("period %d misses the difference %d", period, miss+1)
		}
	}
}

func TestOffsetReachesTwoSamples(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	check := func(c *Cover, distance int64) {
		p := random.Int64N(1 << 40)
		offset := c.Offset(p, p+distance)
		for _, position := range []int64{p + offset, p + distance + offset} {
			if offset < 0 || offset >= c.Period() || c.Position(c.Sample(position)) != position {
				t.Fatalf("period %d: Offset(%d, %d) = %d", c.Period(), p, p+distance, offset)
			}
		}
	}
	for period := int64(1); period <= 20_000; period += 1 + period/100*period/200 {
		c := NewCover(period)
		for distance := range period {
			check(c, distance)
		}
	}
	for _, period := range []int64{1e6, MaxPeriod, 1e11} {
		c := NewCover(period)
		for range 10_000 {
			check(c, random.Int64N(period))
		}
	}
}

func TestMinima(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, size := range []int{1, 31, 32, 33, 64, 97, 128, 700} {
		values := make([]int32, size)
		for i := range values {
			values[i] = random.Int32N(int32(size))
		}
		minima, err := NewMinima(nil, values)
		if err != nil {
			t.Fatal(err)
		}
		for from, least := range values {
			for to := from + 1; to <= size; to++ {
				least = min(least, values[to-1])
				if i := minima.Index(from, to); i < from || i >= to || values[i] != least {
					t.Fatalf("%d values: Index(%d, %d) = %d", size, from, to, i)
				}
			}
		}
	}
}
