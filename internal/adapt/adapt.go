// Package adapt fits a proposal for importance sampling, in rounds. Each round
// draws from the last proposal, weighs the points by how much they are wanted,
// and matches their mean and covariance.
package adapt

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/montecarlo/montecarlo/internal/draw"
	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/record"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// MaxDim bounds the dimension of a proposal.
const MaxDim = 256

// Options are those of the root package.
type Options struct{ Nu, Defensive, Fraction float64 }

// A Fitter fits one proposal.
type Fitter struct {
	Options
	Start   draw.Density[[]float64]
	Budget  int64 // of the fit and of the estimate that follows it
	Seed    uint64
	Workers int
	Tick    func(spent int64) // if set, called a few times a second

	Proposal draw.Density[[]float64] // the latest; at first, Start
	Spent    int64

	dim      int
	rounds   uint64
	confined bool // a point has fallen outside the start's support
	points   [][]float64
	values   []float64 // of the user's function
	logQ     []float64 // of the proposal
}

// prepare checks f, and sizes its rounds.
func (f *Fitter) prepare() error {
	f.Defensive, f.Fraction = cmp.Or(f.Defensive, 0.1), cmp.Or(f.Fraction, 0.5)
	switch {
	case !(f.Defensive > 0 && f.Defensive < 1):
		return fault.Invalid("Defensive is %v; it must be at least 0 and below 1", f.Defensive)
	case !(f.Fraction >= 1e-6 && f.Fraction <= 0.9):
		return fault.Invalid("Fraction is %v; it must be 0, or from 1e-6 to 0.9", f.Fraction)
	case f.Nu != 0 && draw.CheckNu(f.Nu) != nil:
		return draw.CheckNu(f.Nu)
	}
	if f.Start.Kind == draw.Chain || f.Start.Weighting != record.Equal {
		return fault.Invalid("the start must give independent draws from a normalised density, as a chain, Within or Iterated does not")
	}
	if f.Start.HasAtoms() {
		return fault.Invalid("the start has a count among its coordinates, which no normal can stand in for; " +
			"draw a normal in its place, and turn that into the count in your function")
	}
	probe := draw.NewStream(f.Start.Source, f.Seed)
	x, _, ok := probe.Next()
	f.dim = len(x)
	if !ok {
		return probe.Err()
	}
	if f.dim < 1 || f.dim > MaxDim {
		return fault.Invalid("the dimension is %d; it must be from 1 to %d", f.dim, MaxDim)
	}
	allowed, least := f.Fraction*float64(f.Budget), 50+10*f.dim
	if allowed < 3*float64(least) {
		return fault.Invalid("N = %d is too small to adapt in %d dimensions; the minimum is %.0f", f.Budget, f.dim, math.Ceil(3*float64(least)/f.Fraction))
	}
	n := max(int(min(allowed/25, float64(max(4096, 200*f.dim)))), least)
	f.points, f.values, f.logQ = slices.Collect(slices.Chunk(make([]float64, n*f.dim), f.dim)), make([]float64, n), make([]float64, n)
	return nil
}

const maxRounds = 200

// affordable reports whether there may be another round.
func (f *Fitter) affordable() bool {
	return f.rounds < maxRounds && float64(f.Spent)+float64(len(f.points)) <= f.Fraction*float64(f.Budget)
}

// round draws fresh points from the proposal, and evaluates value at each.
func (f *Fitter) round(ctx context.Context, value func([]float64) (float64, error)) error {
	f.rounds++
	stream := draw.NewStream(f.Proposal.Source, vec.Derive(f.Seed, f.rounds))
	for points := range slices.Chunk(f.points, 256) {
		stream.Fill(points)
		if err := cmp.Or(stream.Err(), ctx.Err()); err != nil {
			return err
		}
	}
	var tick func(int64)
	if f.Tick != nil {
		f.Tick(f.Spent)
		tick = func(done int64) { f.Tick(f.Spent + done) }
	}
	done, err := engine.Each(ctx, len(f.points), f.Workers, func(i int) (err error) {
		x := f.points[i]
		if len(x) != f.dim {
			return fault.Invalid("the start has drawn points of dimensions %d and %d", f.dim, len(x))
		}
		f.logQ[i] = f.Proposal.LogProb(x)
		if !(f.logQ[i] > math.Inf(-1)) {
			return fault.NotFinite("the start's log density is %v at its own draw x = %v", f.logQ[i], x)
		}
		f.values[i], err = value(x)
		return err
	}, tick)
	f.Spent += done
	return err
}

