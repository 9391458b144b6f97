package montecarlo

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/montecarlo/montecarlo/internal/closing"
	"github.com/montecarlo/montecarlo/internal/draw"
	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/integrand"
	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/sketch"
)

// Mean estimates the mean of f(X), for X drawn from s.
//
// Like every estimator, it returns the estimate so far with the context's error if
// ctx ends first, and [ErrNotFinite] if f returns NaN or an infinity. A panic in f
// reaches the caller's goroutine once the workers have stopped.
func Mean[T any](ctx context.Context, s Sampler[T], f func(T) float64, opt Options) (Estimate, error) {
	return newCall("Mean", sourceOf(s), integrand.Scalar[T](f), f == nil).run(ctx, opt)
}

// Integrate estimates the integral of f over the support of s, as the mean of f
// over the density. The nearer the density is to the shape of f, the smaller the
// error. Over a [Discrete] sampler it is a sum.
func Integrate[T any](ctx context.Context, s Density[T], f func(T) float64, opt Options) (Estimate, error) {
	return newIntegral("Integrate", s, integrand.Scalar[T](f), f == nil).run(ctx, opt)
}

// MeanBatch is [Mean] for an f that sets dst[i] to its value at x[i], for up to
// 1024 points at a time. The results are the same.
func MeanBatch[T any](ctx context.Context, s Sampler[T], f func(dst []float64, x []T), opt Options) (Estimate, error) {
	return newCall("MeanBatch", sourceOf(s), integrand.Batch[T](f), f == nil).run(ctx, opt)
}

// IntegrateBatch is [Integrate] for an f like that of [MeanBatch].
func IntegrateBatch[T any](ctx context.Context, s Density[T], f func(dst []float64, x []T), opt Options) (Estimate, error) {
	return newIntegral("IntegrateBatch", s, integrand.Batch[T](f), f == nil).run(ctx, opt)
}

// newIntegral returns the call that integrates f over s.
func newIntegral[T any](name string, s Density[T], f integrand.Func[T], isNil bool) call {
	d := densityOf(s)
	if !d.Flat {
		d.Source = draw.Lebesgue(d)
	}
	c := newCall(name, d.Source, f, isNil)
	if d.Flat { // one factor does for all the weights
		c.factor = d.Volume
	}
	if c.form = 0; d.Weights != draw.Equal {
		c.problem.Weighting = engine.Folded
	}
	return c
}

// Probability estimates the probability of an event, by hit or miss. Unless s has
// importance weights, the estimate's interval is Wilson's, which holds for any
// number of hits, even none.
func Probability[T any](ctx context.Context, s Sampler[T], event func(T) bool, opt Options) (Estimate, error) {
	c := newCall("Probability", sourceOf(s), integrand.Event[T](event), event == nil)
	if c.shape.Weights <= draw.Region {
		c.form, c.read = c.form|proportion, readProportion
	}
	return c.run(ctx, opt)
}

func readProportion(e Estimate, run closing.Run) Estimate {
	e = e.with(run.Output(0))
	e.Mean = min(max(e.Mean, 0), 1)
	if math.IsInf(e.StdErr, 1) && !run.Independent {
		return e
	}
	if run.Independent { // Wilson's interval needs no more
		e.Warnings &^= HeavyTail | Dominated
	}
	if (run.Independent || e.StdErr == 0) && e.DF > 0 { // the variance follows from the mean
		e.DF = math.Inf(1)
	}
	if variance := e.Mean * (1 - e.Mean); variance > 0 && !run.Independent {
		e.ESS = variance / e.StdErr / e.StdErr
	}
	return e
}

