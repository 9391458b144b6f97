package sketch

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/montecarlo/montecarlo/internal/moments"
)

func TestTableCountsMassFromTheNearerEnd(t *testing.T) {
	// The values 1, 2, 3 and 9 have the masses 1, 3 + 4, 2 and 0, from five points.
	for name, c := range map[string]struct {
		focus                Focus
		value, beyond, total float64
	}{
		"shares, from below": {Focus{Tail: 0.1, Normalize: true, Threshold: 2}, 1, 0.8, 1},
		"just past an atom":  {Focus{Tail: 0.11, Normalize: true, Threshold: 1.5}, 2, 0.1, 1},
		"shares, from above": {Focus{Tail: 0.1, Normalize: true, FromTop: true, Threshold: 2}, 3, 0.9, 1},
		"per point":          {Focus{Tail: 0.9, Threshold: 2}, 2, 1.6, 2},
		"more than there is": {Focus{Tail: 5, Threshold: 0}, 3, 0, 2},
	} {
		s, other := Sketch{Focus: &c.focus}, Sketch{Focus: &c.focus}
		s.Add(2, moments.Scaled{Frac: 3}, true)
		s.Add(3, moments.Scaled{Frac: 1, Exp: 1}, true)
		other.Add(9, moments.Scaled{}, true)
		other.Add(2, moments.Scaled{Frac: 8, Exp: -1}, true)
		other.Add(1, moments.Scaled{Frac: 4, Exp: -2}, false)
		s.Merge(&other)

		table := s.Table()
		got := []float64{table.Value(c.focus.Tail), table.Beyond, table.Total(), table.Scatter(2.5, 0), table.Blur(0.5)}
		want := []float64{c.value, c.beyond, c.total, math.Hypot(3, 4) / 10 * c.total, 0}
		if !floats.EqualApprox(got, want, 1e-15) {
			t.Errorf("%s: Value, Beyond, Total, Scatter and Blur are %v, want %v", name, got, want)
		}
	}
}

func TestBlurBoundsTheErrorOfLumping(t *testing.T) {
	const n = capacity + 1
	s := Sketch{Focus: &Focus{Tail: 0.1, Threshold: 0.1}}
	for i := range n {
		s.Add(float64(i+1)/n, moments.Scaled{Frac: 1}, false)
	}
	table := s.Table()
	for _, mass := range []float64{0.01, 0.2, 0.5, 0.9} {
		off, blur := math.Abs(table.Value(mass)-mass), table.Blur(mass)
		if limit := 0.002 * math.Abs(mass-0.1); off > blur || blur > limit || blur < limit/2 {
			t.Errorf("at %v the value is off by %v, and Blur is %v; want that just under %v", mass, off, blur, limit)
		}
	}
}

func TestSortAgreesWithComparisons(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for name, value := range map[string]func() float64{
		"of both signs": r.NormFloat64,
		"of all sizes":  func() float64 { return math.Ldexp(r.NormFloat64(), r.IntN(2000)-1000) },
		"in clusters":   func() float64 { return float64(r.IntN(5)) + 1e-12*r.Float64() },
	} {
		var s Sketch
		for range 5000 {
			s.points = append(s.points, point{value: value()})
		}
		want := slices.SortedFunc(slices.Values(s.points), byValue)
		s.sort()
		if !slices.Equal(s.points, want) {
			t.Errorf("values %s are out of order", name)
		}
	}
}
