package closing

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/montecarlo/montecarlo/internal/moments"
)

// falseAlarm is how often parts that agree are said not to.
const falseAlarm = 1e-3

// Combine returns the weighted mean of independent readings, whose shares sum to 1.
// importance says that their ESS is that of importance weights, whose sums are in
// proportion to mass.
func Combine(parts []Reading, shares, mass []float64, importance bool) Reading {
	var e Reading
	var ess, spread float64
	for i, p := range parts {
		e.Mean += shares[i] * (p.Mean - parts[0].Mean) // exact if all are equal
		e.StdErr = math.Hypot(e.StdErr, shares[i]*p.StdErr)
		e.ParetoK += shares[i] * p.ParetoK
		ess += p.ESS
		if mass[i] > 0 {
			spread += mass[i] * mass[i] / p.ESS
		}
	}
	e.Mean += parts[0].Mean
	if math.IsNaN(e.StdErr) { // 0·∞
		e.StdErr = math.Inf(1)
	}

	// Everything below is relative to the pooled error, so that squares are in range.
	variance, plain := 0.0, 0.0
	for i, p := range parts {
		var own float64
		if e.StdErr > 0 {
			own = math.Pow(p.StdErr/e.StdErr, 2)
		}
		e.DF = moments.PoolDF(variance, e.DF, shares[i]*shares[i]*own, p.DF)
		variance += shares[i] * shares[i] * own
		plain += shares[i] * p.ESS * own
	}
	e.Doubts = e.inherit(parts, shares)
	switch unknown := math.IsInf(e.StdErr, 1); {
	case importance:
		e.ESS = 1 / spread
	case unknown || e.StdErr == 0:
		e.ESS = ess
	default:
		e.ESS = plain
	}
	if math.IsInf(e.StdErr, 1) {
		e.DF = 0
	} else if scatter, ok := e.disagreement(parts, shares); ok {
		e.Doubts |= Inconsistent
		if scatter > e.StdErr {
			if !importance {
				e.ESS *= math.Pow(e.StdErr/scatter, 2)
			}
			e.StdErr, e.DF = scatter, float64(len(parts)-1)
		}
	}
	return e
}

// inherit returns the doubts that the parts pass on to their mean e. Some are raised by
// chance in a few of many parts. Those count only if the parts that have them hold a
// twentieth of the weight, or a fifth of the variance.
func (e Reading) inherit(parts []Reading, shares []float64) (all Doubts) {
	for _, p := range parts {
		all |= p.Doubts
	}
	for _, doubt := range [...]Doubts{HeavyTail, Dominated, NoVariation} {
		var weight, variance float64
		for i, p := range parts {
			if p.Doubts&doubt != 0 {
				weight, variance = weight+shares[i], variance+math.Pow(shares[i]*p.StdErr/e.StdErr, 2)
			}
		}
		all &^= doubt.If(weight < 0.05 && variance < 0.2)
	}
	return all
}

// disagreement reports whether parts differ from their mean e beyond their errors,
// by an analysis of variance, and returns the error that their scatter implies.
func (e Reading) disagreement(parts []Reading, shares []float64) (scatter float64, ok bool) {
	k, squares := float64(len(parts)), 0.0
	for i, p := range parts {
		if gap := p.Mean - e.Mean; gap != 0 && shares[i] > 0 {
			// A part that happened to miss the large values understates its error.
			squares += math.Pow(gap/max(p.StdErr, e.StdErr/math.Sqrt(shares[i])), 2)
			scatter = math.Hypot(scatter, shares[i]*gap)
		}
	}
	if k < 2 || squares == 0 {
		return 0, false
	}
	ok = math.IsInf(squares, 1) || distuv.F{D1: k - 1, D2: min(max(e.DF, 1), 1e6)}.CDF(squares/(k-1)) > 1-falseAlarm
	return scatter * math.Sqrt(k/(k-1)), ok
}
