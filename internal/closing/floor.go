package closing

import "math"

// A step in the integrand can hide between the points of an even set. It then moves the
// mean by up to its height over the number of points, and all replicates may agree. This
// many such units make an error bar that holds, as does the deviation of fair coins where
// there are many replicates.
const stepError = 1.3

// floor returns the least standard error of output j that is credible.
func (r Run) floor(j int) float64 { return max(r.ofOutput(j, r.unseen), r.ofOutput(j, r.outermost)) }

// ofOutput returns the error of output j, given that of each component.
func (r Run) ofOutput(j int, of func(c int) float64) float64 {
	switch {
	case r.Spread(j, j) == 0:
		return 0
	case r.ratio():
		return of(j) + math.Abs(r.Mean(j)/r.Mean(r.w()))*of(r.w())
	}
	return of(j)
}

// unseen returns the error of component c that its noise may not show at all: that of
// rounding, or of a step.
func (r Run) unseen(c int) float64 {
	if r.Independent {
		return r.Rounding(c)
	}
	step := r.Step(c)
	for i := c; i < len(r.Jumps); i += r.Width() {
		step = max(step, r.Jumps[i].In(r.Exp(c)))
	}
	return max(r.Rounding(c), step*max(stepError, math.Sqrt(float64(r.PerStratum))/2)/r.Weight())
}

// outermost returns the error of component c from its most extreme values, which its
// noise often understates. A tail that is only a Jacobian's does not count.
func (r Run) outermost(c int) float64 {
	plain, warped := r.plainSample(c)
	if !r.Even || warped && r.Tails[c].Plain.Outermost(plain, r.PerStratum) == 0 {
		return 0
	}
	return r.Tails[c].Values.Outermost(r.sample(c), r.PerStratum) / r.Weight()
}
