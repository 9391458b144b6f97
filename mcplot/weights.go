package mcplot

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/montecarlo/montecarlo/internal/fault"
)

// leastDecade ends the axis of weights: those below are as good as 0, and may
// stretch over thousands of decades.
const leastDecade = -6

// Weights shows whether a few points carry most of an importance-sampling estimate.
// Such a run draws from a proposal in place of its target, and makes up for that by
// giving each point a weight w. [mc.Watch] can collect the logs of the weights.
//
// The plot has two histograms over the size of the weights. One shows where the
// points are, and the other where the total weight is. With a good proposal the two
// overlap. The further apart they lie, the fewer points count.
//
// The title gives the effective sample size (ESS), which is (Σw)²/Σw². That is
// roughly the number of equally weighted points that the run is worth.
//
// Weights are shown relative to their mean, so adding a constant to all the logs
// changes nothing. A log of −Inf is a weight of 0. It counts towards the mean, but is
// in neither histogram.
func Weights(logWeights []float64) (*plot.Plot, error) {
	decades, err := relativeDecades(logWeights)
	if err != nil {
		return nil, in("Weights", err)
	}
	n, x := float64(len(logWeights)), span{slices.Min(decades), slices.Max(decades)}
	label := "weight / mean weight"
	if x.lo < leastDecade {
		x.lo = leastDecade
		label += ", with all under " + scientific(1, leastDecade) + " in the first bin"
	}
	if x.hi-x.lo < 0.01 { // equal, or as good as
		x = x.grown(0.1)
	}

	points, weight := newHistogram(x, int64(len(decades))), newHistogram(x, int64(len(decades)))
	sumSquares := 0.0
	for _, d := range decades {
		share := math.Pow(10, d) / n
		points.add(d, 100/n)
		weight.add(d, 100*share)
		sumSquares += share * share
	}

	p := newPlot(label, "share (%)")
	p.Title.Text = fmt.Sprintf("ESS %.0f of %.0f", 1/sumSquares, n)
	if zeros := len(logWeights) - len(decades); zeros > 0 {
		p.Title.Text += fmt.Sprintf(", with %d of weight 0", zeros)
	}
	pointsRing, weightRing := fromDecades(points.outline()), fromDecades(weight.outline())
	pointsBars, weightBars := area(blue, pointsRing), area(vermilion, weightRing)
	// Where there is no transparency, the second histogram hides the edge of the first.
	p.Add(pointsBars, weightBars, line(pointsRing, blue, edgeWidth))
	p.Legend.Add("points", pointsBars)
	p.Legend.Add("weight", weightBars)
	setLog(&p.X, span{math.Pow(10, x.lo), math.Pow(10, x.hi)})
	setLinear(&p.Y, span{0, 1.05 * max(slices.Max(points.heights), slices.Max(weight.heights))})
	return p, nil
}

// fromDecades replaces each x by 10ˣ, and returns xys.
func fromDecades(xys plotter.XYs) plotter.XYs {
	for i := range xys {
		xys[i].X = math.Pow(10, xys[i].X)
	}
	return xys
}

// relativeDecades returns log₁₀ of each weight other than 0, over the mean of all.
func relativeDecades(logWeights []float64) ([]float64, error) {
	var logs []float64
	for i, w := range logWeights {
		if finite(w) {
			logs = append(logs, w)
		} else if !math.IsInf(w, -1) {
			return nil, fault.NotFinite("log weight %d is %v", i, w)
		}
	}
	if len(logs) == 0 {
		return nil, fault.Invalid("none of the %d weights is above 0", len(logWeights))
	}
	// Remove the offset first: a large one would swallow the log of the sum.
	floats.AddConst(-slices.Max(logs), logs)
	floats.AddConst(math.Log(float64(len(logWeights)))-floats.LogSumExp(logs), logs)
	floats.Scale(math.Log10E, logs)
	return logs, nil
}
