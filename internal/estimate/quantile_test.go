package estimate

import (
	"math"
	"testing"

	"github.com/montecarlo/montecarlo/internal/record"
	"github.com/montecarlo/montecarlo/internal/sketch"
)

// sketched returns the result of a quantile's run on the values x, with any log weights.
func sketched(focus sketch.Focus, w record.Weighting, x []float64, logW ...[]float64) *record.Result {
	beyond := make([]float64, len(x))
	for i, v := range x {
		if focus.FromTop && v >= focus.Threshold || !focus.FromTop && v <= focus.Threshold {
			beyond[i] = 1
		}
	}
	return recorded(record.Spec{Sketch: &focus, Weighting: w}, record.Batch{}, append([][]float64{beyond, x}, logW...)...)
}

// A quantile's standard error is √(p(1 − p)/n) over the density there.
func TestQuantileHasTheErrorOfTheory(t *testing.T) {
	const n = 10000
	x := midpoints(n, func(u float64) float64 { return -math.Log(1 - u) })
	for name, c := range map[string]struct {
		focus    sketch.Focus
		p        float64
		variance float64 // relative to that of independent points
	}{
		"the lower end":           {sketch.Focus{Tail: 0.2, Threshold: 0.22}, 0.2, 1},
		"the upper end":           {sketch.Focus{Tail: 0.1, FromTop: true, Threshold: 2.3}, 0.9, 1},
		"a poor threshold":        {sketch.Focus{Tail: 0.2, Threshold: 0.5}, 0.2, 1},
		"a threshold beyond all":  {sketch.Focus{Tail: 0.2, Threshold: -1}, 0.2, 1},
		"a method that is better": {sketch.Focus{Tail: 0.2, Threshold: 0.22}, 0.2, 0.25},
	} {
		res := sketched(c.focus, record.Equal, x)
		want := math.Sqrt(c.p*(1-c.p)/n) / (1 - c.p)
		rough := read(res).RoughQuantile()
		near(t, name+": the rough value", rough.Mean, -math.Log(1-c.p), 1e-3)
		near(t, name+": the rough error", rough.StdErr, want, 0.02)
		if c.variance != 1 {
			res = reduced(res, c.variance)
			equal(t, name+": the rough warnings", read(res).RoughQuantile().Warnings, TooFew)
		}
		e := read(res).Quantile(rough)
		near(t, name+": Mean", e.Mean, -math.Log(1-c.p), 1e-3)
		near(t, name+": StdErr", e.StdErr, want*math.Sqrt(c.variance), 0.02)
		near(t, name+": ESS", e.ESS, n/c.variance, 0.01)
		equal(t, name+": Warnings", e.Warnings, 0)
	}
}

func TestQuantileFollowsTheMethodsMassAndNotTheSketchs(t *testing.T) {
	res := sketched(sketch.Focus{Tail: 0.3, Threshold: 0.3}, record.Equal, midpoints(1000, identity))
	res.Parts[0].Shift(0, 0.05) // the method finds a mass of 0.35 below 0.3
	near(t, "the quantile", read(res).Quantile(Estimate{}).Mean, 0.25, 0.005)
}

func TestQuantilesAtAtomsGapsAndEnds(t *testing.T) {
	// At the median of 100 points the mass has the error 0.05, and t is 1.984.
	gapped := midpoints(100, stepAt(0.55, 10))
	for name, c := range map[string]struct {
		x            []float64
		tail, stdErr float64
		warnings     Warning
	}{
		"within an atom":  {hits(20, 100), 0.5, 0, NoVariation},
		"at its edge":     {hits(45, 100), 0.5, 1 / 1.984, 0},
		"beside a gap":    {gapped, 0.5, 10.1 / 1.984, 0},
		"10 points below": {midpoints(1000, identity), 0.01, math.Sqrt(0.01 * 0.99 / 1000), 0},
		"8 points below":  {midpoints(1000, identity), 0.008, math.Sqrt(0.008 * 0.992 / 1000), TooFew},
		"no point below":  {midpoints(1000, identity), 0.0005, inf, TooFew},
	} {
		e := read(sketched(sketch.Focus{Tail: c.tail, Threshold: c.tail}, record.Equal, c.x)).Quantile(Estimate{})
		near(t, name+": StdErr", e.StdErr, c.stdErr, 0.1)
		equal(t, name+": Warnings", e.Warnings, c.warnings)
	}
}

func TestQuantileOfNoPointsIsTheRoughOne(t *testing.T) {
	res := &record.Result{Spec: &record.Spec{Outputs: 2}, Parts: []*record.Part{{}}, Work: record.Counts{Drawn: 3}}
	equal(t, "the rough error", read(res).RoughQuantile().StdErr, inf)
	equal(t, "the estimate", read(res).Quantile(Estimate{Mean: 2, StdErr: 1}), Estimate{Mean: 2, StdErr: 1, N: 3, Points: 3})
}

func TestWeightedQuantileKeepsTheRelativeErrorOfItsThreshold(t *testing.T) {
	const n = 10000
	res := sketched(sketch.Focus{Tail: 0.2, Threshold: 0.1}, record.Normalized, midpoints(n, identity), make([]float64, n))
	atThreshold := math.Sqrt(0.1 * 0.9 / n)
	e := read(reduced(res, 1)).Quantile(Estimate{})
	near(t, "StdErr", e.StdErr, atThreshold*(0.2*0.8)/(0.1*0.9), 0.02)
	near(t, "ESS, which is that of the weights,", e.ESS, n, 1e-9)
}
