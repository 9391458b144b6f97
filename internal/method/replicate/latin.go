package replicate

import (
	"math"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// latinRule is the Latin hypercube of McKay, Beckman and Conover (1979).
func latinRule(dim, _ int, _ int64) Rule {
	return Rule{Name: "LatinHypercube", MaxSize: math.MaxInt64, Open: func() Generator { return &latin{dim: dim} }}
}

type latin struct {
	dim  int
	rand vec.Generator
}

func (g *latin) Fill(u []float64, set Set, first int64) {
	g.rand.Seed(vec.Derive(set.Key, uint64(2*first)))
	g.rand.Fill(u)
	width := 1 / float64(set.Size)
	for axis := range g.dim {
		order := newPermutation(uint64(set.Size), vec.Derive(set.Key, uint64(2*axis+1)))
		for i, at := uint64(first), axis; at < len(u); i, at = i+1, at+g.dim {
			u[at] = (float64(int64(order.at(i))) + u[at]) * width
		}
	}
	vec.AllInside(u)
}
