package strata

import "github.com/montecarlo/montecarlo/internal/engine"

// A staged design lays out each stage afresh, for the points that it adds.
type staged struct {
	job   *engine.Job
	plan  engine.Plan
	pool  engine.Pool
	stage func(n int64) (*pass, error) // returns the pass that ends a stage of n points
}

// start returns a design whose variance is expected to fall as n^−rate.
func start(j *engine.Job, m engine.Method, rate float64, stage func(int64) (*pass, error)) engine.Design {
	plan, _ := m.Plan(j.Dim, j.Budget) // the engine has seen the error
	j.Expect(engine.Facts{Method: plan.Name}, 2)
	return &staged{job: j, plan: plan, pool: engine.Pool{Rate: rate}, stage: stage}
}

func (d *staged) Extend(total int64) error {
	n := total - d.job.Spent()
	if n < d.plan.Min {
		return nil
	}
	p, err := d.stage(n)
	if err != nil {
		return err
	}
	if err := p.run(); err != nil {
		return err
	}
	facts := engine.Facts{Method: d.plan.Name, PerStratum: 2, Even: p.cell == nil && p.repeats == 1}
	d.job.Settle(d.pool.Add(&p.points), facts)
	return nil
}
