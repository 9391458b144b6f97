package engine

import (
	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/sketch"
	"github.com/montecarlo/montecarlo/internal/tail"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// evidence is what is kept of an estimate's points beside their moments.
type evidence struct {
	tails  []Tails
	probe  probe
	steps  []moments.Scaled // see Job.Step
	sketch sketch.Sketch
}

func (j *Job) newEvidence() evidence {
	return evidence{tails: make([]Tails, j.Width), probe: j.newProbe(), sketch: sketch.Sketch{Focus: j.run.Sketch}}
}

// follow empties e, which is going to be merged into total.
func (e *evidence) follow(total *evidence) {
	if e.tails == nil {
		e.tails = make([]Tails, len(total.tails))
	}
	for j := range e.tails {
		for k, t := range e.tails[j].all() {
			t.Follow(total.tails[j].all()[k])
		}
	}
	e.probe.follow(&total.probe)
	e.sketch.Reset(&total.sketch)
}

func (e *evidence) merge(f *evidence) {
	for j := range e.tails {
		for k, t := range e.tails[j].all() {
			t.Merge(f.tails[j].all()[k])
		}
	}
	e.sketch.Merge(&f.sketch)
}

// reach returns how far out values must lie to be kept. In a short run of even points, the
// outermost make most of the error even if the tail is mild.
func (j *Job) reach() tail.Reach {
	if j.plan.Even && j.Budget <= 1<<15 {
		return tail.Outer
	}
	return tail.Heavy
}

// sketch hands the batch's outputs, with all their weights, to the tally.
func (w *Worker) sketch(b Batch, out *Tally) {
	weights := w.values[len(w.values)-1]
	for i, v := range w.raw {
		mass := moments.Scaled{Frac: 1}
		if w.job.run.Weighting != Unweighted {
			mass = moments.Scaled{Frac: weights.Values[i], Exp: weights.Exp}
		}
		if b.Jacobian != nil {
			mass.Frac *= b.Jacobian[i]
		}
		out.evidence.sketch.Add(v, mass, b.Jacobian != nil)
	}
}

// addPlainTails offers the batch to each component's [Tails.Plain].
func (w *Worker) addPlainTails(values moments.Block, b Batch, out *Tally) {
	roots := w.scratch(0, values, values.Len())[0].Values
	vec.Sqrt(roots, b.Jacobian)
	plain := w.scratch(1, values[:1], values.Len())
	for c, col := range values {
		plain[0].Exp = col.Exp
		vec.Weigh(plain[0].Values, col.Values, roots, b.Centre[c].In(col.Exp))
		w.offer(&out.evidence.tails[c].Plain, plain)
	}
}

// addResidualTails offers the batch to each component's [Tails.Residual], if it has
// enough points to regress on.
func (w *Worker) addResidualTails(values moments.Block, out *Tally) {
	if values.Len() < 4*len(values) {
		return
	}
	left, rest := w.scratch(0, values, values.Len()), &w.summaries().all
	for c, col := range values {
		vec.Weigh(left[c].Values, col.Values, ones, w.Stats.Mean(c))
	}
	rest.Copy(&w.Stats)
	for k := len(values) - 1; k > 0; k-- {
		rest.Eliminate(k, &w.Stats, func(i int, slope float64) {
			vec.Combine(left[i].Values, left[i].Values, left[k].Values, 1, -slope)
		})
		if !rest.Explained(k-1, &w.Stats) {
			last := w.scratch(1, left[k-1:k], values.Len()) // since offering may change the units
			copy(last[0].Values, left[k-1].Values)
			w.offer(&out.evidence.tails[k-1].Residual, last)
		}
	}
}

// AddPairs offers the means of pairs, which w.Stats describes, to [Tails.Pairs]. It
// overwrites them.
func (w *Worker) AddPairs(means moments.Block, out *Tally) {
	for c, col := range means {
		vec.Weigh(col.Values, col.Values, ones, w.Stats.Mean(c))
		w.offer(&out.evidence.tails[c].Pairs, means[c:c+1])
	}
}

// summaries are a worker's room for describing values other than the batch's own.
type summaries struct{ one, all moments.Summary }

func (w *Worker) summaries() *summaries {
	if w.other == nil {
		w.other = new(summaries)
		w.other.one.Init(1)
	}
	return w.other
}

// offer adds a block of one component to t.
func (w *Worker) offer(t *tail.Tails, values moments.Block) {
	stats := &w.summaries().one
	stats.Set(values)
	t.Add(values[0], stats, 0, tail.Heavy, false)
}
