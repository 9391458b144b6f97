package mcplot

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
	"gonum.org/v1/plot/plotter"

	mc "github.com/montecarlo/montecarlo"
)

func TestRunningFitsItsAxisToTheKnownIntervals(t *testing.T) {
	run := []mc.Estimate{
		{N: 1, Mean: 5, StdErr: math.Inf(1), Warnings: mc.TooFew},
		{N: 10, Mean: 5, DF: 9, Warnings: mc.NoVariation},
		{N: 100, Mean: 6, StdErr: 1, DF: 99},
	}
	p, err := Running(run, 0.99)
	svg := svgOf(t)(p, err)
	checkLegible(t, p)
	if lo, hi := run[2].Interval(0.99); p.Y.Min > lo || p.Y.Min < lo-1 || p.Y.Max < hi || p.Y.Max > hi+1 {
		t.Errorf("the axis is [%v, %v] for the interval [%v, %v]", p.Y.Min, p.Y.Max, lo, hi)
	}
	if !strings.Contains(svg, "99% interval") || !strings.Contains(svg, "warning") {
		t.Error("the legend lacks the level or the warning")
	}
	if strings.Contains(svgOf(t)(Running(run[2:], 0.99)), "warning") {
		t.Error("a sound run has a warning in its legend")
	}
}

func TestRunningTakesTheProgressOfAnyMethod(t *testing.T) {
	for _, method := range []mc.Method{
		mc.Plain{}, mc.Antithetic{}, mc.Stratified{}, mc.LatinHypercube{},
		mc.MISER{}, mc.VEGAS{}, mc.Halton{}, mc.Sobol{}, mc.Auto{},
	} {
		var run []mc.Estimate
		last, err := mc.Mean(t.Context(), mc.Normal(0, 1), math.Cos, mc.Options{
			N: 20000, Method: method, ProgressAt: []int64{1, 2, 10, 100, 1000, 10000, 20000},
			Progress: func(e mc.Estimate) { run = append(run, e) },
		})
		if err != nil {
			t.Fatal(err)
		}
		p, err := Running(run, 0.95)
		if err != nil {
			t.Fatalf("%T: %v", method, err)
		}
		checkLegible(t, p)
		if p.X.Max < float64(last.Points) {
			t.Errorf("%T: the axis ends at %v, short of %d points", method, p.X.Max, last.Points)
		}
	}
}

func TestConvergenceCountsWhatItCannotShow(t *testing.T) {
	n := []int64{1, 10, 100}
	some, exact := Curve{"some", n, []float64{math.Inf(1), 0.1, 0}}, Curve{"exact", n, make([]float64, 3)}
	if !strings.Contains(svgOf(t)(Convergence(some, exact)), "some (2 not shown)") {
		t.Error("the legend does not count the errors of 0 and +Inf")
	}
	if !strings.Contains(svgOf(t)(Convergence(exact)), "exact (3 not shown)") {
		t.Error("the legend omits an exact method")
	}
}

func TestWeightsIgnoreTheOffset(t *testing.T) {
	logWeights := []float64{0, 0, 1, -5000, math.Inf(-1), math.Inf(-1)}
	want := svgOf(t)(Weights(logWeights))
	for _, text := range []string{"ESS 2 of 6, with 2 of weight 0", "under 1e−6 in the first bin"} {
		if !strings.Contains(want, text) {
			t.Errorf("the picture does not say %q", text)
		}
	}
	for _, offset := range []float64{-1e15, 1e6} {
		shifted := slices.Clone(logWeights)
		floats.AddConst(offset, shifted)
		if svgOf(t)(Weights(shifted)) != want {
			t.Errorf("an offset of %v changes the picture", offset)
		}
	}
}

func TestDensityKeepsItsAreaUnderHeavyTails(t *testing.T) {
	// Cauchy quantiles, which reach beyond ±6000.
	draws := make([]float64, 10000)
	for i := range draws {
		draws[i] = math.Tan(math.Pi * ((float64(i)+0.5)/10000 - 0.5))
	}
	p, err := Density(draws, nil)
	if !strings.Contains(svgOf(t)(p, err), "draws lie further out") || p.X.Max > 40 {
		t.Errorf("the axis %q reaches %v", p.X.Label.Text, p.X.Max)
	}
	width := 2 * slices.Max(bulk(draws, false)) / 43
	if got, want := p.Y.Max/1.05, 2*math.Atan(width/2)/math.Pi/width; math.Abs(got/want-1) > 0.002 {
		t.Errorf("the middle bar is %v high, want %v", got, want)
	}
}

