package apitest

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	mc "github.com/montecarlo/montecarlo"
)

func meanOf(x []float64) float64 { return stat.Mean(x, nil) }

// quantilesOf returns a sample of n values that has no luck in it.
func quantilesOf(d mc.Distribution, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = d.Quantile((float64(i) + 0.5) / float64(n))
	}
	return x
}

var independent mc.BootstrapOptions

// The references are from scipy.stats.bootstrap 1.10.1, with a million resamples.
func TestBootstrapAgreesWithSciPy(t *testing.T) {
	x, y := quantilesOf(distuv.Exponential{Rate: 1}, 40), quantilesOf(distuv.LogNormal{Sigma: 0.8}, 25)
	for name, c := range map[string]struct {
		data           []float64
		stat           func([]float64) float64
		groups         []int
		stdErr, lo, hi float64
	}{
		"the mean":      {x, meanOf, nil, 0.15117, 0.74260, 1.35128},
		"the deviation": {x, func(x []float64) float64 { return stat.StdDev(x, nil) }, nil, 0.16276, 0.71770, 1.39784},
		"a ratio":       {slices.Concat(x, y), func(x []float64) float64 { return meanOf(x[:40]) / meanOf(x[40:]) }, []int{40, 25}, 0.17372, 0.46192, 1.12692},
	} {
		r := must(mc.Bootstrap(ctx, c.data, c.stat, mc.BootstrapOptions{Groups: c.groups}, mc.Options{N: 100_000}))
		lo, hi := r.Interval(0.95)
		near(t, name+": StdErr", r.StdErr, c.stdErr, 0.01)
		if math.Abs(lo-c.lo) > 0.06*c.stdErr || math.Abs(hi-c.hi) > 0.06*c.stdErr || r.Warnings != 0 || r.Value != c.stat(c.data) {
			t.Errorf("%s is %v, from %v to %v", name, r, lo, hi)
		}
	}
}

func TestBootstrapFindsTheBiasOfAVariance(t *testing.T) {
	r := must(mc.Bootstrap(ctx, quantilesOf(distuv.UnitNormal, 20), func(x []float64) float64 { return stat.PopVariance(x, nil) }, independent, mc.Options{N: 100_000}))
	near(t, "Bias", r.Bias, -r.Value/20, 0.08)
}

func TestBlocksAllowForAutocorrelation(t *testing.T) {
	const n, memory = 20000, 0.8
	x, r := make([]float64, n), rand.New(rand.NewPCG(1, 2))
	for i := 1; i < n; i++ {
		x[i] = memory*x[i-1] + r.NormFloat64()
	}
	near(t, "StdErr", must(mc.Bootstrap(ctx, x, meanOf, mc.BootstrapOptions{Block: 100}, mc.Options{N: 2000})).StdErr, 1/(1-memory)/math.Sqrt(n), 0.15)
}

func TestJoinsBetweenBlocksDoNotMoveTheInterval(t *testing.T) {
	x, r := make([]float64, 5000), rand.New(rand.NewPCG(1, 2))
	for i := 1; i < len(x); i++ {
		x[i] = 0.7*x[i-1] + r.NormFloat64()
	}
	got := must(mc.Bootstrap(ctx, x, func(x []float64) float64 { return stat.Correlation(x[1:], x[:len(x)-1], nil) }, mc.BootstrapOptions{Block: 30}, mc.Options{N: 1000}))
	if lo, hi := got.Interval(0.95); got.Bias > -got.StdErr || math.Abs((lo+hi)/2-got.Value) > got.StdErr/2 {
		t.Errorf("%v, with the bias %v, has the interval from %v to %v", got, got.Bias, lo, hi)
	}
}

func TestBootstrapWarnsOfAPercentileThatMayBeBeyondTheData(t *testing.T) {
	for n, want := range map[int]mc.Warning{30: mc.Dominated, 50: mc.Dominated, 300: 0} {
		r := must(mc.Bootstrap(ctx, quantilesOf(distuv.UnitNormal, n), func(x []float64) float64 {
			slices.Sort(x)
			return stat.Quantile(0.95, stat.Empirical, x, nil)
		}, independent, mc.Options{N: 2000}))
		if r.Warnings != want {
			t.Errorf("%d values give %v", n, r)
		}
	}
}

