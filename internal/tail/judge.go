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

// A Sample describes all the values that some tails are the ends of.
type Sample struct {
	N, Mean, Variance float64
	Exp               int64 // the units are 2^Exp
}

// Judge examines the ends. It fits a Pareto tail only where that could matter,
// unless always is set.
func (t *Tails) Judge(all Sample, always bool) Verdict {
	var v Verdict
	scale := math.Sqrt(max(all.Variance, 0) * all.N)
	if scale == 0 {
		return v
	}
	fitted := false
	for i, end := range [...]*side{&t.upper, &t.lower} {
		if len(end.Values) == 0 {
			continue
		}
		// Each z² is one value's share of the sum of squares.
		z := end.standardized(float64(1-2*i)*all.Mean, scale, all.Exp)
		var skew, lumps float64
		for _, x := range z {
			if x > 0 {
				skew += x * x * x
				lumps += x * x * x * x
			}
		}
		// lumps is about the relative variance of the variance's estimate, and
		// skew the skewness of the mean: 1/k and 1/√k for k equal values.
		far := z[len(z)-1]*math.Sqrt(all.N) > 4
		v.Dominated = v.Dominated || far && skew > maxSkew
		capped := z[max(len(z)-8, 0)] == z[len(z)-1] // as by a plateau that few points stand for
		suspect := far && lumps > minLumps && !capped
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

// Outermost returns about the standard deviation of the sum of the m most extreme
// values, at the ends that have no bound in sight.
//
// Under fine stratification those few values make most of the error, and their
// skew would often make it look too small. The values further in show their scale
// more steadily.
func (t *Tails) Outermost(all Sample, m int) (deviation float64) {
	n, by := all.N, 4 // by is the ratio of the ranks that are compared
	if n < 34*float64(m) {
		by = 2
	}
	for i, end := range [...]*side{&t.upper, &t.lower} {
		if min(len(end.Values), int(min(n/2, keep))) <= by*by*m || end.offered < 0.75*n {
			continue
		}
		z := end.standardized(float64(1-2*i)*all.Mean, 1, all.Exp)
		slices.Reverse(z)
		// Successive gaps grow by by^k, for the Pareto shape k (Pickands, 1975).
		outer, inner, span := z[m]-z[by*m], z[by*m]-z[by*by*m], math.Log(float64(by))
		if k := math.Log(outer/inner) / span; k > -0.2 && inner > 0 && z[0] > float64(Outer)*math.Sqrt(all.Variance) {
			deviation = math.Hypot(deviation, outer/span*math.Exp(2.8*min(k, 0.5))*math.Sqrt(float64(m)))
		}
	}
	return deviation
}
