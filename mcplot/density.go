package mcplot

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/montecarlo/montecarlo/internal/fault"
)

// Density plots a histogram of draws under the curve exp(logPDF), which should be
// normalised, as the LogProb of an [mc.Density] is. A nil logPDF draws no curve.
//
// The far ends of heavy tails are left out, and the axis's label counts them.
func Density(draws []float64, logPDF func(x float64) float64) (*plot.Plot, error) {
	if len(draws) == 0 {
		return nil, in("Density", fault.Invalid("there are no draws"))
	}
	if i := firstNotFinite(draws); i >= 0 {
		return nil, in("Density", fault.NotFinite("draw %d is %v", i, draws[i]))
	}
	shown := bulk(slices.Sorted(slices.Values(draws)))
	h := newHistogram(span{shown[0], shown[len(shown)-1]}, len(shown))
	for _, x := range shown {
		h.add(x, 1/float64(len(draws))/h.binWidth())
	}

	p := newPlot("x", "density")
	if hidden := len(draws) - len(shown); hidden > 0 {
		p.X.Label.Text += fmt.Sprintf(" (%d of %d draws lie further out)", hidden, len(draws))
	}
	bars, x, top := area(blue, h.outline()), h.padded(), slices.Max(h.heights)
	p.Add(bars)
	p.Legend.Add("draws", bars)
	if logPDF != nil {
		// The ceiling stops a pole from flattening the histogram.
		ceiling := 2 * top
		xys, err := tabulate(logPDF, h.span, 2*ceiling)
		if err != nil {
			return nil, in("Density", err)
		}
		curve := line(xys, vermilion, 1.5)
		p.Add(curve)
		p.Legend.Add("density", curve)
		top = min(p.Y.Max, ceiling)
	}
	setLinear(&p.X, x)
	setLinear(&p.Y, span{0, 1.05 * top})
	return p, nil
}

// bulk drops the values that are both in the outer 5% and far from the middle,
// unless the middle is a single value.
func bulk(sorted []float64) []float64 {
	tail := len(sorted) / 20
	middle := span{sorted[tail], sorted[len(sorted)-1-tail]}
	if middle.lo == middle.hi {
		return sorted
	}
	fence := middle.grown(2 * middle.part(0.5))
	return slices.DeleteFunc(sorted, func(x float64) bool { return x != fence.clamp(x) })
}

// tabulate returns the density along s, cut off at limit.
func tabulate(logPDF func(float64) float64, s span, limit float64) (plotter.XYs, error) {
	xys := make(plotter.XYs, 500)
	for i := range xys {
		x := s.at(float64(i) / float64(len(xys)-1))
		y := math.Exp(logPDF(x))
		if math.IsNaN(y) {
			return nil, fault.NotFinite("logPDF is NaN at x = %v", x)
		}
		xys[i] = plotter.XY{X: x, Y: min(y, limit)}
	}
	return xys, nil
}
