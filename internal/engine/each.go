package engine

import (
	"context"

	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/record"
)

// Each calls visit on the numbers below n, with a run's care for workers,
// cancellation and panics. It calls tick, if set, a few times a second, and
// returns how many calls of visit were made.
func Each(ctx context.Context, n int, workers int, visit func(i int) error, tick func(done int64)) (int64, error) {
	p := Problem{Spec: record.Spec{Dim: 1, Outputs: 1}, Open: func(env *Env) Evaluator { return visitor{env, visit} }}
	s := Settings{Method: counting{}, Budget: int64(n), Workers: workers}
	if tick != nil {
		s.Progress = func(res *record.Result) { tick(res.Work.Drawn) }
	}
	res, err := Run(ctx, p, s)
	if res == nil {
		return 0, err
	}
	return res.Work.Drawn, err
}

// counting is the method whose points are 0, 1, 2 and so on.
type counting struct{ branch *Branch }

func (counting) Plan(int, int64) (Plan, error) { return Plan{Min: 1, Dependence: 1}, nil }
func (counting) Start(b *Branch) Design        { return counting{b} }

func (c counting) Extend(total int64) error { return c.branch.Sweep(total, c.branch.BlockSize, c) }

func (counting) Block(w *Worker, s Span, out *Tally) error {
	u := w.Points(s.Count)
	for i := range u {
		u[i] = float64(s.First) + float64(i)
	}
	_, err := w.EvalPilot(record.Batch{U: u}, false, out)
	return err
}

type visitor struct {
	env   *Env
	visit func(int) error
}

func (v visitor) Evaluate(u []float64, out moments.Block, at int) int {
	clear(out[0].Values[at:][:len(u)])
	for done, i := range u {
		if v.env.Stop.Load() {
			return done
		}
		if err := v.visit(int(i)); err != nil {
			v.env.Fail(err)
			return done
		}
	}
	return len(u)
}
