package montecarlo

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/montecarlo/montecarlo/internal/chain"
	"github.com/montecarlo/montecarlo/internal/draw"
	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/method/auto"
	"github.com/montecarlo/montecarlo/internal/method/plain"
)

// Options say how an estimator runs. The zero value works.
type Options struct {
	// N is the budget of points, which is never exceeded. A method may use a
	// little less. The default is 2¹⁶, or 2²⁷ under a tolerance.
	N int64

	// AbsTol and RelTol end the run once the 95% half-width meets either, and
	// there is no warning. If N is spent first, the estimate comes with
	// [ErrTolerance]. Seeing only equal values is not convergence: such a run
	// goes on to at least 2¹⁷ points, and then ends with the warning NoVariation.
	AbsTol, RelTol float64

	// Method says where the points go. Nil means Auto{}.
	Method Method

	// Seed fixes the result to the bit, for any Workers. Different seeds give
	// independent runs, and 0 is a seed like any other.
	Seed uint64

	// Src, if set, gives each call its seed, in place of Seed.
	Src rand.Source

	// Workers is the number of goroutines that call f, at most 1024. With 0 or 1,
	// f runs on the caller's. With more, every callback must be safe for that.
	Workers int

	// Progress, if set, is given the estimate so far a few times a second, and
	// the final one. Its calls never overlap. Evenly spread points improve the estimate
	// in steps, as whole sets are finished, while N rises steadily.
	Progress func(Estimate)

	// ProgressAt, if set, has Progress called at these ascending numbers of points
	// and not by the clock. A method pauses as near below each as it can, and may
	// pass over some. It lays out its points stage by stage, as under a tolerance,
	// which can cost one that stratifies or adapts up to a few times in its final error.
	ProgressAt []int64
}

const (
	defaultN          = 1 << 16
	defaultToleranceN = 1 << 27
	maxN              = 1 << 53 // counts are exact in float64 up to here
	equalValuesFloor  = 1 << 17
)

func (o *Options) tolerant() bool { return o.AbsTol > 0 || o.RelTol > 0 }

// resolve checks o, and fills in its seed and budget.
func (o *Options) resolve(ctx context.Context) error {
	switch {
	case ctx == nil:
		return fault.Invalid("the context is nil; use context.Background()")
	case o.N < 0:
		return fault.Invalid("N is %d; it must not be negative", o.N)
	case !(o.AbsTol >= 0 && o.RelTol >= 0):
		return fault.Invalid("AbsTol is %v and RelTol is %v; neither may be negative or NaN", o.AbsTol, o.RelTol)
	case o.Workers < 0:
		return fault.Invalid("Workers is %d; it must not be negative", o.Workers)
	case len(o.ProgressAt) > 0 && (o.ProgressAt[0] < 1 || !slices.IsSorted(o.ProgressAt)):
		return fault.Invalid("ProgressAt must hold positive numbers in ascending order")
	}
	if o.Src != nil {
		o.Seed, o.Src = o.Src.Uint64(), nil
	}
	if o.N = min(o.N, maxN); o.N == 0 {
		if o.N = defaultN; o.tolerant() {
			o.N = defaultToleranceN
		}
	}
	if len(o.ProgressAt) == 0 {
		o.ProgressAt = nil
	}
	return nil
}

// halfWidth returns that of e's 95% interval, and the most that o allows.
func (o *Options) halfWidth(e Estimate) (got, allowed float64) {
	lo, hi := e.Interval(0.95)
	got, allowed = (hi-lo)/2, o.AbsTol
	if e.Mean != 0 {
		allowed = max(allowed, o.RelTol*math.Abs(e.Mean))
	}
	return got, allowed
}

// judge says whether a run may end at e, and whether e meets the tolerance.
func (o *Options) judge(e Estimate) (end, met bool) {
	got, allowed := o.halfWidth(e)
	met = got <= allowed && allowed > 0
	if e.Warnings&NoVariation != 0 && e.Points >= equalValuesFloor {
		return true, met && e.Warnings == NoVariation
	}
	met = met && e.Warnings == 0
	return met, met
}

// method returns the engine's method for a sampler.
func (o *Options) method(s draw.Shape) (engine.Method, error) {
	m := orAuto(o.Method).method()
	switch m.(type) {
	case auto.Method, plain.Method:
	default:
		if s.Kind != draw.Cube {
			return nil, fault.Invalid("%s needs a sampler that maps the unit cube; with Simulate, Rejection or a chain only Plain and Auto fit", describe(o.Method))
		}
	}
	switch s.Kind {
	case draw.Random:
		return plain.Method{}, nil
	case draw.Chain:
		return chain.Method{Chains: s.Chains}, nil
	}
	return m, nil
}

// unmapped replaces Auto with Sobol where that fits, for an estimator that Auto's map
// would serve badly.
func (o *Options) unmapped(s draw.Shape) {
	m, _ := o.method(s) // prepare reports the error
	if _, ok := m.(auto.Method); ok && !auto.IsPlain(s.Dim) {
		o.Method = Sobol{}
	}
}
