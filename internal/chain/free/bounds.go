package metropolis

import (
	"math"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// A bound maps the real line onto the range of one parameter: by an
// exponential from one end, or by a logistic curve between two.
type bound struct {
	index          int
	lo, hi         float64
	fromLo, fromHi bool // the ends that the map uses; any other is only a wall
}

// remote is the distance, in units of the start, beyond which a bound is only
// a wall. Measuring from ±1e300 would round every ordinary value away.
const remote = 1e6

// newBounds returns a bound for each parameter that has one.
func newBounds(c Config) []bound {
	var bounds []bound
	for i, x := range c.Start {
		if lo, hi := c.limits(i); finite(lo) || finite(hi) {
			reach := min(remote*max(math.Abs(x), 1), math.MaxFloat64/2)
			bounds = append(bounds, bound{i, lo, hi, x-lo < reach, hi-x < reach})
		}
	}
	return bounds
}

// constrain returns the parameter at the free coordinate u, and log |dx/du| up
// to a constant. Rounding may put x on a bound.
func (b *bound) constrain(u float64) (x, logJacobian float64) {
	switch {
	case b.fromLo && b.fromHi:
		// Measure from the nearer end, to keep the precision there.
		e := exp(-math.Abs(u))
		gap := (b.hi - b.lo) * (e / (1 + e))
		logJacobian = -math.Abs(u) - 2*math.Log(1+e)
		if u < 0 {
			return b.lo + gap, logJacobian
		}
		return b.hi - gap, logJacobian
	case b.fromLo:
		return b.lo + exp(u), u
	case b.fromHi:
		return b.hi - exp(u), u
	}
	return u, 0
}

// free is the inverse of constrain.
func (b *bound) free(x float64) float64 {
	switch {
	case b.fromLo && b.fromHi:
		return math.Log(x-b.lo) - math.Log(b.hi-x)
	case b.fromLo:
		return math.Log(x - b.lo)
	case b.fromHi:
		return math.Log(b.hi - x)
	}
	return x
}

// exp stands in for math.Exp, whose last bit depends on the CPU. Squaring
// restores the overflow and gradual underflow that vec.Exp clamps.
func exp(x float64) float64 {
	root := [1]float64{x / 2}
	vec.Exp(root[:], 0)
	return root[0] * root[0]
}
