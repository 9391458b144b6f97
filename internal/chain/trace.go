package chain

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/montecarlo/montecarlo/internal/draw"
	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/record"
)

// maxTrace bounds the numbers in a Trace.
const maxTrace = 1 << 28

// A Trace keeps the points of a run, chain by chain. Each chain must be drawn by
// one goroutine at a time.
type Trace struct {
	chains []struct {
		values []float64
		dim    int
	}
	dim  int   // if the sampler knows it
	each int64 // the points expected in a chain
}

// Of returns s, with its points kept in t.
func (t *Trace) Of(s draw.Source[[]float64]) draw.Source[[]float64] {
	if s.Err == nil && s.Weighting != record.Equal {
		s.Err = fault.Invalid("the sampler has weights or a region; draw from it with NewStream")
	}
	if s.Err != nil {
		return s
	}
	t.chains, t.dim = slices.Grow(t.chains, max(s.Chains, 1))[:max(s.Chains, 1)], s.Len
	return draw.Watched(s, func(env *engine.Env, x []float64, _ float64) {
		c := &t.chains[env.Chain]
		c.dim = cmp.Or(c.dim, len(x))
		if len(x) == 0 || len(x) != c.dim {
			env.Fail(fault.Invalid("a draw has length %d; all must have the same length, and not 0", len(x)))
			return
		}
		if len(c.values) == cap(c.values) {
			rows := max(t.each, int64(len(c.values)/c.dim+1))
			if err := t.check(rows*int64(len(t.chains)), c.dim); err != nil {
				env.Fail(err)
				return
			}
			c.values = slices.Grow(c.values, int(t.each)*c.dim)
		}
		c.values = append(c.values, x...)
	})
}

func (t *Trace) check(points int64, dim int) error {
	if points > maxTrace/int64(max(dim, 1)) {
		return fault.Invalid("%d draws would take more than 2 GB; lower N, or use Thin", points)
	}
	return nil
}

// Reserve says how many points there will be.
func (t *Trace) Reserve(points int64) error {
	t.each = (points + int64(len(t.chains)) - 1) / int64(len(t.chains))
	return t.check(points, t.dim)
}

// Matrices returns the chains that have any points, cut to the same length.
func (t *Trace) Matrices() (chains []*mat.Dense) {
	rows := maxTrace
	for _, c := range t.chains {
		if len(c.values) > 0 {
			rows = min(rows, len(c.values)/c.dim)
		}
	}
	for _, c := range t.chains {
		if len(c.values) > 0 {
			chains = append(chains, mat.NewDense(rows, c.dim, c.values[:rows*c.dim]))
		}
	}
	return chains
}
