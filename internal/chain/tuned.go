package chain

import (
	"fmt"
	"slices"

	"github.com/montecarlo/montecarlo/internal/chain/metropolis"
	"github.com/montecarlo/montecarlo/internal/draw"
	"github.com/montecarlo/montecarlo/internal/engine"
)

// Metropolis is the self-tuning chain on vectors.
func Metropolis(logTarget func([]float64) float64, start []float64, opt Options) draw.Source[[]float64] {
	shape := opt.shape("Metropolis", true)
	if shape.Err != nil {
		return draw.Source[[]float64]{Shape: shape}
	}
	configs := make([]metropolis.Config, shape.Chains)
	lower, upper := slices.Clone(opt.Lower), slices.Clone(opt.Upper)
	for k := range configs {
		if len(opt.Starts) > 0 {
			start = opt.Starts[k]
		}
		configs[k] = metropolis.Config{LogTarget: logTarget, Start: slices.Clone(start), Lower: lower, Upper: upper, Warmup: opt.Warmup}
		if err := configs[k].Check(); err != nil {
			return draw.Broken[[]float64](fmt.Errorf("Metropolis: chain %d: %w", k, err)).Source
		}
		shape.Len = len(configs[0].Start)
		if len(start) != shape.Len {
			return draw.Invalid[[]float64]("Metropolis: start %d has dimension %d, and start 0 has %d", k, len(start), shape.Len).Source
		}
	}
	return sampler(shape, opt.Thin, func(env *engine.Env) stepper[[]float64] {
		chain, err := metropolis.New(configs[env.Chain], env.Seed)
		if err == nil {
			var steps int
			steps, err = chain.WarmUp(env.Stopped)
			env.Warmup += int64(steps)
		}
		if err != nil {
			env.Fail(fmt.Errorf("Metropolis: chain %d: %w", env.Chain, err))
			return nil
		}
		return &tuned{chain, env}
	})
}

type tuned struct {
	chain *metropolis.Chain
	env   *engine.Env
}

func (t *tuned) step() {
	accepted, err := t.chain.Step()
	if err != nil {
		t.env.Fail(fmt.Errorf("Metropolis: chain %d: %w", t.env.Chain, err))
	}
	moved := int64(0)
	if accepted {
		moved = 1
	}
	t.env.Tried++
	t.env.Accepted += moved
}

func (t *tuned) state() []float64 { return t.chain.State() }

func (t *tuned) monitor(dst []float64) []float64 {
	return append(append(dst, t.chain.LogDensity()), t.chain.State()...)
}
