package diagnose

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
)

// Quantile returns the p-quantile of sorted values by linear interpolation, as R's
// type 7 does. It is NaN if there are no values or p is outside [0, 1].
func Quantile(sorted []float64, p float64) float64 {
	if len(sorted) == 0 || p < 0 || p > 1 || math.IsNaN(p) {
		return math.NaN()
	}
	// Round as R does, counting from 1 and with no fused multiply-add: the last
	// bit decides on which side of the quantile a draw falls.
	position, fraction := math.Modf(1 + float64(float64(len(sorted)-1)*p))
	below := sorted[int(position)-1]
	if fraction == 0 {
		return below
	}
	above := sorted[int(position)]
	if above == below {
		return below
	}
	return float64((1-fraction)*below) + float64(fraction*above)
}

// normalScores replaces each of n draws by Blom's score Φ⁻¹((r − 3/8)/(n + 1/4)),
// where r is its rank among them all. Ties share their mean rank.
func normalScores(chains [][]float64) [][]float64 {
	type draw struct {
		value float64
		index int
	}
	scores := slices.Concat(chains...)
	n := len(scores)
	draws := make([]draw, n)
	for i, x := range scores {
		draws[i] = draw{x, i}
	}
	slices.SortFunc(draws, func(a, b draw) int { return cmp.Compare(a.value, b.value) })
	for start := 0; start < n; {
		end := start + 1
		for end < n && draws[end].value == draws[start].value {
			end++
		}
		rank := float64(start+1+end) / 2
		score := mathext.NormalQuantile((rank - 0.375) / (float64(n) + 0.25))
		for _, d := range draws[start:end] {
			scores[d.index] = score
		}
		start = end
	}
	return slices.Collect(slices.Chunk(scores, len(chains[0])))
}
