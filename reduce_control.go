package montecarlo

import (
	"context"
	"slices"

	"github.com/montecarlo/montecarlo/internal/closing"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/integrand"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// A Control is a function whose mean under the sampler is known exactly.
type Control[T any] struct {
	F    func(T) float64
	Mean float64
}

// ControlVariates estimates the mean of f(X) as that of f − Σβ·(F − Mean) over the
// controls, with β fitted by least squares. It removes the part of the variance
// that the controls explain. There may be up to 1023, and ones that are constant,
// duplicated or badly scaled do no harm.
//
// β is fitted to the errors that remain under the method, if its degrees of freedom
// are at least twice the controls plus four, and else to the values at single
// points. The error bar counts the fit. Fitting on the same points leaves a bias of
// order 1/N; [FixedControls] has none.
func ControlVariates[T any](ctx context.Context, s Sampler[T], f func(T) float64, controls []Control[T], opt Options) (Estimate, error) {
	e, _, err := controlled(ctx, newControlled("ControlVariates", s, f, controls), controls, nil, opt)
	return e, err
}

// FitControls is [ControlVariates], and also returns β.
func FitControls[T any](ctx context.Context, s Sampler[T], f func(T) float64, controls []Control[T], opt Options) (e Estimate, beta []float64, err error) {
	return controlled(ctx, newControlled("FitControls", s, f, controls), controls, nil, opt)
}

// FixedControls is [ControlVariates] with β given. It is exactly unbiased if β owes
// nothing to its points, as when it comes from [FitControls] with another seed.
func FixedControls[T any](ctx context.Context, s Sampler[T], f func(T) float64, controls []Control[T], beta []float64, opt Options) (Estimate, error) {
	c := newControlled("FixedControls", s, f, controls)
	if len(beta) != len(controls) || vec.NotFinite(beta) < len(beta) {
		c.err = fault.Invalid("beta is %v; it must hold a finite number for each of the %d controls", beta, len(controls))
	}
	e, _, err := controlled(ctx, c, controls, slices.Clone(beta), opt)
	return e, err
}

func newControlled[T any](name string, s Sampler[T], f func(T) float64, controls []Control[T]) call {
	fs := integrand.Controlled[T]{f}
	for _, control := range controls {
		fs = append(fs, control.F)
	}
	c := newCall(name, sourceOf(s), fs, f == nil)
	if i := slices.IndexFunc(controls, func(c Control[T]) bool { return c.F == nil || !finite(c.Mean) }); i >= 0 {
		c.err = fault.Invalid("control %d needs a function and a finite Mean", i)
	}
	if len(fs) > maxOutputs {
		c.err = fault.Invalid("there are %d controls; the limit is %d", len(controls), maxOutputs-1)
	}
	return c
}

// controlled runs c with the fixed coefficients, or fits them if that is nil.
func controlled[T any](ctx context.Context, c call, controls []Control[T], fixed []float64, opt Options) (e Estimate, beta []float64, err error) {
	known := make([]float64, len(controls))
	for i := range known {
		known[i] = controls[i].Mean
	}
	c.read = func(e Estimate, run closing.Run) Estimate {
		var r closing.Reading
		r, beta = run.Controlled(known, fixed)
		return e.with(r)
	}
	e, err = c.run(ctx, opt)
	return e, beta, err
}
