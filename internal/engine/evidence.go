package engine

import (
	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/sketch"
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
		e.tails[j].Values.Follow(&total.tails[j].Values)
		e.tails[j].Plain.Follow(&total.tails[j].Plain)
	}
	e.probe.follow(&total.probe)
	e.sketch.Reset(&total.sketch)
}

func (e *evidence) merge(f *evidence) {
	for j := range e.tails {
		e.tails[j].Values.Merge(&f.tails[j].Values)
		e.tails[j].Plain.Merge(&f.tails[j].Plain)
	}
	e.sketch.Merge(&f.sketch)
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
	align(values, b.Centre)
	roots := w.scratch(0, values, values.Len())[0].Values
	vec.Sqrt(roots, b.Jacobian)
	if w.single == nil {
		w.single = new(moments.Summary)
	}
	plain, stats := w.scratch(1, values[:1], values.Len()), w.single
	stats.Init(1)
	for c, col := range values {
		plain[0].Exp = col.Exp
		vec.Weigh(plain[0].Values, col.Values, roots, b.Centre[c].In(col.Exp))
		stats.Set(plain)
		out.evidence.tails[c].Plain.Add(plain[0], stats, 0, false)
	}
}
