// Package walk runs one chain of self-tuning Metropolis on vectors.
//
// The chain moves in free coordinates, from which bounded parameters are
// mapped. Warm-up fits an ellipsoid to the target there. Each later step is,
// at random, a stride from the current point or a leap from the centre of the
// ellipsoid, which is an independence proposal. Both are reversible, and so is
// their mixture.
package walk

import (
	"math"
	"slices"

	"github.com/montecarlo/montecarlo/internal/fault"
)

// A Chain is a Markov chain. It is not safe for concurrent use.
type Chain struct {
	logTarget func([]float64) float64
	bounds    []bound
	warmup    int // as in Config; negative once the kernel is frozen
	calls     int // of logTarget, since New

	points  [2]point // the state and a proposal, which trade places
	current int

	kernel
	batch batch
}

// A point is a state of the chain.
type point struct {
	u, x        []float64 // free and user's coordinates; one slice if nothing is bounded
	logTarget   float64
	logJacobian float64
	logLeap     float64 // log density of leaping here; NaN until it is needed
}

// logRatio returns the log of the density at p over that at from, in free
// coordinates.
func (p *point) logRatio(from *point) float64 {
	return (p.logTarget - from.logTarget) + (p.logJacobian - from.logJacobian)
}

// New returns a chain at c.Start, where the target must be positive.
func New(c Config, seed uint64) (*Chain, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	chain := &Chain{logTarget: c.LogTarget, bounds: newBounds(c), warmup: c.Warmup}
	for i := range chain.points {
		u := slices.Clone(c.Start)
		chain.points[i] = point{u: u, x: u, logLeap: math.NaN()}
		if chain.bounds != nil {
			chain.points[i].x = slices.Clone(u)
		}
	}
	start := chain.state()
	for _, b := range chain.bounds {
		start.u[b.index] = b.free(start.x[b.index])
		_, logJacobian := b.constrain(start.u[b.index])
		start.logJacobian += logJacobian
	}
	start.logTarget = c.LogTarget(start.x)
	if math.IsInf(start.logTarget, -1) {
		return nil, fault.Invalid("logTarget is -Inf at the start, %v; start where the density is positive", start.x)
	}
	if !finite(start.logTarget) {
		return nil, notFinite(start)
	}
	chain.kernel = newKernel(start.u)
	chain.batch = newBatch(len(c.Start), seed)
	return chain, nil
}

// State returns the current point. It is valid until the next step, and must
// not be changed.
func (c *Chain) State() []float64 { return c.state().x }

// LogDensity returns LogTarget at State.
func (c *Chain) LogDensity() float64 { return c.state().logTarget }

func (c *Chain) state() *point    { return &c.points[c.current&1] }
func (c *Chain) proposal() *point { return &c.points[^c.current&1] }
func (c *Chain) accept()          { c.current ^= 1 }

// Step makes one transition, with at most one call of LogTarget. If that gives
// NaN or +Inf, the chain stays where it is and the error names the point.
func (c *Chain) Step() (accepted bool, err error) {
	b := &c.batch
	if b.next == batchLen {
		b.refill(&c.kernel)
	}
	k := b.next
	b.next++

	from, to := c.state(), c.proposal()
	origin, length, threshold := from.u, c.stride*b.stride[k], b.logUniform[k]
	to.logLeap = math.NaN()
	if b.choice[k] < c.leapShare {
		if math.IsNaN(from.logLeap) {
			from.logLeap = c.logLeapAt(from.u, to.u)
		}
		origin, length = c.centre, b.leap[k]
		to.logLeap = c.logLeap(b.score[k])
		threshold += to.logLeap - from.logLeap
	}
	u, directions := to.u[:len(origin)], b.directions[:len(origin)]
	for i, o := range origin {
		u[i] = o + length*directions[i][k]
	}
	if err := c.evaluate(to); err != nil {
		return false, err
	}
	if to.logRatio(from) > threshold {
		c.accept()
		return true, nil
	}
	return false, nil
}

// evaluate completes p from its free coordinates. A point that has overflowed
// or rounded onto a bound gets density 0, unseen by the target.
func (c *Chain) evaluate(p *point) error {
	if !allFinite(p.u) || c.bounds != nil && !c.constrain(p) {
		p.logTarget, p.logJacobian = math.Inf(-1), 0
		return nil
	}
	c.calls++
	p.logTarget = c.logTarget(p.x)
	if p.logTarget <= math.MaxFloat64 {
		return nil
	}
	return notFinite(p)
}

// constrain sets p.x and the Jacobian, and reports whether p.x is strictly
// within the bounds.
func (c *Chain) constrain(p *point) bool {
	copy(p.x, p.u)
	p.logJacobian = 0
	for i := range c.bounds {
		b := &c.bounds[i]
		x, logJacobian := b.constrain(p.u[b.index])
		if x <= b.lo || x >= b.hi {
			return false
		}
		p.x[b.index] = x
		p.logJacobian += logJacobian
	}
	return true
}

func allFinite(x []float64) bool {
	for _, v := range x {
		if math.IsNaN(v - v) {
			return false
		}
	}
	return true
}

func notFinite(p *point) error {
	return fault.NotFinite("logTarget is %v at x = %v; return -Inf where the density is 0", p.logTarget, p.x)
}
