package montecarlo

import (
	"cmp"
	"context"
	"slices"

	"github.com/montecarlo/montecarlo/internal/closing"
	"github.com/montecarlo/montecarlo/internal/draw"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/integrand"
	"github.com/montecarlo/montecarlo/internal/pareto"
)

// Importance estimates the mean of f under the normalised density exp(logTarget),
// from draws of a proposal, as the mean of w·f with w the target's density over the
// proposal's. It is unbiased if the proposal covers all places where the target
// times f is not 0. Where logTarget is −Inf, f is not called.
//
// The warnings judge w·f, and not w: a proposal aimed at a rare event has a tiny
// ESS and can still be excellent.
func Importance[T any](ctx context.Context, proposal Density[T], f, logTarget func(T) float64, opt Options) (Estimate, error) {
	return newCall("Importance", Weighted(proposal, logTarget).source(), integrand.Scalar[T](f), f == nil).run(ctx, opt)
}

// SelfNormalized is [Importance] for a target that is known only up to a constant.
// It estimates Σw·f/Σw, with its error by the delta method and a bias of order
// 1/N. The proposal must cover the whole target, with tails at least as wide.
func SelfNormalized[T any](ctx context.Context, proposal Density[T], f, logTarget func(T) float64, opt Options) (Estimate, error) {
	return newCall("SelfNormalized", SelfWeighted(proposal, logTarget).source(), integrand.Scalar[T](f), f == nil).run(ctx, opt)
}

// LogNormalizer estimates the log of the integral of exp(logTarget) over the
// proposal's support, which may be far beyond the range of float64. The error is
// that of the log.
func LogNormalizer[T any](ctx context.Context, proposal Density[T], logTarget func(T) float64, opt Options) (Estimate, error) {
	c := newCall("LogNormalizer", Weighted(proposal, logTarget).source(), integrand.Scalar[T](func(T) float64 { return 1 }), false)
	c.form = logarithm
	c.read = func(e Estimate, run closing.Run) Estimate { return e.with(run.LogOutput()) }
	return c.run(ctx, opt)
}

// Weighted returns the proposal with the weights of [Importance]. Any estimator
// that is given it estimates under the target.
func Weighted[T any](proposal Density[T], logTarget func(T) float64) Sampler[T] {
	return sampler[T]{draw.Importance(densityOf(proposal), logTarget, draw.Normalized)}
}

// SelfWeighted returns the proposal with the weights of [SelfNormalized].
func SelfWeighted[T any](proposal Density[T], logTarget func(T) float64) Sampler[T] {
	return sampler[T]{draw.Importance(densityOf(proposal), logTarget, draw.Unnormalized)}
}

// MultiOptions say how [MultiWeighted] joins its proposals. The zero value works.
type MultiOptions struct {
	// Shares are in proportion to the proposals' parts of the budget. The default
	// is equal parts.
	Shares []float64

	// Power gives each proposal a part of the target in proportion to its share
	// times its density, to this power. The default, 1, is the balance heuristic,
	// and 2 is the power heuristic.
	Power float64

	// SelfNormalized says that the target is known only up to a constant.
	SelfNormalized bool
}

// MultiWeighted returns a weighted sampler for multiple importance sampling (Veach
// and Guibas, 1995), which does well wherever any one proposal does. Each proposal
// gets a fixed share of the points, under the method, and the error is that of
// fixed shares. A point costs a LogProb of every proposal.
//
// To integrate f, take the [Mean] of it under a logTarget that is always 0.
func MultiWeighted[T any](proposals []Density[T], logTarget func(T) float64, opt MultiOptions) Sampler[T] {
	weights := draw.Normalized
	if opt.SelfNormalized {
		weights = draw.Unnormalized
	}
	return sampler[T]{draw.Multiple(densitiesOf(proposals), slices.Clone(opt.Shares), cmp.Or(opt.Power, 1), logTarget, weights)}
}

// SmoothWeights does Pareto smoothed importance sampling (Vehtari, Simpson, Gelman,
// Yao and Gabry, 2024), as R's loo does. It replaces the largest weights with the
// quantiles of a fitted tail, and returns log weights whose exponentials sum to 1.
// Estimates from them are unreliable if paretoK exceeds 0.7.
//
// If the largest weights are all equal, paretoK is 0. If they cannot be fitted, as
// with fewer than 21 weights, it is +Inf. The weights are then only normalised.
func SmoothWeights(logWeights []float64) (smoothed []float64, paretoK float64, err error) {
	smoothed, paretoK, err = pareto.Smooth(logWeights)
	return smoothed, paretoK, fault.In("SmoothWeights", err)
}
