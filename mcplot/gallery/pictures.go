package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	mc "github.com/montecarlo/montecarlo"
	"github.com/montecarlo/montecarlo/mcplot"
)

func unitCube(dim int) mc.Density[[]float64] {
	return mc.Box(make([]float64, dim), slices.Repeat([]float64{1}, dim))
}

// quarterDisc integrates to π over the unit square.
func quarterDisc(x []float64) float64 {
	if floats.Dot(x, x) < 1 {
		return 4
	}
	return 0
}

// running shows an estimate of π closing in on it.
func running(ctx context.Context) (*plot.Plot, error) {
	var history []mc.Estimate
	opt := mc.Options{N: 1e6, Method: mc.Plain{}, Progress: func(e mc.Estimate) { history = append(history, e) }}
	for n := int64(100); n < opt.N; n += n / 4 {
		opt.ProgressAt = append(opt.ProgressAt, n)
	}
	if _, err := mc.Integrate(ctx, unitCube(2), quarterDisc, opt); err != nil {
		return nil, err
	}
	p, err := mcplot.Running(history, 0.95)
	if err != nil {
		return nil, err
	}
	truth := plotter.NewFunction(func(float64) float64 { return math.Pi })
	truth.Samples, truth.Dashes = 2, []vg.Length{4, 3}
	p.Add(truth)
	p.Legend.Add("π", truth)
	return p, nil
}

// convergence measures the error of several methods on a smooth integral.
func convergence(ctx context.Context) (*plot.Plot, error) {
	const seeds = 32
	f := func(x []float64) float64 { return math.Exp(-floats.Dot(x, x)) }
	exact := math.Pow(math.SqrtPi/2*math.Erf(1), 5)

	var curves []mcplot.Curve
	for _, method := range []mc.Method{mc.Plain{}, mc.MISER{}, mc.VEGAS{}, mc.Sobol{}, mc.Auto{}} {
		c := mcplot.Curve{Name: strings.TrimPrefix(fmt.Sprintf("%T", method), "montecarlo.")}
		for n := int64(1 << 10); n <= 1<<20; n *= 2 {
			misses := make([]float64, seeds)
			for seed := range misses {
				e, err := mc.Integrate(ctx, unitCube(5), f, mc.Options{N: n, Method: method, Seed: uint64(seed)})
				if err != nil {
					return nil, err
				}
				misses[seed] = e.Mean/exact - 1
			}
			c.N, c.Error = append(c.N, n), append(c.Error, floats.Norm(misses, 2)/math.Sqrt(seeds))
		}
		curves = append(curves, c)
	}
	p, err := mcplot.Convergence(curves...)
	if err != nil {
		return nil, err
	}
	p.Title.Text = "The integral of exp(−|x|²) over [0, 1]⁵"
	p.X.Label.Text = "budget of evaluations, N"
	p.Y.Label.Text = fmt.Sprintf("relative RMS error over %d seeds", seeds)
	return p, nil
}

// weights shows a proposal that is off centre, and overshoots its target's support.
func weights(ctx context.Context) (*plot.Plot, error) {
	var logWeights []float64
	target := mc.TruncatedNormal(2, 1, -1.5, math.Inf(1))
	s := mc.Watch(mc.Weighted(mc.Normal(0, 1.2), target.LogProb), func(_, logWeight float64) {
		logWeights = append(logWeights, logWeight)
	})
	if _, err := mc.Mean(ctx, s, math.Abs, mc.Options{N: 20000, Method: mc.Plain{}}); err != nil {
		return nil, err
	}
	return mcplot.Weights(logWeights)
}

// density shows draws from a mixture with two modes.
func density(context.Context) (*plot.Plot, error) {
	law := mc.Mixture([]float64{2, 1}, mc.Normal(-1, 1), mc.Normal(2.5, 0.5))
	draws := make([]float64, 20000)
	if err := mc.NewStream(law, 0).Fill(draws); err != nil {
		return nil, err
	}
	return mcplot.Density(draws, law.LogProb)
}

// points shows MISER crowding along the arc, the only place where f varies.
func points(ctx context.Context) (*plot.Plot, error) {
	var seen []r2.Vec
	s := mc.Watch(unitCube(2), func(x []float64, _ float64) { seen = append(seen, r2.Vec{X: x[0], Y: x[1]}) })
	opt := mc.Options{N: 20000, Method: mc.MISER{MinCalls: 16, MinCallsPerBisection: 64}}
	if _, err := mc.Mean(ctx, s, quarterDisc, opt); err != nil {
		return nil, err
	}
	p, err := mcplot.Points(seen)
	if err != nil {
		return nil, err
	}
	arc := plotter.NewFunction(func(x float64) float64 { return math.Sqrt(max(1-x*x, 0)) })
	arc.XMin, arc.XMax, arc.Samples = 0, 1, 500
	p.Add(arc)
	p.Title.Text = "MISER on a quarter disc"
	return p, nil
}

// banana draws from a curved target, on which chains mix slowly.
func banana(ctx context.Context) (mc.Draws, error) {
	logTarget := func(x []float64) float64 {
		bend := x[1] - x[0]*x[0]/2
		return -(x[0]*x[0] + bend*bend*4) / 2
	}
	return mc.Sample(ctx, mc.Metropolis(logTarget, []float64{0, 0}, mc.ChainOptions{}), mc.Options{N: 4000})
}

func trace(ctx context.Context) (*plot.Plot, error) {
	draws, err := banana(ctx)
	if err != nil {
		return nil, err
	}
	return mcplot.Trace(draws, 0)
}

func autocorrelation(ctx context.Context) (*plot.Plot, error) {
	draws, err := banana(ctx)
	if err != nil {
		return nil, err
	}
	return mcplot.Autocorrelation(draws, 0, 50)
}
