package apitest

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	mc "github.com/montecarlo/montecarlo"
)

// A linear is the model x′ = memory·x + drift·Z, y = x′ + noise·Z, from a standard normal start.
type linear struct{ memory, drift, noise float64 }

func (m linear) move(r *rand.Rand, x float64) float64 { return m.memory*x + m.drift*r.NormFloat64() }

func logGauss(x, mean, sd float64) float64 {
	return -square((x-mean)/sd)/2 - math.Log(sd*math.Sqrt(2*math.Pi))
}

func (m linear) seeing(y float64) scalar {
	logScale := logGauss(0, 0, m.noise)
	return func(x float64) float64 { return logScale - square((y-x)/m.noise)/2 }
}

func (m linear) observations(steps int, seed uint64) (ys []float64) {
	r := rand.New(rand.NewPCG(seed, 0))
	for x := r.NormFloat64(); len(ys) < steps; ys = append(ys, x+m.noise*r.NormFloat64()) {
		x = m.move(r, x)
	}
	return ys
}

// kalman returns the exact mean of the last state, and the log likelihood.
func (m linear) kalman(ys []float64) (mean, logLikelihood float64) {
	variance := 1.0
	for _, y := range ys {
		mean, variance = m.memory*mean, square(m.memory)*variance+square(m.drift)
		total := variance + square(m.noise)
		logLikelihood += logGauss(y, mean, math.Sqrt(total))
		mean, variance = mean+variance/total*(y-mean), variance*square(m.noise)/total
	}
	return mean, logLikelihood
}

func (m linear) filtered(ys []float64, opt mc.Options) *mc.Filter[float64] {
	f := mc.NewFilter(standard, opt)
	for _, y := range ys {
		must(0, f.Step(ctx, m.move, m.seeing(y)))
	}
	return f
}

// errors returns how filters fare against Kalman's, each on data of its own. A run whose ESS has fallen
// below collapsed is right to warn. Its log likelihood is counted as if it had not, and so must hold anyway.
func (m linear) errors(runs int, particles int64, collapsed float64, data func(seed uint64) []float64) (ofMean, ofLikelihood tally) {
	likelihoods := make([]mc.Estimate, runs)
	ofMean = repeat(runs, 0, func(seed uint64) (mc.Estimate, error) {
		ys := data(seed)
		leastESS := inf
		f := m.filtered(ys, mc.Options{N: particles, Seed: seed, Progress: func(e mc.Estimate) { leastESS = min(leastESS, e.ESS) }})
		mean, logLikelihood := m.kalman(ys)
		likelihoods[seed] = f.LogLikelihood()
		likelihoods[seed].Mean -= logLikelihood
		if leastESS < collapsed {
			likelihoods[seed].Warnings = 0
		}
		return f.Mean(func(x float64) float64 { return x - mean })
	})
	return ofMean, repeat(runs, 0, func(seed uint64) (mc.Estimate, error) { return likelihoods[seed], nil })
}

func checkAgainstKalman(t *testing.T, m linear, runs, steps int, particles int64) {
	t.Helper()
	ofMean, ofLikelihood := m.errors(runs, particles, 10, func(seed uint64) []float64 { return m.observations(steps, seed) })
	t.Logf("%+v, %d steps of %d: %+v, %+v", m, steps, particles, ofMean, ofLikelihood)
	for _, s := range []tally{ofMean, ofLikelihood} {
		s.honest(t, 0.95)
		near(t, "the standard error", s.stdErr, s.rmse, 0.3)
	}
}

func TestFilterAgreesWithKalman(t *testing.T) {
	t.Parallel()
	checkAgainstKalman(t, linear{0.9, 0.5, 1}, 200, 1, 1000)
	checkAgainstKalman(t, linear{0.9, 0.5, 1}, 200, 100, 1000)
	checkAgainstKalman(t, linear{1, 0.1, 1}, 200, 100, 1000)
}

func TestFilterHoldsAfterThousandsOfSteps(t *testing.T) {
	long(t)
	checkAgainstKalman(t, linear{0.9, 0.5, 1}, 150, 3000, 1000)
	checkAgainstKalman(t, linear{1, 0.05, 1}, 100, 3000, 2000)
	checkAgainstKalman(t, linear{0.5, 1, 0.5}, 100, 300, 10000)
}

