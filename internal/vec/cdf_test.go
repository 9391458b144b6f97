package vec

import (
	"math"
	"slices"
	"testing"
)

func TestNormalCDFGivesTheBitsOfGo(t *testing.T) {
	z := []float64{0, math.Copysign(0, -1), 1e-300, -1e-300, math.Inf(1), math.Inf(-1)}
	for _, u := range uniforms(1, 2000) {
		z = append(z, 60*u-45, 6*u-3)
	}
	onEachISA(t, func(t *testing.T) {
		p := slices.Clone(z)
		NormalCDF(p)
		for i := range z {
			if want := normalCDF(z[i]); p[i] != want {
				t.Fatalf("Φ(%v) = %v, want %v", z[i], p[i], want)
			}
		}
	})
}
