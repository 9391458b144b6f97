package sketch

import (
	"math"
	"slices"
	"sort"

	"github.com/montecarlo/montecarlo/internal/moments"
)

// A Table is a sketch prepared for reading. It counts mass from the lower end,
// or from the upper end, where small tail masses would otherwise be lost.
type Table struct {
	points []point
	upTo   []float64 // mass of the points up to and including each
	sign   float64
	unit   moments.Scaled // of the points' masses
}

// Table returns the distribution of s. Masses are divided by their total if
// normalize is set, and otherwise by the number of points. It reorders s, which
// must not be empty, and must not change while the table is in use.
func (s *Sketch) Table(normalize, fromTop bool) Table {
	unit := moments.Scaled{Frac: s.count, Exp: -s.exp}
	if total := s.order(); normalize {
		unit = moments.Scaled{Frac: total}
	}
	t := Table{s.points, make([]float64, len(s.points)), 1, unit}
	if fromTop {
		slices.Reverse(t.points)
		t.sign = -1
	}
	sum := 0.0
	for i, p := range t.points {
		sum += p.mass
		t.upTo[i] = t.share(sum)
	}
	return t
}

func (t Table) share(mass float64) float64 { return moments.Ldexp(mass/t.unit.Frac, -t.unit.Exp) }

// Total returns the mass of all points.
func (t Table) Total() float64 { return t.upTo[len(t.upTo)-1] }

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

// Mass returns the mass from the table's end up to and including x.
func (t Table) Mass(x float64) float64 {
	i := sort.Search(len(t.points), func(i int) bool { return t.sign*t.points[i].value > t.sign*x })
	switch {
	case i == 0:
		return 0
	case i == len(t.points) || !t.smooth(i):
		return t.upTo[i-1]
	}
	a, b := t.points[i-1].value, t.points[i].value
	return t.knot(i-1) + (t.knot(i)-t.knot(i-1))*(x-a)/(b-a)
}

// Value returns the first value at which Mass reaches mass, or the last value.
func (t Table) Value(mass float64) float64 {
	i := sort.Search(len(t.points)-1, func(i int) bool { return t.knot(i) >= mass })
	if i == 0 || !t.smooth(i) || mass >= t.knot(i) {
		return t.points[i].value
	}
	a, b := t.points[i-1].value, t.points[i].value
	return a + (b-a)*(mass-t.knot(i-1))/(t.knot(i)-t.knot(i-1))
}

// smooth reports whether mass is spread between point i and the one before.
func (t Table) smooth(i int) bool { return t.points[i].lumped && t.points[i-1].lumped }

// knot returns the mass up to point i, which for a lump is its middle.
func (t Table) knot(i int) float64 {
	if t.points[i].lumped && i > 0 {
		return (t.upTo[i-1] + t.upTo[i]) / 2
	}
	return t.upTo[i]
}