func TestFilterWarnsOfACollapseAndRecovers(t *testing.T) {
	m := linear{0.9, 0.5, 1}
	ys := m.observations(120, 1)
	ys[10] = 25
	f := m.filtered(ys[:10], mc.Options{N: 2000})
	for i := 10; i < len(ys); i++ {
		must(0, f.Step(ctx, m.move, m.seeing(ys[i])))
		e := must(f.Mean(identity))
		if truth, _ := m.kalman(ys[:i+1]); e.Warnings == 0 {
			holds(t, e, truth, 0.1)
		} else if i == len(ys)-1 || e.Warnings&mc.Dominated == 0 {
			t.Errorf("step %d gives %v", i, e)
		}
	}
	if e := f.LogLikelihood(); e.Warnings&mc.Dominated == 0 {
		t.Errorf("the log likelihood is %v", e)
	}
}

func TestFilterWarnsWhileItLagsBehindAShift(t *testing.T) {
	t.Parallel()
	m := linear{1, 0.03, 1}
	shifted := func(steps int, seed uint64) []float64 {
		ys := m.observations(steps, seed)
		floats.AddConst(2, ys[100:])
		return ys
	}
	for _, steps := range []int{130, 200} {
		if ofMean, ofLikelihood := m.errors(60, 1000, 0, func(seed uint64) []float64 { return shifted(steps, seed) }); max(ofMean.silent, ofLikelihood.silent) > 0.1 {
			t.Errorf("after %d steps: %+v, %+v", steps, ofMean, ofLikelihood)
		}
	}
}

func TestFilterWarnsOfAParameterThatNeverMoves(t *testing.T) {
	fixed := linear{1, 0, 1}
	f := mc.NewFilter(mc.Product(standard, standard), mc.Options{N: 1000})
	for _, y := range (linear{0, 1, 0.5}).observations(500, 1) {
		must(0, f.Step(ctx, func(r *rand.Rand, x []float64) []float64 {
			x[0], x[1] = fixed.move(r, x[0]), r.NormFloat64()
			return x
		}, func(x []float64) float64 { return logGauss(y, x[0]+x[1], 0.5) }))
	}
	if e := must(f.Mean(first)); e.Warnings == 0 {
		t.Errorf("got %v", e)
	}
}

type cloned struct{ x []float64 }

func (c cloned) Clone() cloned { return cloned{slices.Clone(c.x)} }

func TestFilterGivesEachParticleItsOwnState(t *testing.T) {
	m := linear{0.9, 0.5, 0.3}
	ys, opt := m.observations(20, 1), mc.Options{N: 500, Workers: 3}
	want := must(m.filtered(ys, mc.Options{N: 500}).Mean(identity))
	inSlices := mc.NewFilter(mc.Map(standard, func(x float64) []float64 { return []float64{x} }), opt)
	inStructs := mc.NewFilter(mc.Map(standard, func(x float64) cloned { return cloned{[]float64{x}} }), opt)
	for _, y := range ys {
		inPlace := func(r *rand.Rand, x []float64) []float64 {
			x[0] = m.move(r, x[0])
			return x
		}
		must(0, inSlices.Step(ctx, inPlace, onFirst(m.seeing(y))))
		must(0, inStructs.Step(ctx, func(r *rand.Rand, c cloned) cloned { return cloned{inPlace(r, c.x)} }, func(c cloned) float64 { return m.seeing(y)(c.x[0]) }))
	}
	if a, b := must(inSlices.Mean(first)), must(inStructs.Mean(func(c cloned) float64 { return c.x[0] })); a != want || b != want {
		t.Errorf("slices give %v and structs %v, want %v", a, b, want)
	}
}

// trackIn follows a linear model in a state of any type, whose number is at the place that at gives.
func trackIn[T any](wrap func(float64) T, at func(T) *float64) (mc.Estimate, error) {
	m, f := linear{0.9, 0.5, 0.3}, mc.NewFilter(mc.Map(standard, wrap), mc.Options{N: 500})
	for _, y := range m.observations(20, 1) {
		err := f.Step(ctx, func(r *rand.Rand, x T) T {
			*at(x) = m.move(r, *at(x))
			return x
		}, func(x T) float64 { return m.seeing(y)(*at(x)) })
		if err != nil {
			return mc.Estimate{}, err
		}
	}
	return f.Mean(func(x T) float64 { return *at(x) })
}

