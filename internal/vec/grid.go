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

// Place moves the points u. For each of their coordinates, cell holds the number of
// the point's cell plus ½, which keeps every quotient clear of a whole number.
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
			if j++; j == len(fine) {
				j = 0
			}
		}
	}
}

// AllInside applies [Inside] to every u. It is fast if few need it.
func AllInside(u []float64) {
	for ; ; u[0] = Inside(u[0]) {
		if u = u[Outside(u, Inside(0), Inside(1)):]; len(u) == 0 {
			return
		}
	}
}
