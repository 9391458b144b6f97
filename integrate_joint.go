package montecarlo

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/montecarlo/montecarlo/internal/closing"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/integrand"
)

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
		return j.Estimates[max(slices.IndexFunc(j.Estimates, func(e Estimate) bool { return !finite(e.Mean) }), 0)]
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
