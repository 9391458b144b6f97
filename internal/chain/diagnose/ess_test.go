package diagnose

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// ar1 returns m stationary chains of n standard normals, with lag-1 correlation phi.
func ar1(m, n int, phi float64) [][]float64 {
	rng := rand.New(rand.NewPCG(1, 2))
	chains := make([][]float64, m)
	for c := range chains {
		x := rng.NormFloat64()
		for range n {
			x = phi*x + math.Sqrt(1-phi*phi)*rng.NormFloat64()
			chains[c] = append(chains[c], x)
		}
	}
	return chains
}

func TestESSMatchesAR1Theory(t *testing.T) {
	const runs, n = 16, 20000
	for _, phi := range []float64{-0.5, 0, 0.5, 0.9} {
		var estimates []float64
		for run := range slices.Chunk(ar1(runs, n, phi), 1) {
			estimates = append(estimates, ESS(run))
		}
		mean, sd := stat.MeanStdDev(estimates, nil)
		stdErr, want := sd/math.Sqrt(runs), n*(1-phi)/(1+phi)
		if !(math.Abs(mean-want) < 4*stdErr && stdErr < 0.03*want) {
			t.Errorf("phi = %v: ESS = %.0f ± %.0f, want %.0f", phi, mean, stdErr, want)
		}
	}
}

func TestESSIsCapped(t *testing.T) {
	checkClose(t, "ESS", ESS(ar1(2, 5000, -0.9)), 40000, 1e-12)
}

func TestESSIsCautiousOnAlternatingChains(t *testing.T) {
	checkClose(t, "ESS", ESS([][]float64{slices.Repeat([]float64{0, 1}, 50)}), 50, 0)
}

func TestESSIsNaNWithoutAnEstimate(t *testing.T) {
	good := []float64{1, 2, 3, 4, 5, 6, 7}
	for name, chains := range map[string][][]float64{
		"no chains": nil,
		"short":     {good[:MinESSDraws-1]},
		"ragged":    {good, good[1:]},
		"constant":  {slices.Repeat([]float64{0.1}, 7), slices.Repeat([]float64{0.1}, 7)},
		"NaN":       {good, {1, 2, 3, math.NaN(), 5, 6, 7}},
		"infinite":  {{1, 2, 3, math.Inf(1), 5, 6, 7}},
	} {
		checkClose(t, name, ESS(chains), math.NaN(), 0)
	}
}

func TestESSAllocatesOnceWhenChainsMix(t *testing.T) {
	chains := ar1(8, 1024, 0.5)
	if got := testing.AllocsPerRun(10, func() { ESS(chains) }); got > 1 {
		t.Errorf("%v allocations, want 1", got)
	}
}

func TestAutocovarianceByFFTMatchesDirectSums(t *testing.T) {
	for _, n := range []int{MinESSDraws, 256, 257, 1009} {
		c := centre(ar1(3, n, 0.95))
		a := autocovariance{centred: c}
		for lag, all := range c.allLags() {
			want := c.oneLag(lag)
			if got := a.at(lag); !(max(math.Abs(all-want), math.Abs(got-want)) < 1e-13*c.within) {
				t.Fatalf("n = %d, lag %d: FFT gives %g and at gives %g, want %g", n, lag, all, got, want)
			}
		}
	}
}

func BenchmarkESS(b *testing.B) {
	for _, phi := range []float64{0, 0.9, 0.9999} {
		chains := ar1(8, 1024, phi)
		b.Run(fmt.Sprint("phi=", phi), func(b *testing.B) {
			for b.Loop() {
				ESS(chains)
			}
		})
	}
}

func BenchmarkAutocovariance(b *testing.B) {
	c := centre(ar1(8, 1024, 0.5))
	b.Run("oneLag", func(b *testing.B) {
		for b.Loop() {
			c.oneLag(1)
		}
	})
	b.Run("allLags", func(b *testing.B) {
		for b.Loop() {
			c.allLags()
		}
	})
}
