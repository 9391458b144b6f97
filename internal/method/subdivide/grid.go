package subdivide

import (
	"github.com/montecarlo/montecarlo/internal/vec"
)

// MaxDim bounds the dimension. A cell has 3^dim nodes, so beyond it few cells could be afforded.
const MaxDim = 3

// ticks is the length of an axis in the steps that nodes lie on. No cell is under two steps wide. With
// finer ones, points that crowd about a pole would have a fair chance of hitting it exactly.
const ticks = 1 << 22

// A node is a point of the grid, in ticks.
type node [MaxDim]int32

// An axis places the ticks on (0,1). Its ends and its middle are random, so that no node is at a
// round number, where f may be undefined.
type axis struct{ first, middle, last float64 }

// newAxis returns an axis whose ends are about margin from the faces.
func newAxis(key uint64, margin float64) axis {
	random := func(i uint64) float64 { return vec.Unit(vec.Derive(key, i)) }
	return axis{margin * (0.5 + random(0)), 0.4 + 0.2*random(1), 1 - margin*(0.5+random(2))}
}

func (a axis) at(tick int32) float64 {
	t := float64(tick) / (ticks / 2)
	if t <= 1 {
		return a.first + (a.middle-a.first)*t
	}
	return a.middle + (a.last-a.middle)*(t-1)
}

// A span is a cell's extent along one axis. Its three nodes are at 0, ½ and 1 of a local coordinate.
// At an end of the axis it reaches past them, to the face.
type span struct {
	origin, unit float64 // of the local coordinate
	from, length float64 // of the span, in that coordinate
}

func (a axis) span(lo, hi int32) span {
	s := span{origin: a.at(lo), unit: a.at(hi) - a.at(lo), length: 1}
	if lo == 0 {
		s.from = -s.origin / s.unit
		s.length -= s.from
	}
	if hi == ticks {
		s.length += (1 - a.last) / s.unit
	}
	return s
}

func (s span) width() float64 { return s.length * s.unit }

// parabolas returns the weights of the three nodes in the parabola through them, at the local coordinate t.
func parabolas(t float64) [3]float64 {
	return [3]float64{(1 - t) * (1 - 2*t), 4 * t * (1 - t), t * (2*t - 1)}
}

// means returns the means of parabolas over s, by Simpson's rule, which is exact for them.
func (s span) means() (w [3]float64) {
	lo, middle, hi := parabolas(s.from), parabolas(s.from+s.length/2), parabolas(s.from+s.length)
	for k := range w {
		w[k] = (lo[k] + 4*middle[k] + hi[k]) / 6
	}
	return w
}

// stride returns how far apart the nodes of a cell are numbered along an axis.
func stride(axis int) int { return [...]int{1, 3, 9, 27}[axis] }

// maxNodes is the most nodes of a cell.
const maxNodes = 27

// A stencil has a weight for each node of a cell.
type stencil [maxNodes]float64

// set makes w the product of a triple for each axis.
func (w *stencil) set(triples [][3]float64) {
	w[0] = 1
	for j, triple := range triples {
		n := stride(j)
		for i, x := range w[:n] {
			w[i], w[n+i], w[2*n+i] = x*triple[0], x*triple[1], x*triple[2]
		}
	}
}
