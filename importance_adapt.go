package montecarlo

import (
	"context"
	"errors"
	"math"

	"github.com/montecarlo/montecarlo/internal/adapt"
	"github.com/montecarlo/montecarlo/internal/closing"
	"github.com/montecarlo/montecarlo/internal/draw"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/integrand"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// AdaptOptions say how a proposal is fitted. The zero value works.
type AdaptOptions struct {
	// Nu, if set, makes the proposal a Student t with these degrees of freedom,
	// and not a normal. About 5 suits a target with heavy tails.
	Nu float64

	// Defensive is the share of the proposal that stays the start, so that no
	// weight exceeds the start's own divided by this. The default is 0.1.
	Defensive float64

	// Fraction is the most of Options.N that fitting may take, up to 0.9. It ends
	// sooner if the proposal settles. The default is 0.5.
	Fraction float64
}

// AdaptiveImportance is [SelfNormalized] with a proposal that it first fits to the
// target, in rounds, from a rough start in up to 256 dimensions. The estimate is from
// fresh points, and Options.N covers both. The proposal is returned for further use.
//
// The fit is a single normal or Student t, so it suits a target with one mode.
func AdaptiveImportance(ctx context.Context, start Density[[]float64], f, logTarget func([]float64) float64, how AdaptOptions, opt Options) (Estimate, Density[[]float64], error) {
	estimator := func(proposal draw.Density[[]float64]) call {
		s := draw.Importance(proposal, logTarget, draw.Unnormalized)
		return newCall("AdaptiveImportance", s, integrand.Scalar[[]float64](f), f == nil)
	}
	fit := func(fitter *adapt.Fitter) error { return fitter.Posterior(ctx, logTarget) }
	return adaptive(ctx, densityOf(start), how, opt, fit, estimator)
}

// RareEvent estimates the probability that score(X) exceeds threshold, for X drawn
// from nominal, in up to 256 dimensions. It fits a proposal by the cross-entropy
// method, which climbs the score in rounds, and then does [Importance] on fresh
// points. Options.N covers both. The proposal is returned for further use.
//
// The score should rise steadily towards the event. It works best from a normal nominal,
// so let score turn normals into other variables where it can.
//
// The fit is a single normal or Student t. It shares its points with a wide one, which finds
// other ways into the event, but ever more rarely as the dimension grows; estimate known
// ways one by one.
func RareEvent(ctx context.Context, nominal Density[[]float64], score func([]float64) float64, threshold float64, how AdaptOptions, opt Options) (Estimate, Density[[]float64], error) {
	start := densityOf(nominal)
	estimator := func(proposal draw.Density[[]float64]) call {
		s := draw.Importance(proposal, start.LogProb, draw.Normalized)
		c := newCall("RareEvent", s, integrand.Scalar[[]float64](func(x []float64) float64 {
			switch v := score(x); {
			case v > threshold:
				return 1
			case math.IsNaN(v):
				return v
			}
			return 0
		}), score == nil)
		if math.IsNaN(threshold) {
			c.err = fault.Invalid("the threshold is NaN")
		}
		return c
	}
	opt.unmapped(start.Shape) // the coordinates mean something else in each part of a mixture
	fit := func(fitter *adapt.Fitter) error { return fitter.RareEvent(ctx, score, threshold) }
	return adaptive(ctx, start, how, opt, fit, estimator)
}

// adaptive fits a proposal, and runs an estimator on it with the rest of the budget.
func adaptive(ctx context.Context, start draw.Density[[]float64], how AdaptOptions, opt Options,
	fit func(*adapt.Fitter) error, estimator func(draw.Density[[]float64]) call,
) (Estimate, Density[[]float64], error) {
	c := estimator(start)
	fitter := adapt.Fitter{Options: adapt.Options(how), Start: start, Proposal: start}
	soFar := func(spent int64) Estimate {
		return Estimate{N: spent, Points: spent, Seed: opt.Seed}.with(closing.Unknown(0))
	}
	_, err := c.prepare(ctx, &opt)
	if err == nil {
		fitter.Budget, fitter.Seed, fitter.Workers = opt.N, vec.Derive(opt.Seed, fitting), opt.Workers
		if opt.Progress != nil && opt.ProgressAt == nil {
			fitter.Tick = func(spent int64) { opt.Progress(soFar(spent)) }
		}
		err = fit(&fitter)
	}
	proposal := density[[]float64]{fitter.Proposal}
	if err != nil {
		if ctx == nil || !errors.Is(err, ctx.Err()) {
			err = fault.In(c.name, err)
		}
		return soFar(fitter.Spent), proposal, err
	}
	c = estimator(fitter.Proposal)
	c.spent = soFar(fitter.Spent)
	e, err := c.run(ctx, opt)
	return e, proposal, err
}
