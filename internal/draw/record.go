package draw

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/fault"
)

// maxRecord bounds the numbers in a Record.
const maxRecord = 1 << 28

// A Record keeps the points of a run, chain by chain. Each chain must be drawn by
// one goroutine at a time.
type Record struct {
	chains []struct {
		values []float64
		dim    int
	}
	dim  int   // if the sampler knows it
	each int64 // the points expected in a chain
}

// Of returns s, with its points kept in r.
func (r *Record) Of(s Source[[]float64]) Source[[]float64] {
	if s.Err == nil && s.Weights != Equal {
		s.Err = fault.Invalid("the sampler has weights or a region; draw from it with NewStream")
	}
	if s.Err != nil {
		return s
	}
	r.chains, r.dim = slices.Grow(r.chains, max(s.Chains, 1))[:max(s.Chains, 1)], s.Len
	return Watched(s, func(env *engine.Env, x []float64, _ float64) {
		c := &r.chains[env.Chain]
		if c.dim = cmp.Or(c.dim, len(x)); len(x) == 0 || len(x) != c.dim {
			env.Fail(fault.Invalid("a draw has length %d; all must have the same length, and not 0", len(x)))
			return
		}
		if len(c.values) == cap(c.values) {
			rows := max(r.each, int64(len(c.values)/c.dim+1))
			if err := r.check(rows*int64(len(r.chains)), c.dim); err != nil {
				env.Fail(err)
				return
			}
			c.values = slices.Grow(c.values, int(r.each)*c.dim)
		}
		c.values = append(c.values, x...)
	})
}

func (r *Record) check(points int64, dim int) error {
	if points > maxRecord/int64(max(dim, 1)) {
		return fault.Invalid("%d draws would take more than 2 GB; lower N, or use Thin", points)
	}
	return nil
}

// Reserve says how many points there will be.
func (r *Record) Reserve(points int64) error {
	r.each = (points + int64(len(r.chains)) - 1) / int64(len(r.chains))
	return r.check(points, r.dim)
}

// Matrices returns the chains that have any points, cut to the same length.
func (r *Record) Matrices() (chains []*mat.Dense) {
	rows := maxRecord
	for _, c := range r.chains {
		if len(c.values) > 0 {
			rows = min(rows, len(c.values)/c.dim)
		}
	}
	for _, c := range r.chains {
		if len(c.values) > 0 {
			chains = append(chains, mat.NewDense(rows, c.dim, c.values[:rows*c.dim]))
		}
	}
	return chains
}