func TestDensityIsNotFlattenedByAPole(t *testing.T) {
	draws := floats.Span(make([]float64, 1000), 0, 1)
	floats.Mul(draws, draws)
	bare, err := Density(draws, nil)
	if err != nil {
		t.Fatal(err)
	}
	p, err := Density(draws, func(x float64) float64 { return -math.Log(4*x) / 2 })
	if err != nil {
		t.Fatal(err)
	}
	checkLegible(t, p)
	if p.Y.Max > 2.01*bare.Y.Max {
		t.Errorf("the axis reaches %v, and without the curve %v", p.Y.Max, bare.Y.Max)
	}
}

func TestDensityGivesEachCountOneBar(t *testing.T) {
	const n = 20000
	for _, mean := range []float64{0.1, 4, 30, 400} {
		law, draws := distuv.Poisson{Lambda: mean}, make([]float64, n)
		if err := mc.NewStream(mc.Count(law), 1).Fill(draws); err != nil {
			t.Fatal(err)
		}
		h, hidden := binDraws(draws)
		if !h.hasBarPerCount() || hidden > 0 {
			t.Fatalf("mean %v: %v counts a bar, and %d draws hidden", mean, h.countsPerBin, hidden)
		}
		for i, got := range h.heights {
			// One more draw is allowed, for counts so rare that the normal error does not hold.
			count := h.edge(i) + 0.5
			if want := law.Prob(count); math.Abs(got-want) > 4*math.Sqrt(want/n)+1.0/n {
				t.Errorf("mean %v: the bar at %v is %v high, want %v", mean, count, got, want)
			}
		}
	}
}

func TestDensityOfManyCountsIsEven(t *testing.T) {
	for _, counts := range []int{mostCounts, mostCounts + 1, 1000, 12345} {
		draws := floats.Span(make([]float64, counts), 1e9, 1e9+float64(counts-1))
		h, _ := binDraws(draws)
		for i, got := range h.heights[:len(h.heights)-1] { // the last bin may reach past the draws
			if math.Abs(got*float64(counts)-1) > 1e-9 {
				t.Errorf("%d counts: bar %d is %v high", counts, i, got)
			}
		}
		svgOf(t)(Density(draws, func(x float64) float64 {
			if !isCount(x) {
				t.Errorf("%d counts: logPDF is called at %v", counts, x)
			}
			return -math.Log(float64(counts))
		}))
	}
}

func TestOutlineKeepsExcursions(t *testing.T) {
	chain := normals(t, 100001)
	chain[54321], chain[100000] = 50, -50
	xys := outline(chain, 1000)
	if len(xys) > 2000 || !slices.Contains(xys, plotter.XY{X: 54322, Y: 50}) || !slices.Contains(xys, plotter.XY{X: 100001, Y: -50}) {
		t.Errorf("the outline has %d points, or has lost an excursion", len(xys))
	}
	if n := len(outline(chain[:1000], 1000)); n != 1000 {
		t.Errorf("a short chain keeps %d of 1000 draws", n)
	}
}

func TestCorrelogramOfAnAutoregression(t *testing.T) {
	const n, phi = 100000, 0.8
	chain := normals(t, n)
	for i := 1; i < n; i++ {
		chain[i] += phi * chain[i-1]
	}
	stdErr := math.Sqrt((1 + phi*phi) / (1 - phi*phi) / n) // Bartlett's, at its largest
	for _, scale := range []float64{1, 1e-290, 1e300} {
		for lag, xy := range correlogram(floats.ScaleTo(make([]float64, n), scale, chain), 20) {
			if want := math.Pow(phi, float64(lag)); !(math.Abs(xy.Y-want) < 4*stdErr) {
				t.Errorf("scale %v, lag %d: %v, want %v", scale, lag, xy.Y, want)
			}
		}
	}
}

func TestCorrelogramOfAStuckChainIsOne(t *testing.T) {
	for _, xy := range correlogram(slices.Repeat([]float64{0.1}, 77), 5) {
		if xy.Y != 1 {
			t.Errorf("lag %v: %v", xy.X, xy.Y)
		}
	}
}
