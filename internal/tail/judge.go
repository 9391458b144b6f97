package tail

import (
	"math"
	"slices"

	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/pareto"
)

// A Verdict says what the extreme values of a component mean for its error bar.
type Verdict struct {
	Heavy     bool    // the variance seems infinite, or mostly still unseen
	Dominated bool    // a handful of values make up the variance
	K         float64 // the Pareto shape of the heavier end; 0 if none was fitted
}

// Judge examines the ends of n values, whose mean and variance are given in units
// of 2^exp. It fits a Pareto tail only where that could matter, unless always is
// set.
func (t *Tails) Judge(n, mean, variance float64, exp int64, always bool) Verdict {
	var v Verdict
	scale := math.Sqrt(max(variance, 0) * n)
	if scale == 0 {
		return v
	}
	fitted := false
	for i, end := range [...]*side{&t.upper, &t.lower} {
		if len(end.Values) == 0 {
			continue
		}
		// Each z² is one value's share of the sum of squares.
		z := end.standardized(float64(1-2*i)*mean, scale, exp)
		var skew, lumps float64
		for _, x := range z {
			if x > 0 {
				skew += x * x * x
				lumps += x * x * x * x
			}
		}
		// lumps is about the relative variance of the variance's estimate, and
		// skew the skewness of the mean: 1/k and 1/√k for k equal values.
		far := z[len(z)-1]*math.Sqrt(n) > 4
		v.Dominated = v.Dominated || far && skew > maxSkew
		suspect := far && lumps > minLumps
		if !suspect && !always {
			continue
		}
		k, hill := shape(z, min(pareto.TailLen(int(min(end.offered, 1e6))), len(z)-1))
		if math.IsNaN(k) {
			continue
		}
		v.Heavy = v.Heavy || suspect && k > maxShape && hill > maxShape
		if !fitted || k > v.K {
			v.K, fitted = k, true
		}
	}
	return v
}

const (
	maxSkew  = 0.4
	minLumps = 0.008
	maxShape = 0.5 // the variance is infinite from here on
)

// standardized returns the greatest values, less mean and over scale, which are
// in units of 2^exp, in ascending order.
func (s *side) standardized(mean, scale float64, exp int64) []float64 {
	if len(s.Values) > keep {
		s.prune(keep)
	}
	z := slices.Clone(s.Values)
	slices.Sort(z)
	for i, x := range z {
		z[i] = (moments.Ldexp(x, s.Exp-exp) - mean) / scale
	}
	return z
}

// shape returns two estimates of the Pareto shape of the last m of the
// ascending deviations z, which it overwrites: Zhang and Stephens's, and Hill's
// from the outer third. They err differently, and agree on a true power law.
func shape(z []float64, m int) (k, hill float64) {
	outer := z[len(z)-m/3-1:]
	hill = math.Inf(1)
	if outer[0] > 0 {
		hill = 0
		for _, x := range outer[1:] {
			hill += math.Log(x/outer[0]) / float64(m/3)
		}
	}
	threshold, excess := z[len(z)-m-1], z[len(z)-m:]
	for i := range excess {
		excess[i] -= threshold
	}
	k, _ = pareto.Fit(excess)
	return k, hill
}
