package strata

import (
	"math"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// A partition cuts the cube into boxes, its cells.
type partition interface {
	len() int
	volume(cell int) float64
	// place moves uniform point i of a, and of b, into cells[i].
	// scratch is at least as long as a.
	place(a, b []float64, cells []int32, scratch []float64)
}

// maxGrid bounds the cells of a grid.
const maxGrid = 1 << 30

// A grid cuts each axis into equal parts.
type grid struct {
	vec.Grid
	dim, cells int
	halves     bool // the points of a pair go in different halves of the cell
}

// newGrid returns a grid of nearly the given number of cells, and no more, that
// treats the axes as equally as it can.
func newGrid(dim int, cells int64) *grid {
	cells = min(cells, maxGrid)
	g, all := &grid{dim: dim, cells: 1}, make([]int, dim)
	rest := cells
	for axis := dim - 1; axis >= 0; axis-- { // the first axes get the most
		parts := root(rest, axis+1)
		if axis == 1 { // of the splits near the square, take the one that wastes least
			for p := parts - 1; p > 0 && p >= root(rest, 2)-3 && rest/p <= 2*p+1; p-- {
				if rest%p < rest%parts {
					parts = p
				}
			}
		}
		all[axis] = int(parts)
		g.cells *= int(parts)
		rest /= parts
	}
	g.Grid = vec.NewGrid(all)
	return g
}

// root returns the k-th root of n, rounded down.
func root(n int64, k int) int64 { return int64(math.Pow(float64(n)+0.5, 1/float64(k))) }

func (g *grid) len() int           { return g.cells }
func (g *grid) volume(int) float64 { return 1 / float64(g.cells) }

func (g *grid) place(a, b []float64, cells []int32, scratch []float64) {
	if g.halves {
		// The first point may be in either half, since a run may stop before the second.
		for i := 0; i < len(a); i += g.dim {
			b[i] = (b[i] + 1 - math.Floor(2*a[i])) / 2
		}
	}
	g.Label(scratch, cells)
	g.Place(a, scratch)
	g.Place(b, scratch)
}

// cuts has, for each axis, the edges of its parts from 0 to 1.
type cuts [][]float64

func (c cuts) len() int {
	n := 1
	for _, edges := range c {
		n *= len(edges) - 1
	}
	return n
}

func (c cuts) volume(cell int) float64 {
	v := 1.0
	for _, edges := range c {
		k := cell % (len(edges) - 1)
		v, cell = v*(edges[k+1]-edges[k]), cell/(len(edges)-1)
	}
	return v
}

func (c cuts) place(a, b []float64, cells []int32, _ []float64) {
	for i, cell := range cells {
		for axis, edges := range c {
			parts := int32(len(edges) - 1)
			if parts > 1 {
				lo, hi, at := edges[cell%parts], edges[cell%parts+1], i*len(c)+axis
				a[at], b[at], cell = lo+(hi-lo)*a[at], lo+(hi-lo)*b[at], cell/parts
			}
		}
	}
	vec.AllInside(a)
	vec.AllInside(b)
}

// boxes lists its cells outright. Their sides must be inset before points are placed.
type boxes struct {
	dim   int
	sides []side // cell by cell, axis by axis
}

type (
	box  []side
	side struct{ lo, width float64 }
)

func (x *boxes) len() int         { return len(x.sides) / x.dim }
func (x *boxes) box(cell int) box { return x.sides[cell*x.dim:][:x.dim] }

func (x *boxes) volume(cell int) float64 {
	v := 1.0
	for _, s := range x.box(cell) {
		v *= s.width
	}
	return v
}

func (x *boxes) place(a, b []float64, cells []int32, _ []float64) {
	for i, cell := range cells {
		box := x.box(int(cell))
		a, b := a[i*x.dim:][:len(box)], b[i*x.dim:][:len(box)]
		for axis, s := range box {
			a[axis], b[axis] = s.lo+s.width*a[axis], s.lo+s.width*b[axis]
		}
	}
}

// inset returns s, trimmed by a last digit if a point in it could round to 0 or 1.
func (s side) inset() side {
	lo := vec.Inside(s.lo)
	return side{lo, min(s.width, vec.Inside(1)-lo)}
}

// spread moves uniform numbers into s, and stores them stride apart.
func (s side) spread(dst []float64, stride int, u []float64) {
	for i, v := range u {
		dst[i*stride] = s.lo + s.width*v
	}
}