// Quantile estimates the value that f(X) is at or below with probability p, such as
// a value at risk. Estimate.Mean holds it.
//
// A plain pilot, on up to a tenth of the budget, finds the value roughly. The method
// then gives the error in probability there, and the distribution of the values
// turns that into an error in the quantile. The distribution is exact up to 2¹⁷
// points, and beyond that is kept in detail only around the quantile, in about 10 MB
// and up to 4 MB more for each worker.
func Quantile[T any](ctx context.Context, s Sampler[T], f func(T) float64, p float64, opt Options) (Estimate, error) {
	src := sourceOf(s)
	q := closing.Quantile{Tail: min(p, 1-p), FromTop: p > 0.5, Normalize: src.Weights != draw.Normalized}
	stage := func(read func(closing.Run) closing.Reading) call {
		focus := sketch.Focus(q)
		c := newCall("Quantile", src, integrand.Threshold[T]{F: f, At: q.Threshold, Above: q.FromTop}, f == nil)
		c.problem.Lead, c.problem.Sketch, c.form = 1, &focus, c.form|quantile
		c.read = func(e Estimate, run closing.Run) Estimate { return e.with(read(run)) }
		return c
	}
	pilot := stage(q.Rough)
	if !(p > 0 && p < 1) {
		pilot.err = fault.Invalid("p is %v; it must be strictly between 0 and 1", p)
	}
	pilotOpt, err := planQuantile(ctx, &pilot, p, &opt)
	if err != nil {
		return failed("Quantile", opt.Seed, err)
	}
	rough, err := pilot.run(ctx, pilotOpt)
	if err != nil {
		return rough, err
	}
	q.Threshold = rough.Mean
	c := stage(func(run closing.Run) closing.Reading {
		if run.Sketch.Empty() { // the run was cut short
			return rough.reading()
		}
		return q.Read(run)
	})
	c.spent = rough
	return c.run(ctx, opt)
}

// planQuantile settles opt, and returns the options of the pilot.
func planQuantile(ctx context.Context, c *call, p float64, opt *Options) (Options, error) {
	opt.unmapped(c.shape) // a map would serve the pilot's value, and not the quantile
	settings, err := c.prepare(ctx, opt)
	if err != nil {
		return Options{}, err
	}
	pilot := Options{Method: Plain{}, Seed: opt.Seed, Workers: opt.Workers}
	plain, _ := pilot.method(c.shape)
	least, _ := engine.Least(&c.problem, plain, maxN, 0)
	needed, err := engine.Least(&c.problem, settings.Method, opt.N, least)
	enough := int64(min(max(4096, 64/min(p, 1-p)), maxN)) // for some tens of points in the tail
	pilot.N = max(min(opt.N/10, enough, opt.N-needed), least)
	if opt.Progress != nil && opt.ProgressAt == nil {
		pilot.Progress = opt.Progress
	}
	return pilot, err
}

// maxOutputs bounds the values at a point, whose covariance is kept in full.
const maxOutputs = 1024

// MeanVec estimates the means of n outputs on the same points, for n up to 1024.
// f sets dst, which holds zeros, to the outputs at x. Beside f, a point costs O(n²).
//
// An adaptive method serves all the outputs. Each must meet the tolerance, and
// Progress is given the first.
func MeanVec[T any](ctx context.Context, s Sampler[T], n int, f func(dst []float64, x T), opt Options) (Joint, error) {
	return runJoint(ctx, newCall("MeanVec", sourceOf(s), integrand.Vector[T]{N: n, F: f}, f == nil), n, opt)
}

// IntegrateVec is [Integrate] for an f like that of [MeanVec].
func IntegrateVec[T any](ctx context.Context, s Density[T], n int, f func(dst []float64, x T), opt Options) (Joint, error) {
	return runJoint(ctx, newIntegral("IntegrateVec", s, integrand.Vector[T]{N: n, F: f}, f == nil), n, opt)
}

func runJoint(ctx context.Context, c call, n int, opt Options) (Joint, error) {
	if n < 1 || n > maxOutputs {
		return Joint{}, fault.In(c.name, fault.Invalid("there are %d outputs; there must be from 1 to %d", n, maxOutputs))
	}
	var j Joint
	c.also = func() []Estimate { return j.Estimates }
	c.read = func(e Estimate, run closing.Run) Estimate {
		readings := run.Joint()
		j = Joint{make([]Estimate, n), readings.Shared}
		for i, r := range readings.Parts {
			j.Estimates[i] = e.with(r)
		}
		// Show an output that has overflowed, if any has, so that the call fails.
		return j.Estimates[max(slices.IndexFunc(j.Estimates, func(e Estimate) bool { return !isFinite(e.Mean) }), 0)]
	}
	e, err := c.run(ctx, opt)
	if j.Estimates == nil || e != j.Estimates[0] {
		j = Joint{Estimates: slices.Repeat([]Estimate{e}, n), shared: closing.Shared{Noise: mat.NewSymDense(n, nil), Hidden: make([]closing.Doubts, n)}}
		for i := range n {
			j.shared.Noise.SetSym(i, i, 1)
		}
	}
	return j, err
}

