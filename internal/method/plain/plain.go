// Package plain holds the methods whose points, or pairs of points, are
// independent.
package plain

import (
	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// growth is small, since a stage costs these methods nothing but a check.
const growth = 1.25

// Method draws independent points.
type Method struct{}

// Plan implements engine.Method.
func (Method) Plan(int, int64) (engine.Plan, error) {
	return engine.Plan{Name: "Plain", Min: 1, Growth: growth}, nil
}

// Start implements engine.Method.
func (Method) Start(j *engine.Job) engine.Design {
	j.Expect(engine.Facts{Method: "Plain", Independent: true}, 1)
	d := &single{job: j}
	d.points.Init(j.Width)
	return d
}

type single struct {
	job    *engine.Job
	points moments.Summary
}

func (d *single) Extend(total int64) error {
	if err := d.job.Sweep(total-int64(d.points.Weight()), d.job.BlockSize, d); err != nil {
		return err
	}
	d.points.SetNoise(&d.points, 1)
	d.job.Settle(&d.points, engine.Facts{Method: "Plain", Independent: true})
	return nil
}

func (d *single) Block(w *engine.Worker, s engine.Span, out *engine.Tally) error {
	if _, err := w.Eval(engine.Batch{U: w.Uniform(s.Count), Fair: true}, out); err != nil {
		return err
	}
	out.Points.Merge(&w.Stats)
	return nil
}

func (d *single) Merge(t *engine.Tally) { d.points.Merge(&t.Points) }

// Antithetic draws independent pairs of points, u and 1−u.
type Antithetic struct{}

// Plan implements engine.Method.
func (Antithetic) Plan(int, int64) (engine.Plan, error) {
	return engine.Plan{Name: "Antithetic", Min: 2, Growth: growth}, nil
}

// Start implements engine.Method.
func (Antithetic) Start(j *engine.Job) engine.Design {
	j.Expect(engine.Facts{Method: "Antithetic"}, 2)
	d := &paired{job: j, mirror: vec.NewAffine(1)}
	d.mirror.Set(0, -1, 1, 0, 1)
	d.points.Init(j.Width)
	d.pairs.Init(j.Width)
	return d
}

type paired struct {
	job           *engine.Job
	mirror        vec.Affine
	points, pairs moments.Summary
}

func (d *paired) Extend(total int64) error {
	if err := d.job.Sweep(total/2-int64(d.pairs.Weight()), d.job.BlockSize/2, d); err != nil {
		return err
	}
	d.points.SetNoise(&d.pairs, 1)
	d.job.Settle(&d.points, engine.Facts{Method: "Antithetic", Paired: true})
	return nil
}

func (d *paired) Block(w *engine.Worker, s engine.Span, out *engine.Tally) error {
	u := w.Points(2 * s.Count)
	mirrored := u[len(u)/2:]
	copy(mirrored, w.Uniform(s.Count))
	d.mirror.Apply(mirrored)
	values, err := w.Eval(engine.Batch{U: u, Fair: true}, out)
	if err != nil {
		return err
	}
	out.Points.Merge(&w.Stats)

	means := w.Scratch(values, s.Count)
	for c, col := range means {
		vec.Combine(col.Values, values[c].Values, values[c].Values[s.Count:], 0.5, 0.5)
	}
	w.Stats.Set(means)
	w.AddPairs(means, out)
	out.Units.Merge(&w.Stats)
	return nil
}

func (d *paired) Merge(t *engine.Tally) {
	d.points.Merge(&t.Points)
	d.pairs.Merge(&t.Units)
}
