package sketch

import (
	"math"
	"slices"

	"github.com/montecarlo/montecarlo/internal/moments"
)

// A Table is a sketch prepared for reading. Its masses are probabilities, counted
// from the nearer end.
type Table struct {
	points []point
	upTo   []float64 // the mass of the points up to and including each
	unit   moments.Scaled

	Beyond float64 // the mass up to and including the threshold
}

// Table returns the distribution of s, which must not be empty. It leaves s as it is, so that
// reading a run does not change its result.
func (s Sketch) Table() Table {
	s.points, s.spare = slices.Clone(s.points), nil
	t := Table{unit: s.order()}
	t.points, t.upTo = s.points, make([]float64, len(s.points))
	sum := 0.0
	for i, p := range t.points {
		sum += p.mass
		t.upTo[i] = t.share(sum)
		if s.beyond(p.value) {
			t.Beyond = t.upTo[i]
		}
	}
	return t
}

func (t Table) share(mass float64) float64 { return moments.Ldexp(mass/t.unit.Frac, -t.unit.Exp) }

// Total returns the mass of all points.
func (t Table) Total() float64 { return t.upTo[len(t.upTo)-1] }

func (t Table) at(mass float64) point {
	i, _ := slices.BinarySearch(t.upTo[:len(t.upTo)-1], mass)
	return t.points[i]
}

// Value returns the first value at which the mass is reached, or the last value.
func (t Table) Value(mass float64) float64 { return t.at(mass).value }

// Blur returns the error in mass that lumping may have caused at the given mass.
func (t Table) Blur(mass float64) float64 {
	if p := t.at(mass); p.lumped {
		return t.share(p.mass)
	}
	return 0
}

// Scatter returns the standard error that the uneven masses between two values
// would have, were their points independent.
func (t Table) Scatter(x, y float64) (scatter float64) {
	for _, p := range t.points {
		if p.scatter > 0 && min(x, y) <= p.value && p.value <= max(x, y) {
			scatter = math.Hypot(scatter, p.scatter)
		}
	}
	return t.share(scatter)
}