func TestFilterCopiesAnySliceAndRefusesSharedMemory(t *testing.T) {
	type named []float64
	type holder struct{ x []float64 }
	type plain struct{ x float64 }
	want := must(trackIn(func(x float64) []float64 { return []float64{x} }, func(s []float64) *float64 { return &s[0] }))
	for name, got := range map[string]mc.Estimate{
		"named":   must(trackIn(func(x float64) named { return named{x} }, func(s named) *float64 { return &s[0] })),
		"nested":  must(trackIn(func(x float64) []named { return []named{nil, {x}} }, func(s []named) *float64 { return &s[1][0] })),
		"structs": must(trackIn(func(x float64) []plain { return []plain{{x}} }, func(s []plain) *float64 { return &s[0].x })),
	} {
		if got != want {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
	for _, err := range []error{
		errOf(trackIn(func(x float64) holder { return holder{[]float64{x}} }, func(s holder) *float64 { return &s.x[0] })),
		errOf(trackIn(func(x float64) []holder { return []holder{{[]float64{x}}} }, func(s []holder) *float64 { return &s[0].x[0] })),
		errOf(trackIn(func(x float64) *plain { return &plain{x} }, func(s *plain) *float64 { return &s.x })),
	} {
		fails(t, err, mc.ErrInvalid, "particles share", "Clone()")
	}
}

func TestFailedStepLeavesTheFilterAsItWas(t *testing.T) {
	add := func(r *rand.Rand, x []float64) []float64 {
		x[0] += r.NormFloat64()
		return x
	}
	seen := onFirst(linear{noise: 0.3}.seeing(1))
	f, spared := mc.NewFilter(mc.Product(standard), mc.Options{N: 3000}), mc.NewFilter(mc.Product(standard), mc.Options{N: 3000})
	cause := errors.New("no signal")
	for range 3 {
		fails(t, f.Step(ctx, add, func([]float64) float64 { return -inf }), mc.ErrInvalid, "all weights are zero")
		fails(t, f.Step(ctx, add, func([]float64) float64 { return nan }), mc.ErrNotFinite, "NaN")
		failing, cancel := context.WithCancelCause(ctx)
		calls := 0
		fails(t, f.Step(failing, add, func([]float64) float64 {
			if calls++; calls == 3000 { // the very last
				cancel(cause)
			}
			return 0
		}), cause)
		cancel(nil)
		must(0, f.Step(ctx, add, seen))
		must(0, spared.Step(ctx, add, seen))
	}
	if got, want := must(f.Mean(first)), must(spared.Mean(first)); got != want || f.LogLikelihood() != spared.LogLikelihood() {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestFilterIgnoresScale(t *testing.T) {
	m := linear{0.9, 0.5, 1}
	ys := m.observations(10, 1)
	base, shifted := m.filtered(ys, mc.Options{N: 1000}), mc.NewFilter(standard, mc.Options{N: 1000})
	for _, y := range ys {
		must(0, shifted.Step(ctx, m.move, func(x float64) float64 { return m.seeing(y)(x) - 1e4 }))
	}
	near(t, "the log likelihood", shifted.LogLikelihood().Mean+1e5, base.LogLikelihood().Mean, 1e-9)
	want := must(base.Mean(identity))
	for _, scale := range []float64{1e170, 1e-170} {
		near(t, "StdErr", must(shifted.Mean(func(x float64) float64 { return scale * x })).StdErr/scale, want.StdErr, 1e-6)
	}
	near(t, "StdErr", must(base.Mean(func(x float64) float64 { return 1e9 + x })).StdErr, want.StdErr, 1e-4)
}

func TestFilterAllocatesNothingPerParticle(t *testing.T) {
	f := mc.NewFilter(mc.Product(standard, standard), mc.Options{N: 20000})
	move := func(r *rand.Rand, x []float64) []float64 {
		x[0] += r.NormFloat64()
		return x
	}
	seen := onFirst(linear{noise: 0.5}.seeing(0))
	if got := testing.AllocsPerRun(20, func() { must(0, f.Step(ctx, move, seen)) }); got > 30 {
		t.Errorf("a step allocates %v times", got)
	}
}

func TestFilterRefusesBadInput(t *testing.T) {
	m := linear{1, 1, 1}
	for words, f := range map[string]*mc.Filter[float64]{
		"sigma":     mc.NewFilter(mc.Normal(0, -1), mc.Options{}),
		"nil":       mc.NewFilter[float64](nil, mc.Options{}),
		"weights":   mc.NewFilter(mc.Weighted(standard, flat), mc.Options{}),
		"Sobol":     mc.NewFilter(standard, mc.Options{Method: mc.Sobol{}}),
		"AbsTol":    mc.NewFilter(standard, mc.Options{AbsTol: 1}),
		"at most":   mc.NewFilter(standard, mc.Options{N: 1 << 40}),
		"NewFilter": {},
	} {
		fails(t, f.Step(ctx, m.move, flat), mc.ErrInvalid, words)
		fails(t, errOf(f.Mean(identity)), mc.ErrInvalid, words)
		if e := f.LogLikelihood(); e.StdErr != inf {
			t.Errorf("%s: the log likelihood is %v", words, e)
		}
	}
	f := mc.NewFilter(standard, mc.Options{N: 100})
	fails(t, f.Step(ctx, nil, flat), mc.ErrInvalid, "nil")
	fails(t, errOf(f.Mean(math.Log)), mc.ErrNotFinite, "NaN")
}
