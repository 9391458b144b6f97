package mcplot

import (
	"fmt"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	mc "github.com/montecarlo/montecarlo"
	"github.com/montecarlo/montecarlo/internal/fault"
)

// Running plots a run's successive estimates, as [mc.Options.Progress] is given
// them, against their numbers of points on a log axis. A band shows their
// intervals at a level such as 0.95, and fills the height where the error is
// unknown. Estimates that have a warning are marked.
func Running(estimates []mc.Estimate, level float64) (*plot.Plot, error) {
	if err := checkRun(estimates, level); err != nil {
		return nil, in("Running", err)
	}
	var means, warned, lower, upper plotter.XYs
	var heights []float64
	for _, e := range estimates {
		at := plotter.XY{X: float64(pointsOf(e)), Y: e.Mean}
		lo, hi := e.Interval(level)
		means, heights = append(means, at), append(heights, e.Mean, lo, hi)
		lower, upper = append(lower, plotter.XY{X: at.X, Y: lo}), append(upper, plotter.XY{X: at.X, Y: hi})
		if e.Warnings != 0 {
			warned = append(warned, at)
		}
	}
	y := spanOf(heights...).padded()

	p := newPlot("points", "estimate")
	interval := band(lower, upper, y)
	path, dots := line(means, blue, 1.25), marks(means, blue, draw.CircleGlyph{}, 1.5)
	p.Add(interval, path, dots)
	p.Legend.Add("estimate", path, dots)
	p.Legend.Add(fmt.Sprintf("%.6g%% interval", 100*level), interval)
	if len(warned) > 0 {
		flags := marks(warned, vermilion, draw.PyramidGlyph{}, 4)
		p.Add(flags)
		p.Legend.Add("warning", flags)
	}
	setLog(&p.X, span{means[0].X, means[len(means)-1].X})
	setLinear(&p.Y, y)
	return p, nil
}

// pointsOf allows for estimates that were built by hand, with only N.
func pointsOf(e mc.Estimate) int64 { return max(e.Points, e.N) }

// band returns the area between two curves, cut to the span y.
func band(lower, upper plotter.XYs, y span) layer {
	ring := slices.Concat(lower, upper)
	slices.Reverse(ring[len(lower):])
	for i := range ring {
		ring[i].Y = y.clamp(ring[i].Y)
	}
	return area(sky, ring)
}

func checkRun(estimates []mc.Estimate, level float64) error {
	if len(estimates) == 0 {
		return fault.Invalid("there are no estimates; collect them with Options.Progress")
	}
	if !(level > 0 && level < 1) {
		return fault.Invalid("the level is %v; it must be between 0 and 1, such as 0.95", level)
	}
	for i, e := range estimates {
		lo, hi := e.Interval(level)
		switch n := pointsOf(e); {
		case n < 1:
			return fault.Invalid("estimate %d has no points", i)
		case i > 0 && n < pointsOf(estimates[i-1]):
			return fault.Invalid("estimate %d has %d points, fewer than the one before; give one run, in order", i, n)
		case e.StdErr < 0:
			return fault.Invalid("estimate %d has a negative error, %v", i, e.StdErr)
		case !finite(e.Mean) || !(lo <= hi):
			return fault.NotFinite("estimate %d is %v ± %v, with %v degrees of freedom", i, e.Mean, e.StdErr, e.DF)
		}
	}
	return nil
}
