package mcplot

import (
	"math"
	"slices"

	mc "github.com/montecarlo/montecarlo"
	"github.com/montecarlo/montecarlo/internal/fault"
)

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// firstNotFinite returns the index of a NaN or an infinity, or −1.
func firstNotFinite(xs []float64) int {
	return slices.IndexFunc(xs, func(x float64) bool { return !finite(x) })
}

// checkProbability returns an error unless p is strictly between 0 and 1.
func checkProbability(name string, p, example float64) error {
	if !(p > 0 && p < 1) {
		return fault.Invalid("%s is %v; it must be between 0 and 1, such as %v", name, p, example)
	}
	return nil
}

func checkLevel(level float64) error { return checkProbability("the level", level, 0.95) }

// checkEstimate returns an error unless e and its interval can be drawn.
func checkEstimate(name string, e mc.Estimate, level float64) error {
	lo, hi := e.Interval(level)
	switch {
	case pointsOf(e) < 1:
		return fault.Invalid("%s has no points; check the error of its run", name)
	case e.StdErr < 0:
		return fault.Invalid("%s has a negative error, %v", name, e.StdErr)
	case !finite(e.Mean) || !(lo <= hi):
		return fault.NotFinite("%s is %v ± %v, with %v degrees of freedom", name, e.Mean, e.StdErr, e.DF)
	}
	return nil
}

// in names the function that an error leaves.
func in(call string, err error) error { return fault.In("mcplot."+call, err) }
