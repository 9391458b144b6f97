package adapt

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/montecarlo/montecarlo/internal/draw"
)

// near checks that got is within a relative tolerance of want.
func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if got != want && !(math.Abs(got/want-1) <= tolerance) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func standard() *Fitter {
	start := draw.MultiNormal([]float64{0, 0}, mat.NewSymDense(2, []float64{1, 0, 0, 1}))
	return &Fitter{Start: start, Proposal: start, Budget: 100_000, Seed: 1}
}

// firstCoordinates returns those of 4000 draws from the proposal, in ascending order.
func firstCoordinates(f *Fitter) (x []float64) {
	stream := draw.NewStream(f.Proposal.Source, 2)
	for range 4000 {
		point, _, _ := stream.Next()
		x = append(x, point[0])
	}
	slices.Sort(x)
	return x
}

func TestProposalReachesAFarPosterior(t *testing.T) {
	target := distuv.Normal{Mu: 8, Sigma: 0.5}
	f, calls := standard(), int64(0)
	err := f.Posterior(t.Context(), func(x []float64) float64 {
		calls++
		return 1e4 + target.LogProb(x[0]) + target.LogProb(x[1])
	})
	if err != nil || f.Spent != calls || f.Spent > f.Budget/2 {
		t.Fatalf("%d points are spent, and the error is %v", f.Spent, err)
	}
	x := firstCoordinates(f)
	defensive, _ := slices.BinarySearch(x, 4.5)
	mean, variance := stat.MeanVariance(x[defensive:], nil)
	near(t, "the start's share", float64(defensive)/4000, 0.1, 0.2)
	near(t, "the fitted mean", mean, 8, 0.01)
	near(t, "the fitted variance", variance, 0.25*(1+0.4/math.Sqrt2), 0.12)
}

func TestProposalReachesARareEvent(t *testing.T) {
	f := standard()
	if err := f.RareEvent(t.Context(), func(x []float64) float64 { return x[0] }, 5); err != nil {
		t.Fatal(err)
	}
	// Given the event, x has the mean φ(5)/Φ(−5) = 5.19. The fit to that has 45% of the draws, and
	// the wide ellipse puts 4% above it.
	near(t, "the fit's median", firstCoordinates(f)[4000*(1-0.225-0.04)], 5.19, 0.02)
}

func TestBadInputIsNamed(t *testing.T) {
	for want, change := range map[string]func(*Fitter){
		"Defensive is 1":     func(f *Fitter) { f.Defensive = 1 },
		"Fraction is 0.95":   func(f *Fitter) { f.Fraction = 0.95 },
		"the minimum is 420": func(f *Fitter) { f.Budget = 419 }, // twice three rounds of 70
		"independent draws":  func(f *Fitter) { f.Start.Kind = draw.Chain },
		"the score is NaN":   func(*Fitter) {},
	} {
		f := standard()
		change(f)
		err := f.RareEvent(t.Context(), func([]float64) float64 { return math.NaN() }, 0)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}

func TestTemperingLeavesTheWantedESS(t *testing.T) {
	// The weights 1 and w have the ESS 1.8 at w = ½.
	for gap, want := range map[float64]float64{0.5: 1, 100: math.Ln2 / 100} {
		w, power := temper([]float64{1e4, 1e4 - gap}, 1.8)
		near(t, "the power", power, want, 0.005)
		near(t, "the ratio of the weights", w[1]/w[0], math.Exp(-power*gap), 1e-12)
	}
}

func TestEllipses(t *testing.T) {
	upright := func(x, varX, varY float64) ellipse {
		return ellipse{[]float64{x, 0}, mat.NewSymDense(2, []float64{varX, 0, 0, varY})}
	}
	matched := match(t.Context(), [][]float64{{0, 0}, {4, 8}, {9, 9}}, []float64{3, 1, 0})
	for name, c := range map[string]struct {
		got  ellipse
		want []float64 // the first mean, then the covariance's upper triangle
	}{
		"weighted moments": {matched, []float64{1, 3, 6, 12}},
		"a blend":          {upright(1, 4, 8).blend(upright(0, 8, 0), 6), []float64{1, 5, 0, 6}},
		"widened":          {upright(1, 1, 0).widened(), []float64{1, 1 + 0.4/math.Sqrt2, 0, 0}},
		"reaching far":     {upright(0, 1, 4).reaching(upright(3, 1, 8)), []float64{0, 6, 0, 24}},
		"reaching near":    {upright(0, 1, 4).reaching(upright(0, 0.1, 1)), []float64{0, 1, 0, 4}},

		// From 200 points in two dimensions, a deviation is known to a tenth.
		"within the noise":    {upright(1, 1.2, 2).nearer(upright(0, 1, 4), 200, false), []float64{1, 1, 0, 4}},
		"wider and narrower":  {upright(1, 1.22, 0.36).nearer(upright(0, 1, 4), 200, false), []float64{1, 1.22, 0, 1.2}},
		"in a confined start": {upright(1, 0.09, 0.36).nearer(upright(0, 1, 4), 200, true), []float64{1, 0.18, 0, 0.72}},
	} {
		got := []float64{c.got.mean[0], c.got.cov.At(0, 0), c.got.cov.At(0, 1), c.got.cov.At(1, 1)}
		if !floats.EqualApprox(got, c.want, 1e-12) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestRoundIsATwentyFifthOfTheFitsBudgetWithinLimits(t *testing.T) {
	for budget, want := range map[int64]float64{420: 70, 100_000: 2000, 1e9: 4096} {
		f := standard()
		f.Budget = budget
		if err := f.prepare(); err != nil {
			t.Fatal(err)
		}
		near(t, "the points in a round", float64(len(f.points)), want, 0)
	}
}

func TestEliteIsTheBestTenthOfThePossiblePoints(t *testing.T) {
	f := &Fitter{Start: draw.Box([]float64{0}, []float64{40})}
	for i := range 50 { // the last ten are outside the start
		f.points, f.values, f.logQ = append(f.points, []float64{float64(i) + 0.5}), append(f.values, float64(i)), append(f.logQ, 0)
	}
	for threshold, want := range map[float64]string{100: "37 3 false", 19.5: "20 20 true"} {
		logW, reached := f.elite(threshold)
		first := slices.IndexFunc(logW, finite)
		count := slices.Index(logW[first:], math.Inf(-1))
		if got := fmt.Sprint(first, count, reached); got != want || !f.confined {
			t.Errorf("the first point, the count and reached are %s, want %s; confined is %v", got, want, f.confined)
		}
	}
}
