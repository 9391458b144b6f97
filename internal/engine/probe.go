package engine

import (
	"slices"

	"github.com/montecarlo/montecarlo/internal/moments"
	"github.com/montecarlo/montecarlo/internal/tail"
)

// A probe is the first points of an estimate, kept whole so that steps in the
// integrand can be looked for. Between evenly spread points a step can hide from
// every replicate at once.
type probe struct {
	room     int // for further points
	dim      int
	u        []uint32 // in units of 2⁻³²
	jacobian []float64
	values   []moments.Scaled // point by point
	jumps    []moments.Scaled // found in these points; nil until asked for
}

func (j *Job) newProbe() probe {
	if !j.plan.Even {
		return probe{}
	}
	return probe{room: int(min(2048, 1<<17/int64(j.Width), j.Budget)), dim: min(j.Dim, 32)}
}

// SkipProbe leaves the search for steps to the design, until [Job.Restart].
func (j *Job) SkipProbe() { j.evidence.probe = probe{} }

// follow empties p, which is going to be merged into total.
func (p *probe) follow(total *probe) {
	*p = probe{room: total.room, dim: total.dim, u: p.u[:0], jacobian: p.jacobian[:0], values: p.values[:0]}
}

// begin takes in as many of a batch's points as there is room for.
func (p *probe) begin(b Batch, dim int) {
	n := min(p.room, len(b.U)/dim)
	p.u, p.jacobian = slices.Grow(p.u, p.room*p.dim), slices.Grow(p.jacobian, p.room)
	for u := range slices.Chunk(b.U[:n*dim], dim) {
		for _, x := range u[:p.dim] {
			p.u = append(p.u, uint32(x*0x1p32))
		}
	}
	if b.Jacobian == nil {
		b.Jacobian = ones
	}
	p.jacobian = append(p.jacobian, b.Jacobian[:n]...)
}

// end takes in their values.
func (p *probe) end(values moments.Block) {
	p.values = slices.Grow(p.values, p.room*len(values))
	for i := 0; i < values.Len() && p.room > 0; i, p.room = i+1, p.room-1 {
		for _, c := range values {
			p.values = append(p.values, moments.Scaled{Frac: c.Values[i], Exp: c.Exp})
		}
	}
}

// merge adds the points of q that there is room for. It may take q's memory.
func (p *probe) merge(q *probe) {
	n := min(p.room, len(q.jacobian))
	if n == 0 {
		return
	}
	if len(p.jacobian) == 0 {
		p.u, p.jacobian, p.values, q.u, q.jacobian, q.values = q.u, q.jacobian, q.values, nil, nil, nil
	} else {
		width := len(q.values) / len(q.jacobian)
		p.u, p.jacobian, p.values = append(p.u, q.u[:n*p.dim]...), append(p.jacobian, q.jacobian[:n]...), append(p.values, q.values[:n*width]...)
	}
	p.room, p.jumps = p.room-n, nil
}

// find returns the largest jump of each component, or nil if there are no points.
func (p *probe) find() []moments.Scaled {
	if p.jumps != nil || len(p.jacobian) == 0 {
		return p.jumps
	}
	s := tail.Survey{Dim: p.dim, U: p.u, V: make([]float64, len(p.jacobian)), Jacobian: p.jacobian}
	p.jumps = make([]moments.Scaled, len(p.values)/len(s.V))
	for c := range p.jumps {
		col := moments.Gather(s.V, func(i int) moments.Scaled { return p.values[i*len(p.jumps)+c] })
		p.jumps[c] = moments.Scaled{Frac: s.Jump(), Exp: col.Exp}
	}
	return p.jumps
}
