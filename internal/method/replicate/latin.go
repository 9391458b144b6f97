package replicate

import (
	"math"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// latinRule is the Latin hypercube of McKay, Beckman and Conover (1979). A set
// grows by a further, independent hypercube.
func latinRule(dim, block int, _ int64) Rule {
	return Rule{Name: "LatinHypercube", MaxSize: math.MaxInt64, Open: func() Generator {
		return &latin{dim: dim, slices: make([]uint64, block), walking: make([]int32, block)}
	}}
}

type latin struct {
	dim     int
	rand    vec.Generator
	slices  []uint64 // of one axis, that the points fall in
	walking []int32
}

func (g *latin) Fill(u, _ []float64, set Set, first int64) {
	g.rand.Seed(vec.Derive(set.Key, uint64(2*first)))
	g.rand.Fill(u)
	key, n := vec.Derive(set.Key, uint64(2*set.From+1)), set.To-set.From
	for axis := range g.dim {
		order, slices := newPermutation(uint64(n), vec.Derive(key, uint64(axis))), g.slices[:len(u)/g.dim]
		order.run(slices, g.walking, uint64(first-set.From))
		for i, slice := range slices {
			u[i*g.dim+axis] = (float64(int64(slice)) + u[i*g.dim+axis]) / float64(n)
		}
	}
	vec.AllInside(u)
}
