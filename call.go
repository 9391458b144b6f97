package montecarlo

import (
	"context"
	"math"

	"github.com/montecarlo/montecarlo/internal/closing"
	"github.com/montecarlo/montecarlo/internal/draw"
	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/integrand"
	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// A call is an estimator at work. Every estimator is a problem for the engine,
// and a formula that reads an estimate from the result.
type call struct {
	name    string
	err     error // in the arguments
	shape   draw.Shape
	problem engine.Problem
	factor  moments.Scaled
	form    form

	// read is given an estimate that has all but its numbers. If it is nil, the
	// estimate is the mean of the only output.
	read func(Estimate, closing.Run) Estimate
	// also, if set, returns further estimates from the last read, which must meet
	// the tolerance too.
	also func() []Estimate
	// spent is what was done before the run, and is counted in its budget.
	spent Estimate
}

// newCall returns the call that averages f under s. isNil says that f is missing.
func newCall[T any](name string, s draw.Source[T], f integrand.Func[T], isNil bool) call {
	c := call{name: name, err: s.Proper(), shape: s.Shape, factor: moments.Scaled{Frac: 1}}
	switch {
	case c.err != nil:
	case isNil:
		c.err = fault.Invalid("the function is nil")
	default:
		c.problem = integrand.Problem(s, f)
	}
	if c.problem.Weighting == engine.Centred {
		c.form = ratio
	}
	return c
}

// run returns the estimate. After an error that leaves none, it returns one with
// the seed, so that the error can be replayed, and an unknown StdErr.
func (c call) run(ctx context.Context, opt Options) (Estimate, error) {
	settings, err := c.prepare(ctx, &opt)
	if err != nil {
		return failed(c.name, opt.Seed, err)
	}
	if c.factor.Frac == 0 { // an integral over nothing, where every point is on an edge
		return opt.finish(Estimate{Seed: opt.Seed}, nil)
	}
	if opt.tolerant() || opt.Progress != nil {
		c.observe(&settings, opt)
	}
	res, err := engine.Run(ctx, c.problem, settings)
	if res == nil {
		return failed(c.name, opt.Seed, err)
	}
	e := c.estimate(res, opt.Seed)
	switch {
	case err != nil: // the context's
	case c.closing(res).Weightless():
		return failed(c.name, opt.Seed, c.weightless(res.Drawn))
	case !isFinite(e.Mean):
		return failed(c.name, opt.Seed, fault.NotFinite("the result is beyond the range of float64; scale f down, or use LogNormalizer"))
	case opt.tolerant():
		err = c.shortfall(e, &opt)
	}
	return opt.finish(e, err)
}

func (o *Options) finish(e Estimate, err error) (Estimate, error) {
	if o.Progress != nil {
		o.Progress(e)
	}
	return e, err
}

func isFinite(x float64) bool { return x-x == 0 }

func failed(name string, seed uint64, err error) (Estimate, error) {
	return Estimate{Seed: seed, StdErr: math.Inf(1)}, fault.In(name, err)
}

// prepare checks the call, settles opt, and returns the engine's settings.
func (c *call) prepare(ctx context.Context, opt *Options) (s engine.Settings, err error) {
	if c.err != nil {
		return s, c.err
	}
	if err := opt.resolve(ctx); err != nil {
		return s, err
	}
	s = engine.Settings{Budget: opt.N - c.spent.Points, Seed: opt.Seed, Workers: opt.Workers}
	if s.Method, err = opt.method(c.shape); err != nil {
		return s, err
	}
	if c.spent.Points > 0 {
		s.Seed = vec.Derive(s.Seed, afterPilot)
	}
	for _, mark := range opt.ProgressAt {
		s.Marks = append(s.Marks, max(mark-c.spent.Points, 1))
	}
	return s, nil
}

// The children of a seed. The engine takes the first ones, for a problem's terms.
const (
	afterPilot = 1<<62 + iota
	fitting
	firstShard = 1 << 63
)

// observe has the engine report its stages to the tolerance and to Progress.
func (c call) observe(s *engine.Settings, opt Options) {
	if opt.Progress != nil {
		s.Progress = func(res *engine.Result) { opt.Progress(c.estimate(res, opt.Seed)) }
	}
	if !opt.tolerant() {
		return
	}
	// A run that ended as soon as a warning lapsed would often end in a lull between
	// large values. So it must first double its points without one.
	var warned int64
	s.Done = func(res *engine.Result) bool {
		if c.closing(res).Weightless() {
			return res.Drawn >= equalValuesFloor
		}
		done := true
		for _, e := range c.all(c.estimate(res, opt.Seed)) {
			if !isFinite(e.Mean) {
				continue
			}
			if e.Warnings&(HeavyTail|Dominated|NotMixed) != 0 {
				warned = res.Drawn
			}
			end, _ := opt.judge(e)
			done = done && end && (res.Drawn >= 2*warned || e.Warnings&NoVariation != 0)
		}
		return done
	}
}

func (c *call) all(e Estimate) []Estimate {
	if c.also != nil {
		return c.also()
	}
	return []Estimate{e}
}

// shortfall returns the error, if any, of ending under a tolerance at e.
func (c *call) shortfall(e Estimate, opt *Options) error {
	for _, e := range c.all(e) {
		if _, met := opt.judge(e); met {
			continue
		}
		err := fault.Tolerance("the tolerance is not met after %d points: %v", e.Points, e)
		switch got, allowed := opt.halfWidth(e); {
		case allowed == 0:
			err = fault.Tolerance("RelTol cannot be met at a mean of 0; set AbsTol. After %d points the estimate is %v", e.Points, e)
		case e.Warnings == 0:
			err = fault.Tolerance("the half-width is %.3g after %d points, and the tolerance %.3g; raise N", got, e.Points, allowed)
		}
		return fault.In(c.name, err)
	}
	return nil
}

func (c *call) weightless(points int64) error {
	if c.shape.Weights == draw.Region {
		return fault.Invalid("none of %d points fell in the region; raise N, or draw from a smaller set around it", points)
	}
	return fault.Invalid("all weights are zero: the log target is -Inf at all %d points; use a proposal that covers it", points)
}

func (c *call) closing(res *engine.Result) closing.Run {
	importance := c.shape.Weights > draw.Region && c.problem.Weighting != engine.Folded
	return closing.Run{Result: res, Weighting: c.problem.Weighting, Importance: importance, Factor: c.factor}
}

// estimate reads the state of a run.
func (c *call) estimate(res *engine.Result, seed uint64) Estimate {
	run := c.closing(res)
	e := Estimate{
		N:       c.spent.N + res.Drawn - res.Skipped,
		Points:  c.spent.Points + res.Drawn,
		Warmup:  c.spent.Warmup + res.Warmup,
		Seed:    seed,
		RHat:    run.RHat(),
		Method:  res.Method,
		Weights: Weights(run.Weights()),
		form:    c.form,
	}
	if res.Tried > 0 {
		e.Acceptance = float64(res.Accepted) / float64(res.Tried)
	}
	if c.read != nil {
		return c.read(e, run)
	}
	return e.with(run.Output(0))
}
