package replicate

import (
	"math"
	"slices"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// latinRule is the Latin hypercube of McKay, Beckman and Conover (1979).
func latinRule(dim, _ int, _ int64) Rule {
	return Rule{Name: "LatinHypercube", MaxSize: math.MaxInt64, Open: func() Generator { return &latin{dim: dim} }}
}

type latin struct {
	dim   int
	rand  vec.Generator
	cells []int64
}

func (g *latin) Fill(u []float64, set Set, first int64) {
	g.rand.Seed(vec.Derive(set.Key, uint64(2*first)))
	g.rand.Fill(u)
	width := 1 / float64(set.Size)
	g.cells = slices.Grow(g.cells[:0], len(u)/g.dim)[:len(u)/g.dim]
	for axis := range g.dim {
		order := newPermutation(uint64(set.Size), vec.Derive(set.Key, uint64(2*axis+1)))
		order.fill(g.cells, uint64(first))
		place(u[axis:], g.dim, g.cells, 0, width)
	}
	vec.AllInside(u)
}

// place moves uniform numbers, which are stride apart in u, into the cells of the given width that have the given
// numbers plus an offset.
func place(u []float64, stride int, cells []int64, offset int64, width float64) {
	for i, cell := range cells {
		u[i*stride] = (float64(cell+offset) + u[i*stride]) * width
	}
}
