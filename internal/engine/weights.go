package engine

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/vec"
)

// The centre of a Centred problem is the outputs at the heaviest point of the
// first batch that has any weight. While that batch is under way, its first
// part stands in for it.
type centre struct {
	values []float64
	final  atomic.Bool
}

// weigh turns an evaluator's outputs and log weights into the problem's
// components, in place. whole says that they are those of a whole batch.
func (w *Worker) weigh(raw moments.Block, whole bool) moments.Block {
	r := w.job.run
	if r.Weighting == Unweighted {
		return raw
	}
	outputs, weights := raw[:r.Outputs], &raw[r.Outputs]
	_, _, _, top := vec.Sums(weights.Values, 0)
	var centre []float64
	if r.Weighting == Centred {
		centre = w.centre(raw, top, whole)
	}
	// Coarse units seldom change from one batch to the next.
	if top > -MaxLogWeight {
		weights.Exp = 64 * int64(math.Ceil(top/(64*math.Ln2)))
	}
	vec.Exp(weights.Values, float64(weights.Exp)*math.Ln2)
	for c := range outputs {
		from := 0.0
		if centre != nil {
			from = centre[c]
		}
		vec.Weigh(outputs[c].Values, outputs[c].Values, weights.Values, from)
		outputs[c].Exp = weights.Exp
	}
	return raw[:w.job.Width]
}

// centre returns the centre, or nil if no point has had any weight.
func (w *Worker) centre(raw moments.Block, top float64, whole bool) []float64 {
	r := w.job.run
	if r.centre.final.Load() {
		return r.centre.values
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if top > -MaxLogWeight && (whole || r.centre.values == nil) {
		heaviest := slices.Index(raw[r.Outputs].Values, top)
		r.centre.values = make([]float64, r.Outputs)
		for c := range r.centre.values {
			r.centre.values[c] = raw[c].Values[heaviest]
		}
		if whole && r.watched {
			w.mu.Lock()
			w.pace.begun.Reset() // it was about the stand-in
			w.mu.Unlock()
		}
		r.centre.final.Store(whole)
	}
	return r.centre.values
}

var ones = slices.Repeat([]float64{1}, maxBlock)

// summarize applies the Jacobian, if any, to aligned values, and sets s to describe them.
func (w *Worker) summarize(s *moments.Summary, values moments.Block, jacobian []float64, centre []moments.Scaled) {
	if jacobian == nil {
		s.Set(values)
		return
	}
	// With d = v − c and g = d·J, the second moment of v about c is the mean of
	// d·g, and that of the new values is the mean of g².
	warped := w.scratch(0, values, values.Len())
	lost := w.scratch(1, values, values.Len())
	for c, col := range values {
		from := centre[c].In(col.Exp)
		g, rest := warped[c].Values, lost[c].Values
		vec.Weigh(g, col.Values, jacobian, from)
		vec.Weigh(rest, col.Values, ones, from)
		vec.Combine(rest, rest, g, 1, -1)
		vec.Combine(col.Values, g, ones, 1, from)
	}
	s.Set(values)
	for c := range values {
		warped[c].Rescale(values[c].Exp)
		lost[c].Rescale(values[c].Exp)
	}
	s.AddWarp(warped, lost)
}

// align gives values units in which they and their centres, which may be far
// larger, are safe to square.
func align(values moments.Block, centre []moments.Scaled) {
	for c := range values {
		if size := values[c].Normalize(); centre[c].Frac != 0 && math.Abs(centre[c].In(values[c].Exp)) > size*0x1p100 {
			values[c].Rescale(centre[c].Times(1).Exp)
		}
	}
}
