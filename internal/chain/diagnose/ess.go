package diagnose

import (
	"math"
	"slices"
)

// MinESSDraws is the shortest chain for which ESS looks beyond the first lag.
const MinESSDraws = 6

// ESS returns the effective sample size of the mean of the chains as they are
// given, by Geyer's initial monotone sequence. For n draws in all it is at most
// n log₁₀ n, and takes O(n log n) time, or O(n) if the chains mix quickly.
//
// It is NaN if the draws are constant or not finite, or if the chains are absent,
// unequal in length or shorter than MinESSDraws.
func ESS(chains [][]float64) float64 {
	unusable := func(chain []float64) bool {
		return len(chain) < MinESSDraws || len(chain) != len(chains[0])
	}
	if len(chains) == 0 || slices.ContainsFunc(chains, unusable) {
		return math.NaN()
	}
	c := centre(chains)
	if c.pooled == 0 || math.IsNaN(c.pooled) {
		return math.NaN()
	}
	draws := float64(len(c.values))
	return draws / max(autocorrelationTime(c), 1/math.Log10(draws))
}

// autocorrelationTime returns 1 + 2Σρ. In a reversible chain the sums ρ₂ₖ + ρ₂ₖ₊₁
// are positive and decreasing, so an estimate that is not is taken to be noise.
func autocorrelationTime(c centred) float64 {
	covariance := autocovariance{centred: c}
	rho := func(lag int) float64 { return 1 - (c.within-covariance.at(lag))/c.pooled }

	even, odd := 1.0, rho(1)
	if even+odd <= 0 {
		// Chains that strictly alternate leave nothing to sum. This is the cautious
		// value that posterior gives them.
		return 2
	}
	tau, pair := -1.0, math.Inf(1)
	for lag := 2; lag+3 < c.n && even+odd > 0; lag += 2 {
		pair = min(pair, even+odd)
		tau += 2 * pair
		even, odd = rho(lag), rho(lag+1)
	}
	// Half weight on one more even lag steadies the estimate for antithetic chains.
	if even > 0 || even+odd >= 0 {
		tau += even
	}
	return tau
}
