package tail

import (
	"cmp"
	"math"
	"slices"
)

// Jump returns the height of the largest discontinuity that the values v of a
// function at the points x reveal: the part of a step between neighbours that
// the slopes on either side are far from explaining.
func Jump(x, v []float64) float64 {
	type point struct{ x, v float64 }
	p := make([]point, len(x))
	for i := range p {
		p[i] = point{x[i], v[i]}
	}
	slices.SortFunc(p, func(a, b point) int { return cmp.Compare(a.x, b.x) })
	p = slices.CompactFunc(p, func(a, b point) bool { return a.x == b.x })
	slope := func(i int) float64 { return math.Abs(p[i+1].v-p[i].v) / (p[i+1].x - p[i].x) }
	jump := 0.0
	for i := 1; i+2 < len(p); i++ {
		if excess := slope(i) - 4*max(slope(i-1), slope(i+1)); excess > 0 {
			jump = max(jump, excess*(p[i+1].x-p[i].x))
		}
	}
	return jump
}