// A Joint holds the estimates of several outputs from the same points, and knows
// how their errors are correlated. It survives a round trip through JSON.
type Joint struct {
	Estimates []Estimate // one for each output

	shared closing.Shared
}

func (j Joint) readings() (closing.Joint, error) {
	if j.shared.Noise == nil || j.shared.Noise.SymmetricDim() != len(j.Estimates) || len(j.shared.Hidden) != len(j.Estimates) {
		return closing.Joint{}, fault.Invalid("the Joint is not as a run returned it")
	}
	parts := make([]closing.Reading, len(j.Estimates))
	for i, e := range j.Estimates {
		parts[i] = e.reading()
	}
	return closing.Joint{Parts: parts, Shared: j.shared}, nil
}

// Covariance returns the covariance matrix of the estimates, whose diagonal is the
// squares of their standard errors. It is nil unless j is as a run returned it.
func (j Joint) Covariance() *mat.SymDense {
	r, err := j.readings()
	if err != nil {
		return nil
	}
	cov := mat.NewSymDense(len(r.Parts), nil)
	for a, p := range r.Parts {
		for b, q := range r.Parts[:a+1] {
			if c := r.Noise.At(a, b); c != 0 {
				cov.SetSym(a, b, c*p.StdErr*q.StdErr)
			}
		}
	}
	return cov
}

// Func estimates a smooth function of the outputs' means, such as a ratio or a
// difference, by the delta method. It warns of too few points if g bends markedly
// within their error bars.
func (j Joint) Func(g func(means []float64) float64) (Estimate, error) {
	parts, err := j.readings()
	if err == nil && g == nil {
		err = fault.Invalid("the function is nil")
	}
	if err != nil {
		return Estimate{StdErr: math.Inf(1)}, fault.In("Func", err)
	}
	r, err := parts.Func(g)
	if err != nil {
		return failed("Func", j.Estimates[0].Seed, err)
	}
	return j.Estimates[0].with(r), nil
}

// An Accumulator makes an [Estimate] from independent values, for those who keep
// their own loop. It takes constant memory, and gives the same warnings as [Plain].
//
// The zero value is empty. An Accumulator must not be copied once used, and is not
// safe for concurrent use: give each goroutine its own, and merge them. Their
// estimates have no seeds, so [Combine] cannot tell them apart.
type Accumulator struct {
	pending []float64      // the latest values
	result  *engine.Result // all before those
	err     error
}

const accumulatorBlock = 1024

// Add adds a value. One that is not finite makes Estimate return an error.
func (a *Accumulator) Add(x float64) {
	if len(a.pending) == cap(a.pending) {
		a.flush()
	}
	if !isFinite(x) {
		a.refuse(x)
		return
	}
	a.pending = append(a.pending, x)
}

func (a *Accumulator) refuse(x float64) {
	if a.err == nil {
		a.err = fault.NotFinite("value %d is %v", a.result.Drawn+int64(len(a.pending)), x)
	}
}

func (a *Accumulator) flush() {
	if a.result == nil {
		a.pending, a.result = make([]float64, 0, accumulatorBlock), engine.NewResult()
	}
	a.result.AddValues(a.pending)
	a.pending = a.pending[:0]
}

// Merge adds the values of b, which must be independent of a's, and leaves b as it
// is.
func (a *Accumulator) Merge(b *Accumulator) {
	if b == nil || b.result == nil {
		return
	}
	if a.flush(); a == b {
		a.err = fault.Invalid("it was merged with itself, which would count its values twice")
		return
	}
	a.result.AddResult(b.result)
	a.pending = append(a.pending, b.pending...)
	if a.err == nil {
		a.err = b.err
	}
}

// Estimate returns the mean of the values so far.
func (a *Accumulator) Estimate() (Estimate, error) {
	var all Accumulator // so that asking changes no later result
	all.flush()
	all.Merge(a)
	if all.flush(); all.err != nil {
		return failed("Accumulator", 0, all.err)
	}
	res := all.result
	run := closing.Run{Result: res, Factor: moments.Scaled{Frac: 1}}
	return Estimate{N: res.Drawn, Points: res.Drawn, Method: res.Method}.with(run.Output(0)), nil
}
