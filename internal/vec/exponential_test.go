package vec

import (
	"math"
	"slices"
	"testing"
)

func TestExponentialQuantileMatchesLog1p(t *testing.T) {
	onEachISA(t, func(t *testing.T) {
		u := append([]float64{5e-324, 1e-300, 0x1p-53, 0.5, belowOne}, probabilities(20000)...)
		x := slices.Clone(u)
		ExponentialQuantile(x)
		for i, p := range u {
			if rel := math.Abs(x[i]/-math.Log1p(-p) - 1); !(rel < 1e-15) {
				t.Fatalf("quantile(%v) = %v, relative error %.1e", p, x[i], rel)
			}
		}
	})
}
