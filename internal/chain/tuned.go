package chain

import (
	"errors"
	"fmt"
	"slices"

	"github.com/montecarlo/montecarlo/internal/chain/free"
	"github.com/montecarlo/montecarlo/internal/draw"
	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// This file has what the self-tuning chains on vectors share: their starts, their warm-up and their bounds.

// A kernel is such a chain after warm-up.
type kernel interface {
	step(env *engine.Env) error
	State() []float64
	LogDensity() float64
	LogMass() float64
}

// An algorithm makes kernels.
type algorithm struct {
	name   string
	maxDim int
	// logTarget returns the log density, for one goroutine. It is nil if the user gave none.
	logTarget func() func([]float64) float64
	// check, if set, examines the target before the first chain starts.
	check func(env *engine.Env, box free.Box) error
	// warm returns a kernel that has been through warm-up, and whether that was enough.
	warm func(env *engine.Env, box free.Box, seed uint64, warmup int) (k kernel, settled bool, err error)
}

func (a algorithm) sampler(start []float64, opt Options) draw.Source[[]float64] {
	shape := opt.shape(a.name, true)
	if shape.Err == nil && a.logTarget == nil {
		shape.Err = fault.Invalid("%s: logTarget is nil", a.name)
	}
	if shape.Err != nil {
		return draw.Source[[]float64]{Shape: shape}
	}
	lower, upper, boxes := slices.Clone(opt.Lower), slices.Clone(opt.Upper), make([]free.Box, shape.Chains)
	spread := len(opt.Starts) == 0
	for k := range boxes {
		if !spread {
			start = opt.Starts[k]
		}
		boxes[k] = free.Box{Start: slices.Clone(start), Lower: lower, Upper: upper}
		if err := boxes[k].Check(a.maxDim); err != nil {
			return draw.Broken[[]float64](fmt.Errorf("%s: chain %d: %w", a.name, k, err)).Source
		}
		if shape.Len = len(boxes[0].Start); len(start) != shape.Len {
			return draw.Invalid[[]float64]("%s: start %d has dimension %d, and start 0 has %d", a.name, k, len(start), shape.Len).Source
		}
	}
	return sampler(shape, opt.Thin, func(env *engine.Env) stepper[[]float64] {
		t := &tuned{algorithm: a, box: boxes[env.Chain], bounds: boxes[env.Chain].Bounds(), warmup: opt.Warmup}
		if env.Chain == 0 && a.check != nil {
			t.report(env, a.check(env, t.box))
		}
		switch how := free.Spread(env.Chain % 4); {
		case !spread || env.Chain == 0 || opt.Warmup != 0: // a short warm-up might not bring a chain back
			t.warmUp(env, nil)
		case how == free.Far || how == free.Opposite:
			t.warmUp(env, t.spread(env, how, vec.Derive(env.SharedSeed, uint64(env.Chain/4))))
		default:
			t.warmUp(env, t.spread(env, how, env.Seed))
		}
		return t
	})
}

// A tuned is the stepper of an algorithm.
type tuned struct {
	algorithm
	box      free.Box // with the user's start
	bounds   free.Bounds
	warmup   int
	attempts uint64
	kernel   kernel
	settled  bool
}

// spread returns a start near the user's.
func (t *tuned) spread(env *engine.Env, how free.Spread, key uint64) []float64 {
	logTarget := t.logTarget()
	return t.box.Spread(how, key, func(x []float64) float64 {
		if env.Stopped() {
			return logZero
		}
		env.Warmup++
		return logTarget(x)
	})
}

// warmUp makes the kernel, from the given start, or from the user's if that is nil. A target need not
// have been written for places far from the user's start, so an error from another start only leads back to that.
func (t *tuned) warmUp(env *engine.Env, start []float64) {
	if env.Stopped() {
		return
	}
	box := t.box
	if start != nil {
		box.Start = start
	}
	t.attempts++
	k, settled, err := t.warm(env, box, vec.Derive(env.Seed, t.attempts), t.warmup)
	if start != nil && errors.Is(err, fault.ErrNotFinite) {
		t.warmUp(env, nil)
		return
	}
	t.kernel, t.settled = k, settled
	t.report(env, err)
}

func (t *tuned) report(env *engine.Env, err error) {
	if err != nil {
		env.Fail(fmt.Errorf("%s: chain %d: %w", t.name, env.Chain, err))
	}
}

func (t *tuned) step(env *engine.Env)        { t.report(env, t.kernel.step(env)) }
func (t *tuned) state(*engine.Env) []float64 { return t.kernel.State() }

// Monitor implements engine.Kernel.
func (t *tuned) Monitor(dst []float64) []float64 {
	return append(append(dst, t.kernel.LogDensity()), t.kernel.State()...)
}
