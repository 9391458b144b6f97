package closing

import (
	"math"

	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/tail"
)

const (
	minPoints = 32

	// Chains have mixed when R-hat and ESS are within the limits of Vehtari and
	// others (2021) for a rough result. A state's R-hat rests on few draws.
	maxRHat, maxStateRHat = 1.05, 1.1
	minChainESS           = 100

	// A Jacobian, though bounded, can look like a tail of up to this shape.
	warpedShape = 0.7
)

// A Run is a result, with what is needed to read it.
type Run struct {
	*engine.Result
	Weighting  engine.Weighting
	Importance bool           // the weights are importance weights
	Factor     moments.Scaled // multiplies every mean
}

// Outputs returns the number of the user's values at a point.
func (r Run) Outputs() int {
	if r.Weighting >= engine.Weighted {
		return r.Width() - 1
	}
	return r.Width()
}

func (r Run) ratio() bool { return r.Weighting == engine.Centred }

// w is the component that holds the weights, if any does.
func (r Run) w() int { return r.Width() - 1 }

// Weightless reports whether no point has had any weight, where that leaves
// nothing to estimate.
func (r Run) Weightless() bool {
	return r.Weighting >= engine.Weighted && r.Drawn > 0 && r.Drawn == r.Skipped
}

// real converts a deviation of output j from its units.
func (r Run) real(j int, x float64) float64 {
	exp := r.Exp(j) + r.Factor.Exp
	if r.ratio() {
		x, exp = x/r.Mean(r.w()), exp-r.Exp(r.w())
	}
	return moments.Ldexp(x*r.Factor.Frac, exp)
}

// covariance returns that of two outputs, given that of the components. A ratio
// is made linear, by the delta method.
func (r Run) covariance(of func(s *moments.Summary, i, j int) float64, i, j int) float64 {
	s := &r.Summary
	if !r.ratio() {
		return of(s, i, j)
	}
	w := r.w()
	a, b := r.Mean(i)/r.Mean(w), r.Mean(j)/r.Mean(w)
	return of(s, i, j) - a*of(s, w, j) - b*of(s, i, w) + a*b*of(s, w, w)
}

func (r Run) noise(i, j int) float64  { return r.covariance((*moments.Summary).Noise, i, j) }
func (r Run) spread(i, j int) float64 { return r.covariance((*moments.Summary).PlainSpread, i, j) }

// Output returns the reading of output j.
func (r Run) Output(j int) Reading {
	n := r.Weight()
	if n == 0 || r.ratio() && !(r.Mean(r.w()) > 0) {
		return Unknown(0)
	}
	e := Reading{Mean: r.real(j, r.Mean(j)), DF: r.DF(j)}
	if r.ratio() {
		e.Mean += r.Centre[j]
	}
	e.Doubts, e.ParetoK = r.doubts(j)

	floor := r.floor(j)
	variance := max(r.noise(j, j), floor*floor)
	e.ESS = r.ess(j, variance)
	if e.StdErr = r.real(j, math.Sqrt(variance)); variance > 0 {
		e.StdErr = max(e.StdErr, 0x1p-52*math.Abs(e.Mean), math.SmallestNonzeroFloat64)
	}
	e.Doubts |= TooFew.If(r.ratio() && r.weightESS() < minPoints)
	switch {
	case r.Mixing.Stuck:
		e.StdErr, e.ESS, e.DF, e.Doubts = math.Inf(1), 0, 0, e.Doubts|NotMixed
	case e.DF <= 0 || r.ratio() && r.weightESS() < 1.5:
		e.StdErr, e.ESS, e.DF, e.Doubts = math.Inf(1), min(e.ESS, 1), 0, e.Doubts|TooFew
	}
	return e
}

// ess returns what output j is worth, if its mean has the given variance.
func (r Run) ess(j int, variance float64) float64 {
	n := r.Weight()
	switch {
	case r.Importance:
		return r.weightESS()
	case r.Independent && r.ratio():
		return float64(r.Drawn - r.Skipped)
	case r.Independent:
		return n
	case variance == 0 && r.Mixing.ESS > 0:
		return r.Mixing.ESS
	case variance == 0:
		return n * r.inside()
	}
	return max(r.spread(j, j), 0) * r.inside() * n / max(n-1, 1) / variance
}

// inside returns the share of points that are in the region, if there is one.
func (r Run) inside() float64 {
	if !r.ratio() {
		return 1
	}
	return moments.Ldexp(r.Mean(r.w()), r.Exp(r.w()))
}

// RHat returns that of the outputs, or of the chains' states if that is what
// shows that they have not mixed.
func (r Run) RHat() float64 {
	if r.Mixing.State > maxStateRHat {
		return max(r.Mixing.RHat, r.Mixing.State)
	}
	return r.Mixing.RHat
}

// doubts returns those about output j, and under importance weights the Pareto
// shape of what is averaged.
func (r Run) doubts(j int) (d Doubts, k float64) {
	v := r.judge(j)
	if r.ratio() && r.Importance {
		w := r.judge(r.w())
		v = tail.Verdict{Heavy: v.Heavy || w.Heavy, Dominated: v.Dominated || w.Dominated, K: max(v.K, w.K)}
	}
	if pairs := r.Weight() / 2; r.Paired && r.Noise(j, j) > 0x1p-40*r.Spread(j, j)/pairs {
		d = remainder(&r.Tails[j].Pairs, tail.Sample{N: pairs, Variance: r.Noise(j, j) * pairs, Exp: r.Exp(j)})
	}
	m := r.Mixing
	d |= HeavyTail.If(v.Heavy || r.Singular) | Dominated.If(v.Dominated) |
		NoVariation.If(r.Spread(j, j) == 0 && r.Weight() > 1) |
		TooFew.If(min(r.Weight(), float64(r.Drawn-r.Skipped)) < minPoints && r.Drawn > r.Skipped) |
		NotMixed.If(m.RHat > 0 && (m.RHat > maxRHat || m.State > maxStateRHat || m.ESS < minChainESS || m.Lumpy != nil && m.Lumpy[j]))
	if !r.Importance {
		return d, 0
	}
	return d, v.K
}

// remainder returns the doubts about what is left of some values once most of their
// variance has cancelled. That leaves the high powers of a smooth function, whose tails look
// heavy in a small sample.
func remainder(t *tail.Tails, all tail.Sample) Doubts {
	v := t.Judge(all, false)
	return HeavyTail.If(v.Heavy && v.K > 0.5+6/math.Sqrt(all.N)) | Dominated.If(v.Dominated)
}

func (r Run) sample(c int) tail.Sample {
	return tail.Sample{N: r.Weight(), Mean: r.Mean(c), Variance: r.Spread(c, c), Exp: r.Exp(c)}
}

// plainSample describes what [engine.Tails.Plain] are the ends of, and reports whether
// there was a change of variables.
func (r Run) plainSample(c int) (_ tail.Sample, warped bool) {
	s := tail.Sample{N: r.Weight(), Variance: r.PlainSpread(c, c), Exp: r.Exp(c)}
	return s, s.Variance != r.Spread(c, c)
}

func (r Run) judge(c int) tail.Verdict {
	v := r.Tails[c].Values.Judge(r.sample(c), r.Importance)
	if plain, warped := r.plainSample(c); warped {
		// A change of variables tames a singularity only as far as it reaches.
		v.Heavy = v.Heavy && v.K > warpedShape || r.Tails[c].Plain.Judge(plain, false).Heavy
	}
	return v
}
