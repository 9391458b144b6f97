package apitest

import (
	"context"
	"errors"
	"flag"
	"math"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	mc "github.com/montecarlo/montecarlo"
)

var (
	ctx = context.Background()
	inf = math.Inf(1)
	nan = math.NaN()

	unit     = mc.Uniform(0, 1)
	standard = mc.Normal(0, 1)
)

func TestMain(m *testing.M) {
	debug.SetGCPercent(800) // many short runs on a small heap would keep the collector busy
	m.Run()
}

type namedMethod struct {
	name string
	mc.Method
}

var methods = []namedMethod{
	{"Plain", mc.Plain{}}, {"Antithetic", mc.Antithetic{}}, {"Stratified", mc.Stratified{}},
	{"LatinHypercube", mc.LatinHypercube{}}, {"MISER", mc.MISER{}}, {"VEGAS", mc.VEGAS{}},
	{"Sobol", mc.Sobol{}}, {"Halton", mc.Halton{}}, {"Auto", mc.Auto{}},
}

func identity(x float64) float64 { return x }
func square(x float64) float64   { return x * x }
func one[T any](T) float64       { return 1 }
func first(x []float64) float64  { return x[0] }

func sumOfSquares(x []float64) (sum float64) {
	for _, v := range x {
		sum += v * v
	}
	return sum
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func cube(dim int) mc.Density[[]float64] {
	return mc.Box(make([]float64, dim), slices.Repeat([]float64{1}, dim))
}

// must returns v, and panics on an error, which fails the test.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// errOf returns the error of a call.
func errOf[T any](_ T, err error) error { return err }

// near checks that got is within a relative tolerance of want.
func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %v, want %v within a share of %v", what, got, want, tolerance)
	}
}

// holds checks that the truth is as near e as four standard errors of a normal
// estimate would be, and that the error is at most limit.
func holds(t *testing.T, e mc.Estimate, truth, limit float64) {
	t.Helper()
	if lo, hi := e.Interval(0.99994); !(lo <= truth && truth <= hi && e.StdErr <= limit) {
		t.Errorf("got %v, want %v with an error of at most %v", e, truth, limit)
	}
}

// matches checks e's mean, that its standard error is sd to within a tenth, and that
// it has no warning.
func matches(t *testing.T, e mc.Estimate, truth, sd float64) {
	t.Helper()
	holds(t, e, truth, 1.1*sd)
	if e.StdErr < 0.9*sd || e.Warnings != 0 {
		t.Errorf("got %v, want an error of %.4g and no warning", e, sd)
	}
}

// fails checks that err is of the given kind, and mentions the given words.
func fails(t *testing.T, err, kind error, words ...string) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Errorf("error is %v, want %v", err, kind)
		return
	}
	for _, w := range words {
		if !strings.Contains(err.Error(), w) {
			t.Errorf("error %q does not mention %q", err, w)
		}
	}
}

// A tally is what runs with the seeds 0, 1, 2 and so on came to.
type tally struct {
	runs                 float64
	held, silent, warned float64 // shares; silent runs missed without a warning
	bias, rmse, stdErr   float64 // stdErr is the root mean square
}

func repeat(runs int, truth float64, run func(seed uint64) (mc.Estimate, error)) tally {
	all := make([]mc.Estimate, runs)
	var wg sync.WaitGroup
	for half := range 2 {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for seed := half; seed < runs; seed += 2 {
				all[seed] = must(run(uint64(seed)))
			}
		}()
	}
	wg.Wait()
	s := tally{runs: float64(runs)}
	for _, e := range all {
		lo, hi := e.Interval(0.95)
		held := lo <= truth && truth <= hi
		s.held += indicator(held) / s.runs
		s.silent += indicator(!held && e.Warnings == 0) / s.runs
		s.warned += indicator(e.Warnings != 0) / s.runs
		s.bias += (e.Mean - truth) / s.runs
		s.rmse += (e.Mean - truth) * (e.Mean - truth) / s.runs
		s.stdErr += e.StdErr * e.StdErr / s.runs
	}
	s.rmse, s.stdErr = math.Sqrt(s.rmse), math.Sqrt(s.stdErr)
	return s
}

// noise returns three standard errors of a share p of the runs.
func (s tally) noise(p float64) float64 { return 3 * math.Sqrt(p*(1-p)/s.runs) }

// honest checks that intervals hold at least the given share of the time, beyond
// sampling noise, without the help of warnings or of an error that is far too large.
func (s tally) honest(t *testing.T, share float64) {
	t.Helper()
	if s.held < share-s.noise(share) || s.warned > 0.05+s.noise(0.05) || s.stdErr > 3*s.rmse {
		t.Errorf("want %v held, few warned and stdErr near rmse: %+v", share, s)
	}
}

// property checks a property on a fixed sequence of inputs, unless -rapid.seed asks
// for another.
func property(t *testing.T, checks int, holds func(*rapid.T)) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": strconv.Itoa(checks), "rapid.nofailfile": "true"} {
		if f := flag.Lookup(name); f.Value.String() == f.DefValue {
			must(0, f.Value.Set(value))
			defer func() { must(0, f.Value.Set(f.DefValue)) }()
		}
	}
	rapid.Check(t, holds)
}

func plain(n int64) mc.Options { return mc.Options{N: n, Method: mc.Plain{}} }
