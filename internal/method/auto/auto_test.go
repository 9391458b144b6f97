package auto

import (
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/method/axismap"
	"github.com/montecarlo/montecarlo/internal/method/methodtest"
	"github.com/montecarlo/montecarlo/internal/method/replicate"
)

func TestChoiceSuitsTheIntegrand(t *testing.T) {
	smooth := func(u []float64) float64 { return math.Exp(floats.Sum(u)) }
	corner := func(u []float64) float64 { return math.Floor(1.25 - max(u[0], u[1])) }
	for name, c := range map[string]struct {
		dim          int
		budget       int64
		f            methodtest.Function
		want         string // the end of the rule's name
		truth, error float64
	}{
		"a small budget":      {2, 4095, smooth, "Sobol", math.Pow(math.E-1, 2), 3e-3},
		"smooth on a square":  {2, 1 << 15, smooth, "periodic lattice", math.Pow(math.E-1, 2), 1e-7},
		"a dyadic box":        {2, 1 << 15, corner, "Sobol", 1.0 / 16, 2e-4},
		"a peak on four axes": {4, 1 << 16, methodtest.Peak, " with map", 1, 0.01}, // plain points give 0.12
	} {
		res := methodtest.Run(t.Context(), t, engine.Settings{Method: Method{}, Budget: c.budget}, c.dim, c.f)
		part := res.Total()
		stdErr := math.Sqrt(part.MeanCov(0, 0))
		if !strings.HasSuffix(part.Method, c.want) || !(math.Abs(part.Mean(0)-c.truth) <= 5*stdErr && stdErr < c.error) {
			t.Errorf("%s: %s gives %v ± %v for %v", name, part.Method, part.Mean(0), stdErr, c.truth)
		}
		if res.Work.Drawn > c.budget || part.Count() < 0.75*float64(c.budget) || part.PerStratum < 7 {
			t.Errorf("%s: %d points are spent, %v of them on %d sets", name, res.Work.Drawn, part.Count(), part.PerStratum)
		}
	}
}

// Three units try the rules, and three learn a map. A map that moves nothing is not tried.
func TestTrialsOfAConstantTakeSixUnitsOfSixtyFour(t *testing.T) {
	for _, dim := range []int{2, 7, 300} {
		res := methodtest.Run(t.Context(), t, engine.Settings{Method: Method{}, Budget: 64 * 64}, dim, func([]float64) float64 { return 1 })
		methodtest.Near(t, "the points in trials", float64(res.Work.Drawn)-res.Total().Count(), 6*64, 0)
	}
}

func TestEachStageStartsAfresh(t *testing.T) {
	s := engine.Settings{Method: Method{}, Budget: 1024 + 3584, Marks: []int64{1024}}
	methodtest.Near(t, "the points in the estimate", methodtest.Run(t.Context(), t, s, 1, floats.Sum).Total().Count(), 3584, 0)
}

func TestStoppedRunKeepsTheLastStageUntilTheNextHasHalfItsPoints(t *testing.T) {
	// Each stage spends an eighth on trials at most, and the rest on seven sets. Those of the second
	// have passed 4096 points each at the stop, and not reached 8192.
	const first, second, stop = 1 << 17, 1 << 19, 1<<17 + 1<<16 + 7*4500
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls := 0
	res := methodtest.Run(ctx, t, engine.Settings{Method: Method{}, Budget: first + second, Marks: []int64{first}}, 1, func(u []float64) float64 {
		if calls++; calls == stop {
			cancel()
			return math.NaN()
		}
		return u[0]
	})
	methodtest.Near(t, "the points in the estimate", res.Total().Count(), first*7/8, 0)
}

func TestStoppedRunAllowsForMirroredPairs(t *testing.T) {
	methodtest.Near(t, "the dependence", methodtest.StoppedDependence(t, Method{}), 2, 1e-9)
}

func TestRivalsOfSobolNeedAClearLead(t *testing.T) {
	lattice, mapped := replicate.Tent(5), axismap.Identity(5)
	for name, c := range map[string]struct {
		rival entry
		lead  float64 // that it needs
	}{
		"a lattice":             {entry{rule: lattice, deviation: 1}, 1.2},
		"a map":                 {entry{axisMap: mapped, deviation: 1}, (1 + 5.0/10) * (1 + 64.0/256)},
		"a trial that saw less": {entry{deviation: 0.5}, 8},
	} {
		for margin, wins := range map[float64]bool{0.99: true, 1.01: false} {
			c.rival.forecast = margin / c.lead
			judged := []entry{{forecast: 1, deviation: 1}, c.rival}
			winner := (&trials{branch: &engine.Branch{Dim: 5}, unit: 256, judged: judged}).winner()
			if won := winner.forecast != 1; won != wins {
				t.Errorf("%s at %v of its limit: whether it wins is %v", name, margin, won)
			}
		}
	}
}

func TestForecastForNoiseIsTheErrorOfPlainPoints(t *testing.T) {
	const n, growth = 1 << 14, 4
	r, noise := rand.New(rand.NewPCG(1, 1)), make([]float64, n)
	for i := range noise {
		noise[i] = 5 + r.NormFloat64()
	}
	for _, fourier := range []bool{false, true} {
		methodtest.Near(t, "the forecast", newSpectrum(n).forecast(noise, fourier, growth), 1/math.Sqrt(n*growth), 0.1)
	}
}

func TestTransformFindsAWaveInBitReversedOrder(t *testing.T) {
	s := newSpectrum(16)
	for i, place := range []float64{0, 4, 2, 6, 1, 5, 3, 7} {
		s.z[i] = cmplx.Rect(1, -2*math.Pi*3*place/8)
	}
	s.transform(true)
	methodtest.Near(t, "coefficient 3", real(s.z[3]), 8, 1e-14)
}
