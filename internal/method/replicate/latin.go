package replicate

import (
	"math"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// latinRule is the Latin hypercube of McKay, Beckman and Conover (1979). A set
// grows by a further, independent hypercube.
func latinRule(dim, _ int, _ int64) Rule {
	return Rule{Name: "LatinHypercube", MaxSize: math.MaxInt64, Open: func() Generator { return &latin{dim: dim} }}
}

type latin struct {
	dim  int
	rand vec.Generator
}

func (g *latin) Fill(u, _ []float64, set Set, first int64) {
	g.rand.Seed(vec.Derive(set.Key, uint64(2*first)))
	g.rand.Fill(u)
	key, n := vec.Derive(set.Key, uint64(2*set.From+1)), set.To-set.From
	for axis := range g.dim {
		slice := newPermutation(uint64(n), vec.Derive(key, uint64(axis)))
		for at, i := axis, uint64(first-set.From); at < len(u); at, i = at+g.dim, i+1 {
			u[at] = vec.Inside((float64(int64(slice.at(i))) + u[at]) / float64(n))
		}
	}
}
