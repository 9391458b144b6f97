package chain

import (
	"github.com/montecarlo/montecarlo/internal/chain/free"
	"github.com/montecarlo/montecarlo/internal/chain/nuts"
	"github.com/montecarlo/montecarlo/internal/draw"
	"github.com/montecarlo/montecarlo/internal/engine"
)

// nutsDraws is the default budget of NUTS, whose draws are nearly independent and cost many calls each.
const nutsDraws = 4096

// NUTS is the No-U-Turn Sampler.
func NUTS(target nuts.Target, start []float64, opt Options) draw.Source[[]float64] {
	a := algorithm{name: "NUTS", maxDim: nuts.MaxDim}
	if target != nil {
		a.logTarget = func() func([]float64) float64 { return withoutGradient(target) }
	}
	a.check = func(env *engine.Env, box free.Box) error {
		// A start is often special: at 0 or 1 many a wrong gradient is right.
		const others = 2
		err := nuts.CheckGradient(target, box, box.Start, env.Stopped)
		for i := uint64(0); i < others && err == nil && !env.Stopped(); i++ {
			err = nuts.CheckGradient(target, box, box.Spread(free.Near, env.Seed+i, withoutGradient(target)), env.Stopped)
		}
		return err
	}
	a.warm = func(env *engine.Env, box free.Box, seed uint64, warmup int) (kernel, bool, error) {
		h := &hamiltonian{env: env}
		var err error
		if h.Chain, err = nuts.New(target, box, seed, func() bool { return h.env.Stopped() }); err != nil {
			return nil, false, err
		}
		settled, err := h.WarmUp(warmup, func() {
			env.Warmup++
			env.Pulse()
		})
		return h, settled, err
	}
	s := a.sampler(start, opt)
	s.DefaultN = nutsDraws
	return s
}

func withoutGradient(target nuts.Target) func([]float64) float64 {
	var grad []float64
	return func(x []float64) float64 {
		grad = append(grad[:0], make([]float64, len(x))...)
		return target(grad, x)
	}
}

type hamiltonian struct {
	*nuts.Chain
	env *engine.Env // that of the run under way
}

func (h *hamiltonian) step(env *engine.Env) error {
	h.env = env
	made, err := h.Step()
	env.Tried++
	env.Accepted += oneIf(made.Moved)
	env.Divergences += oneIf(made.Diverged)
	return err
}
