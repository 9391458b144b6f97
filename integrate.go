package montecarlo

import (
	"context"
	"math"

	"github.com/montecarlo/montecarlo/internal/closing"
	"github.com/montecarlo/montecarlo/internal/draw"
	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/integrand"
)

// Mean estimates the mean of f(X), for X drawn from s.
//
// Like every estimator, it returns the estimate so far with the context's error if
// ctx ends first, and [ErrNotFinite] if f returns NaN or an infinity. A panic in f
// reaches the caller's goroutine once the workers have stopped.
func Mean[T any](ctx context.Context, s Sampler[T], f func(T) float64, opt Options) (Estimate, error) {
	return newCall("Mean", sourceOf(s), integrand.Scalar[T](f), f == nil).run(ctx, opt)
}

// Integrate estimates the integral of f over the support of s, as the mean of f
// over the density. The nearer the density is to the shape of f, the smaller the
// error. Over a [Discrete] sampler it is a sum.
func Integrate[T any](ctx context.Context, s Density[T], f func(T) float64, opt Options) (Estimate, error) {
	return newIntegral("Integrate", s, integrand.Scalar[T](f), f == nil).run(ctx, opt)
}

// MeanBatch is [Mean] for an f that sets dst[i] to its value at x[i], for up to
// 1024 points at a time. The results are the same.
func MeanBatch[T any](ctx context.Context, s Sampler[T], f func(dst []float64, x []T), opt Options) (Estimate, error) {
	return newCall("MeanBatch", sourceOf(s), integrand.Batch[T](f), f == nil).run(ctx, opt)
}

// IntegrateBatch is [Integrate] for an f like that of [MeanBatch].
func IntegrateBatch[T any](ctx context.Context, s Density[T], f func(dst []float64, x []T), opt Options) (Estimate, error) {
	return newIntegral("IntegrateBatch", s, integrand.Batch[T](f), f == nil).run(ctx, opt)
}

// newIntegral returns the call that integrates f over s.
func newIntegral[T any](name string, s Density[T], f integrand.Func[T], isNil bool) call {
	d := densityOf(s)
	if !d.Flat {
		d.Source = draw.Lebesgue(d)
	}
	c := newCall(name, d.Source, f, isNil)
	if d.Flat { // one factor does for all the weights
		c.factor = d.Volume
	}
	if c.form = 0; d.Weights != draw.Equal {
		c.problem.Weighting = engine.Folded
	}
	return c
}

// Probability estimates the probability of an event, by hit or miss. Unless s has
// importance weights, the estimate's interval is Wilson's, which holds for any
// number of hits, even none.
func Probability[T any](ctx context.Context, s Sampler[T], event func(T) bool, opt Options) (Estimate, error) {
	c := newCall("Probability", sourceOf(s), integrand.Event[T](event), event == nil)
	if c.shape.Weights <= draw.Region {
		c.form, c.read = c.form|proportion, readProportion
	}
	return c.run(ctx, opt)
}

func readProportion(e Estimate, run closing.Run) Estimate {
	e = e.with(run.Output(0))
	e.Mean = min(max(e.Mean, 0), 1)
	if math.IsInf(e.StdErr, 1) && !run.Independent {
		return e
	}
	if run.Independent { // Wilson's interval needs no more
		e.Warnings &^= HeavyTail | Dominated
	}
	if (run.Independent || e.StdErr == 0) && e.DF > 0 { // the variance follows from the mean
		e.DF = math.Inf(1)
	}
	if variance := e.Mean * (1 - e.Mean); variance > 0 && !run.Independent {
		e.ESS = variance / e.StdErr / e.StdErr
	}
	return e
}
