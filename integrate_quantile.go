package montecarlo

import (
	"context"

	"github.com/montecarlo/montecarlo/internal/closing"
	"github.com/montecarlo/montecarlo/internal/draw"
	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/integrand"
	"github.com/montecarlo/montecarlo/internal/sketch"
)

// Quantile estimates the value that f(X) is at or below with probability p, such as
// a value at risk. Estimate.Mean holds it.
//
// A plain pilot, on up to a tenth of the budget, finds the value roughly. The method
// then gives the error in probability there, and the distribution of the values
// turns that into an error in the quantile. The distribution is exact up to 2¹⁷
// points, and beyond that is kept in detail only around the quantile, in about 10 MB
// and up to 4 MB more for each worker.
func Quantile[T any](ctx context.Context, s Sampler[T], f func(T) float64, p float64, opt Options) (Estimate, error) {
	src := sourceOf(s)
	q := closing.Quantile{Tail: min(p, 1-p), FromTop: p > 0.5, Normalize: src.Weights != draw.Normalized}
	stage := func(read func(closing.Run) closing.Reading) call {
		focus := sketch.Focus(q)
		c := newCall("Quantile", src, integrand.Threshold[T]{F: f, At: q.Threshold, Above: q.FromTop}, f == nil)
		c.problem.Lead, c.problem.Sketch, c.form = 1, &focus, c.form|quantile
		c.read = func(e Estimate, run closing.Run) Estimate { return e.with(read(run)) }
		return c
	}
	pilot := stage(q.Rough)
	if !(p > 0 && p < 1) {
		pilot.err = fault.Invalid("p is %v; it must be strictly between 0 and 1", p)
	}
	pilotOpt, err := planQuantile(ctx, &pilot, p, &opt)
	if err != nil {
		return failed("Quantile", opt.Seed, err)
	}
	rough, err := pilot.run(ctx, pilotOpt)
	if err != nil {
		return rough, err
	}
	q.Threshold = rough.Mean
	c := stage(func(run closing.Run) closing.Reading {
		if run.Sketch.Empty() { // the run was cut short
			return rough.reading()
		}
		return q.Read(run)
	})
	c.spent = rough
	return c.run(ctx, opt)
}

// planQuantile settles opt, and returns the options of the pilot.
func planQuantile(ctx context.Context, c *call, p float64, opt *Options) (Options, error) {
	opt.unmapped(c.shape) // a map would serve the pilot's value, and not the quantile
	settings, err := c.prepare(ctx, opt)
	if err != nil {
		return Options{}, err
	}
	pilot := Options{Method: Plain{}, Seed: opt.Seed, Workers: opt.Workers}
	plain, _ := pilot.method(c.shape)
	least, _ := engine.Least(&c.problem, plain, maxN, 0)
	needed, err := engine.Least(&c.problem, settings.Method, opt.N, least)
	enough := int64(min(max(4096, 64/min(p, 1-p)), maxN)) // for some tens of points in the tail
	pilot.N = max(min(opt.N/10, enough, opt.N-needed), least)
	if opt.Progress != nil && opt.ProgressAt == nil {
		pilot.Progress = opt.Progress
	}
	return pilot, err
}
