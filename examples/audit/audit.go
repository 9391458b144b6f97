package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	mc "github.com/montecarlo/montecarlo"
)

// The targets.
const (
	maxSilent   = 0.10 // of a cell's runs
	maxNeedless = 0.05 // of the runs on an ordinary problem
	maxWidth    = 5    // an error bar over the true error
	maxBias     = 4    // standard errors of a thousand shards
)

// seedsPerTrial is enough to know a trial's true error to within a quarter.
const seedsPerTrial = 8

// A trial is one problem, asked in one way with several seeds.
type trial struct {
	family               family
	labels               []string // its sampler, estimator, method, ending and shape
	silent, warned, wide float64  // shares of its runs
}

// A selection limits an audit to the trials that have all of some labels.
type selection []string

func (s selection) has(family string, labels ...string) bool {
	return !slices.ContainsFunc(s, func(want string) bool { return want != family && !slices.Contains(labels, want) })
}

func pick[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }

// newTrial draws a trial from r and runs it. It returns nil for one that cannot be or is not wanted.
func newTrial(r *rand.Rand, only selection) (*trial, error) {
	f, s, e, m, end := pick(r, families), pick(r, samplers), pick(r, estimators), pick(r, methods), pick(r, endings)
	opt := mc.Options{N: int64(logBetween(r, 2000, 30000)), Method: m.Method}
	if s.stream {
		m.name, opt.Method = "stream", nil
	}
	seen := opt.N
	if end.name == "tolerance" { // a run may stop so soon, and cannot be blamed for what no point hits
		seen = 1024
	}
	p := newProblem(r, f, seen)
	t := &trial{family: f, labels: []string{s.name, e.name, m.name, end.name, p.shape()}}
	if !only.has(f.name, t.labels...) {
		return nil, nil
	}
	q, truth := e.ask(r, s.make(p.dim), p)
	if q == nil {
		return nil, nil
	}
	run := end.plan(r, q, opt)
	var squares float64
	var errs []float64
	for range seedsPerTrial {
		est, err := run(r.Uint64())
		if err != nil && !errors.Is(err, mc.ErrTolerance) {
			return nil, fmt.Errorf("%s %v: %w", f.name, t.labels, err)
		}
		if lo, hi := est.Interval(0.95); est.Warnings != 0 {
			t.warned += 1.0 / seedsPerTrial
		} else if err == nil && !(lo <= truth && truth <= hi) {
			t.silent += 1.0 / seedsPerTrial
		}
		squares += (est.Mean - truth) * (est.Mean - truth)
		errs = append(errs, est.StdErr)
	}
	slices.Sort(errs)
	rmse := max(math.Sqrt(squares/seedsPerTrial), 1e-15*math.Abs(truth))
	if errs[seedsPerTrial/2] > maxWidth*rmse {
		t.wide = 1
	}
	return t, nil
}

// inParallel returns the results of n jobs that are not nil. Each job has a generator of its own.
func inParallel[T any](n int, seed uint64, job func(i int, r *rand.Rand) (*T, error)) ([]*T, error) {
	results, errs := make([]*T, n), make([]error, n)
	var next atomic.Int64
	var wg sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for i := int(next.Add(1) - 1); i < n; i = int(next.Add(1) - 1) {
				results[i], errs[i] = job(i, rand.New(rand.NewPCG(seed, uint64(i))))
			}
		}()
	}
	wg.Wait()
	return slices.DeleteFunc(results, func(t *T) bool { return t == nil }), errors.Join(errs...)
}

// A rate is the mean of a share over trials.
type rate struct{ n, sum, squares float64 }

func (r *rate) add(x float64) { *r = rate{r.n + 1, r.sum + x, r.squares + x*x} }
func (r rate) mean() float64  { return r.sum / r.n }

// exceeds reports whether r is above a limit by more than three standard errors. A trial's runs share
// its problem, so their variance is at least that of independent runs.
func (r rate) exceeds(limit float64) bool {
	variance := max(r.squares/r.n-r.mean()*r.mean(), limit*(1-limit)/seedsPerTrial)
	return r.mean() > limit+3*math.Sqrt(variance/r.n)
}

// A cell is the trials of a family that have up to two labels in common.
type cell struct {
	name                 string
	ordinary             bool
	silent, warned, wide rate
}

func (c *cell) fails() bool {
	return c.silent.exceeds(maxSilent) || c.ordinary && c.warned.exceeds(maxNeedless)
}

func (c *cell) String() string {
	return fmt.Sprintf("%-52s %6.0f trials %5.1f%% silent %5.1f%% warned %5.1f%% too wide",
		c.name, c.silent.n, 100*c.silent.mean(), 100*c.warned.mean(), 100*c.wide.mean())
}

// audit runs n trials, and returns their cells in order of name.
func audit(n int, seed uint64, only selection) ([]*cell, error) {
	trials, err := inParallel(n, seed, func(_ int, r *rand.Rand) (*trial, error) { return newTrial(r, only) })
	byName := map[string]*cell{}
	var cells []*cell
	for _, t := range trials {
		add := func(labels ...string) {
			name := strings.Join(append([]string{t.family.name}, labels...), ", ")
			if byName[name] == nil {
				byName[name] = &cell{name: name, ordinary: t.family.ordinary}
				cells = append(cells, byName[name])
			}
			c := byName[name]
			c.silent.add(t.silent)
			c.warned.add(t.warned)
			c.wide.add(t.wide)
		}
		add()
		for i, a := range t.labels {
			add(a)
			for _, b := range t.labels[i+1:] {
				add(a, b)
			}
		}
	}
	slices.SortFunc(cells, func(a, b *cell) int { return strings.Compare(a.name, b.name) })
	return cells, err
}

// A bias is how far many shards of one problem came out from the truth.
type bias struct {
	name   string
	errors float64 // in standard errors
	warned bool
}

func (b *bias) fails() bool { return !b.warned && math.Abs(b.errors) > maxBias }

// auditShards runs a job of so many shards for each family and method. It asks only for means that
// the library says are unbiased.
func auditShards(shards int, seed uint64, only selection) ([]*bias, error) {
	unbiased := slices.DeleteFunc(slices.Clone(samplers), func(s way) bool { return s.stream || !s.unbiased })
	return inParallel(len(families)*len(methods), seed, func(i int, r *rand.Rand) (*bias, error) {
		f, m, s := families[i/len(methods)], methods[i%len(methods)], pick(r, unbiased)
		if !only.has(f.name, m.name) {
			return nil, nil
		}
		job := mc.Job{N: int64(logBetween(r, 4096, 8192)), Method: m.Method, Seed: r.Uint64()}
		p := newProblem(r, f, job.N)
		points := s.make(p.dim)
		job.Run = func(ctx context.Context, opt mc.Options) (mc.Estimate, error) { return mc.Mean(ctx, points, p.f, opt) }
		e, err := job.Estimate(context.Background(), shards)
		name := fmt.Sprintf("%s, %s, %s, %s", f.name, s.name, m.name, p.shape())
		return &bias{name, (e.Mean - p.mean) / e.StdErr, e.Warnings&^mc.Inconsistent != 0}, err
	})
}
