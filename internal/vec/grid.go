package vec

import "math"

// A Grid moves uniform points into the cells of a grid on the unit cube. Cells are
// numbered in mixed radix, with the first axis leading.
type Grid struct{ p pattern[float64] }

// NewGrid returns the grid that cuts each axis into the given number of equal
// parts. It must have fewer than 2⁴⁰ cells.
func NewGrid(parts []int) Grid {
	g, below := Grid{newPattern[float64](len(parts), 4)}, 1.0
	for axis := len(parts) - 1; axis >= 0; axis-- {
		k := float64(parts[axis])
		for param, v := range [...]float64{1 / below, 1 / (below * k), k, 1 / k} {
			g.p.set(param, axis, v)
		}
		below *= k
	}
	return g
}

// Label sets each coordinate of point i of dst to cells[i] + ½. The half keeps every
// quotient in Place clear of a whole number.
func (g *Grid) Label(dst []float64, cells []int32) {
	dim, n := g.p.dim, 0
	if whole(len(cells)) > 0 {
		n = len(cells) - Lanes + 1 // so that the kernel stays within dst
		labelAsm(dst[:len(cells)*dim], cells[:n], dim)
	}
	for axis := range dim {
		for i := n; i < len(cells); i++ {
			dst[i*dim+axis] = float64(cells[i]) + 0.5
		}
	}
}

// Place moves the points u into their cells, which Label has set.
func (g *Grid) Place(u, cell []float64) {
	fine, coarse, parts, width := g.p.row(0), g.p.row(1), g.p.row(2), g.p.row(3)
	for span := g.p.span(len(u)); len(u) > 0; u, cell = u[span:], cell[span:] {
		n := whole(span)
		if n > 0 {
			placeAsm(u[:n], cell[:n], g.p.table, g.p.period)
		}
		for i, j := n, n%g.p.period; i < span; i++ {
			digit := math.Floor(cell[i]*fine[j]) - float64(math.Floor(cell[i]*coarse[j])*parts[j])
			u[i] = Inside((u[i] + digit) * width[j])
			j++
			if j == len(fine) {
				j = 0
			}
		}
	}
}

// AllInside applies [Inside] to every u. It is fast if few need it.
func AllInside(u []float64) {
	for ; ; u[0] = Inside(u[0]) {
		u = u[Outside(u, Inside(0), Inside(1)):]
		if len(u) == 0 {
			return
		}
	}
}
