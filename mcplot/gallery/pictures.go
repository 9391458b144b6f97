package main

import (
	"context"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	mc "github.com/montecarlo/montecarlo"
	"github.com/montecarlo/montecarlo/mcplot"
)

// These are the first two colours of package mcplot.
var (
	blue      = color.NRGBA{0x00, 0x72, 0xb2, 0xff}
	vermilion = color.NRGBA{0xd5, 0x5e, 0x00, 0xff}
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

// pointsOf returns the points that a run puts in the unit square.
func pointsOf(ctx context.Context, opt mc.Options) ([]r2.Vec, error) {
	var seen []r2.Vec
	s := mc.Watch(unitCube(2), func(x []float64, _ float64) { seen = append(seen, r2.Vec{X: x[0], Y: x[1]}) })
	_, err := mc.Mean(ctx, s, quarterDisc, opt)
	return seen, err
}

// squarePlot shows points in the whole of the unit square.
func squarePlot(title string, points []r2.Vec) (*plot.Plot, error) {
	p, err := mcplot.Points(points)
	if err != nil {
		return nil, err
	}
	const room = 0.02 // for a dot on the edge
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = -room, 1+room, -room, 1+room
	p.Title.Text = title
	return p, nil
}

// arc returns the edge of the quarter disc.
func arc() *plotter.Function {
	f := plotter.NewFunction(func(x float64) float64 { return math.Sqrt(max(1-x*x, 0)) })
	f.XMin, f.XMax, f.Samples = 0, 1, 500
	return f
}

// pi shows the points that hit and miss the quarter disc.
func pi(ctx context.Context) (*plot.Plot, error) {
	points, err := pointsOf(ctx, mc.Options{N: 1000, Method: mc.Plain{}})
	if err != nil {
		return nil, err
	}
	var hits []r2.Vec
	var misses plotter.XYs
	for _, v := range points {
		if r2.Norm2(v) < 1 {
			hits = append(hits, v)
		} else {
			misses = append(misses, plotter.XY(v))
		}
	}
	estimate := 4 * float64(len(hits)) / float64(len(points))
	p, err := squarePlot(fmt.Sprintf("π ≈ 4 × %d hits / %d points = %.3f", len(hits), len(points), estimate), hits)
	if err != nil {
		return nil, err
	}
	p.Add(&plotter.Scatter{XYs: misses, GlyphStyle: draw.GlyphStyle{Color: vermilion, Shape: draw.RingGlyph{}, Radius: 2.25}}, arc())
	return p, nil
}

// spread returns the panel that shows how evenly a method fills the square.
func spread(method mc.Method, name string) panel {
	return func(ctx context.Context) (*plot.Plot, error) {
		points, err := pointsOf(ctx, mc.Options{N: 256, Method: method})
		if err != nil {
			return nil, err
		}
		return squarePlot(fmt.Sprintf("%d %s points", len(points), name), points)
	}
}

// miser shows MISER crowding along the arc, the only place where f varies.
func miser(ctx context.Context) (*plot.Plot, error) {
	points, err := pointsOf(ctx, mc.Options{N: 20000, Method: mc.MISER{MinCalls: 16, MinCallsPerBisection: 64}})
	if err != nil {
		return nil, err
	}
	p, err := squarePlot("MISER on a quarter disc", points)
	if err != nil {
		return nil, err
	}
	p.Add(arc())
	return p, nil
}

// importance shows a proposal that puts half its points in an event that the target all but misses.
func importance(context.Context) (*plot.Plot, error) {
	const threshold, left, right, top = 4, -4, 8, 0.42
	// A plot of one point, which is out of sight, gives axes in the style of the others.
	p, err := mcplot.Points([]r2.Vec{{Y: -1}})
	if err != nil {
		return nil, err
	}
	event := &plotter.Polygon{
		XYs:   []plotter.XYs{{{X: threshold}, {X: threshold, Y: top}, {X: right, Y: top}, {X: right}}},
		Color: color.NRGBA{A: 0x20},
	}
	target, proposal := curve(mc.Normal(0, 1), blue), curve(mc.Normal(threshold, 1), vermilion)
	proposal.Dashes = []vg.Length{6, 3}
	p.Add(event, target, proposal)
	p.Legend.Add("target, Normal(0, 1)", target)
	p.Legend.Add("proposal, Normal(4, 1)", proposal)
	p.Legend.Add("event, Z > 4", event)
	p.X.Label.Text, p.X.Min, p.X.Max = "z", left, right
	p.Y.Label.Text, p.Y.Min, p.Y.Max = "density", 0, top
	return p, nil
}

func curve(d mc.Density[float64], c color.Color) *plotter.Function {
	f := plotter.NewFunction(func(x float64) float64 { return math.Exp(d.LogProb(x)) })
	f.Samples, f.Color, f.Width = 400, c, 1.5
	return f
}

// banana draws from a curved target, on which chains mix slowly.
func banana(ctx context.Context) (mc.Draws, error) {
	logTarget := func(x []float64) float64 {
		bend := x[1] - x[0]*x[0]/2
		return -(x[0]*x[0] + bend*bend*4) / 2
	}
	return mc.Sample(ctx, mc.Metropolis(logTarget, []float64{0, 0}, mc.ChainOptions{}), mc.Options{N: 4000})
}

// trace shows four chains on the posterior of a coin's chance of heads, from a uniform prior.
func trace(ctx context.Context) (*plot.Plot, error) {
	const heads, tails = 7, 3
	logPosterior := func(p []float64) float64 { return heads*math.Log(p[0]) + tails*math.Log(1-p[0]) }
	chains := mc.Metropolis(logPosterior, []float64{0.5}, mc.ChainOptions{Lower: []float64{0}, Upper: []float64{1}})
	draws, err := mc.Sample(ctx, chains, mc.Options{N: 1000})
	if err != nil {
		return nil, err
	}
	draws.Names = []string{"chance of heads"}
	p, err := mcplot.Trace(draws, 0)
	if err != nil {
		return nil, err
	}
	p.Title.Text = fmt.Sprintf("A coin that gave %d heads in %d tosses", heads, heads+tails)
	return p, nil
}

func autocorrelation(ctx context.Context) (*plot.Plot, error) {
	draws, err := banana(ctx)
	if err != nil {
		return nil, err
	}
	return mcplot.Autocorrelation(draws, 0, 50)
}
