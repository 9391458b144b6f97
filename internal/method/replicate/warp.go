package replicate

import (
	"math"

	"github.com/montecarlo/montecarlo/internal/record"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// Even sets all have one of two counts of points beyond a step in f. If one count is rare, every set
// may have the other, so that all are off and none shows it. The remedy here is to give each set its
// own cells. The step then falls at a random place in its cell, and sets cannot agree by accident.

// A warp moves each coordinate u to u + ε·u·(1 − u), with a random ε for each set and axis.
type warp struct {
	limit  float64 // of |ε|
	points int64   // it moves this many of the first points of a set
}

// newWarp returns the warp for sets that have size points for now, and may grow to last.
func newWarp(rule Rule, dim int, size, last int64) warp {
	w := warp{points: math.MaxInt64}
	if !rule.Lattice {
		// A part of a net is a net, and a step changes its sum as much as that of the whole. So to save
		// time only a part is moved. A part of a lattice would spoil the order of the whole.
		w.points = min(max(floorPow2(last)/32, record.MaxBatch), 1<<16)
	}
	// A step at a hundredth of an axis then moves by up to one cell. The Jacobian adds its own share of
	// the variation of f to the error, so it stays within a tenth of 1 over all axes.
	const cells, most = 100, 0.1
	w.limit = min(cells/float64(min(size, w.points)), most) / math.Sqrt(float64(dim))
	return w
}

// moves reports whether w applies to a point of a set. Every other set is enough to keep them from all
// agreeing, and halves the cost in time and in error.
func (w warp) moves(set Set, point int64) bool { return set.Index%2 == 0 && point < w.points }

// apply moves the points u of the set with the given key, and multiplies jacobian by its own.
func (w warp) apply(u, jacobian []float64, key uint64) {
	dim := len(u) / len(jacobian)
	for axis := range dim {
		eps := w.limit * (2*vec.Unit(vec.Derive(^key, uint64(axis))) - 1)
		warpAxis(u[axis:], dim, jacobian, eps)
	}
	vec.AllInside(u)
}

// warpAxis moves the coordinates that are stride apart in u. It is not inlined, so that its loop has
// the registers to itself.
//
//go:noinline
func warpAxis(u []float64, stride int, jacobian []float64, eps float64) {
	slopeAtZero := 1 + eps
	for i := range jacobian {
		x := u[i*stride]
		bend := eps * x
		chord := slopeAtZero - bend
		u[i*stride] = chord * x
		jacobian[i] *= chord - bend
	}
}

// maxJitter bounds what jitter adds to n points.
func maxJitter(n int64) int64 { return n / 10 }

// jitter returns what to add to the n points of a Latin hypercube, for the same end. A warp would
// not suit one, since it couples the axes. What one set of a pair gains, the other loses.
func jitter(set Set, n int64) int64 {
	if set.Index|1 >= set.Count {
		return 0
	}
	size := int64(vec.Derive(set.GroupKey, uint64(set.Index/2)) % uint64(maxJitter(n)+1))
	if set.Index%2 == 1 {
		return -size
	}
	return size
}