// propose makes the proposal an equal mixture of ellipses, with a defensive share of
// the start. That bounds every weight by a multiple of the start's.
func (f *Fitter) propose(ellipses ...ellipse) error {
	var shares []float64
	var parts []draw.Density[[]float64]
	for _, e := range ellipses {
		fitted := draw.MultiNormal(e.mean, e.cov)
		if f.Nu != 0 {
			fitted = draw.MultiStudentT(e.mean, e.cov, f.Nu)
		}
		if err := fitted.Usable(); err != nil {
			return fault.Invalid("no proposal fits the points, which must vary in every direction: %w", err)
		}
		shares, parts = append(shares, (1-f.Defensive)/float64(len(ellipses))), append(parts, fitted)
	}
	f.Proposal = draw.Mixture(append(shares, f.Defensive), append(parts, f.Start))
	return nil
}

// Posterior fits the proposal to the density proportional to exp(logTarget).
//
// Far from the target a single point would have all the weight. So the weights
// are raised to the largest power, up to 1, that leaves enough points to fit to,
// which moves the proposal part of the way.
func (f *Fitter) Posterior(ctx context.Context, logTarget func([]float64) float64) error {
	if err := f.prepare(); err != nil {
		return err
	}
	var last ellipse
	for arrived := 0; arrived < 2 && f.affordable(); {
		err := f.round(ctx, func(x []float64) (float64, error) {
			logP := logTarget(x)
			if !(logP < math.Inf(1)) {
				return 0, draw.NotFiniteTarget(x, logP)
			}
			return logP, nil
		})
		if err != nil {
			return err
		}
		if last.cov == nil {
			last = match(ctx, f.points, nil)
		}
		logW := f.values
		vec.Combine(logW, logW, f.logQ, 1, -1)
		if math.IsInf(slices.Max(logW), -1) {
			continue
		}
		w, power := temper(logW, max(float64(len(logW))/10, 2*float64(f.dim)))
		if power == 1 {
			arrived++
		}
		last = match(ctx, f.points, w).blend(last, vec.ESS(w))
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err := f.propose(last.widened()); err != nil {
			return err
		}
	}
	return nil
}

// RareEvent fits the proposal to the start, given that score exceeds threshold.
// It is the cross-entropy method (Rubinstein, 1999): each round fits to its best
// points, until enough of those are in the event. A fit tends to settle on one of
// several ways into the event, so the last is mixed with a wide ellipse that finds the
// others.
func (f *Fitter) RareEvent(ctx context.Context, score func([]float64) float64, threshold float64) error {
	if err := f.prepare(); err != nil {
		return err
	}
	var nominal, fit ellipse
	for arrived := 0; arrived < 2 && f.affordable(); {
		err := f.round(ctx, func(x []float64) (float64, error) {
			s := score(x)
			if math.IsNaN(s) {
				return 0, fault.NotFinite("the score is NaN at x = %v", x)
			}
			return s, nil
		})
		if err != nil {
			return err
		}
		if nominal.cov == nil {
			nominal = match(ctx, f.points, nil)
		}
		logW, reached := f.elite(threshold)
		if logW == nil {
			continue
		}
		if reached {
			arrived++
		}
		w, _ := temper(logW, 3*float64(f.dim))
		fit = match(ctx, f.points, w)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		fit = fit.nearer(nominal, vec.ESS(w), f.confined)
		if err := f.propose(fit); err != nil {
			return err
		}
	}
	if fit.cov == nil {
		return nil
	}
	return f.propose(fit, nominal.reaching(fit))
}

// elite returns the log weights, under the start, of the points in the event, or
// of the best tenth if fewer are in it; or nil if no point is better than the rest.
func (f *Fitter) elite(threshold float64) (logW []float64, reached bool) {
	var possible []float64
	logW = make([]float64, len(f.points))
	for i, x := range f.points {
		logW[i] = f.Start.LogProb(x) - f.logQ[i]
		if finite(logW[i]) {
			possible = append(possible, f.values[i])
		}
	}
	f.confined = f.confined || len(possible) < len(f.points)
	if len(possible) == 0 {
		return nil, false
	}
	slices.Sort(possible)
	level := min(possible[len(possible)*9/10], threshold)
	top := possible[len(possible)-1]
	if possible[0] == top && top <= threshold {
		return nil, false
	}
	for i, s := range f.values {
		if !finite(logW[i]) || s <= level && s < top {
			logW[i] = math.Inf(-1)
		}
	}
	return logW, level == threshold
}

func finite(x float64) bool { return x-x == 0 }
