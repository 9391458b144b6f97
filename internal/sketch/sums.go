package sketch

import "math"

// Sums describe the terms m·(g(x) − centre) of a table's points, whose values are x and whose masses are m.
type Sums struct {
	ByGroup [Groups]float64
	Squares float64
	// Step is the most that a point would change the sum by, if it took the place of its neighbour.
	Step float64
}

// Sum returns the sums for a function g. If see is set, it is shown m·g(x) for each point that is known
// exactly, and for the heaviest of each bin.
//
// A bin counts as two equal halves, a standard deviation either side of its mean. That is exact if g is
// a parabola there.
func (t *Table) Sum(g func(x float64) float64, centre float64, see func(term float64)) (s Sums) {
	var last, lastMass float64
	visit := func(row int, value, mass float64) {
		if step := math.Abs(value-last) * max(mass, lastMass); step > s.Step && row > 0 {
			s.Step = step
		}
		last, lastMass = value, mass
		if see != nil {
			see(mass * (value + centre))
		}
	}
	for row, x := range t.rows.Values {
		sp := t.spanAt(row)
		if sp == nil {
			mass, value := t.rows.Masses[row], g(x)-centre
			s.ByGroup[t.rows.Groups[row]] += mass * value
			s.Squares += mass * value * mass * value
			visit(row, value, mass)
			continue
		}
		lower, upper := g(sp.mean-sp.deviation)-centre, g(sp.mean+sp.deviation)-centre
		for group, mass := range sp.byGroup {
			s.ByGroup[group] += mass * (lower + upper) / 2
		}
		s.Squares += sp.sumMM * (lower*lower + upper*upper) / 2
		visit(row, (lower+upper)/2, sp.heaviest)
	}
	return s
}
