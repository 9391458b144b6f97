package mcplot

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	mc "github.com/montecarlo/montecarlo"
)

func describe(t *testing.T, s mc.Sampler[float64], f func(float64) float64, opt mc.Options) mc.Outcome {
	t.Helper()
	o, err := mc.Describe(t.Context(), s, f, opt)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func distributionOf(t *testing.T, o mc.Outcome) distribution {
	t.Helper()
	d, err := newDistribution(o)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func checkSays(t *testing.T, svg string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(svg, text) {
			t.Errorf("the picture does not say %q", text)
		}
	}
}

func TestHistogramHasTheProbabilityOfEachBar(t *testing.T) {
	const n = 4096
	cauchy := distuv.StudentsT{Sigma: 1, Nu: 1}
	for name, c := range map[string]struct {
		sampler  mc.Sampler[float64]
		cdf      func(float64) float64
		perBin   float64
		tallest  float64 // a bound, which a flattened picture would exceed
		leftOver float64 // a bound on the probability of what is not shown
	}{
		"normal":      {mc.Normal(0, 1), distuv.UnitNormal.CDF, 0, 0.15, 0},
		"offset":      {mc.Normal(1e9, 1), distuv.Normal{Mu: 1e9, Sigma: 1}.CDF, 0, 0.15, 0},
		"Cauchy":      {mc.Dist(cauchy), cauchy.CDF, 0, 0.4, 0.04},
		"counts":      {mc.Count(distuv.Poisson{Lambda: 4}), distuv.Poisson{Lambda: 4}.CDF, 1, 0.2, 0},
		"rare counts": {mc.Count(distuv.Poisson{Lambda: 0.03}), distuv.Poisson{Lambda: 0.03}.CDF, 1, 1, 0},
		"halves":      {mc.Empirical([]float64{0.5, 1.5}), func(x float64) float64 { return math.Floor(x+0.5) / 2 }, 0, 0.51, 0},
	} {
		h := distributionOf(t, describe(t, c.sampler, identity, mc.Options{N: n})).histogram()
		if h.countsPerBin != c.perBin || slices.Max(h.heights) > c.tallest || floats.Sum(h.heights) < 1-c.leftOver-1e-9 {
			t.Errorf("%s: %v counts a bar, and the heights %.3f", name, h.countsPerBin, h.heights)
		}
		before := c.cdf(math.Nextafter(h.lo, math.Inf(-1)) - 1e-9)
		for i, got := range h.heights {
			upTo := c.cdf(h.edge(i + 1))
			// The least and the greatest value are each in a bar, however unlikely that is.
			if want := upTo - before; math.Abs(got-want) > 4*math.Sqrt(want/n)+1.0/n {
				t.Errorf("%s: bar %d is %v high, want %v", name, i, got, want)
			}
			before = upTo
		}
	}
}

func TestHistogramGivesItsPercentiles(t *testing.T) {
	for _, c := range []struct {
		sampler     mc.Sampler[float64]
		percentiles []float64
		want        []string
	}{
		{mc.Uniform(0, 100), nil, []string{"P50 = 50.0<", "P80 = 80.0<", "P95 = 95.0<"}},
		{mc.Uniform(-100, 100), []float64{0.975, 0.07}, []string{"P7 = −86.0<", "P97.5 = 95.0<"}},
		{mc.Uniform(1e9, 1e9+20), []float64{0.8}, []string{"P80 = 1000000016.0<"}},
		{mc.Count(distuv.Poisson{Lambda: 4}), nil, []string{"P50 = 4<", "P80 = 6<"}},
		{mc.Empirical([]float64{2.5}), nil, []string{"P50 = 2.5", "P95 = 2.5"}},
		{mc.Uniform(0, 1), []float64{0.999999}, []string{"P99.9999 = ", "(warning)"}},
	} {
		given := slices.Clone(c.percentiles)
		checkSays(t, svgOf(t)(Histogram(describe(t, c.sampler, identity, mc.Options{}), given...)), c.want...)
		if !slices.Equal(given, c.percentiles) {
			t.Errorf("the percentiles changed to %v", given)
		}
	}
}

func TestOutcomesLeaveOutExtremeValuesAndSaySo(t *testing.T) {
	cauchy := describe(t, mc.Dist(distuv.StudentsT{Sigma: 1, Nu: 1}), identity, mc.Options{N: 4096})
	checkSays(t, svgOf(t)(Histogram(cauchy)), "% off to the left", "% off to the right")
	checkSays(t, svgOf(t)(Cumulative(cauchy, 0.95)), "% off to the left", "% off to the right")
	d, p := distributionOf(t, cauchy), newPlot("", "")
	d.noteTails(p, span{-1, math.Sqrt(3)}) // which leaves a quarter and a sixth
	checkSays(t, svgOf(t)(p, nil), ">25% off to the left", ">17% off to the right")
	if d.bins(0.999).hi < d.quantile(0.999).Mean {
		t.Error("the axis stops short of a percentile")
	}

	// A loss is 0 in 97% of years. Otherwise it exceeds x with probability 1/x, so its P95 is 20.
	loss := describe(t, mc.Uniform(0, 1), func(u float64) float64 {
		if u > 0.03 {
			return 0
		}
		return 0.03 / u
	}, mc.Options{N: 8192})
	if h := distributionOf(t, loss).bins(); h.lo != 0 || h.hi < 30 || h.hi > 50 {
		t.Errorf("the losses are shown over %v, want 0 to about 40", h.span)
	}
}

func TestCumulativeRisesInStepsAtCounts(t *testing.T) {
	const n = 4096
	law := distuv.Poisson{Lambda: 2}
	d := distributionOf(t, describe(t, mc.Count(law), identity, mc.Options{N: n}))
	xys := d.curve(span{-1, 7}, true, 0.95).means
	if len(xys) != 16 {
		t.Fatalf("the curve is %v, want 8 steps", xys)
	}
	for step := range slices.Chunk(xys, 2) {
		left, right := step[0], step[1]
		// A probability has a standard error of at most ½/√n.
		if right.X != left.X+1 || right.Y != left.Y || math.Abs(left.Y-law.CDF(left.X)) > 2/math.Sqrt(n) {
			t.Errorf("a step runs from %v to %v, want the height %v", left, right, law.CDF(left.X))
		}
	}
}

func TestCumulativeSaysIfItHasAWarning(t *testing.T) {
	few := describe(t, mc.Normal(0, 1), identity, mc.Options{N: 10, Method: mc.Plain{}})
	checkSays(t, svgOf(t)(Cumulative(few, 0.95)), "estimate (warning)")
}

func TestCumulativeHasABandOnlyIfItCanBeSeen(t *testing.T) {
	for _, c := range []struct {
		opt  mc.Options
		want bool
	}{{mc.Options{N: 200, Method: mc.Plain{}}, true}, {mc.Options{N: 4096, Method: mc.Sobol{}}, false}} {
		svg := svgOf(t)(Cumulative(describe(t, mc.Normal(0, 1), identity, c.opt), 0.9))
		if got := strings.Contains(svg, "90% interval"); got != c.want || strings.Contains(svg, "warning") {
			t.Errorf("%T: the band is shown: %v; or there is a warning", c.opt.Method, got)
		}
	}
}
