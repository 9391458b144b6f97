package mcplot

import (
	"math"

	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/montecarlo/montecarlo/internal/fault"
)

// Points shows where a sampler or a method puts its points in the plane. [mc.Watch]
// can collect the points of a run, and [mc.Stream] draws them without one.
//
// The more points there are, the smaller their dots, so a crowded region looks darker.
func Points(points []r2.Vec) (*plot.Plot, error) {
	if len(points) == 0 {
		return nil, in("Points", fault.Invalid("there are no points"))
	}
	xys := make(plotter.XYs, len(points))
	for i, v := range points {
		if !finite(v.X) || !finite(v.Y) {
			return nil, in("Points", fault.NotFinite("point %d is (%v, %v)", i, v.X, v.Y))
		}
		xys[i] = plotter.XY(v)
	}
	radius := span{0.4, 2.5}.clamp(80 / math.Sqrt(float64(len(points))))

	p := newPlot("x", "y")
	p.Add(marks(xys, faded(blue, 0.7), draw.CircleGlyph{}, vg.Length(radius)))
	setLinear(&p.X, span{p.X.Min, p.X.Max}.padded())
	setLinear(&p.Y, span{p.Y.Min, p.Y.Max}.padded())
	return p, nil
}
