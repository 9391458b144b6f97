package chain

import (
	"slices"

	"github.com/montecarlo/montecarlo/internal/chain/free"
	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// freshStarts is how many more starts a chain gets before it joins the best. One that has been left behind shows
// that there are traps, and the best may be in one too.
const freshStarts = 2

// warmUp takes all chains through warm-up, and starts again any that it leaves behind.
func (d *design) warmUp() error {
	if err := d.branch.Do(len(d.tracks), starts{design: d}); err != nil {
		return err
	}
	for attempt := range freshStarts + 1 {
		best, behind := d.leftBehind()
		if len(behind) == 0 {
			break
		}
		again := starts{design: d, behind: behind}
		if attempt == freshStarts {
			again.from = slices.Clone(best.kernel.State())
		}
		if err := d.branch.Do(len(behind), again); err != nil {
			return err
		}
	}
	return nil
}

// leftBehind returns the chain whose surroundings have the most mass, and the numbers of those whose
// surroundings have next to none. It goes by mass and not by density, so a low, wide mode is not given up.
func (d *design) leftBehind() (best *tuned, behind []int) {
	chains := make([]*tuned, len(d.tracks))
	for k := range d.tracks {
		t, ok := d.tracks[k].worker.Env.Kernel.(*tuned)
		if !ok || t.warmup != 0 { // a warm-up of the user's is kept to its length
			return nil, nil
		}
		if chains[k] = t; best == nil || t.kernel.LogMass() > best.kernel.LogMass() {
			best = t
		}
	}
	// A ten-thousandth of the mass, and then room for the error of a normal approximation.
	gap := 9.2 + float64(len(best.box.Start))/4
	for k, t := range chains {
		if t.kernel.LogMass() < best.kernel.LogMass()-gap {
			behind = append(behind, k)
		}
	}
	return best, behind
}

// starts are the tasks of warmUp.
type starts struct {
	*design
	behind []int     // if set, the chains to start again
	from   []float64 // if set, where
}

func (s starts) Run(_ *engine.Worker, task int, out *engine.Tally) error {
	if s.behind == nil {
		return s.tracks[task].worker.Prepare(out, nil)
	}
	return s.tracks[s.behind[task]].worker.Prepare(out, func(env *engine.Env) {
		t, start := env.Kernel.(*tuned), s.from
		if start == nil {
			start = t.spread(env, free.Near, vec.Derive(^env.Seed, t.attempts))
		}
		t.warmUp(env, start)
	})
}
