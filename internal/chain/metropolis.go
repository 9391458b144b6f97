package chain

import (
	"github.com/montecarlo/montecarlo/internal/chain/free"
	"github.com/montecarlo/montecarlo/internal/chain/metropolis"
	"github.com/montecarlo/montecarlo/internal/draw"
	"github.com/montecarlo/montecarlo/internal/engine"
)

// Metropolis is the self-tuning random walk on vectors.
func Metropolis(logTarget func([]float64) float64, start []float64, opt Options) draw.Source[[]float64] {
	a := algorithm{name: "Metropolis", maxDim: metropolis.MaxDim}
	if logTarget != nil {
		a.logTarget = func() func([]float64) float64 { return logTarget }
	}
	a.warm = func(env *engine.Env, box free.Box, seed uint64, warmup int) (kernel, bool, error) {
		c, err := metropolis.New(metropolis.Config{LogTarget: logTarget, Start: box.Start, Lower: box.Lower, Upper: box.Upper, Warmup: warmup}, seed)
		if err != nil {
			return nil, false, err
		}
		reported := 0
		steps, err := c.WarmUp(func() bool {
			env.Warmup, reported = env.Warmup+int64(c.Calls()-reported), c.Calls()
			return env.Pulse()
		})
		env.Warmup += int64(steps - reported)
		return walk{c}, c.Settled(), err
	}
	return a.sampler(start, opt)
}

type walk struct{ *metropolis.Chain }

func (w walk) step(env *engine.Env) error {
	accepted, err := w.Step()
	env.Tried++
	env.Accepted += oneIf(accepted)
	env.Divergences += w.TakeSticks()
	return err
}

func oneIf(is bool) (n int64) {
	if is {
		n = 1
	}
	return n
}
