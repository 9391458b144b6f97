package estimate

import (
	"math"

	"github.com/montecarlo/montecarlo/internal/record"
)

// Chains have mixed when R-hat and ESS are within these limits. They are looser than the 1.01 and 400 that
// Vehtari and others (2021) advise, so that a short run of an easy chain does not warn. A state's R-hat rests
// on few draws, and has the customary older limit.
const (
	maxRHat      = 1.05
	maxStateRHat = 1.1
	minChainESS  = 100
)

// mixingWarnings returns those about component c of chains, if there are any.
func mixingWarnings(m *record.Mixing, c int) Warning {
	// Five of about a thousand states next to a bound stand for about a thousandth of the mass beyond reach.
	const minCrowded = 5
	if m == nil {
		return 0
	}
	notMixed := !isMixed(m, c)
	return NotMixed.If(notMixed) | Separated.If(notMixed && m.Apart) | AtBound.If(m.Crowded >= minCrowded)
}

// IsMixed reports whether the R-hat and the ESS of a quantity are within the limits. NaN is, as for a constant.
func IsMixed(rHat, ess float64) bool { return !(rHat > maxRHat || ess < minChainESS) }

// isMixed reports whether there is no sign that chains, if there are any, have failed to explore
// component c.
func isMixed(m *record.Mixing, c int) bool {
	if m == nil || m.Components == nil {
		return true
	}
	agree := m.RHat <= maxRHat && m.StateRHat <= maxStateRHat
	// Few states can show only a small ESS.
	explored := m.ESS >= minChainESS && !(m.StateESS < min(minChainESS, float64(m.States)/4))
	return agree && explored && !m.Drifts && !HasExcursions(m.Components[c])
}

// HasExcursions reports whether a few batches of a slow chain skew its mean. Such a chain makes
// rare, long excursions, and most runs see too few. The skew of a quick chain is that of f, which
// the tails of single draws show.
func HasExcursions(b record.ChainBatch) bool {
	const (
		slow    = 16   // draws of autocorrelation time, about that of a tuned walk in 5 dimensions
		many    = 200  // batches, among which the excursions have been seen often enough
		allowed = 0.15 // of the mean; runs that miss have seen less than there is
	)
	n := float64(b.Count)
	noise := math.Sqrt(6/n) / math.Sqrt(n) // in the skewness of the mean, if the batches are normal
	return b.Tau > slow && b.Count < many && math.Abs(b.Skewness)/math.Sqrt(n) > allowed+2.5*noise
}

// rHat returns the R-hat of the outputs, or of the chains' states if that is what shows that they
// have not mixed. It is 0 if there are no chains.
func rHat(m *record.Mixing) float64 {
	switch {
	case m == nil:
		return 0
	case m.StateRHat > maxStateRHat:
		return max(m.RHat, m.StateRHat)
	}
	return m.RHat
}