func TestBootstrapLeavesTheDataAndIgnoresWorkersAndScale(t *testing.T) {
	data := quantilesOf(distuv.Exponential{Rate: 1}, 51)
	slices.Reverse(data)
	before, median := slices.Clone(data), func(x []float64) float64 {
		slices.Sort(x)
		return x[len(x)/2]
	}
	want := must(mc.Bootstrap(ctx, data, median, independent, mc.Options{N: 2000}))
	if got := must(mc.Bootstrap(ctx, data, median, independent, mc.Options{N: 2000, Workers: 3})); got != want || !slices.Equal(data, before) {
		t.Errorf("three workers give %v and one gives %v, or the data have changed", got, want)
	}
	_, wantHi := want.Interval(0.9)
	for _, scale := range []float64{1e170, 1e-170} {
		r := must(mc.Bootstrap(ctx, data, func(x []float64) float64 { return scale * median(x) }, independent, mc.Options{N: 2000}))
		_, hi := r.Interval(0.9)
		near(t, "StdErr", r.StdErr/scale, want.StdErr, 1e-9)
		near(t, "the upper end", hi/scale, wantHi, 1e-9)
	}
}

func TestBootstrapCostsNeitherSquaresNorAllocations(t *testing.T) {
	data, calls := make([]int, 100_000), 0
	if allocations := testing.AllocsPerRun(1, func() {
		calls = 0
		must(mc.Bootstrap(ctx, data, func([]int) float64 {
			calls++
			return 0
		}, independent, mc.Options{N: 500}))
	}); allocations > 100 || calls > 1+1024+500 {
		t.Errorf("it has made %d calls and %v allocations", calls, allocations)
	}
}

func TestBootstrapWarnsAndRefuses(t *testing.T) {
	data := quantilesOf(distuv.LogNormal{Sigma: 1}, 50)
	distinct := func(x []float64) float64 {
		slices.Sort(x)
		return float64(len(slices.Compact(x)))
	}
	for want, r := range map[mc.Warning]mc.Resampled{
		mc.TooFew:       must(mc.Bootstrap(ctx, data[:5], meanOf, independent, mc.Options{})),
		mc.NoVariation:  must(mc.Bootstrap(ctx, data, one[[]float64], independent, mc.Options{})),
		mc.Dominated:    must(mc.Bootstrap(ctx, data, slices.Max[[]float64], independent, mc.Options{})),
		mc.Inconsistent: must(mc.Bootstrap(ctx, data, distinct, independent, mc.Options{})),
	} {
		if lo, hi := r.Interval(0.95); r.Warnings != want || !(lo <= hi) {
			t.Errorf("got %v, from %v to %v; want the warning %v", r, lo, hi, want)
		}
	}
	for words, how := range map[string]mc.BootstrapOptions{"sum to 40": {Groups: []int{20, 20}}, "group 1": {Groups: []int{50, 0}}, "Block is 51": {Block: 51}} {
		fails(t, errOf(mc.Bootstrap(ctx, data, meanOf, how, mc.Options{})), mc.ErrInvalid, "Bootstrap", words)
	}
	fails(t, errOf(mc.Bootstrap(ctx, nil, meanOf, independent, mc.Options{})), mc.ErrInvalid, "no data")
	fails(t, errOf(mc.Bootstrap(ctx, data, nil, independent, mc.Options{})), mc.ErrInvalid, "nil")
	fails(t, errOf(mc.Bootstrap(ctx, data, func([]float64) float64 { return nan }, independent, mc.Options{})), mc.ErrNotFinite, "NaN")
}

func TestBootstrapKeepsItsWorkWhenTheStatisticFails(t *testing.T) {
	failing, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	data, cause, calls := quantilesOf(distuv.UnitNormal, 100), errors.New("no fit"), 0
	r, err := mc.Bootstrap(failing, data, func(x []float64) float64 {
		if calls++; calls == 3000 {
			cancel(cause)
			return 1e9
		}
		return meanOf(x)
	}, independent, mc.Options{})
	fails(t, err, cause)
	near(t, "StdErr", r.StdErr, 0.1, 0.06)
}
